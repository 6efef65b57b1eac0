"""`rekey`: change the protection of the keys in one file."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from keycask.assess.describe import describe_container
from keycask.assess.report import Report
from keycask.errors import (
    DeclinedError,
    KeycaskError,
    PasswordRequiredError,
    UsageError,
    WrongPasswordError,
)
from keycask.formats.keyfile import KeyFile
from keycask.formats.source import read_source, refuse_key_as_path
from keycask.formats.table import ENCRYPTED_TARGETS
from keycask.formats.unlock import Passwords
from keycask.kdf import password_bytes
from keycask.limits import DEFAULT_LIMITS, Limits
from keycask.rewrite import consequences, planning
from keycask.rewrite.consequences import Notice
from keycask.rewrite.policy import Choices, HeldBackError, MacChoice
from keycask.rewrite.replace import UNOBSERVED, Observer, locked
from keycask.rewrite.upgrade import is_sound
from keycask.rewrite.way_back import ways_back
from keycask.schemes.password import Password, Variant
from keycask.schemes.protection import Protection
from keycask.schemes.recipes import Scheme

ALREADY_DONE = "already done: the new password opens it"


@dataclass(frozen=True)
class RekeyResult:
    """What `rekey` did to a file, or in a dry run what it would have done."""

    #: False where the file was left untouched.
    changed: bool
    #: A report on each key, or on each store.
    before: list[Report]
    after: list[Report]
    #: The readers that opened the old file and will not open the new one.
    lost_readers: list[str]
    notes: list[str]


class Request(NamedTuple):
    passwords: Passwords
    new_password: Variant | None
    choices: Choices
    backup: str | None
    dry_run: bool
    limits: Limits
    #: Hears of a file before it is written, and may refuse. Without it, the result's notes do.
    announce: Callable[[str, Notice], bool] | None = None

    @property
    def is_explicit(self) -> bool:
        """Whether a change was asked for by name, so that a strong file is rewritten too."""
        return self.new_password is not None or self.choices.is_explicit


#: Entered around each stretch of KDF work, with the memory that it takes.
Reserve = Callable[[int], AbstractContextManager[object]]


def rekey(
    path: str | os.PathLike[str],
    password: bytes | str | None = None,
    new_password: bytes | str | None = None,
    key_password: bytes | str | None = None,
    keep_readers: bool = False,
    *,
    scheme: Scheme | None = None,
    readers: Sequence[str] = (),
    mac: MacChoice | None = None,
    backup: str | None = None,
    dry_run: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> RekeyResult:
    """Re-protect every key in a file, in place, or change nothing.

    Unless a scheme or readers are given, the result is strong and no cost is lowered. A file that
    `new_password` already opens is left untouched.

    Args:
        path: The file. Every byte around its keys stays as it is.
        password: The password that it has now.
        new_password: Without one, each key keeps its password.
        key_password: For a key whose password differs from its store's, or from the other keys'.
        keep_readers: Take the strongest protection that every reader of the old file opens.
        scheme: The new protection, which is written even if it is weak.
        readers: Programs that must open the new file. That may take a weaker scheme.
        mac: "classic" or "pbmac1", for PKCS#12.
        backup: A suffix under which to keep the old file.
        dry_run: Do all but write.
        limits: The ceilings on cost and size, for the old file and the new.

    Returns:
        Whether the file changed, reports from before and after, and the readers that were lost.

    Raises:
        PasswordRequiredError: A password is needed, or the key is plain and has none to keep.
        WrongPasswordError: A password is wrong.
        DamagedKeyError: A key fails its check.
        MalformedError: The file is damaged, or holds no private key.
        UnsupportedError: keycask does not rewrite this format, or a reader refuses the key.
        UsageError: The arguments conflict, or no protection suits the readers.
        LimitError: A cost is over `limits`.
        KeycaskError: The file cannot be replaced safely.
        OSError: It cannot be read or written. After any of these errors, it is as it was.
    """
    refuse_key_as_path(path)
    names = (readers,) if isinstance(readers, str) else tuple(readers)
    choices = Choices(scheme, mac, names, keep_readers)
    check_suffix(backup)
    new = None if new_password is None else Variant(password_bytes(new_password))
    request = Request(Passwords.of(password, key_password), new, choices, backup, dry_run, limits)
    return rekey_file(os.fspath(path), request)


def check_suffix(backup: str | None) -> None:
    if backup is not None and (not backup or os.sep in backup):
        raise UsageError("a backup's suffix is the end of a file name, such as .bak")


def wants_password(path: str, is_explicit: bool, limits: Limits) -> bool:
    """Whether `rekey_file` will need one."""
    file = _preview(path, limits)
    return file is not None and file.needs_password and (is_explicit or not _needs_nothing(file))


def counts_rounds(path: str, limits: Limits) -> bool:
    """Whether a count that is chosen for the file may mean bcrypt's rounds."""
    containers = file.containers if (file := _preview(path, limits)) else ()
    return any(each.item.format is ENCRYPTED_TARGETS["openssh"] for each in containers)


