"""Find every item in a file, through whatever wraps it."""

from collections.abc import Iterable, Iterator

from keycask.asn1.framing import Structure
from keycask.errors import KeycaskError, LimitError, damaged
from keycask.formats.diagnosis import opens_like_key, saved_as_text
from keycask.formats.model import DAMAGED, UNKNOWN, Item, Role
from keycask.formats.pem_blocks import AFTER_DER, item_in_block
from keycask.formats.table import FORMATS, by_magic, by_shape
from keycask.limits import Limits, check
from keycask.text import bare, pem
from keycask.text.layers import Layer, is_text
from keycask.text.wide import WIDE_BEGIN, wide_codec, wide_layer

# Base64 of a JSON file that holds base64 of a PEM file is as deep as real files go.
_BASE64_DEPTH = 2
_END_OF_PKCS5_OID = b"\r\x01\x05"  # all that is left of it once bytes above 0x7F are changed


def find(data: bytes, limits: Limits, depth: int = 0) -> list[Item]:
    """The items in file order. Damage is an item too, so that it hides none of the others."""
    if item := by_magic(data):
        return [item]
    binary = list(_der_items(data, limits)) if data[:1] == b"\x30" else []
    if binary and binary[0].format is not UNKNOWN:
        return binary
    items = _text_items(data, limits, depth)
    # PowerShell's >> appends UTF-16 to a file in any encoding.
    settled = WIDE_BEGIN not in data and any(item.format.role is Role.KEYS for item in items)
    if not settled and (layer := wide_layer(data)):
        items += _inside(layer, _text_items(layer.contents, limits, depth))
    if items or depth or not binary:
        return items
    # Text can start with the byte of a SEQUENCE too: it is the digit 0.
    return [] if is_text(data[:64]) and data[:64].isascii() else binary


def _inside(layer: Layer, items: Iterable[Item]) -> list[Item]:
    return [item._replace(path=(layer, *item.path)) for item in items]


def _der_items(data: bytes, limits: Limits) -> Iterator[Item]:
    """One BER value, or several in a row."""
    start, last = 0, len(data.rstrip(AFTER_DER))
    elements = 0
    while start < last:
        try:
            if data[start] != 0x30:
                raise damaged(f"{len(data) - start:,} stray bytes follow its end")
            structure = Structure(data, limits, start, counted=elements)
        except KeycaskError as error:
            as_text = None if isinstance(error, LimitError) else saved_as_text(data, limits)
            was_key = opens_like_key(data) or (as_text and _END_OF_PKCS5_OID in data[:64])
            yield Item(DAMAGED if was_key else UNKNOWN, error=as_text or error)
            return
        item, end = by_shape(structure), start + len(structure.raw)
        if item.format is UNKNOWN and opens_like_key(structure.raw):
            item = Item(DAMAGED, error=damaged("it starts as a key does, and is none"))
        rest_is_junk = item.format.allows_trailer and not _may_hold_key(data[end:])
        if end < len(data) and (last <= end or rest_is_junk):
            item = item._replace(quirks=item.quirks | {"trailing-data"})
        yield item._replace(path=(Layer("der", start, end, structure.raw, lambda der, _: der),))
        if rest_is_junk:
            return
        start, elements = end, elements + structure.elements


def _may_hold_key(data: bytes) -> bool:
    return b"PRIVATE KEY" in data or opens_like_key(data.lstrip(AFTER_DER))


def _text_items(text: bytes, limits: Limits, depth: int) -> list[Item]:
    blocks = pem.count_blocks(text)
    check(limits, "elements", blocks, "{} PEM blocks to be read")
    if not blocks and depth < _BASE64_DEPTH and (layer := bare.whole(text)):
        items = _base64_items(text, layer, limits, depth)
        # Several values on lines of their own may decode as one, but could not be put back so.
        if len(items) == 1 and not items[0].error:
            return items
        if items and len(list(bare.values(text, 0, len(text)))) <= 1:
            return items

    found = [
        (layer.start, Item(row, layer.contents, path=(layer,)))
        for row in FORMATS.values()
        for layer in (row.search(text) if row.search else ())
    ]
    at = 0
    for block in pem.blocks(text):
        if item := item_in_block(block, limits):
            found += [*_between_blocks(text, at, block.start, limits, depth), (block.start, item)]
            at = block.end
    found += _between_blocks(text, at, len(text), limits, depth)
    return list(_numbered(text, sorted(found, key=lambda entry: entry[0])))


def _between_blocks(
    text: bytes, start: int, end: int, limits: Limits, depth: int
) -> Iterator[tuple[int, Item]]:
    for end_line in pem.stray_ends(text, start, end):
        error = damaged("its BEGIN line is lost, or its first characters are not base64")
        yield end_line, Item(DAMAGED, error=error)
    for layer in bare.values(text, start, end) if depth < _BASE64_DEPTH else []:
        yield from ((layer.start, item) for item in _base64_items(text, layer, limits, depth))


def _numbered(text: bytes, found: Iterable[tuple[int, Item]]) -> Iterator[Item]:
    """Each item with the line of its offset."""
    line_end, line, at = b"\n" if b"\n" in text else b"\r", 1, 0
    for start, item in found:
        line, at = line + text.count(line_end, at, start), start
        yield item._replace(line=line)


def _base64_items(text: bytes, layer: Layer, limits: Limits, depth: int) -> list[Item]:
    head = layer.contents[:32]
    if not (head[:1] == b"\x30" or is_text(head) or wide_codec(head) or by_magic(head)):
        return []
    items = find(layer.contents, limits, depth + 1)
    if text.startswith(pem.ELLIPSES, layer.end):
        items = [item for item in items if item.format is not DAMAGED]
    return _inside(layer, items)
