"""PKCS#12 (RFC 7292), with PBMAC1 (RFC 9579 and RFC 9879)."""

from keycask.asn1.framing import INTEGER, SEQUENCE, Structure
from keycask.formats.deferred import Deferred
from keycask.formats.model import Format
from keycask.keys.shapes import is_algorithm, version_of


def _is_pfx(structure: Structure) -> bool:
    return (
        structure.shape in [(INTEGER, SEQUENCE), (INTEGER, SEQUENCE, SEQUENCE)]
        and version_of(structure) == 3
        and is_algorithm(structure.root.children[1])
    )


FORMAT = Format(
    "pkcs12",
    "a PKCS#12 file",
    parse=Deferred("pkcs12.container.parse"),
    shape=_is_pfx,
    schema=lambda _: "rfc7292.PFX",
    allows_trailer=True,  # and its MAC shows whether it is whole
    create=Deferred("pkcs12.create.create"),
    is_store=True,
    has_names=True,
)