def _preview(path: str, limits: Limits) -> KeyFile | None:
    """`None` for a file that `rekey_file` will refuse at once."""
    with suppress(KeycaskError, OSError):
        if os.path.isfile(path):
            return planning.read_rewritable(read_source(Path(path), limits), limits)
    return None


def rekey_file(
    path: str, request: Request, reserve: Reserve = nullcontext, observer: Observer = UNOBSERVED
) -> RekeyResult:
    with locked(path, request.limits, observer) as target:
        old = planning.read_rewritable(target.data, request.limits)
        if request.is_explicit or not _needs_nothing(old):
            planning.check_surroundings(old, target.data)
        with reserve(_memory(old.protections)):
            old, is_done = _opened(old, request._replace(passwords=request.passwords.within(path)))
        if is_done:
            return _untouched(path, old, request, notes=[ALREADY_DONE])
        if not request.is_explicit and _needs_nothing(old):
            return _untouched(path, old, request, notes=list(consequences.suggestions(path, old)))

        target.check_replaceable(request.backup)
        try:
            rewrite = planning.plan_rewrite(old, request.choices, request.new_password)
            if not (request.is_explicit or rewrite.is_better):
                return _untouched(path, old, request, warnings=rewrite.why_no_better)
            with reserve(_memory(rewrite.protections)):
                data, new = rewrite.carry_out(target.data)
        except HeldBackError as error:
            if request.is_explicit:
                raise
            return _untouched(path, old, request, warnings=[error.message])

        lost = consequences.lost_readers(old, new)
        notice = consequences.notice(old, new, lost, request.choices, rewrite.held_by)
        if notice.losses and request.announce:
            notice = notice._replace(ways_back=list(ways_back(path, old, new, list(lost))))
        notes = [*_opening_notes(old), *rewrite.notes, *_announced(path, notice, request)]
        if not request.dry_run:
            notes += target.replace(data, request.backup)

    if request.backup and any(report.rating == "none" for report in _reports(old, path)):
        notes.append("the backup holds the key unprotected")
    certain = [name for name in lost if lost[name]]
    return RekeyResult(True, _reports(old, path), _reports(new, path), certain, _distinct(notes))


def _opened(file: KeyFile, request: Request) -> tuple[KeyFile, bool]:
    """The unlocked file, and whether an earlier run has already done what is asked.

    A strong file of which nothing is asked needs no password, and stays locked without one.
    """
    if not (request.passwords.given or request.is_explicit) and _needs_nothing(file):
        return file, False
    if request.new_password is None and not all(each.protections for each in file.containers):
        raise PasswordRequiredError(
            "the key is not encrypted, so there is no password to keep",
            hint="give it a new one: --passout prompt, or new_password in Python",
        )
    try:
        return file.unlock(request.passwords, secrets=True), False
    except (WrongPasswordError, PasswordRequiredError):
        if request.new_password:
            with suppress(WrongPasswordError):
                opened = file.unlock(Passwords(Password([request.new_password])), secrets=True)
                return opened, planning.is_finished(opened, request.choices)
        raise


def _untouched(
    path: str,
    file: KeyFile,
    request: Request,
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
) -> RekeyResult:
    said = _announced(path, Notice(warnings=warnings), request)
    reports = _reports(file, path)
    return RekeyResult(
        False, reports, reports, [], _distinct([*notes, *_opening_notes(file), *said])
    )


def _announced(path: str, notice: Notice, request: Request) -> list[str]:
    """The sentences that are left for the result's notes."""
    if request.announce is None:
        return [*notice.losses, *notice.warnings]
    if not request.announce(path, notice):
        raise DeclinedError(
            "it was left as it is", hint="--keep-readers keeps it open to the same programs"
        )
    return []


def _opening_notes(file: KeyFile) -> Iterator[str]:
    for container in file.containers:
        yield from (note for variant in container.variants for note in variant.notes)
        yield from (note for entry in container.entries for note in entry.notes)


def _reports(file: KeyFile, path: str | None) -> list[Report]:
    return [describe_container(each, path, file.limits) for each in file.containers]


def _needs_nothing(file: KeyFile) -> bool:
    is_strong = all(report.rating == "strong" for report in _reports(file, None))
    return is_strong and all(map(is_sound, file.protections))


def _memory(protections: Iterable[Protection]) -> int:
    return max((each.cost.memory for each in protections), default=0)


def _distinct(notes: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(notes))
