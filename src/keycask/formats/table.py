"""The table of formats. An item takes the first row that recognises it."""

from keycask.asn1.framing import Structure
from keycask.formats import foreign, java, jwk, others, pkcs8, pkcs12, rsa_xml, ssh, traditional
from keycask.formats.java import bouncy_castle
from keycask.formats.model import UNKNOWN, Format, Item
from keycask.text.pem import Block
from keycask.text.string_literals import text_layer

_ROWS = [
    pkcs8.ENCRYPTED,
    pkcs8.PLAIN,
    traditional.PLAIN,
    traditional.ENCRYPTED,
    pkcs12.FORMAT,
    ssh.OPENSSH,
    ssh.PUTTY,
    *java.KEYSTORES,
    jwk.FORMAT,
    rsa_xml.FORMAT,
    *foreign.FORMATS,
    *bouncy_castle.FORMATS,
    *others.FORMATS,
]
#: By name. Bouncy Castle's stores share one, and the row here stands for them all.
FORMATS: dict[str, Format] = {row.name: row for row in _ROWS} | {"bks": bouncy_castle.FAMILY}
_BY_MAGIC = [(row, row.magic) for row in _ROWS if row.magic]
#: What `--to` names, the default first. `--for` takes the first that its readers load.
ENCRYPTED_TARGETS = {"pkcs8": pkcs8.ENCRYPTED, "pkcs12": pkcs12.FORMAT, "openssh": ssh.OPENSSH}
PLAIN_TARGETS = {"pkcs8": pkcs8.PLAIN, "openssh": ssh.OPENSSH, "traditional": traditional.PLAIN}


def by_magic(data: bytes) -> Item | None:
    for row, magic in _BY_MAGIC:
        if magic(data):
            return Item(row, data, path=(text_layer(0, len(data), data),))
    return None


def by_shape(structure: Structure) -> Item:
    """Labels and file names are not consulted."""
    rows = (row for row in _ROWS if row.shape and row.shape(structure))
    return Item(next(rows, UNKNOWN), structure.raw, structure, quirks=structure.quirks)


def by_armor(block: Block) -> Format | None:
    return next((row for row in _ROWS if row.armor and row.armor(block)), None)
