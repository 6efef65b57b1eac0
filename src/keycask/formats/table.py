"""The table of formats. An item takes the first row that recognises it."""

from keycask.asn1.framing import Structure
from keycask.formats import foreign, others, pkcs8, pkcs12, traditional
from keycask.formats.model import UNKNOWN, Format, Item
from keycask.formats.ssh import openssh
from keycask.text.layers import Layer
from keycask.text.pem import Block

FORMATS: dict[str, Format] = {
    row.name: row
    for row in [
        pkcs8.ENCRYPTED,
        pkcs8.PLAIN,
        traditional.PLAIN,
        traditional.ENCRYPTED,
        pkcs12.FORMAT,
        openssh.FORMAT,
        *foreign.FORMATS,
        *others.FORMATS,
    ]
}
_BY_MAGIC = [(row, row.magic) for row in FORMATS.values() if row.magic]


def by_magic(data: bytes) -> Item | None:
    for row, magic in _BY_MAGIC:
        if magic(data):
            return Item(row, data, path=(Layer("text", 0, len(data), data, lambda new, _: new),))
    return None


def by_shape(structure: Structure) -> Item:
    """Labels and file names are not consulted."""
    rows = (row for row in FORMATS.values() if row.shape and row.shape(structure))
    return Item(next(rows, UNKNOWN), structure.raw, structure, quirks=structure.quirks)


def by_armor(block: Block) -> Format | None:
    return next((row for row in FORMATS.values() if row.armor and row.armor(block)), None)
