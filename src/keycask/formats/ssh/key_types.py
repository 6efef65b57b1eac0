"""SSH's types of key (RFC 4253 section 6.6, RFC 5656 and RFC 8709)."""

from collections.abc import Mapping
from typing import NamedTuple

from keycask.asn1 import oids
from keycask.errors import UnsupportedError, damaged
from keycask.formats import bare_keys
from keycask.formats.bare_keys import BareKey
from keycask.formats.binary import Cursor, shown, strings

#: The strings that a key is made of, by name. A number is big-endian.
Fields = Mapping[str, bytes]


class KeyType(NamedTuple):
    """The last three name the fields: of a public key, and of each format's private part."""

    oid: str
    curve: str
    public: str
    in_openssh: str
    in_putty: str


NIST_CURVES = {
    "1.2.840.10045.3.1.7": b"nistp256",
    "1.3.132.0.34": b"nistp384",
    "1.3.132.0.35": b"nistp521",
}
_CURVES = NIST_CURVES | {"1.3.132.0.10": b"1.3.132.0.10"}  # AsyncSSH writes secp256k1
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
            length = len(fields["public"])
            seed, appended = fields["pair"][:length], fields["pair"][length:]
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
    length = len(public)
    key = bare_keys.okp(oid, stored.rstrip(b"\0").ljust(length, b"\0"), public)
    if not key.damage:
        return key
    other = bare_keys.okp(oid, stored.lstrip(b"\0").rjust(length, b"\0"), public)
    return key if other.damage else other
