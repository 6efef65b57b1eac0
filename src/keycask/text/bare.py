"""Base64 with no BEGIN line: a whole file of it, or a value in a configuration file."""

import re
from collections.abc import Iterator
from itertools import islice

from keycask.asn1.framing import announced_size
from keycask.text import base64_text
from keycask.text.base64_text import ALPHABET, Piece
from keycask.text.layers import Layer, is_text

# Marks the bytes that base64 and its escapes are made of, so that `find` can look for a long run.
_MARK = bytes(byte in ALPHABET + b"\\" for byte in range(256))
_LONG_RUN = b"\1" * 24
_WIDEST_WRAPPED_LINE = 128
_SMALLEST_ITEM = 30  # bytes
# What follows the name of a setting, and never a value.
_AFTER_NAME = rb"[\w:.-]|[ \t]+="


def whole(text: bytes) -> Layer | None:
    """All of `text`, if it is nothing but base64, in lines of any width."""
    start = base64_text.skip_filler(text, 0, len(text))
    # Most files show in their first bytes that they are something else.
    if base64_text.without_filler(text[start : start + 512])[:64].translate(
        None, ALPHABET + b"=\\"
    ):
        return None
    contents = base64_text.decode(text[start:])
    return _layer(text, start, len(text), contents) if contents else None


def values(text: bytes, start: int, end: int) -> Iterator[Layer]:
    """Each run of base64 between `start` and `end` that is long enough to hold an item."""
    marks = text[start:end].translate(_MARK) + b"\0"
    at = run_end = start
    while (found := marks.find(_LONG_RUN, at - start)) >= 0:
        if start + found >= run_end:
            run_end = start + marks.find(b"\0", found)
        value_start = base64_text.start_of_long_piece(text, start + found, run_end)
        if value_start is None:
            at = run_end
            continue
        following = islice(base64_text.pieces(text, value_start, end), base64_text.MOST_LINES)
        first = next(following)
        run = _run(text, first, following)
        at = run[-1].end
        contents = base64_text.decode_digits(b"".join(piece.digits for piece in run))
        if contents and len(contents) >= _SMALLEST_ITEM:
            yield _layer(text, first.start, at, contents)


def _layer(text: bytes, start: int, end: int, contents: bytes) -> Layer:
    def wrap(new: bytes, pem_label: str | None) -> bytes:
        return base64_text.encode_like(text[start:end], new)

    return Layer("base64", start, end, contents, wrap, untidy=True)


def _run(text: bytes, first: Piece, following: Iterator[Piece]) -> list[Piece]:
    """The lines of one value. The word after it is made of base64's digits too, and is left out."""
    run, count = [first], len(first.digits)
    wanted = _announced_digits(first.digits)
    while not run[-1].digits.endswith(b"="):
        if wanted is None:
            if not len(run[-1].digits) == len(first.digits) <= _WIDEST_WRAPPED_LINE:
                break
        elif count >= wanted:
            break
        piece = next(following, None)
        if piece is None or re.match(_AFTER_NAME, text[piece.end : piece.end + 8]):
            break
        count += len(piece.digits)
        if wanted is None and not _continues(run, piece, count):
            break
        run.append(piece)
    return run


def _announced_digits(digits: bytes) -> int | None:
    """How many digits the DER that starts here takes, if it says."""
    head = base64_text.decode_digits(digits[:8]) or b""
    if len(head) < 6 or head[0] != 0x30 or head[1] == 0x80 or head[1] > 0x83:
        return None
    return -(-4 * announced_size(head) // 3)


def _continues(run: list[Piece], piece: Piece, count: int) -> bool:
    width = len(run[0].digits)
    if len(piece.digits) >= width:
        return len(piece.digits) == width
    if count % 4:
        return False
    # A short last line of encoded text decodes to text too, which a stray word hardly ever does.
    start = base64_text.decode_digits(run[0].digits[:16]) or b""
    tail = base64_text.decode_digits(piece.digits[len(piece.digits) % 4 :]) or b""
    return not (start.isascii() and is_text(start)) or (tail.isascii() and is_text(tail))
