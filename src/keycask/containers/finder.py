"""Find every item in a file, through whatever wraps it."""

from collections.abc import Iterator

from keycask.asn1.framing import Structure
from keycask.containers import foreign, traditional
from keycask.containers.diagnosis import damaged, saved_as_text
from keycask.containers.identify import identify, opens_like_key, traditional_type
from keycask.containers.item import KEY_HOLDERS, Item
from keycask.containers.text import bare, base64_text, pem
from keycask.containers.text.layers import Layer, is_text
from keycask.containers.text.wide import WIDE_BEGIN, wide_codec, wide_layer
from keycask.errors import KeycaskError, LimitError
from keycask.limits import Limits, check

# Base64 of a JSON file that holds base64 of a PEM file is as deep as real files go.
_BASE64_DEPTH = 2
_AFTER_DER = b" \t\r\n\0\x1a"
_LABELS = {"pkcs8": "PRIVATEKEY", "pkcs8-encrypted": "ENCRYPTEDPRIVATEKEY"}


def find(data: bytes, limits: Limits, depth: int = 0) -> list[Item]:
    """The items in file order. Damage is an item too, so that it hides none of the others."""
    if item := foreign.binary_item(data):
        return [item]
    binary = list(_der_items(data, limits)) if data[:1] == b"\x30" else []
    if binary and binary[0].container != "unknown":
        return binary
    items = _text_items(data, limits, depth)
    # PowerShell's >> appends UTF-16 to a file in any encoding.
    settled = WIDE_BEGIN not in data and any(item.container in KEY_HOLDERS for item in items)
    if not settled and (layer := wide_layer(data)):
        items += _inside(layer, _text_items(layer.contents, limits, depth))
    if items or depth or not binary:
        return items
    # Text can start with the byte of a SEQUENCE too: it is the digit 0.
    return [] if is_text(data[:64]) and data[:64].isascii() else binary


def _inside(layer: Layer, items: list[Item]) -> list[Item]:
    for item in items:
        item.path = (layer, *item.path)
    return items


def _der_items(data: bytes, limits: Limits) -> Iterator[Item]:
    """One BER value, or several in a row."""
    start, last = 0, len(data.rstrip(_AFTER_DER))
    elements = 0
    while start < last:
        try:
            if data[start] != 0x30:
                raise damaged(f"{len(data) - start:,} stray bytes follow its end")
            structure = Structure(data, limits, start, counted=elements)
        except KeycaskError as error:
            as_text = None if isinstance(error, LimitError) else saved_as_text(data, limits)
            was_key = opens_like_key(data) or (as_text and b"\r\x01\x05" in data[:64])
            yield Item("damaged" if was_key else "unknown", error=as_text or error)
            return
        item, end = identify(structure), start + len(structure.raw)
        if item.container == "unknown" and opens_like_key(structure.raw):
            item = Item("damaged", error=damaged("it starts as a key does, and is none"))
        # Other readers of PKCS#12 pass over what follows it, and its MAC shows whether it is whole.
        rest_is_junk = item.container == "pkcs12" and not _may_hold_key(data[end:])
        if end < len(data) and (last <= end or rest_is_junk):
            item.quirks.add("trailing-data")
        yield from _inside(Layer("der", start, end, structure.raw, bytes), [item])
        if rest_is_junk:
            return
        start, elements = end, elements + structure.elements


def _may_hold_key(data: bytes) -> bool:
    return b"PRIVATE KEY" in data or opens_like_key(data.lstrip(_AFTER_DER))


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

    found = list(foreign.putty_items(text)) if b"PuTTY-" in text else []
    gaps, at = [], 0
    for block in pem.blocks(text):
        if item := _pem_item(block, limits):
            found.append((block.start, item))
            gaps.append((at, block.start))
            at = block.end
    for start, end in [*gaps, (at, len(text))]:
        for end_line in pem.stray_ends(text, start, end):
            error = damaged("its BEGIN line is lost, or its first characters are not base64")
            found.append((end_line, Item("damaged", error=error)))
        for layer in bare.values(text, start, end) if depth < _BASE64_DEPTH else []:
            found += [(layer.start, item) for item in _base64_items(text, layer, limits, depth)]

    found.sort(key=lambda entry: entry[0])
    line_end, line, at = b"\n" if b"\n" in text else b"\r", 1, 0
    for start, item in found:
        item.line = line = line + text.count(line_end, at, start)
        at = start
    return [item for _, item in found]


def _base64_items(text: bytes, layer: Layer, limits: Limits, depth: int) -> list[Item]:
    head = layer.contents[:32]
    if not (head[:1] == b"\x30" or is_text(head) or wide_codec(head) or foreign.binary_item(head)):
        return []
    items = find(layer.contents, limits, depth + 1)
    if text.startswith(pem.ELLIPSES, layer.end):
        items = [item for item in items if item.container != "damaged"]
    return _inside(layer, items)


def _pem_item(block: pem.Block, limits: Limits) -> Item | None:
    """`None` for a block that only mentions a label, or holds nothing that has a name here."""
    label = block.label
    says_key = "PRIVATEKEY" in label or label == "PKCS12"
    if label == "PGPPRIVATEKEYBLOCK":
        return foreign.foreign_item("pgp") if block.has_data else None
    contents = base64_text.decode(block.body) if block.closed else None
    item = _block_contents(block, contents, limits) if contents else Item("unknown")

    if contents and item.container not in ("unknown", "damaged"):
        if item.container == "public-key" and label.endswith("PARAMETERS"):
            item.container = "parameters"  # Diffie-Hellman's have the shape of an RSA public key
        if _LABELS.get(item.container, label) != label or (
            item.container == "traditional"
            and label != f"{traditional_type(item.parsed)}PRIVATEKEY"
        ):
            item.quirks.add("wrong-label")
        new_label = None if item.container == "pkcs12" else "ENCRYPTED PRIVATE KEY"
        return _inside(block.layer(contents, new_label), [item])[0]
    if item.container == "damaged":
        return item
    if not block.has_data:
        return None
    if not says_key:
        if contents and is_text(contents):
            return None  # `certutil -encode` of a text file: its base64 is searched like any other
        return Item("parameters" if label.endswith("PARAMETERS") else "unknown", error=item.error)
    error: KeycaskError
    if not block.closed:
        error = damaged("it is truncated: its END line is missing")
    elif b"Proc-Type" in block.headers and not block.dek_info:
        error = damaged("its DEK-Info line is lost or cut")
    elif contents is None:
        error = damaged("its base64 is cut short or has stray characters in it")
    else:
        error = item.error or damaged("its first line is lost, or what it holds is no key")
    return Item("damaged", error=error)


def _block_contents(block: pem.Block, contents: bytes, limits: Limits) -> Item:
    if block.dek_info:
        return traditional.encrypted_item(block.dek_info, contents)
    if item := foreign.binary_item(contents):
        return item
    if contents[:1] not in (b"\x30", b"\x06"):
        return Item("unknown")
    try:
        structure = Structure(contents, limits)
    except KeycaskError as error:
        return Item(
            "damaged" if opens_like_key(contents) and block.has_data else "unknown", error=error
        )
    item = identify(structure)
    rest = contents[len(structure.raw) :]
    if rest.strip(_AFTER_DER) and item.container in KEY_HOLDERS:
        return Item("damaged", error=damaged(f"{len(rest):,} stray bytes follow its end"))
    if rest.strip(_AFTER_DER) and item.container != "certificate":  # OpenSSL appends trust to those
        return Item("unknown")
    if rest:
        item.quirks.add("trailing-data")
    return item
