"""Open the containers of one file, whatever their formats."""

from collections.abc import Sequence

from keycask.formats.model import Container, Entry
from keycask.limits import Limits, check_costs
from keycask.schemes.password import Password


def unlock(
    containers: Sequence[Container], password: Password | None, limits: Limits, *, secrets: bool
) -> list[Container]:
    """Without a password it opens only what is plain. Secrets stay shut unless asked for."""
    if password:
        _check_costs(containers, limits)
        # The stores first, so that the costs that they hide are known before any is paid.
        containers = [each.open_store(password) if each.open_store else each for each in containers]
        _check_costs(containers, limits)
    return [_with_entries_open(each, password, secrets) for each in containers]


def _check_costs(containers: Sequence[Container], limits: Limits) -> None:
    check_costs([each.cost for container in containers for each in container.protections], limits)


def _with_entries_open(container: Container, password: Password | None, secrets: bool) -> Container:
    def opened(entry: Entry) -> Entry:
        wanted = (secrets or entry.kind == "key") and (password or not entry.encryption)
        if not (entry.open and wanted):
            return entry
        return entry.open(entry, (password or Password([])).starting_with(container.mac_variant))

    unlocked = container._replace(entries=tuple(map(opened, container.entries)))
    notes = tuple(dict.fromkeys(note for variant in unlocked.variants for note in variant.notes))
    if password and not unlocked.protections:
        notes = ("the key is not encrypted, so the password was not used",)
    return unlocked._replace(notes=notes)
