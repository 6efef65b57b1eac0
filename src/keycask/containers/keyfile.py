"""A file's items, taken through the steps in order: parse, check, then derive."""

from __future__ import annotations

from typing import TYPE_CHECKING

from keycask.containers.diagnosis import no_key
from keycask.containers.finder import find
from keycask.containers.item import Item
from keycask.containers.pkcs8 import open_key, private_key_info, read_envelope
from keycask.containers.values import Certificate, PrivateKey
from keycask.errors import MalformedError, PasswordRequiredError, UsageError
from keycask.limits import Cost, Limits, check_costs
from keycask.schemes.authentication import Authentication
from keycask.schemes.encryption import Encryption
from keycask.schemes.password import Form, Password

if TYPE_CHECKING:
    from keycask.containers.pkcs12.store import Store


class Holder:
    """An item that holds keys. `unlock` fills in `keys`, `certificates` and `forms`."""

    def __init__(self, item: Item, limits: Limits) -> None:
        if item.error:
            raise item.error
        self.item, self.limits = item, limits
        self.store: Store | None = None
        if item.container == "pkcs8-encrypted" and item.encryption is None:
            item.encryption, item.ciphertext = read_envelope(item.parsed.definite)
        elif item.container == "pkcs12":
            from keycask.containers.pkcs12.store import Store

            self.store = Store(item.parsed, limits)
        self.keys: list[PrivateKey] = []
        self.certificates: list[Certificate] = []
        #: The form of the password that opened the key, or the MAC and each part.
        self.forms: list[Form] = []

    @property
    def protections(self) -> list[Encryption | Authentication]:
        if self.store:
            return self.store.protections()
        return [self.item.encryption] if self.item.encryption else []

    @property
    def quirks(self) -> set[str]:
        """All that other readers may stumble on, in the item and in what protects it."""
        if self.store:
            plain_key = {"plain-key-bag"} if self.store.has_plain_key else set()
            return self.item.quirks | self.store.quirks | plain_key
        return self.item.quirks.union(*(each.quirks for each in self.protections))

    def unlock(
        self, password: Password | None, spent: list[Cost], *, secrets: bool = False
    ) -> None:
        item = self.item
        if self.store and password:
            from keycask.containers.pkcs12.unlock import unlock

            self.forms = unlock(self.store, password, spent, secrets=secrets)
        elif item.encryption and password:
            der, form = open_key(item.encryption, item.ciphertext, password, self.limits)
            self.forms = [form]
        elif not self.store:
            der = private_key_info(item.parsed)

        notes = tuple(dict.fromkeys(note for form in self.forms for note in form.notes))
        if password and not self.protections:
            notes = ("the key is not encrypted, so the password was not used",)
        if self.store is None:
            self.keys = [PrivateKey(der, notes=notes)]
            return
        for part in self.store.parts():
            if part.kind == "key" and part.value:
                self.keys.append(PrivateKey(part.value, part.friendly_name, notes))
            elif part.kind == "certificate" and part.value:
                self.certificates.append(Certificate(part.value, part.friendly_name))


class KeyFile:
    """Everything that can be refused without a password is refused on construction."""

    def __init__(self, data: bytes, limits: Limits, *, several: bool = True) -> None:
        self._several = several
        self.items = find(data, limits)
        self.holders = [Holder(item, limits) for item in self.items if item.is_or_was_key]
        if not self.holders:
            raise no_key(data, self.items, limits)
        self._check_count(sum(holder.store is None for holder in self.holders))
        for protection in self.protections:
            if isinstance(protection, Encryption):
                protection.cipher.require_support()
        self._costs = [protection.derivation.cost for protection in self.protections]
        check_costs(self._costs, limits)

    @property
    def protections(self) -> list[Encryption | Authentication]:
        return [each for holder in self.holders for each in holder.protections]

    @property
    def needs_password(self) -> bool:
        return bool(self._costs)

    def unlock(self, password: bytes | str | Password | None, *, secrets: bool = False) -> None:
        if password is None and self.needs_password:
            raise PasswordRequiredError("the key is encrypted, and no password was given")
        forms = None if password is None else Password.of(password)
        for holder in self.holders:
            holder.unlock(forms, self._costs, secrets=secrets)
        self._check_count(len(self.keys))

    def _check_count(self, keys: int) -> None:
        if keys > 1 and not self._several:
            raise UsageError(
                f"it holds {keys} private keys, and one was expected",
                hint="pass --all, or call keycask.decrypt_all, to get each",
            )

    def required_keys(self) -> list[PrivateKey]:
        if not self.keys:
            count = len(self.certificates)
            raise MalformedError(
                f"it holds {count} certificate{'s' * (count != 1)}, and no private key",
                hint="keycask decrypt --certificates and keycask.pkcs12.load give the certificates",
            )
        return self.keys

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for key in self.keys for note in key.notes))

    @property
    def keys(self) -> list[PrivateKey]:
        return [key for holder in self.holders for key in holder.keys]

    @property
    def certificates(self) -> list[Certificate]:
        loose = [
            Certificate(item.parsed.raw) for item in self.items if item.container == "certificate"
        ]
        return [each for holder in self.holders for each in holder.certificates] + loose
