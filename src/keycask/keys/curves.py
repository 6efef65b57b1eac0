"""Elliptic curves, by name or by explicit parameters (SEC 1 sections 2.3 and C.2)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from keycask.asn1 import der, oids
from keycask.asn1.framing import INTEGER, OCTET_STRING, OID, SEQUENCE
from keycask.errors import DamagedKeyError
from keycask.keys.info import Reader, damaged, require
from keycask.limits import Limits

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ec import EllipticCurve

#: The curves that cryptography has, in one supported version or another.
LIBRARY_CURVES = (
    "1.2.840.10045.3.1.7",
    "1.2.840.10045.3.1.1",
    *(f"1.3.132.0.{arc}" for arc in (10, 33, 34, 35)),
    *(f"1.3.36.3.3.2.8.1.1.{arc}" for arc in (5, 7, 9, 11, 13)),
)
_COMPRESSED = (b"\2", b"\3")
_LARGEST_FIELD_BITS = 661  # as in OpenSSL
#: The seeds of NIST's prime curves (SEC 2 section 2). The library's other curves have none.
_SEEDS = {
    "1.2.840.10045.3.1.1": "3045ae6fc8422f64ed579528d38120eae12196d5",
    "1.3.132.0.33": "bd71344799d5c7fcdc45b59fa3b9ab8f6a948bc5",
    "1.2.840.10045.3.1.7": "c49d360886e704936a6678e1139d26b7819f7e90",
    "1.3.132.0.34": "a335926aa319a27a1d00896a6773a4827acdac73",
    "1.3.132.0.35": "d09e8800291cb85396cc6717393284aaa0da64ba",
}


class Point(NamedTuple):
    x: int
    y: int

    def encodings(self, size: int) -> tuple[bytes, bytes, bytes]:
        """Uncompressed, compressed and hybrid, with coordinates of `size` bytes."""
        x, y, odd = self.x.to_bytes(size), self.y.to_bytes(size), self.y % 2
        return b"\4" + x + y, bytes([2 + odd]) + x, bytes([6 + odd]) + x + y


@dataclass(frozen=True)
class Curve:
    """A curve without arithmetic: a name that no library knows, or a binary field."""

    oid: str | None
    order: int | None

    @property
    def name(self) -> str:
        return (oids.name_of(self.oid) or self.oid) if self.oid else "unnamed"

    def check(self) -> None:
        """Raise `DamagedKeyError` if the parameters disagree with each other."""

    def public_points(self, scalar: int) -> tuple[bytes, ...]:
        """Each encoding of the public point, uncompressed first. Empty without arithmetic."""
        return ()

    def comparable(self, point: bytes) -> bytes:
        """What all encodings of a point share. Without arithmetic, that is its x coordinate."""
        return point[1:] if point[:1] in _COMPRESSED else point[1 : 1 + len(point) // 2]


@dataclass(frozen=True)
class LibraryCurve(Curve):
    """A curve that cryptography has."""

    oid: str
    order: int
    size: int
    curve: EllipticCurve

    def multiple(self, scalar: int) -> Point:
        from cryptography.hazmat.primitives.asymmetric import ec

        numbers = ec.derive_private_key(scalar, self.curve).public_key().public_numbers()
        return Point(numbers.x, numbers.y)

    def public_points(self, scalar: int) -> tuple[bytes, ...]:
        return self.multiple(scalar).encodings(self.size)

    def comparable(self, point: bytes) -> bytes:
        """The uncompressed form. Raises `ValueError` for a compressed point off the curve."""
        from cryptography.hazmat.primitives.asymmetric.ec import EllipticCurvePublicKey

        if point[:1] not in _COMPRESSED:
            return b"\4" + point[1:]
        numbers = EllipticCurvePublicKey.from_encoded_point(self.curve, point).public_numbers()
        return Point(numbers.x, numbers.y).encodings(self.size)[0]


@dataclass(frozen=True)
class PrimeCurve(Curve):
    """y^2 = x^3 + ax + b modulo p. No library takes such a curve by its parameters."""

    order: int
    p: int
    a: int
    b: int
    generator: bytes
    cofactor: int | None

    @property
    def size(self) -> int:
        return (self.p.bit_length() + 7) // 8

    def has(self, point: Point) -> bool:
        return (point.x**3 + self.a * point.x + self.b - point.y**2) % self.p == 0

    def is_same_as(self, known: LibraryCurve) -> bool:
        """The library does not give p, a and b, but a few of its points leave only one choice."""
        return (
            (self.order, self.size, self.cofactor or 1) == (known.order, known.size, 1)
            and self.generator in known.public_points(1)
            and all(self.has(known.multiple(scalar)) for scalar in range(1, 6))
        )

    def check(self) -> None:
        require(self._multiple(self.order) is None, "its curve's generator has the wrong order")
        if self.cofactor:  # Hasse's theorem
            distance = self.cofactor * self.order - self.p - 1
            require(distance**2 <= 4 * self.p, "its curve's cofactor does not match its order")

    def public_points(self, scalar: int) -> tuple[bytes, ...]:
        point = self._multiple(scalar)
        if point is None:
            raise damaged("its curve's generator has the wrong order")
        return point.encodings(self.size)

    def _base_point(self) -> Point:
        x = int.from_bytes(self.generator[1 : 1 + self.size])
        y = int.from_bytes(self.generator[1 + self.size :])
        if self.generator[:1] in _COMPRESSED:
            from Crypto.Math.Numbers import Integer

            y = int(Integer((x**3 + self.a * x + self.b) % self.p).sqrt(self.p))
            y = y if y % 2 == self.generator[0] % 2 else self.p - y
        point = Point(x, y)
        require(
            max(point) < self.p
            and self.has(point)
            and self.generator in point.encodings(self.size),
            "its curve's generator is not on the curve",
        )
        return point

    def _multiple(self, scalar: int) -> Point | None:
        """`None` is the point at infinity."""
        try:
            base, total = self._base_point(), None
            for bit in f"{scalar:b}":
                total = self._add(total, total)
                if bit == "1":
                    total = self._add(total, base)
        except DamagedKeyError:
            raise
        except ValueError:  # a square root or an inverse does not exist
            raise damaged("its curve's parameters do not agree with each other") from None
        return total

    def _add(self, one: Point | None, other: Point | None) -> Point | None:
        """SEC 1 section 2.2.1."""
        if one is None or other is None:
            return one or other
        if one.x != other.x:
            slope = (other.y - one.y) * pow(other.x - one.x, -1, self.p)
        elif (one.y + other.y) % self.p:
            slope = (3 * one.x**2 + self.a) * pow(2 * one.y, -1, self.p)
        else:
            return None
        x = (slope**2 - one.x - other.x) % self.p
        return Point(x, (slope * (one.x - x) - one.y) % self.p)


def named_curve(oid: str) -> Curve:
    return (_library_curve(oid) if oid in LIBRARY_CURVES else None) or Curve(oid, None)


def library_curves() -> list[LibraryCurve]:
    return [curve for oid in LIBRARY_CURVES if (curve := _library_curve(oid))]


@cache
def _library_curve(oid: str) -> LibraryCurve | None:
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives.asymmetric import ec

    for identifier in vars(ec.EllipticCurveOID).values():
        if getattr(identifier, "dotted_string", None) == oid:
            curve = ec.get_curve_for_oid(identifier)()
            try:
                ec.derive_private_key(1, curve)
            except UnsupportedAlgorithm:  # built on an OpenSSL that lacks it
                return None
            return LibraryCurve(oid, curve.group_order, (curve.key_size + 7) // 8, curve)
    return None


def read_curve(parameters: bytes, limits: Limits) -> Curve:
    """Explicit parameters that equal those of a curve of the library give that curve."""
    reader = Reader(parameters, limits, "curve parameters")
    if reader.root.tag == OID:
        return named_curve(reader.oid(reader.root))
    version, field, equation, base, order, *rest = reader.children(reader.root, SEQUENCE, 5, 7)
    field_type, field_size = reader.children(field, SEQUENCE, 2, 2)
    a, b, *seed = reader.children(equation, SEQUENCE, 2, 3)
    for element in seed:
        reader.bits(element)
    tail = tuple(element.tag for element in rest)
    if (
        reader.integer(version) not in (1, 2, 3)
        or reader.oid(field_type) not in (oids.PRIME_FIELD, oids.BINARY_FIELD)
        or tail not in [(), (INTEGER,), (SEQUENCE,), (INTEGER, SEQUENCE)]
    ):
        raise reader.malformed()
    if reader.oid(field_type) == oids.BINARY_FIELD:
        reader.contents(field_size, SEQUENCE)
        return Curve(None, reader.integer(order))

    curve = PrimeCurve(
        None,
        reader.integer(order),
        reader.integer(field_size),
        int.from_bytes(reader.contents(a, OCTET_STRING)),
        int.from_bytes(reader.contents(b, OCTET_STRING)),
        reader.contents(base, OCTET_STRING),
        reader.integer(rest[0]) if INTEGER in tail else None,
    )
    if curve.p.bit_length() > _LARGEST_FIELD_BITS:
        return Curve(None, curve.order)
    ceiling = 2 * curve.p
    require(
        curve.p > 3
        and curve.p % 2
        and 1 < curve.order < ceiling
        and max(curve.a, curve.b) < curve.p
        and (curve.cofactor or 0) < ceiling,
        "its curve's parameters are out of range",
    )
    return next((known for known in library_curves() if curve.is_same_as(known)), curve)


def is_unusual(parameters: bytes, curve: Curve, limits: Limits) -> bool:
    """Whether explicit parameters spell a curve of the library otherwise than OpenSSL does.

    Some readers recognise such a curve by comparing each field with a copy of their own.
    """
    if not (is_explicit(parameters) and isinstance(curve, LibraryCurve)):
        return False
    reader = Reader(parameters, limits, "curve parameters")
    version, _, equation, base, _, *rest = reader.root.children
    a, b, *seed = equation.children
    return not (
        reader.integer(version) == 1
        and all(len(reader.contents(each, OCTET_STRING)) == curve.size for each in (a, b))
        and all(reader.bits(each).hex() == _SEEDS.get(curve.oid) for each in seed)
        and reader.contents(base, OCTET_STRING).startswith(b"\4")
        and [reader.structure.encoding_of(each) for each in rest] == [der.integer(1)]
    )


def is_explicit(parameters: bytes) -> bool:
    return parameters[:1] == bytes([SEQUENCE])
