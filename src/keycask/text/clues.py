"""Cheap signs that a search is worth its time. Most text has none, and is never decoded.

A pattern that is run over a whole file starts with a fixed byte, which lets the search skip ahead.
"""

import re
from collections.abc import Iterator
from heapq import merge

# The base64 of three bytes under 0x80, as in ASCII or in ASCII saved as UTF-16.
_SEVEN_BITS = rb"[A-Za-f][A-HQ-Xg-nw-z0-3][ABEFIJMNQRUVYZcdghklopstwx014589]."
_SEQUENCE = rb"(?<![A-Za-z0-9](?<!\\.))M[A-I].{14}"
_ZERO_BYTES = rb"AA"  # the head of every other binary format has them
_OF_BASE64 = re.compile(rb"(?:%b){4}|%b|%b" % (_SEVEN_BITS, _SEQUENCE, _ZERO_BYTES))
_LONGEST_NAME = 59

_BETWEEN_BYTES = rb"[ ,:-]{0,3}+(?:\(byte\) ?)?(?:0[xX]|\\{1,4}x)?"
_HEX_SEQUENCE = re.compile(
    rb"30%b(?:8[0-4]|[1-7][0-9A-Fa-f]%b(?:0?2|30))" % (_BETWEEN_BYTES, _BETWEEN_BYTES)
)
_HEX_DASHES = re.compile(rb"2[Dd](?:%b2[Dd]){3}" % _BETWEEN_BYTES)


def may_be_base64(run: bytes) -> bool:
    """Whether a run of base64's digits could start a value, and is no name in source code."""
    if run.lower() == run:
        return False
    return len(run) > _LONGEST_NAME or _OF_BASE64.search(run) is not None


def hexadecimal_starts(text: bytes) -> Iterator[int]:
    """Where DER or a PEM block starts in hexadecimal, and the file itself, which may hold any."""
    matches = (each.finditer(text) for each in (_HEX_SEQUENCE, _HEX_DASHES))
    yield 0
    yield from (match.start() for match in merge(*matches, key=re.Match.start))
