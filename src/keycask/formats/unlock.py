"""Open the containers of one file, whatever their formats, and check each key."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from keycask.asn1.framing import Structure
from keycask.errors import DamagedKeyError, WrongPasswordError
from keycask.formats.model import Container, Entry
from keycask.formats.selection import Selector, is_number, require_one, select_among
from keycask.keys.check import check_key
from keycask.keys.stored import private_key_info
from keycask.limits import Limits, check_costs
from keycask.schemes.password import Password

#: Where an entry is: the number of its container, and its number there.
_Place = tuple[int, int]


class Passwords(NamedTuple):
    password: Password | None = None
    #: For a key whose password differs from its store's, or from that of the other keys.
    key_password: Password | None = None
    #: Without `key_password`, this is asked for the password of each such key, by its description.
    ask: Callable[[str], Password | None] | None = None

    @classmethod
    def of(cls, password: bytes | str | None, key_password: bytes | str | None) -> "Passwords":
        return cls(
            None if password is None else Password.of(password),
            None if key_password is None else Password.of(key_password),
        )

    @property
    def given(self) -> list[Password]:
        return [each for each in (self.password, self.key_password) if each]

    def within(self, file: str) -> "Passwords":
        """For one of several files: a question names it."""
        ask = self.ask
        return self._replace(ask=lambda which: ask(f"{which} in {file}")) if ask else self


def unlock(
    containers: Sequence[Container],
    passwords: Passwords,
    limits: Limits,
    *,
    select: Selector | None = None,
    several: bool = True,
    secrets: bool = False,
) -> list[Container]:
    """Without a password it opens only what is plain. Secrets stay shut unless asked for.

    With `select`, the other keys are left out, and without `several` they are an error. A key that
    fails its check has `damage` set.
    """
    if passwords.given:
        _check_costs(containers, limits)
    if passwords.password:
        # The stores first, so that the costs that they hide are known before any is paid.
        containers = [_opened_store(each, passwords) for each in containers]
        _check_costs(containers, limits)
    if select is not None:
        containers = _with_one_key(containers, select, passwords)
    if not several:
        require_one([key.name for _, key in _entries(containers, "key")])
    opened = _open_entries(containers, passwords, ("key", "secret") if secrets else ("key",))
    return [_checked(each, passwords, limits) for each in _with_entries(containers, opened)]


def _opened_store(container: Container, passwords: Passwords) -> Container:
    password, second = passwords.password, passwords.key_password
    if not (container.open_store and password):
        return container
    try:
        return container.open_store(password)
    except WrongPasswordError:
        # `openssl pkcs12 -twopass` puts the certificates under the keys' password too.
        if second and container.mac:
            with suppress(WrongPasswordError):
                opened = container.open_store(Password([*password.variants, *second.variants]))
                if opened.mac_variant and opened.mac_variant.secret in _secrets(password):
                    return opened
        raise


def _secrets(password: Password | None) -> list[bytes]:
    return [variant.secret for variant in password.variants] if password else []


def _check_costs(containers: Sequence[Container], limits: Limits) -> None:
    check_costs([each.cost for container in containers for each in container.protections], limits)


def _entries(containers: Sequence[Container], *kinds: str) -> Iterator[tuple[_Place, Entry]]:
    for number, container in enumerate(containers):
        for position, entry in enumerate(container.entries):
            if entry.kind in kinds:
                yield (number, position), entry


def _with_entries(
    containers: Sequence[Container], new: dict[_Place, Entry] | dict[_Place, Entry | None]
) -> Iterator[Container]:
    """The containers with some entries replaced, or left out where the new one is `None`."""
    for number, container in enumerate(containers):
        entries = (new.get((number, at), entry) for at, entry in enumerate(container.entries))
        yield container._replace(entries=tuple(entry for entry in entries if entry))


def _with_one_key(
    containers: Sequence[Container], select: Selector, passwords: Passwords
) -> list[Container]:
    keys = dict(_entries(containers, "key"))
    if not is_number(select) and select not in [key.name for key in keys.values()]:
        # OpenSSH encrypts a key's comment, so only the right password shows it.
        failures = []
        for place, key in keys.items():
            container = containers[place[0]]
            if key.name is None and container.item.format.has_names and not container.is_store:
                try:
                    keys[place] = _opened(key, passwords.given)._replace(open=None)
                except WrongPasswordError as error:
                    failures.append(error)
        if failures and not any(key.variant for key in keys.values()):
            raise failures[0]
    chosen = list(keys)[select_among([key.name for key in keys.values()], select)]
    return list(_with_entries(containers, dict.fromkeys(keys) | {chosen: keys[chosen]}))


def _open_entries(
    containers: Sequence[Container], passwords: Passwords, kinds: Sequence[str]
) -> dict[_Place, Entry]:
    opened: dict[_Place, Entry] = {}
    failed: dict[_Place, WrongPasswordError] = {}
    for place, entry in _entries(containers, *kinds):
        container = containers[place[0]]
        candidates = [each.starting_with(container.mac_variant) for each in passwords.given]
        if container.is_store:  # a key password is given because the store's own would fail
            candidates = candidates[::-1] if passwords.password else []
        if entry.open and (candidates or not entry.encryption):
            try:
                opened[place] = _opened(entry, candidates)
            except WrongPasswordError as error:
                failed[place] = error

    # Where the password has opened nothing, it is more likely wrong than meant for another key.
    is_right = any(each.variants for each in containers) or any(
        entry.variant for entry in opened.values()
    )
    if failed and not is_right:
        raise next(iter(failed.values()))
    typed: list[Password] = []
    for number, position in failed:
        container = containers[number]
        opened[number, position] = _under_another_password(
            container, container.entries[position], passwords, typed
        )
    return opened


def _opened(entry: Entry, candidates: Sequence[Password]) -> Entry:
    """The entry with its value, under the first of `candidates` that opens it."""
    if entry.open is None:
        return entry
    *others, last = candidates or [Password([])]
    for password in others:
        with suppress(WrongPasswordError):
            return entry.open(entry, password)
    return entry.open(entry, last)


def _under_another_password(
    container: Container, entry: Entry, passwords: Passwords, typed: list[Password]
) -> Entry:
    """`typed` has the answers so far, so that keys that share a password ask for it once."""
    with suppress(WrongPasswordError):
        if typed:
            return _opened(entry, typed)
    if entry.name:
        which = f'the {entry.kind} "{entry.name}"'
    elif container.is_store:
        alike = [each for each in container.entries if each.kind == entry.kind]
        which = f"{entry.kind} number {alike.index(entry) + 1} of the store"
    else:
        which = f"the key at line {container.item.line}"

    if passwords.key_password is None and passwords.ask and (answer := passwords.ask(which)):
        typed.append(answer)
        with suppress(WrongPasswordError):
            return _opened(entry, [answer])
        raise WrongPasswordError(f"wrong password for {which}, or its encrypted data is damaged")
    hint = "give its password with --key-passin SRC, or as key_password in Python"
    if passwords.key_password:
        message = f"wrong password for {which}: none that was given opens it"
        hint = "check --key-passin; keycask decrypt --select opens one key under its own password"
    elif container.mac_variant:
        message = f"the MAC matches this password, but {which} is under another password"
    else:
        message = f"wrong password for {which}: it is under another password, or damaged"
    raise WrongPasswordError(message, hint=hint)


def _checked(container: Container, passwords: Passwords, limits: Limits) -> Container:
    notes = tuple(dict.fromkeys(note for variant in container.variants for note in variant.notes))
    if passwords.given and not container.protections and container.entries:
        notes = ("the key is not encrypted, so the password was not used",)
    shared = _secrets(passwords.password)
    entries = []
    for entry in container.entries:
        if entry.variant and shared and entry.variant.secret not in shared:
            entry = entry._replace(has_own_password=True)
        entries.append(_checked_key(entry, limits) if entry.kind == "key" else entry)
    return container._replace(entries=tuple(entries), notes=notes)


def _checked_key(key: Entry, limits: Limits) -> Entry:
    if key.value is None or key.damage:
        return key
    try:
        der, repairs = private_key_info(Structure(key.value, limits), limits)
    except DamagedKeyError as error:
        return key._replace(value=None, damage=error)
    key = key._replace(value=der, notes=(*key.notes, *repairs), repaired=bool(repairs))
    try:
        unchecked = check_key(der, limits, decrypted=bool(key.encryption or key.sheltered))
    except DamagedKeyError as error:
        return key._replace(damage=error)
    return key._replace(notes=(*key.notes, *unchecked))
