"""Open what is about to be written as any later run will, and compare it with what it must hold."""

from collections.abc import Iterable, Sequence

from keycask.errors import KeycaskError, LimitError
from keycask.formats.finder import find
from keycask.formats.keyfile import KeyFile
from keycask.formats.model import Container, Entry, Format, Item, Plan, Role
from keycask.formats.unlock import Passwords
from keycask.keys.spelling import respelled
from keycask.limits import Limits
from keycask.schemes.password import Password, Variant
from keycask.text.layers import cannot_rewrite


def read_back_rewritten(
    data: bytes, old: KeyFile, expected: Sequence[Container], plans: Sequence[Plan]
) -> KeyFile:
    """A file that was rewritten holds every entry and every other item that it held."""
    if (new := _reopened(data, plans, old.limits)) is None:
        raise cannot_rewrite("the new file did not open when it was checked")
    same = _everything(new, new.containers) == _everything(old, expected)
    if not same or not all(each.protections for each in new.containers):
        raise cannot_rewrite("the new file did not hold the same keys when it was checked")
    return new


def read_back_new(
    data: bytes, expected: Sequence[Entry], row: Format, plans: Sequence[Plan], limits: Limits
) -> KeyFile:
    """A new file holds the keys, certificates and names that it was made from, in their order."""
    new = _reopened(data, plans, limits)
    if new is None or _found_in(new, row) != _as_stored(expected, row, limits):
        raise KeycaskError(
            "the new file did not hold the same keys and certificates when it was checked",
            hint="nothing was written; try another --to or --format",
        )
    return new


def _reopened(data: bytes, plans: Sequence[Plan], limits: Limits) -> KeyFile | None:
    secrets = dict.fromkeys(variant.secret for plan in plans for variant in plan.passwords)
    password = Password(map(Variant, secrets)) if secrets else None
    try:
        return KeyFile.read(data, limits).unlock(Passwords(password), secrets=True)
    except LimitError:
        raise
    except KeycaskError:
        return None


def _everything(file: KeyFile, containers: Iterable[Container]) -> list[object]:
    entries = [
        [(entry.kind, entry.name, entry.value, entry.metadata) for entry in container.entries]
        for container in containers
    ]
    return [entries, [item.data for item in file.items if not item.is_or_was_key]]


def _found_in(file: KeyFile, row: Format) -> list[object]:
    stored = [entry for container in file.containers for entry in container.entries]
    loose = [Entry("certificate", value=item.data) for item in _certificates_among(file.items)]
    return _comparable(stored + loose, row, file.limits)


def _as_stored(entries: Sequence[Entry], row: Format, limits: Limits) -> list[object]:
    keys = [
        each if row.has_names else each._replace(name=None)
        for each in entries
        if each.kind == "key"
    ]
    certificates = [each for each in entries if each.kind == "certificate"]
    if not row.is_store:
        # A store may hand over a certificate so damaged that it is not known for one on its own.
        items = (item for each in certificates for item in find(each.value or b"", limits))
        certificates = [
            Entry("certificate", value=item.data) for item in _certificates_among(items)
        ]
    return _comparable(keys + certificates, row, limits)


def _certificates_among(items: Iterable[Item]) -> list[Item]:
    return [item for item in items if item.format.role is Role.CERTIFICATE]


def _comparable(entries: Sequence[Entry], row: Format, limits: Limits) -> list[object]:
    def value_of(entry: Entry) -> bytes | None:
        if entry.kind == "key" and entry.value and not row.keeps_spelling:
            return respelled(entry.value, limits)[0]
        return entry.value

    return [
        (kind, each.name or None, value_of(each), each.trusted)
        for kind in ("key", "certificate")
        for each in entries
        if each.kind == kind
    ]
