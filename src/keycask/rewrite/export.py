"""Make a new file of some keys and certificates, in the form that the caller or a reader needs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from keycask.assess import readers
from keycask.assess.verdicts import description_of
from keycask.errors import UsageError
from keycask.formats.keyfile import KeyFile
from keycask.formats.model import Entry, Format, Plan
from keycask.limits import Limits, check_new_costs
from keycask.rewrite import suiting
from keycask.rewrite.consequences import store_warnings, weak_for
from keycask.rewrite.policy import Choices, ContainerPolicy
from keycask.rewrite.readback import read_back_new
from keycask.text.output import Labelled, OutputEncoding, encoded


class NewFile(NamedTuple):
    data: bytes
    notes: list[str]
    warnings: list[str]

    def __repr__(self) -> str:
        return "<new file>"


def format_for(
    entries: Sequence[Entry], targets: Mapping[str, Format], names: Sequence[str], limits: Limits
) -> Format:
    """The first of `targets`, unless a reader takes these keys only in another."""
    first, *others = targets.values()
    usable = [
        row
        for row in (first, *others)
        if all(row.name in readers.containers_of(name) for name in names)
    ]
    if not usable:
        raise _no_common_format(targets, names)

    def obstacles(row: Format) -> list[readers.Obstacle]:
        keys = (
            suiting.suited(each, row.name, names, limits)[0]
            for each in entries
            if each.kind == "key"
        )
        return [
            each
            for key in keys
            if key.value
            for _, each in suiting.key_obstacles(key.value, row.name, names, limits)
        ]

    if all(obstacle.verdict is None for obstacle in obstacles(usable[0])):
        return usable[0]
    return next((row for row in usable[1:] if not row.is_store and not obstacles(row)), usable[0])


def _no_common_format(targets: Mapping[str, Format], names: Sequence[str]) -> UsageError:
    for name in names:
        if not any(row.name in readers.containers_of(name) for row in targets.values()):
            return UsageError(
                f"{name} is not known to read a key in this form",
                hint=f"let keycask choose the container: keycask encrypt FILE --for {name} -o NEW",
            )
    return UsageError(
        f"no one container opens in all of {', '.join(dict.fromkeys(names))}",
        hint="name fewer readers, and write a separate copy for the others",
    )


def rehearse(entries: Sequence[Entry], row: Format, choices: Choices, limits: Limits) -> None:
    """Raise what `new_file` would raise under any password, before one is asked for."""
    _plans(entries, row, b"password", choices, limits)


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
    keys = [each for each in entries if each.kind == "key"]
    loose = [] if row.is_store else [each for each in entries if each.kind == "certificate"]
    data = encoded(
        blocks + [Labelled("CERTIFICATE", each.value or b"") for each in loose], encoding
    )
    if not (read_back and plans):
        return NewFile(data, [], [])
    reopened = read_back_new(data, entries if row.is_store else keys, plans, limits)
    warnings = _warnings(reopened, encoding, choices)
    return NewFile(data, _notes(plans, choices), warnings)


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


def _notes(plans: Sequence[Plan], choices: Choices) -> list[str]:
    return [
        *(note for plan in plans for note in plan.notes),
        *suiting.documented_notes(choices.readers),
    ]


def _warnings(file: KeyFile, encoding: OutputEncoding, choices: Choices) -> list[str]:
    warnings = []
    for container in file.containers if choices.readers or file.protections else []:
        description = description_of(container, file.limits)
        # Whoever asks for base64, or for several keys, has a step that takes each key out.
        if encoding not in ("pem", "der") or len(file.containers) > 1:
            description = suiting.unwrapped(description)
        warnings += suiting.require_readers(description, choices.readers)
        warnings += [] if choices.readers else suiting.ceilings_passed(description)
        warnings += store_warnings(None, container)
        if choices.readers and container.protections:
            warnings += weak_for(choices.readers, container.protections)
    return warnings
