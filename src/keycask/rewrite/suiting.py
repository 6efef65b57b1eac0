"""Make a key suit the readers that it is written for, and make sure that the file does."""

from collections.abc import Iterator, Sequence

from keycask.assess import readers
from keycask.assess.choice import Audience
from keycask.errors import KeycaskError, UnsupportedError, UsageError
from keycask.formats.model import Entry, Format
from keycask.formats.table import ENCRYPTED_TARGETS, PLAIN_TARGETS
from keycask.keys.spelling import key_traits, respelled
from keycask.keys.traits import NO_PADDING
from keycask.limits import Limits
from keycask.schemes.recipes import PBES2, new_encryption


def suited_entries(
    entries: Sequence[Entry], row: Format, names: Sequence[str], limits: Limits
) -> tuple[list[Entry], list[str]]:
    """The entries with each key as the readers need it, and the changes. Raises if none helps."""
    if any(row.name not in readers.containers_of(name) for name in names):
        raise Audience(tuple(names), row.name).nothing_suits()
    results = [suited(entry, row.name, names, limits) for entry in entries]
    for key in (entry.value for entry, _ in results if entry.kind == "key" and entry.value):
        for name, obstacle in key_obstacles(key, row.name, names, limits):
            if obstacle.verdict is False:
                raise _key_refusal(key, name, obstacle, limits)
    return [entry for entry, _ in results], [change for _, changes in results for change in changes]


def suited(
    key: Entry, container: str, names: Sequence[str], limits: Limits
) -> tuple[Entry, list[str]]:
    """The key in a spelling that the readers take, and a sentence for each change."""
    if key.kind != "key" or key.value is None:
        return key, []
    der, changes = key.value, list[str]()
    while obstacles := [each for _, each in key_obstacles(der, container, names, limits)]:
        unwanted = {trait for obstacle in obstacles for trait in obstacle.traits}
        der, sentences = respelled(der, limits, unwanted)
        if not sentences:
            break
        changes += sentences
    return key._replace(value=der), changes


def key_obstacles(
    der: bytes, container: str, names: Sequence[str], limits: Limits
) -> Iterator[tuple[str, readers.Obstacle]]:
    """What each reader refuses in the key itself, or is not known to take."""
    if names:
        # An encrypted container is only looked up with some protection. Which does not matter.
        protections = (new_encryption(PBES2()),) if container.endswith("-encrypted") else ()
        file = readers.Description(container, protections, keys=(key_traits(der, limits),))
        for name in names:
            yield from (
                (name, each) for each in readers.obstacles(file, name) if each.aspect == "key"
            )


def require_readers(file: readers.Description, names: Sequence[str]) -> list[str]:
    """Raise if one of them refuses the file. Returns a warning for each that may do so."""
    warnings = []
    for name in names:
        obstacles = readers.obstacles(file, name)
        if obstacles and obstacles[0].verdict is False:
            raise _refusal(file, name, obstacles[0])
        if obstacles:
            reasons = " and ".join(readers.reasons(file, name))
            warnings.append(f"keycask cannot say that {name} opens this file: it {reasons}")
    return warnings


def documented_notes(names: Sequence[str]) -> list[str]:
    documented = [name for name in dict.fromkeys(names) if name in readers.DOCUMENTED]
    return [f"what {name} opens is documented, not measured" for name in documented]


def unwrapped(file: readers.Description) -> readers.Description:
    """The file as a program meets it that takes the key out of its text first."""
    return file._replace(encoding=None, text=())


def ceilings_passed(file: readers.Description) -> list[str]:
    """A warning for each ceiling on iterations that the file is known to pass."""
    passed: dict[str, list[str]] = {}
    for name in readers.READERS:
        for obstacle in readers.obstacles(file, name):
            is_count = any(trait.endswith("iterations") for trait in obstacle.traits)
            if obstacle.verdict is False and is_count and "at most" in obstacle.reason:
                passed.setdefault(obstacle.reason, []).append(name)
                break
    return [
        f"the count passes a ceiling of {listed(names)}: it {reason}"
        for reason, names in passed.items()
    ]


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(readers.marked, names))


def _key_refusal(der: bytes, name: str, obstacle: readers.Obstacle, limits: Limits) -> KeycaskError:
    """The hint is a command only where that gives a file that the reader loads."""
    hint = "no other spelling of this key helps; that program needs another type of key"
    for command, targets in [("decrypt", PLAIN_TARGETS), ("encrypt", ENCRYPTED_TARGETS)]:
        for to, row in targets.items():
            if row.is_store or row.name not in readers.containers_of(name):
                continue
            mended = suited(Entry("key", value=der), row.name, [name], limits)[0].value or der
            if not any(key_obstacles(mended, row.name, [name], limits)):
                options = f"--to {to} --for {name}"
                hint = f"it loads another container: keycask {command} FILE {options} -o NEW"
                break
    return UnsupportedError(f"{name} {obstacle.reason}", hint=hint)


def _refusal(file: readers.Description, name: str, obstacle: readers.Obstacle) -> KeycaskError:
    message, command = f"{name} {obstacle.reason}", f"keycask encrypt FILE --for {name} -o NEW"
    if NO_PADDING in obstacle.traits:
        return UsageError(message, hint=f"give the key another comment: {command} --name key")
    if obstacle.aspect == "key":
        return UnsupportedError(message, hint="that program needs another type of key")
    if obstacle.aspect == "password":
        return UsageError(message, hint="choose another password, with --passout or new_password")
    if file.contents and not file.contents.keys:
        return UsageError(message, hint="give that program the certificates as PEM")
    if file.contents and file.contents.keys > 1:
        return UsageError(message, hint=f"write one key at a time: {command} --select 1")
    return UsageError(message, hint=f"write the key alone, in the reader's usual form: {command}")
