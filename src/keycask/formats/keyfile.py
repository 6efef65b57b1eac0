"""A file's items, taken through the steps in order: parse, check, then derive."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from keycask.errors import KeycaskError, MalformedError, PasswordRequiredError
from keycask.formats.diagnosis import no_key
from keycask.formats.finder import find
from keycask.formats.model import Container, Entry, Item, Role, containers_among
from keycask.formats.selection import Selector, is_number, require_one, select_among
from keycask.formats.unlock import Passwords, unlock
from keycask.formats.values import Certificate, PrivateKey, key_beside
from keycask.limits import Limits, check_costs
from keycask.schemes.protection import Protection


class KeyFile(NamedTuple):
    items: Sequence[Item]
    containers: Sequence[Container]
    limits: Limits
    several: bool  # whether the caller takes more than one key
    select: Selector | None  # where that is still to be settled

    @classmethod
    def read(
        cls,
        data: bytes,
        limits: Limits,
        *,
        several: bool = True,
        select: Selector | None = None,
        needs_key: bool = True,
    ) -> "KeyFile":
        """Everything that can be refused without a password is refused here."""
        items = [item._replace(source=data) for item in find(data, limits)]
        holding = containers_among(items)
        has_certificates = any(
            item.format.role in (Role.CERTIFICATE, Role.BUNDLE) for item in items
        )
        if not (holding or (has_certificates and not needs_key)):
            raise no_key(data, items, limits)
        if holding and select is not None and (chosen := _selected_item(holding, select, limits)):
            holding, select = [chosen], None
        file = cls(items, [item.parse(limits) for item in holding], limits, several, select)
        for container in file.containers:
            container.require_support()
        if select is None and not several:
            single = (each for each in file.containers if not each.is_store)
            require_one([key.name for key in _keys_in(single)])
        check_costs([protection.cost for protection in file.protections], limits)
        return file

    @property
    def protections(self) -> list[Protection]:
        return [each for container in self.containers for each in container.protections]

    @property
    def needs_password(self) -> bool:
        """A truststore hides nothing, so its password is only for checking it."""
        return any(each.protections for each in self.containers if each.item.is_or_was_key)

    def unlock(
        self, passwords: Passwords, *, secrets: bool = False, check: bool = True
    ) -> "KeyFile":
        """The file with its keys open. Unless `check` is off, a damaged key is an error."""
        has_store = any(each.is_store and each.protections for each in self.containers)
        if self.needs_password and not passwords.given:
            raise PasswordRequiredError("the key is encrypted, and no password was given")
        if self.needs_password and has_store and not passwords.password:
            raise PasswordRequiredError(
                "the store's own password is needed too",
                hint="give it with --passin SRC, or as password in Python",
            )
        opened = unlock(
            self.containers,
            passwords,
            self.limits,
            select=self.select,
            several=self.several,
            secrets=secrets,
        )
        for entry in _keys_in(opened):
            if entry.damage and (check or entry.value is None):
                raise entry.damage
        return self._replace(containers=opened, select=None)

    def required_keys(self) -> list[PrivateKey]:
        if not (keys := self.keys):
            count = len(self.certificates)
            raise MalformedError(
                f"it holds {count} certificate{'s' * (count != 1)}, and no private key",
                hint="keycask decrypt --certificates and keycask.pkcs12.load give the certificates",
            )
        return keys

    @property
    def notes(self) -> list[str]:
        notes = [note for key in self.keys for note in key.notes]
        if any(each.mac and not each.mac_variant for each in self.containers):
            notes.append("no password was given, so the store was not checked for changes")
        return list(dict.fromkeys(notes))

    @property
    def keys(self) -> list[PrivateKey]:
        certificates = self.certificates
        return [key_beside(key, certificates) for each in self.containers for key in keys_of(each)]

    @property
    def certificates(self) -> tuple[Certificate, ...]:
        stored = certificates_of(entry for each in self.containers for entry in each.entries)
        return *stored, *map(Certificate, self.loose_certificates())

    def loose_certificates(self) -> Iterator[bytes]:
        """Those outside the containers, alone or in a PKCS#7 bundle."""
        for item in self.items:
            if item.format.role is Role.CERTIFICATE:
                yield item.data
            elif item.format.role is Role.BUNDLE:
                from keycask.keys.x509 import certificates_in_pkcs7  # slow to import

                with suppress(MalformedError):
                    yield from certificates_in_pkcs7(item.data, self.limits)


def _selected_item(items: Sequence[Item], select: Selector, limits: Limits) -> Item | None:
    """Among single keys, the choice is made before anything is asked of the others.

    They may be damaged, or over a limit. `None` is for a choice that takes a password.
    """
    names: list[str | None] = []
    for item in items:
        try:
            container = item.parse(limits)
        except KeycaskError:
            names.append(None)
            continue
        if container.is_store:
            return None
        names.append(container.entries[0].name if container.entries else None)
    if not is_number(select) and select not in names:
        return None
    return items[select_among(names, select)]


def _keys_in(containers: Iterable[Container]) -> list[Entry]:
    return [entry for each in containers for entry in each.entries if entry.kind == "key"]


def keys_of(container: Container) -> list[PrivateKey]:
    keys = []
    for entry in _keys_in([container]):
        damage = [entry.damage.message] if entry.damage else []
        notes = (*container.notes, *entry.notes, *damage)
        if entry.value:
            keys.append(PrivateKey(entry.value, entry.name, notes))
    return keys


def certificates_of(entries: Iterable[Entry]) -> list[Certificate]:
    return [
        Certificate(entry.value, entry.name)
        for entry in entries
        if entry.kind == "certificate" and entry.value
    ]
