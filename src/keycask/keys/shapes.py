"""Tell a plain key by the tags of its ASN.1."""

from typing import Literal

from keycask.asn1.framing import INTEGER, OCTET_STRING, OID, SEQUENCE, Element, Structure

TAGGED_0, _TAGGED_1, _PRIMITIVE_1 = 0xA0, 0xA1, 0x81
# attributes [0] and publicKey [1], which some writers make constructed.
_KEY_TAILS = [
    (*attributes, *public)
    for attributes in [(), (TAGGED_0,)]
    for public in [(), (_PRIMITIVE_1,), (_TAGGED_1,)]
]


def is_private_key_info(structure: Structure) -> bool:
    return (
        structure.shape[:3] == (INTEGER, SEQUENCE, OCTET_STRING)
        and structure.shape[3:] in _KEY_TAILS
        and is_algorithm(structure.root.children[1])
        and version_of(structure) in (0, 1)
    )


def traditional_type(structure: Structure) -> Literal["RSA", "DSA", "EC"] | None:
    shape, version = structure.shape, version_of(structure)
    if (version, shape) in [(0, 9 * (INTEGER,)), (1, (*9 * (INTEGER,), SEQUENCE))]:
        return "RSA"
    if (version, shape) == (0, 6 * (INTEGER,)):
        return "DSA"
    if version == 1 and shape[:2] == (INTEGER, OCTET_STRING) and shape[2:] in _KEY_TAILS:
        return "EC"
    return None


def is_algorithm(element: Element) -> bool:
    return element.shape[:1] == (OID,) and len(element.children) <= 2


def version_of(structure: Structure) -> int | None:
    if structure.shape[:1] != (INTEGER,):
        return None
    contents = structure.contents_of(structure.root.children[0])
    return contents[0] if len(contents) == 1 else None
