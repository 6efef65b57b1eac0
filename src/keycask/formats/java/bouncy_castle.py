"""Bouncy Castle's keystores, which keycask names and does not open: BKS, UBER and BCFKS."""

from collections.abc import Callable
from typing import Any, Literal

from keycask.asn1.framing import OCTET_STRING, SEQUENCE, Structure
from keycask.errors import MalformedError
from keycask.formats.binary import Cursor
from keycask.formats.foreign import named_only
from keycask.formats.model import Format, Role
from keycask.keys.shapes import TAGGED_0, is_algorithm
from keycask.limits import DEFAULT_LIMITS

_Kind = Literal["certificates", "keys", "encrypted"]

# The version, and the length of the salt. The count of iterations follows the salt.
_OPENINGS = (b"\0\0\0\1\0\0\0\x14", b"\0\0\0\2\0\0\0\x14")
_HEADER_SIZE, _MAC_SIZE, _DATE_SIZE = 32, 20, 8
_END, _CERTIFICATE, _PLAIN_KEY, _SECRET, _SEALED_KEY = range(5)


def _kind(data: bytes) -> _Kind | None:
    """UBER starts as version 1 of BKS does, and then encrypts the entries that BKS shows."""
    if not data.startswith(_OPENINGS) or not 0 < int.from_bytes(data[28:32]) < 2**24:
        return None
    try:
        kinds = _entry_kinds(Cursor(data, _HEADER_SIZE))
    except MalformedError:
        kinds = None
    if kinds is None:
        return "encrypted" if data[3] == 1 else "keys"
    return "certificates" if kinds <= {_CERTIFICATE} else "keys"


def _entry_kinds(cursor: Cursor) -> set[int] | None:
    kinds: set[int] = set()
    for _ in range(DEFAULT_LIMITS.elements):
        if (kind := cursor.number(1)) == _END:
            return kinds if cursor.left == _MAC_SIZE else None
        if kind > _SEALED_KEY:
            return None
        kinds.add(kind)
        cursor.string(2)  # the alias
        cursor.take(_DATE_SIZE)
        if (chain := cursor.number()) > 100:
            return None
        for _ in range(chain + (kind == _CERTIFICATE)):
            cursor.string(2)  # the certificate's type
            cursor.string()
        if kind == _PLAIN_KEY:  # public, private or secret; its encoding; its algorithm
            cursor.take(1), cursor.string(2), cursor.string(2)
        if kind != _CERTIFICATE:
            cursor.string()
    return None


def _is(kind: _Kind) -> Callable[[bytes], bool]:
    return lambda data: _kind(data) == kind


def _is_bcfks(structure: Structure) -> bool:
    """An encrypted store, and then a MAC with its KDF, or else a signature."""
    if structure.shape not in [(SEQUENCE, SEQUENCE), (SEQUENCE, TAGGED_0)]:
        return False
    store, check = structure.root.children
    return (
        store.shape == (SEQUENCE, OCTET_STRING)
        and is_algorithm(store.children[0])
        and (check.tag == TAGGED_0 or check.shape == (SEQUENCE, SEQUENCE, OCTET_STRING))
    )


def _row(store_type: str, **recognisers: Any) -> Format:
    return named_only(
        "bks",
        f"a Bouncy Castle keystore ({store_type})",
        f"keytool -importkeystore -srckeystore FILE -srcstoretype {store_type} "
        "-destkeystore NEW.p12 -deststoretype PKCS12 -providerpath /usr/share/java/bcprov.jar "
        "-providerclass org.bouncycastle.jce.provider.BouncyCastleProvider",
        "that is where Debian's libbcprov-java puts the jar",
        **recognisers,
    )


FAMILY = Format("bks", "a Bouncy Castle keystore")
FORMATS = [
    _row("BKS", magic=_is("keys")),
    _row("UBER", magic=_is("encrypted")),
    _row("BCFKS", shape=_is_bcfks),
    Format("bks", "a Bouncy Castle truststore (BKS)", Role.OTHER, magic=_is("certificates")),
]
