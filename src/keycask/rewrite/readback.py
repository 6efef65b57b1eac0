"""Open what is about to be written as any later run will, and compare it with what it must hold."""

from collections.abc import Iterable, Sequence

from keycask.errors import KeycaskError, LimitError
from keycask.formats.keyfile import KeyFile, certificates_of
from keycask.formats.model import Container, Entry, Plan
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
    data: bytes, expected: Sequence[Entry], plans: Sequence[Plan], limits: Limits
) -> KeyFile:
    """A new file holds the keys and certificates that it was made from."""
    new = _reopened(data, plans, limits)
    if new is None or not _holds(new, expected):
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


def _holds(file: KeyFile, expected: Sequence[Entry]) -> bool:
    keys = [entry.value for entry in expected if entry.kind == "key" and entry.value]
    certificates = [entry.value for entry in expected if entry.kind == "certificate"]
    stored = (entry for container in file.containers for entry in container.entries)
    found = [key.der for key in file.keys]

    def is_same(one: bytes, other: bytes) -> bool:
        # A format that stores only the key's numbers gives them back in the normal spelling.
        return one == other or respelled(one, file.limits)[0] == respelled(other, file.limits)[0]

    return (
        [each.der for each in certificates_of(stored)] == certificates
        and len(found) == len(keys)
        and all(map(is_same, found, keys))
    )
