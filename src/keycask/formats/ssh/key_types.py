"""SSH's types of key (RFC 4253 section 6.6, RFC 5656 and RFC 8709), to and from PKCS#8."""

from collections.abc import Mapping
from typing import NamedTuple

from keycask.asn1 import oids
from keycask.errors import UnsupportedError, damaged
from keycask.formats import bare_keys
from keycask.formats.bare_keys import BareKey
from keycask.formats.binary import Cursor, shown, strings
from keycask.keys.ec import EcKey
from keycask.keys.families import read_key
from keycask.keys.finite_field import FiniteFieldKey
from keycask.keys.info import read_info
from keycask.keys.okp import LENGTHS, OctetKeyPair
from keycask.keys.rsa import RsaKey
from keycask.limits import Limits

#: The strings that a key is made of, by name. A number is big-endian.
Fields = Mapping[str, bytes]


class KeyType(NamedTuple):
    """The last three name the fields: of a public key, and of each format's private part."""

    oid: str
    curve: str
    public: str
    in_openssh: str
    in_putty: str


_NIST_CURVES = {
    "1.2.840.10045.3.1.7": b"nistp256",
    "1.3.132.0.34": b"nistp384",
    "1.3.132.0.35": b"nistp521",
}
_CURVES = _NIST_CURVES | {"1.3.132.0.10": b"1.3.132.0.10"}  # AsyncSSH writes secp256k1
KEY_TYPES = {
    b"ssh-rsa": KeyType(oids.RSA, "", "e n", "n e d qinv p q", "d p q qinv"),
    b"ssh-dss": KeyType(oids.DSA, "", "p q g y", "p q g y x", "x"),
    b"ssh-ed25519": KeyType(oids.ED25519, "", "public", "public pair", "seed"),
    b"ssh-ed448": KeyType(oids.ED448, "", "public", "public pair", "seed"),
    **{
        b"ecdsa-sha2-" + name: KeyType(oids.EC, oid, "curve point", "curve point d", "d")
        for oid, name in _CURVES.items()
    },
}
_CERTIFICATE = b"-cert-v01@openssh.com"
_RSA_BITS = range(1024, 16_384 + 1)  # OpenSSH loads no others


class PublicKey(NamedTuple):
    name: bytes
    fields: Fields

    @property
    def type(self) -> KeyType:
        return KEY_TYPES[self.name]

    @property
    def blob(self) -> bytes:
        return strings(self.name, *(self.fields[name] for name in self.type.public.split()))

    @property
    def info(self) -> bytes:
        """Its SubjectPublicKeyInfo."""
        oid, fields = self.type.oid, self.fields
        if oid == oids.RSA:
            return bare_keys.public_rsa(*_numbers(fields, "n e"))
        if oid == oids.DSA:
            return bare_keys.public_dsa(*_numbers(fields, "p q g y"))
        if oid == oids.EC:
            return bare_keys.public_ec(self.type.curve, fields["point"])
        return bare_keys.public_okp(oid, fields["public"])

    def with_private(self, private: Fields) -> BareKey:
        """The whole key. A public field that `private` repeats must be the same there."""
        oid, fields = self.type.oid, {**self.fields, **private}
        if oid == oids.RSA:
            n, e, d, p, q, qinv = _numbers(fields, "n e d p q qinv")
            key = bare_keys.rsa(n, e, d, p, q, qinv=qinv)
        elif oid == oids.DSA:
            key = bare_keys.dsa(*_numbers(fields, "p q g y x"))
        elif oid == oids.EC:
            key = bare_keys.ec(self.type.curve, fields["d"], fields["point"])
            key = key.requiring(fields["curve"] == _CURVES[self.type.curve], "it names two curves")
        elif "pair" in fields:
            seed, appended = fields["pair"][: LENGTHS[oid]], fields["pair"][LENGTHS[oid] :]
            key = bare_keys.okp(oid, seed, fields["public"])
            key = key.requiring(appended == fields["public"], "its two public keys differ")
        else:
            key = _from_putty_integer(oid, fields["seed"], fields["public"])
        same = all(
            fields[name].lstrip(b"\0") == value.lstrip(b"\0") for name, value in self.fields.items()
        )
        return key.requiring(same, "its public key does not belong to its private key")


def read_fields(cursor: Cursor, names: str) -> Fields:
    return {name: cursor.string() for name in names.split()}


def read_public_key(blob: bytes) -> PublicKey:
    """Of a key or of its certificate. Raises `UnsupportedError` for a type that is not known."""
    cursor = Cursor(blob)
    stored_name = cursor.string()
    name = stored_name.removesuffix(_CERTIFICATE)
    if name not in KEY_TYPES:
        raise _unknown_type(stored_name)
    if name != stored_name:
        cursor.string()  # the certificate's nonce
    return PublicKey(name, read_fields(cursor, KEY_TYPES[name].public))


