"""Say what a BER value is from its shape alone. Labels and file names are not consulted."""

import re
from functools import lru_cache

from keycask.asn1 import oids
from keycask.asn1.codec import decode
from keycask.asn1.framing import (
    BIT_STRING,
    INTEGER,
    OCTET_STRING,
    OID,
    SEQUENCE,
    Element,
    Structure,
)
from keycask.containers.item import Item
from keycask.errors import MalformedError
from keycask.hashes import HASHES_BY_OID

_TAGGED_0, _TAGGED_1, _PRIMITIVE_1 = 0xA0, 0xA1, 0x81
_TIMES = {0x17, 0x18}
# attributes [0] and publicKey [1], which some writers make constructed.
_KEY_TAILS = [
    (*attributes, *public)
    for attributes in [(), (_TAGGED_0,)]
    for public in [(), (_PRIMITIVE_1,), (_TAGGED_1,)]
]

_LENGTH = rb"(?:[\x00-\x80]|\x81.|\x82..|\x83...|\x84....)"
_KEY_OPENING = (
    rb"(?s)\x30"
    + _LENGTH
    + rb"(?:\x02\x01[\x00\x01](?:\x02[\x40-\x82]|\x04[\x14-\x42]|\x30"
    + _LENGTH
    + rb"\x06)"
    rb"|\x02\x01\x03\x30" + _LENGTH + rb"\x06"
    rb"|\x30" + _LENGTH + rb"\x06[\x09\x0a]\x2a\x86\x48\x86\xf7\x0d\x01[\x05\x0c])"
)


def opens_like_key(data: bytes) -> bool:
    """Whether the first bytes are those of a key or a PKCS#12 file, whatever follows."""
    return re.match(_KEY_OPENING, data) is not None


def identify(structure: Structure) -> Item:
    return Item(plain_key_container(structure) or _other_container(structure), structure)


def plain_key_container(structure: Structure) -> str | None:
    root = structure.root
    shape = root.shape
    if (
        root.tag == SEQUENCE
        and shape[:3] == (INTEGER, SEQUENCE, OCTET_STRING)
        and shape[3:] in _KEY_TAILS
        and _is_algorithm(root.children[1])
        and _version(structure) in (0, 1)
    ):
        return "pkcs8"
    return "traditional" if traditional_type(structure) else None


def traditional_type(structure: Structure) -> str | None:
    shape, version = structure.root.shape, _version(structure)
    if structure.root.tag != SEQUENCE:
        return None
    if (version, shape) in [(0, 9 * (INTEGER,)), (1, (*9 * (INTEGER,), SEQUENCE))]:
        return "RSA"
    if (version, shape) == (0, 6 * (INTEGER,)):
        return "DSA"
    if version == 1 and shape[:2] == (INTEGER, OCTET_STRING) and shape[2:] in _KEY_TAILS:
        return "EC"
    return None


def _other_container(structure: Structure) -> str:
    root = structure.root
    shape, children = root.shape, root.children
    if root.tag == OID:
        return "parameters"
    if root.tag != SEQUENCE:
        return "unknown"
    if shape == (SEQUENCE, OCTET_STRING) and _is_algorithm(children[0]):
        oid = structure.encoding_of(children[0].children[0])
        return _container_under(oid)
    if shape == (SEQUENCE, BIT_STRING) and _is_algorithm(children[0]):
        return "public-key"
    if shape == (INTEGER, INTEGER) and len(structure.contents_of(children[0])) >= 64:
        return "public-key"  # PKCS#1
    if shape == (SEQUENCE, SEQUENCE, BIT_STRING) and _is_algorithm(children[1]):
        signed = children[0].shape
        if _TIMES.intersection(signed):
            return "crl"
        return "certificate" if len(signed) >= 6 else "certificate-request"
    if shape in [(INTEGER, SEQUENCE), (INTEGER, SEQUENCE, SEQUENCE)] and _version(structure) == 3:
        return "pkcs12" if _is_algorithm(children[1]) else "unknown"
    if shape == (OID, _TAGGED_0):
        return "pkcs7"
    return "algorithm-identifier" if _is_algorithm(root) else "unknown"


@lru_cache(maxsize=64)
def _container_under(encoded_oid: bytes) -> str:
    """An encrypted key, a MAC tag and a DigestInfo all have one shape."""
    try:
        oid = decode("ObjectIdentifier", encoded_oid)
    except MalformedError:
        return "unknown"
    if oid in HASHES_BY_OID:
        return "unknown"
    return "mac-tag" if oid == oids.PBMAC1 else "pkcs8-encrypted"


def _is_algorithm(element: Element) -> bool:
    return element.shape[:1] == (OID,) and len(element.children) <= 2


def _version(structure: Structure) -> int | None:
    if structure.root.shape[:1] != (INTEGER,):
        return None
    contents = structure.contents_of(structure.root.children[0])
    return contents[0] if len(contents) == 1 else None
