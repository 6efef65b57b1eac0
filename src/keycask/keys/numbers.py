"""Build PKCS#8 as OpenSSL writes it, for the formats that store a key as bare numbers.

Each function returns a checked PrivateKeyInfo, and raises `DamagedKeyError` if the numbers
disagree with each other or with a public value that was given.
"""

from keycask.asn1 import der, oids
from keycask.errors import UnsupportedError
from keycask.keys import traits
from keycask.keys.curves import named_curve
from keycask.keys.ec import EcKey, EcPrivateKey
from keycask.keys.finite_field import FiniteFieldKey, Group
from keycask.keys.info import Key, KeyInfo, require
from keycask.keys.okp import LENGTHS, OctetKeyPair
from keycask.keys.rsa import RsaKey


def rsa_key(
    n: int,
    e: int,
    d: int,
    p: int | None = None,
    q: int | None = None,
    *,
    dp: int | None = None,
    dq: int | None = None,
    qinv: int | None = None,
) -> bytes:
    """Whatever is missing is worked out, and each CRT value that is given is compared.

    Raises `UnsupportedError` if the primes are missing and cannot be recovered.
    """
    _require_natural(n, e, d, p, q, dp, dq, qinv)
    key = RsaKey(KeyInfo(oids.RSA, der.NULL, b""), n, e, d, p or 0, q or 0).completed()
    require(
        dp in (None, key.dp) and dq in (None, key.dq),
        "a CRT exponent does not match its private exponent",
    )
    require(qinv in (None, key.qinv), "its CRT coefficient does not match its primes")
    return _encoded(key)


def dsa_key(p: int, q: int, g: int, x: int, y: int | None = None) -> bytes:
    """`x` is the private value and `y` the public one."""
    _require_natural(p, q, g, x, y)
    group = Group(p, g, q, der.integers(p, q, g))
    return _encoded(FiniteFieldKey(KeyInfo(oids.DSA, group.encoding, b""), group, x, y))


def ec_key(curve_oid: str, scalar: int | bytes, point: bytes | None = None) -> bytes:
    """`scalar` is a number or its big-endian bytes, and `point` is in any form of SEC 1.

    Raises `UnsupportedError` for a curve that no library knows.
    """
    curve, parameters = named_curve(curve_oid), der.oid(curve_oid)
    if curve.order is None:
        raise oids.unsupported("curve", curve_oid)
    if isinstance(scalar, int):
        _require_natural(scalar)
        scalar = scalar.to_bytes((scalar.bit_length() + 7) // 8)
    info = KeyInfo(oids.EC, parameters, b"")
    return _encoded(EcKey(info, EcPrivateKey(scalar, point=point), parameters, curve))


def okp_key(oid: str, seed: bytes, public: bytes | None = None) -> bytes:
    """Raises `UnsupportedError` unless `oid` is that of Ed25519, Ed448, X25519 or X448."""
    if oid not in LENGTHS:
        raise UnsupportedError(f"{oids.name_of(oid) or oid} is no key type of RFC 8410", oid=oid)
    return _encoded(OctetKeyPair(KeyInfo(oid, b"", b""), seed, public))


def _require_natural(*numbers: int | None) -> None:
    require(all(number is None or number >= 0 for number in numbers), "a number in it is negative")


def _encoded(key: Key) -> bytes:
    key.check()
    return key.respelled(key.departures & traits.MENDABLE).encode()
