"""Which programs open a file, and why not. docs/readers.md gives the method and the results."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Literal

from keycask.assess.readers import documented, fips, measured
from keycask.assess.readers.description import (
    Ceiling,
    Contents,
    Description,
    Obstacle,
    Verdict,
    all_of,
)
from keycask.assess.readers.documented import DOCUMENTED
from keycask.assess.readers.measured import MEASURED
from keycask.assess.readers.text import KEY_BEFORE, UNTIDY, text_traits
from keycask.assess.readers.traits import Profile, password_traits, profile_of
from keycask.errors import UsageError
from keycask.schemes.protection import Protection

__all__ = [
    "DOCUMENTED",
    "MEASURED",
    "READERS",
    "UNTIDY",
    "Ceiling",
    "Contents",
    "Description",
    "Obstacle",
    "Verdict",
    "all_open",
    "ceiling",
    "check_readers",
    "containers_of",
    "marked",
    "obstacles",
    "opens_any",
    "password_traits",
    "reasons",
    "text_traits",
    "text_verdict",
    "unopposed",
    "verdicts",
]

READERS: tuple[str, ...] = (*MEASURED, "fips", *DOCUMENTED)
#: The most that every Java takes in a PKCS#12 file, for callers that have no file to look up.
KEYTOOL_ITERATIONS = 5_000_000


def check_readers(names: Iterable[str]) -> None:
    """Raise `UsageError` unless each name is a reader's."""
    for name in names:
        if name not in READERS:
            raise UsageError(
                f"there is no reader named {name!r}", hint="the readers are " + ", ".join(READERS)
            )


def marked(name: str) -> str:
    """The name, with what stands behind its verdicts where that is no measurement."""
    if name in DOCUMENTED:
        return f"{name} (documented)"
    return name if name in MEASURED else f"{name} (a policy)"


def verdicts(file: Description) -> dict[str, Verdict]:
    """Whether each reader opens the file. `None` is for what was not measured or documented."""
    if _is_unread(file):
        return dict.fromkeys(READERS)
    policy = all_of(obstacle.verdict for obstacle in fips.obstacles(file))
    return _verdicts(profile_of(file)) | {"fips": policy}


def obstacles(file: Description, reader: str) -> list[Obstacle]:
    """All that keeps the reader's verdict from being true, with refusals first."""
    if _is_unread(file):
        return [Obstacle(None, "container", (), "is not known to take this kind of file")]
    found = fips.obstacles(file) if reader == "fips" else _obstacles(profile_of(file), reader)
    return sorted(dict.fromkeys(found), key=lambda obstacle: obstacle.verdict is None)


def reasons(file: Description, reader: str) -> list[str]:
    """Why the reader refuses the file, or else why that is unknown. Each follows its name."""
    found = obstacles(file, reader)
    return list(dict.fromkeys(each.reason for each in found if each.verdict is found[0].verdict))


def unopposed(file: Description, reader: str) -> bool:
    """Whether the reader opens the file, or is documented and no source speaks against it."""
    found = obstacles(file, reader)
    if reader in DOCUMENTED:
        return all(each.verdict is None and each.aspect != "container" for each in found)
    return not found


def text_verdict(file: Description) -> Verdict:
    """Whether the program that defines the format takes the PEM as it is written."""
    # Each key of a bundle is tidy, though a reader loads only the first.
    text = tuple(trait for trait in file.text if trait != KEY_BEFORE)
    reader = "openssh" if file.container == "openssh" else "openssl"
    return measured.text_verdict(file.container, text, reader) if text else True


def all_open(names: Iterable[str], container: str, protections: Sequence[Protection]) -> bool:
    """Whether each of the named readers is known to open this container under this protection."""
    found = verdicts(Description(container, tuple(protections)))
    return all(found[name] for name in names)


def containers_of(reader: str) -> tuple[str, ...]:
    """The containers that the reader is known to take under some protection or other."""
    if reader == "fips":
        return fips.CONTAINERS
    if reader in DOCUMENTED:
        return documented.containers_of(reader)
    return measured.containers_of(reader)


def opens_any(container: str, reader: str) -> bool:
    """Whether the container is among `containers_of(reader)`."""
    return container in containers_of(reader)


def ceiling(
    reader: str, container: str, kdf: str, role: Literal["part", "mac"] = "part"
) -> Ceiling:
    """The iterations that the reader takes for the KDF of that name, in a part or in the MAC."""
    if reader == "fips":
        return Ceiling()
    if role == "mac":
        kdf = "PKCS12-MAC" if kdf == "pkcs12" else "PBMAC1"
    if reader in DOCUMENTED:
        return documented.ceiling(reader, container, kdf)
    return measured.ceiling(reader, container, f"{kdf} iterations")


def _is_unread(file: Description) -> bool:
    if file.container.endswith("-encrypted") and not file.protections:
        return True
    return file.container not in measured.measurements()["tables"]


@lru_cache(maxsize=1024)
def _verdicts(file: Profile) -> dict[str, Verdict]:
    return {
        reader: None if reader == "fips" else all_of(o.verdict for o in _obstacles(file, reader))
        for reader in READERS
    }


def _obstacles(file: Profile, reader: str) -> Iterable[Obstacle]:
    if reader in DOCUMENTED:
        return documented.obstacles(file, reader)
    return measured.obstacles(file, reader)
