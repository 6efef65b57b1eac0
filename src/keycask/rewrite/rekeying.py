"""`rekey`: change the protection of the keys in one file."""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from keycask.assess.describe import describe_holder
from keycask.assess.report import Report
from keycask.containers.keyfile import KeyFile
from keycask.containers.source import read_source, refuse_key_as_path
from keycask.containers.text.layers import splice, unfaithful
from keycask.errors import KeycaskError, LimitError, PasswordRequiredError, UsageError
from keycask.kdf import password_bytes
from keycask.limits import DEFAULT_LIMITS, Limits, check, check_new_costs
from keycask.rewrite.plan import Plan, plan_for
from keycask.rewrite.replace import locked
from keycask.rewrite.upgrade import Wishes
from keycask.schemes.authentication import Authentication
from keycask.schemes.encryption import Encryption
from keycask.schemes.password import Form, Password
from keycask.schemes.recipes import Scheme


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
    new_password: Form | None
    wishes: Wishes
    backup: str | None
    dry_run: bool
    limits: Limits


def rekey(
    path: str | os.PathLike[str],
    password: bytes | str | None = None,
    new_password: bytes | str | None = None,
    *,
    scheme: Scheme | None = None,
    readers: Sequence[str] = (),
    mac: str | None = None,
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
    wishes = Wishes(scheme, mac, [readers] if isinstance(readers, str) else readers)
    wishes.check()
    check_suffix(backup)
    request = Request(
        None if password is None else Password.of(password),
        None if new_password is None else Form(password_bytes(new_password)),
        wishes,
        backup,
        dry_run,
        limits,
    )
    return rekey_file(os.fspath(path), request)


def check_suffix(backup: str | None) -> None:
    if backup is not None and (not backup or os.sep in backup):
        raise UsageError("a backup's suffix is the end of a file name, such as .bak")


def wants_password(path: str, asked: bool, limits: Limits) -> bool:
    """Whether `rekey_file` will need one. `asked` is whether a change was asked for by name."""
    try:
        file = KeyFile(read_source(Path(path), limits), limits) if os.path.isfile(path) else None
    except (KeycaskError, OSError):
        return False  # it will fail for that reason first
    return bool(file and file.needs_password and (asked or not _strong(_reports(file, path))))


def rekey_file(
    path: str,
    request: Request,
    reserve: Callable[[int], AbstractContextManager[object]] = nullcontext,
) -> RekeyResult:
    """`reserve` is entered around each stretch of KDF work, with the memory that it takes."""
    limits = request.limits
    new_password = request.new_password.secret if request.new_password else None
    with locked(path, limits) as target:
        old = KeyFile(target.data, limits)
        asked = new_password is not None or any(request.wishes)
        if request.password or asked or not _strong(_reports(old, path)):
            _check_new_password(old, new_password)
            with reserve(_memory(old.protections)):
                old.unlock(request.password, secrets=True)
        before = _reports(old, path)
        notes = [note for holder in old.holders for form in holder.forms for note in form.notes]
        if not asked and _strong(before):
            return RekeyResult(False, before, before, [], list(dict.fromkeys(notes)))

        target.check_replaceable(request.backup)
        plans = [plan_for(holder, new_password, request.wishes) for holder in old.holders]
        protections = [each for plan in plans for each in plan.protections]
        check_new_costs([each.derivation.cost for each in protections], limits)
        with reserve(_memory(protections)):
            edits = [
                (each.item.path, plan.write())
                for each, plan in zip(old.holders, plans, strict=True)
            ]
        data = splice(target.data, edits)
        check(limits, "input_size", len(data), "a new file of {} bytes")

        after: list[Report] = []

        def verify(written: bytes) -> None:
            with reserve(_memory(protections)):
                after.extend(_reports(_reopened(written, old, plans, limits), path))
            if written != data:
                raise unfaithful("what was read back differs from what was written")

        if request.dry_run:
            verify(data)
        else:
            notes += target.replace(data, verify, request.backup)

    notes += [note for plan in plans for note in plan.notes]
    if request.backup and any(report.rating == "none" for report in before):
        notes.append("the backup holds the key unprotected")
    if any(report.rating == "none" for report in after):
        notes.append("the password is empty, which protects nothing")
    lost = [
        name
        for name in before[0].readers
        if all(report.readers[name] for report in before)
        and any(report.readers[name] is False for report in after)
    ]
    return RekeyResult(True, before, after, lost, list(dict.fromkeys(notes)))


def _check_new_password(old: KeyFile, new_password: bytes | None) -> None:
    if new_password is None and not all(holder.protections for holder in old.holders):
        raise PasswordRequiredError(
            "the key is not encrypted, so there is no password to keep",
            hint="give it a new one: --passout prompt, or new_password in Python",
        )


def _reopened(written: bytes, old: KeyFile, plans: Sequence[Plan], limits: Limits) -> KeyFile:
    """Read the new file as any later run will, and insist on finding all that the old one held."""
    secrets = dict.fromkeys(secret for plan in plans for secret in plan.passwords)
    try:
        new = KeyFile(written, limits)
        new.unlock(Password(map(Form, secrets)), secrets=True)
    except LimitError:
        raise
    except KeycaskError:
        raise unfaithful("the new file did not open when it was checked") from None
    if _contents(new) != _contents(old) or not all(each.protections for each in new.holders):
        raise unfaithful("the new file did not hold the same keys when it was checked")
    return new


def _contents(file: KeyFile) -> list[object]:
    bags = [
        (part.kind, part.value, part.fields.get("bagAttributes"))
        for holder in file.holders
        for part in (holder.store.parts() if holder.store else [])
    ]
    return [len(file.items), file.keys, file.certificates, bags]


def _reports(file: KeyFile, path: str) -> list[Report]:
    return [describe_holder(holder, path) for holder in file.holders]


def _strong(reports: Iterable[Report]) -> bool:
    return all(report.rating == "strong" for report in reports)


def _memory(protections: Iterable[Encryption | Authentication]) -> int:
    return max((each.derivation.cost.memory for each in protections), default=0)
