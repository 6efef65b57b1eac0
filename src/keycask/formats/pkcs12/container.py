"""A PKCS#12 store as a `Container`."""

from functools import partial

from keycask.formats.model import Container, Item
from keycask.formats.pkcs12.read import Store, flattened, open_safes, read_store
from keycask.formats.pkcs12.write import reprotect
from keycask.limits import Limits
from keycask.schemes.password import Password


def parse(item: Item, limits: Limits) -> Container:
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
