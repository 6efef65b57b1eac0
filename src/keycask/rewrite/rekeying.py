"""`rekey`: change the protection of the keys in one file."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from keycask.assess import readers as known_readers
from keycask.assess.describe import describe_container
from keycask.assess.report import Report
from keycask.errors import KeycaskError, LimitError, PasswordRequiredError, UsageError
from keycask.formats.keyfile import KeyFile
from keycask.formats.model import Plan
from keycask.formats.source import read_source, refuse_key_as_path
from keycask.formats.unlock import Passwords
from keycask.kdf import password_bytes
from keycask.limits import DEFAULT_LIMITS, Limits, check, check_new_costs
from keycask.rewrite.policy import MacChoice, RekeyPolicy
from keycask.rewrite.replace import UNOBSERVED, Observer, locked
from keycask.schemes.password import Password, Variant
from keycask.schemes.protection import Protection
from keycask.schemes.recipes import Scheme
from keycask.text.layers import Edit, cannot_rewrite, splice


@dataclass(frozen=True)
class RekeyResult:
    #: False where the file was strong and left untouched. In a dry run, what would have happened.
    changed: bool
    #: A report on each key, or on each PKCS#12 file.
    before: list[Report]
    after: list[Report]
    #: The readers that opened the old file and will not open the new one.
    lost_readers: list[str]
    notes: list[str]


class Request(NamedTuple):
    password: Password | None
    new_password: Variant | None
    policy: RekeyPolicy
    backup: str | None
    dry_run: bool
    limits: Limits

    @property
    def is_explicit(self) -> bool:
        """Whether a change was asked for by name, so that a strong file is rewritten too."""
        return self.new_password is not None or self.policy.is_explicit


#: Entered around each stretch of KDF work, with the memory that it takes.
Reserve = Callable[[int], AbstractContextManager[object]]


def rekey(
    path: str | os.PathLike[str],
    password: bytes | str | None = None,
    new_password: bytes | str | None = None,
    *,
    scheme: Scheme | None = None,
    readers: Sequence[str] = (),
    mac: MacChoice | None = None,
    backup: str | None = None,
    dry_run: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> RekeyResult:
    """Re-protect every key in the file at `path`, in place, or change nothing.

    Without `new_password` it keeps the password. Without `scheme` the result is strong and no
    cost is lowered, and it opens in each of `readers`, which may take a weaker scheme.
    `mac` is "classic" or "pbmac1", for PKCS#12. `backup` is a suffix under which to keep the old
    file. After a `KeycaskError` or an `OSError`, the file is as it was.
    """
    refuse_key_as_path(path)
    policy = RekeyPolicy(scheme, mac, (readers,) if isinstance(readers, str) else tuple(readers))
    check_suffix(backup)
    request = Request(
        None if password is None else Password.of(password),
        None if new_password is None else Variant(password_bytes(new_password)),
        policy,
        backup,
        dry_run,
        limits,
    )
    return rekey_file(os.fspath(path), request)


def check_suffix(backup: str | None) -> None:
    if backup is not None and (not backup or os.sep in backup):
        raise UsageError("a backup's suffix is the end of a file name, such as .bak")


def wants_password(path: str, is_explicit: bool, limits: Limits) -> bool:
    """Whether `rekey_file` will need one."""
    try:
        file = os.path.isfile(path) and KeyFile.read(read_source(Path(path), limits), limits)
    except (KeycaskError, OSError):
        return False  # it will fail for that reason first
    return bool(file and file.needs_password and (is_explicit or not _is_strong(file)))


def rekey_file(
    path: str, request: Request, reserve: Reserve = nullcontext, observer: Observer = UNOBSERVED
) -> RekeyResult:
    with locked(path, request.limits, observer) as target:
        old = _opened(target.data, request, reserve)
        before = _reports(old, path)
        notes = [note for each in old.containers for used in each.variants for note in used.notes]
        if not request.is_explicit and _is_strong(old):
            return RekeyResult(False, before, before, [], list(dict.fromkeys(notes)))

        target.check_replaceable(request.backup)
        plans = _plans(old, request)
        with reserve(_memory(each for plan in plans for each in plan.protections)):
            data = _rewritten(target.data, old, plans)
            after = _reports(_reopened(data, old, plans), path)
        if not request.dry_run:
            notes += target.replace(data, request.backup)

    notes += [*_notes(plans, before, after, request)]
    return RekeyResult(
        True, before, after, _lost_readers(before, after), list(dict.fromkeys(notes))
    )


def _opened(data: bytes, request: Request, reserve: Reserve) -> KeyFile:
    """A strong file of which nothing is asked needs no password, and stays locked without one."""
    file = KeyFile.read(data, request.limits)
    if not (request.password or request.is_explicit) and _is_strong(file):
        return file
    if request.new_password is None and not all(each.protections for each in file.containers):
        raise PasswordRequiredError(
            "the key is not encrypted, so there is no password to keep",
            hint="give it a new one: --passout prompt, or new_password in Python",
        )
    with reserve(_memory(file.protections)):
        return file.unlock(Passwords(request.password), secrets=True)


def _plans(old: KeyFile, request: Request) -> list[Plan]:
    password = request.new_password.secret if request.new_password else None
    plans = []
    for container in old.containers:
        assert container.reprotect is not None
        plans.append(container.reprotect(container, request.policy, password))
    check_new_costs([each.cost for plan in plans for each in plan.protections], old.limits)
    return plans


def _rewritten(data: bytes, old: KeyFile, plans: Sequence[Plan]) -> bytes:
    edits = [
        Edit(container.item.path, plan.write(), plan.pem_label)
        for container, plan in zip(old.containers, plans, strict=True)
    ]
    rewritten = splice(data, edits)
    check(old.limits, "input_size", len(rewritten), "a new file of {} bytes")
    return rewritten


def _reopened(data: bytes, old: KeyFile, plans: Sequence[Plan]) -> KeyFile:
    """Read the new file as any later run will, and insist on finding all that the old one held."""
    secrets = dict.fromkeys(variant.secret for plan in plans for variant in plan.passwords)
    try:
        new = KeyFile.read(data, old.limits).unlock(
            Passwords(Password(map(Variant, secrets))), secrets=True
        )
    except LimitError:
        raise
    except KeycaskError:
        raise cannot_rewrite("the new file did not open when it was checked") from None
    if _contents(new) != _contents(old) or not all(each.protections for each in new.containers):
        raise cannot_rewrite("the new file did not hold the same keys when it was checked")
    return new


def _contents(file: KeyFile) -> list[object]:
    entries = [
        [(entry.kind, entry.name, entry.value, entry.metadata) for entry in container.entries]
        for container in file.containers
    ]
    return [entries, [item.data for item in file.items if not item.is_or_was_key]]


def _notes(
    plans: Sequence[Plan], before: Sequence[Report], after: Sequence[Report], request: Request
) -> Iterator[str]:
    for plan, report in zip(plans, after, strict=True):
        yield from plan.notes
        counts = [each.derivation.fields().get("iterations", 0) for each in plan.protections]
        if report.mac and max(counts) > (most := known_readers.KEYTOOL_ITERATIONS):
            yield f"Java's keytool refuses more than {most:,} iterations"
        if report.mac and not plan.passwords[-1].secret.isascii():
            yield "Java's keytool refuses a password that is not ASCII"
    if request.backup and any(report.rating == "none" for report in before):
        yield "the backup holds the key unprotected"
    if any(report.rating == "none" for report in after):
        yield "the password is empty, which protects nothing"


def _lost_readers(before: Sequence[Report], after: Sequence[Report]) -> list[str]:
    return [
        name
        for name in before[0].readers
        if all(report.readers[name] for report in before)
        and any(report.readers[name] is False for report in after)
    ]


def _reports(file: KeyFile, path: str | None) -> list[Report]:
    return [describe_container(each, path, file.limits) for each in file.containers]


def _is_strong(file: KeyFile) -> bool:
    return all(report.rating == "strong" for report in _reports(file, None))


def _memory(protections: Iterable[Protection]) -> int:
    return max((each.cost.memory for each in protections), default=0)
