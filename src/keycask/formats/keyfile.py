"""A file's items, taken through the steps in order: parse, check, then derive."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from keycask.errors import MalformedError, PasswordRequiredError, UsageError
from keycask.formats.diagnosis import no_key
from keycask.formats.finder import find
from keycask.formats.model import Container, Entry, Item, Role
from keycask.formats.unlock import unlock
from keycask.keys.values import Certificate, PrivateKey
from keycask.limits import Limits, check_costs
from keycask.schemes.password import Password
from keycask.schemes.protection import Protection


class KeyFile(NamedTuple):
    items: Sequence[Item]
    containers: Sequence[Container]
    limits: Limits
    several: bool  # whether the caller takes more than one key

    @classmethod
    def read(cls, data: bytes, limits: Limits, *, several: bool = True) -> "KeyFile":
        """Everything that can be refused without a password is refused here."""
        items = find(data, limits)
        containers = [item.parse(limits) for item in items if item.is_or_was_key]
        if not containers:
            raise no_key(data, items, limits)
        file = cls(items, containers, limits, several)
        for container in containers:
            container.require_support()
        file._check_count(sum(not container.is_store for container in containers))
        check_costs([protection.cost for protection in file.protections], limits)
        return file

    @property
    def protections(self) -> list[Protection]:
        return [each for container in self.containers for each in container.protections]

    @property
    def needs_password(self) -> bool:
        return bool(self.protections)

    def unlock(
        self, password: bytes | str | Password | None, *, secrets: bool = False
    ) -> "KeyFile":
        if password is None and self.needs_password:
            raise PasswordRequiredError("the key is encrypted, and no password was given")
        given = None if password is None else Password.of(password)
        file = self._replace(
            containers=unlock(self.containers, given, self.limits, secrets=secrets)
        )
        file._check_count(len(file.keys))
        return file

    def _check_count(self, keys: int) -> None:
        if keys > 1 and not self.several:
            raise UsageError(
                f"it holds {keys} private keys, and one was expected",
                hint="pass --all, or call keycask.decrypt_all, to get each",
            )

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
        return list(dict.fromkeys(note for key in self.keys for note in key.notes))

    @property
    def keys(self) -> list[PrivateKey]:
        return [key for container in self.containers for key in keys_of(container)]

    @property
    def certificates(self) -> list[Certificate]:
        stored = certificates_of(entry for each in self.containers for entry in each.entries)
        loose = [item for item in self.items if item.format.role is Role.CERTIFICATE]
        return stored + [Certificate(item.data) for item in loose]


def keys_of(container: Container) -> list[PrivateKey]:
    return [
        PrivateKey(entry.value, entry.name, container.notes)
        for entry in container.entries
        if entry.kind == "key" and entry.value
    ]


def certificates_of(entries: Iterable[Entry]) -> list[Certificate]:
    return [
        Certificate(entry.value, entry.name)
        for entry in entries
        if entry.kind == "certificate" and entry.value
    ]
