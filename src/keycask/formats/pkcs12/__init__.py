"""PKCS#12 (RFC 7292), with PBMAC1 (RFC 9579 and RFC 9879)."""

from functools import partial

from keycask.asn1.framing import INTEGER, SEQUENCE, Structure
from keycask.formats.model import Container, Format, Item
from keycask.formats.pkcs12.create import create
from keycask.formats.pkcs12.read import Store, flattened, open_safes, read_store
from keycask.formats.pkcs12.write import reprotect
from keycask.keys.shapes import is_algorithm, version_of
from keycask.limits import Limits
from keycask.schemes.password import Password


def _is_pfx(structure: Structure) -> bool:
    return (
        structure.shape in [(INTEGER, SEQUENCE), (INTEGER, SEQUENCE, SEQUENCE)]
        and version_of(structure) == 3
        and is_algorithm(structure.root.children[1])
    )


def _parse(item: Item, limits: Limits) -> Container:
    store = read_store(item.asn1, limits)

    def open_store(password: Password) -> Container:
        variant = store.mac.verify(store.mac_value, store.signed, password) if store.mac else None
        opened = open_safes(store, password.starting_with(variant), limits)
        return _container(item, opened)._replace(mac_variant=variant)

    return _container(item, store)._replace(open_store=open_store)


def _container(item: Item, store: Store) -> Container:
    return Container(
        item,
        tuple(part.entry for part in flattened(store.safes)),
        is_store=True,
        mac=store.mac,
        unsupported_mac=store.unsupported_mac,
        unsupported=store.unsupported,
        inner_quirks=store.quirks,
        reprotect=partial(reprotect, store),
    )


FORMAT = Format(
    "pkcs12",
    "a PKCS#12 file",
    parse=_parse,
    shape=_is_pfx,
    schema=lambda _: "rfc7292.PFX",
    allows_trailer=True,  # and its MAC shows whether it is whole
    create=create,
    is_store=True,
    has_names=True,
)
