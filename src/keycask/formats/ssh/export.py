"""A PKCS#8 key as the fields that OpenSSH stores."""

from keycask.asn1 import oids
from keycask.errors import UnsupportedError
from keycask.formats.ssh.key_types import KEY_TYPES, NIST_CURVES, Fields, PublicKey
from keycask.keys.ec import EcKey
from keycask.keys.families import read_key
from keycask.keys.finite_field import FiniteFieldKey
from keycask.keys.info import read_info
from keycask.keys.okp import OctetKeyPair
from keycask.keys.rsa import RsaKey
from keycask.limits import Limits

_RSA_BITS = range(1024, 16_384 + 1)  # OpenSSH loads no others


def from_pkcs8(der: bytes, limits: Limits) -> tuple[PublicKey, Fields]:
    """The public key, and the fields of OpenSSH's private part, for a type that OpenSSH loads."""
    info = read_info(der, limits)
    key = read_key(info, limits)
    key.check()
    if isinstance(key, RsaKey) and info.oid == oids.RSA:
        name, fields = b"ssh-rsa", _rsa_fields(key)
    elif isinstance(key, FiniteFieldKey) and info.oid == oids.DSA:
        name, fields = b"ssh-dss", _dsa_fields(key)
    elif isinstance(key, EcKey) and key.curve.oid in NIST_CURVES:
        curve, scalar = NIST_CURVES[key.curve.oid], int.from_bytes(key.fields.scalar)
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
