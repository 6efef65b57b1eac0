"""Make a new file of some keys and certificates, in the form that the caller or a reader needs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from keycask.assess import readers
from keycask.assess.verdicts import description_of
from keycask.errors import UsageError
from keycask.formats.keyfile import KeyFile
from keycask.formats.model import Container, Entry, Format, Plan
from keycask.formats.table import ENCRYPTED_TARGETS, PLAIN_TARGETS
from keycask.limits import Limits, check_new_costs
from keycask.rewrite import suiting
from keycask.rewrite.consequences import store_warnings, weak_for
from keycask.rewrite.policy import Choices, ContainerPolicy
from keycask.rewrite.readback import read_back_new
from keycask.text.output import Labelled, OutputEncoding, encoded

#: Every format takes an Ed25519 key (RFC 8410), and none looks inside a certificate.
_ANY_ENTRIES = (
    Entry("key", value=bytes.fromhex("302e020100300506032b657004220420") + bytes(32)),
    Entry("certificate", value=b""),
)


class NewFile(NamedTuple):
    data: bytes
    notes: list[str]
    warnings: list[str]

    def __repr__(self) -> str:
        return "<new file>"


def usable_formats(targets: Mapping[str, Format], names: Sequence[str]) -> list[Format]:
    """Those of `targets` that all the readers take, in order. Raises if there is none."""
    usable = [
        row
        for row in targets.values()
        if all(row.name in readers.containers_of(name) for name in names)
    ]
    if not usable:
        raise _no_common_format(targets, names)
    return usable


def format_for(
    entries: Sequence[Entry], usable: Sequence[Format], names: Sequence[str], limits: Limits
) -> Format:
    """The first of `usable`, unless a reader refuses a key there and loads it in another."""

    def verdicts(row: Format) -> set[readers.Verdict]:
        keys = (suiting.suited(each, row.name, names, limits)[0] for each in entries)
        return {
            obstacle.verdict
            for key in keys
            if key.kind == "key" and key.value
            for _, obstacle in suiting.key_obstacles(key.value, row.name, names, limits)
        }

    first, *others = usable
    if False not in verdicts(first):
        return first
    return next((row for row in others if not row.is_store and not verdicts(row)), first)


def _no_common_format(targets: Mapping[str, Format], names: Sequence[str]) -> UsageError:
    for name in names:
        if not any(row.name in readers.containers_of(name) for row in targets.values()):
            first, *others = targets.values()
            what = "a plain key" if others else first.description
            is_plain = first not in ENCRYPTED_TARGETS.values()
            takes_plain = any(
                row.name in readers.containers_of(name) for row in PLAIN_TARGETS.values()
            )
            command = "decrypt" if is_plain and takes_plain else "encrypt"
            return UsageError(
                f"{name} is not known to load {what}",
                hint=f"let keycask choose the form: keycask {command} FILE --for {name} -o NEW",
            )
    return UsageError(
        f"no one container opens in all of {', '.join(dict.fromkeys(names))}",
        hint="name fewer readers, and write a separate copy for the others",
    )


def check_name(name: str | None) -> None:
    if name and any(char == "\0" or "\ud800" <= char <= "\udfff" for char in name):
        raise UsageError("the name must be text, with no NUL in it")


def rehearse(
    entries: Sequence[Entry] | None,
    row: Format,
    encoding: OutputEncoding,
    choices: Choices,
    limits: Limits,
) -> None:
    """Raise what `new_file` would raise under any password, and with `None` for any key too."""
    entries = _ANY_ENTRIES if entries is None else entries
    plans = _plans(entries, row, b"password", choices, limits)
    kinds = [each.kind for each in entries]
    contents = readers.Contents(
        keys=kinds.count("key"),
        certificates=kinds.count("certificate"),
        trusted=sum(each.trusted for each in entries),
        safes=len(set(kinds)),
    )
    file = readers.Description(
        row.name,
        tuple(plans[0].protections),
        encoding=encoding if _is_taken_whole(encoding, len(plans)) else None,
        contents=contents if row.is_store else None,
    )
    suiting.require_readers(file, choices.readers)


def new_file(
    entries: Sequence[Entry],
    row: Format,
    encoding: OutputEncoding,
    password: bytes | None,
    choices: Choices,
    limits: Limits,
    *,
    read_back: bool = True,
) -> NewFile:
    """A store holds all of `entries`. Otherwise each key stands alone, before the certificates."""
    plans = _plans(entries, row, password, choices, limits)
    blocks = [Labelled(plan.pem_label or "", plan.write(), row.line_width) for plan in plans]
    loose = [] if row.is_store else [each for each in entries if each.kind == "certificate"]
    data = encoded(
        blocks + [Labelled("CERTIFICATE", each.value or b"") for each in loose], encoding
    )
    if not (read_back and plans):
        return NewFile(data, [], [])
    reopened = read_back_new(data, entries, row, plans, limits)
    files = [
        _as_met(each, reopened, encoding)
        for each in reopened.containers
        if choices.readers or each.protections
    ]
    notes = [note for plan in plans for note in plan.notes]
    notes += suiting.documented_notes(choices.readers)
    warnings = [each for file in files for each in _reader_warnings(file, choices.readers)]
    warnings += [line for each in reopened.containers for line in store_warnings(None, each)]
    ceilings = [each for file in files for each in suiting.ceilings_passed(file)]
    if choices.scheme or choices.iterations:
        warnings += ceilings
    elif not choices.readers:  # nothing is amiss with the default, though some programs refuse it
        notes += [f"{each}; --for READER stays within it" for each in ceilings]
    return NewFile(data, notes, warnings)


def _plans(
    entries: Sequence[Entry], row: Format, password: bytes | None, choices: Choices, limits: Limits
) -> list[Plan]:
    assert row.create is not None
    traits = () if password is None else readers.password_traits(password)
    policy = ContainerPolicy(choices, choices.readers, traits, row.is_store and password == b"")
    groups = [entries] if row.is_store else [[each] for each in entries if each.kind == "key"]
    plans = [row.create(group, policy, password, limits) for group in groups]
    check_new_costs([each.cost for plan in plans for each in plan.protections], limits)
    return plans


def _is_taken_whole(encoding: OutputEncoding, containers: int) -> bool:
    """Whoever asks for base64, or for several keys, has a step that takes each key out."""
    return encoding in ("pem", "der") and containers == 1


def _as_met(container: Container, file: KeyFile, encoding: OutputEncoding) -> readers.Description:
    description = description_of(container, file.limits)
    is_whole = _is_taken_whole(encoding, len(file.containers))
    return description if is_whole else suiting.unwrapped(description)


def _reader_warnings(file: readers.Description, names: Sequence[str]) -> list[str]:
    """Raises if one of the readers refuses the file."""
    weak = weak_for(names, file.protections) if names and file.protections else []
    return [*suiting.require_readers(file, names), *weak]
