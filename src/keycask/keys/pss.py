"""RSASSA-PSS-params (RFC 4055 section 3.1), in a signature or as the restrictions on a key."""

from typing import NamedTuple

from keycask.asn1 import der
from keycask.asn1.framing import SEQUENCE, Element
from keycask.hashes import HASHES
from keycask.keys.info import Reader
from keycask.limits import Limits

_MGF1 = "1.2.840.113549.1.1.8"
_HASH, _MASK, _SALT_LENGTH, _TRAILER = range(der.TAGGED_0, der.TAGGED_0 + 4)


class PssHashes(NamedTuple):
    """OIDs. Where the mask is not made by MGF1, `mask` is the OID of what makes it."""

    message: str
    mask: str


def read_pss_hashes(parameters: bytes, limits: Limits) -> PssHashes:
    """Raises `DamagedKeyError` unless all of `parameters` is well formed."""
    reader = Reader(parameters, limits, "PSS parameters")

    def algorithm(element: Element) -> str:
        oid, *rest = reader.children(element, SEQUENCE, 1, 2)
        if reader.oid(oid) == _MGF1 and rest:
            return algorithm(rest[0])
        if rest and reader.structure.encoding_of(rest[0]) != der.NULL:
            raise reader.malformed()
        return reader.oid(oid)

    tagged = reader.children(reader.root, SEQUENCE, 0, 4)
    fields = {field.tag: reader.inside(field, field.tag) for field in tagged}
    in_order = tuple(tag for tag in (_HASH, _MASK, _SALT_LENGTH, _TRAILER) if tag in fields)
    if reader.root.shape != in_order:
        raise reader.malformed()
    for tag in fields.keys() & {_SALT_LENGTH, _TRAILER}:
        reader.integer(fields[tag])
    sha1 = HASHES["sha1"].oid
    return PssHashes(*(algorithm(fields[tag]) if tag in fields else sha1 for tag in (_HASH, _MASK)))
