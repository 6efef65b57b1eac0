"""Keys that a format stores as bare numbers, as PKCS#8.

PKCS#8 has no place for some of those numbers, so a later check could not see that they disagree.
A damaged key therefore comes with its error, and with its numbers as they were stored.

The arithmetic is imported on first use, since every command loads this module.
"""

from collections.abc import Callable
from typing import NamedTuple

from keycask.asn1 import der, oids
from keycask.errors import DamagedKeyError
from keycask.formats.model import Entry
from keycask.keys.info import KeyInfo, damaged
from keycask.keys.public_info import PublicKeyInfo
from keycask.keys.shapes import LARGEST_BITS
from keycask.schemes.password import Variant


class BareKey(NamedTuple):
    der: bytes
    damage: DamagedKeyError | None = None

    def __repr__(self) -> str:
        return "<bare key>"

    def requiring(self, holds: bool, otherwise: str) -> "BareKey":
        return self if holds or self.damage else self._replace(damage=damaged(otherwise))

    def into(self, entry: Entry, variant: Variant | None = None) -> Entry:
        """`variant` is the password that decrypted it, if one did."""
        damage = self.damage
        if damage and variant:
            message = f"the password is right, but {damage.message}"
            damage = DamagedKeyError(message, hint=damage.hint)
        return entry._replace(value=self.der, damage=damage, variant=variant)


def rsa(
    n: int,
    e: int,
    d: int,
    p: int | None = None,
    q: int | None = None,
    dp: int | None = None,
    dq: int | None = None,
    qinv: int | None = None,
) -> BareKey:
    from keycask.keys import numbers

    def as_stored() -> KeyInfo:
        def exponent(stored: int | None, prime: int | None) -> int:
            if stored or not prime or prime == 1 or d.bit_length() > LARGEST_BITS:
                return stored or 0
            return d % (prime - 1)

        fields = (0, n, e, d, p or 0, q or 0, exponent(dp, p), exponent(dq, q), qinv or 0)
        return KeyInfo(oids.RSA, der.NULL, der.integers(*fields))

    return _built(lambda: numbers.rsa_key(n, e, d, p, q, dp=dp, dq=dq, qinv=qinv), as_stored)


def rsa_from_bytes(*fields: bytes | None) -> BareKey:
    """The arguments of `rsa` as big-endian bytes. One that is empty was not stored."""
    n, e, d, *rest = (int.from_bytes(field or b"") for field in fields)
    return rsa(n, e, d, *(number or None for number in rest))


def dsa(p: int, q: int, g: int, y: int, x: int) -> BareKey:
    from keycask.keys import numbers

    return _built(
        lambda: numbers.dsa_key(p, q, g, x, y),
        lambda: KeyInfo(oids.DSA, der.integers(p, q, g), der.integer(x)),
    )


def ec(curve_oid: str, scalar: bytes, point: bytes | None) -> BareKey:
    from keycask.keys import numbers
    from keycask.keys.ec import EcPrivateKey

    return _built(
        lambda: numbers.ec_key(curve_oid, scalar, point),
        lambda: KeyInfo(oids.EC, der.oid(curve_oid), EcPrivateKey(scalar, point=point).encode()),
    )


def ec_point(curve_oid: str, x: bytes, y: bytes) -> bytes:
    """Some writers leave out a coordinate's leading zeros, and some add one."""
    from keycask.keys.curves import named_curve

    size = ((named_curve(curve_oid).order or 0).bit_length() + 7) // 8
    return b"\4" + b"".join(each.lstrip(b"\0").rjust(size, b"\0") for each in (x, y))


def okp(oid: str, seed: bytes, public: bytes | None) -> BareKey:
    from keycask.keys import numbers

    return _built(
        lambda: numbers.okp_key(oid, seed, public),
        lambda: KeyInfo(oid, b"", der.octet_string(seed)),
    )


def _built(checked: Callable[[], bytes], as_stored: Callable[[], KeyInfo]) -> BareKey:
    try:
        return BareKey(checked())
    except DamagedKeyError as error:
        # Without its traceback, whose frames hold the numbers.
        return BareKey(as_stored().encode(), error.with_traceback(None))


def public_rsa(n: int, e: int) -> bytes:
    return PublicKeyInfo(oids.RSA, der.NULL, der.integers(n, e)).encode()


def public_dsa(p: int, q: int, g: int, y: int) -> bytes:
    return PublicKeyInfo(oids.DSA, der.integers(p, q, g), der.integer(y)).encode()


def public_ec(curve_oid: str, point: bytes) -> bytes:
    return PublicKeyInfo(oids.EC, der.oid(curve_oid), point).encode()


def public_okp(oid: str, public: bytes) -> bytes:
    return PublicKeyInfo(oid, b"", public).encode()