def fido_public_info(blob: bytes) -> bytes | None:
    """The SubjectPublicKeyInfo of a FIDO key, which starts with the fields of an ordinary one."""
    cursor = Cursor(blob)
    name = cursor.string().removeprefix(b"sk-").removesuffix(b"@openssh.com")
    if name not in KEY_TYPES:
        return None
    return PublicKey(name, read_fields(cursor, KEY_TYPES[name].public)).info


def _unknown_type(name: bytes) -> UnsupportedError:
    if not name or shown(name).encode() != name:
        raise damaged("its public key does not start with the name of a type")
    if name.startswith((b"sk-", b"webauthn-sk-")):
        return UnsupportedError(
            f"this is a FIDO key ({shown(name)}): the private key stays inside the security key, "
            "and the file only refers to it",
            name=shown(name),
            hint="to change the file's password: ssh-keygen -p -f FILE",
        )
    return UnsupportedError(f"the SSH key type {shown(name)} is not supported", name=shown(name))


def _numbers(fields: Fields, names: str) -> list[int]:
    return [int.from_bytes(fields[name]) for name in names.split()]


def _from_putty_integer(oid: str, stored: bytes, public: bytes) -> BareKey:
    """PuTTY takes a seed for a little-endian number, and has left out the zeros at its end.

    Other writers take it for a big-endian one. The public key shows which this is.
    """
    length = LENGTHS[oid]
    key = bare_keys.okp(oid, stored.rstrip(b"\0").ljust(length, b"\0"), public)
    if not key.damage:
        return key
    other = bare_keys.okp(oid, stored.lstrip(b"\0").rjust(length, b"\0"), public)
    return key if other.damage else other


def from_pkcs8(der: bytes, limits: Limits) -> tuple[PublicKey, Fields]:
    """The public key, and the fields of OpenSSH's private part, for a type that OpenSSH loads."""
    info = read_info(der, limits)
    key = read_key(info, limits)
    key.check()
    if isinstance(key, RsaKey) and info.oid == oids.RSA:
        name, fields = b"ssh-rsa", _rsa_fields(key)
    elif isinstance(key, FiniteFieldKey) and info.oid == oids.DSA:
        name, fields = b"ssh-dss", _dsa_fields(key)
    elif isinstance(key, EcKey) and key.curve.oid in _NIST_CURVES:
        curve, scalar = _NIST_CURVES[key.curve.oid], int.from_bytes(key.fields.scalar)
        point = key.curve.public_points(scalar)[0]
        name, fields = b"ecdsa-sha2-" + curve, {"curve": curve, "point": point, **_mpints(d=scalar)}
    elif isinstance(key, OctetKeyPair) and info.oid == oids.ED25519:
        public = key.public_key() or b""
        name, fields = b"ssh-ed25519", {"public": public, "pair": key.seed + public}
    else:
        raise _not_for_openssh(f"{key.kind} keys", info.oid)
    return PublicKey(name, {each: fields[each] for each in KEY_TYPES[name].public.split()}), fields


def _rsa_fields(key: RsaKey) -> Fields:
    if key.others or not key.e:
        raise _not_for_openssh("RSA keys that do not have exactly two primes", oids.RSA)
    if key.n.bit_length() not in _RSA_BITS:
        raise _not_for_openssh(f"RSA keys of {key.n.bit_length():,} bits", oids.RSA)
    key = key.completed()
    return _mpints(n=key.n, e=key.e, d=key.d, qinv=key.qinv, p=key.p, q=key.q)


def _dsa_fields(key: FiniteFieldKey) -> Fields:
    group, y = key.group, key.public_value()
    # An SSH signature has room for two numbers of 160 bits.
    if not (group and group.q and y) or group.q.bit_length() > 160:
        raise _not_for_openssh("DSA keys without a subgroup of 160 bits", oids.DSA)
    return _mpints(p=group.p, q=group.q, g=group.g, y=y, x=key.x)


def _mpints(**numbers: int) -> Fields:
    return {name: number.to_bytes(number.bit_length() // 8 + 1) for name, number in numbers.items()}


def _not_for_openssh(what: str, oid: str) -> UnsupportedError:
    return UnsupportedError(
        f"OpenSSH has no {what}",
        oid=oid,
        name=oids.name_of(oid),
        hint="it takes RSA, Ed25519, ECDSA on P-256, P-384 or P-521, and DSA of 1,024 bits",
    )
