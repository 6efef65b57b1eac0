"""What a rewrite does to the programs that read the file, and to the cost of a guess."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from keycask.assess import readers
from keycask.assess.quoting import shell_word
from keycask.assess.verdicts import description_of, reader_that_wants_der
from keycask.findings import RATINGS
from keycask.formats.keyfile import KeyFile
from keycask.formats.model import Container
from keycask.limits import Limits
from keycask.rewrite.policy import Choices
from keycask.rewrite.suiting import ceilings_passed, listed, require_readers, unwrapped
from keycask.rewrite.upgrade import counts_of, guess_cost
from keycask.schemes.authentication import ClassicMac
from keycask.schemes.encryption import Encryption
from keycask.schemes.identifiers import FIXED_SCHEMES
from keycask.schemes.protection import Protection


class Notice(NamedTuple):
    """What the caller should hear before a file is written."""

    #: The ways in which a program that reads the file today may stop working.
    losses: Sequence[str] = ()
    warnings: Sequence[str] = ()
    #: Sentences with the commands that undo the losses.
    ways_back: Sequence[str] = ()


def notice(
    old: KeyFile, new: KeyFile, lost: dict[str, bool], choices: Choices, held_by: Sequence[str]
) -> Notice:
    """Raises if a reader that was asked for refuses the new file.

    `held_by` are the readers for which the new protection was chosen.
    """
    cost_was_chosen = bool(choices.scheme or choices.iterations)
    warnings = []
    for before, after in zip(old.containers, new.containers, strict=True):
        file = as_met(after, new)
        warnings += require_readers(file, choices.readers)
        warnings += ceilings_passed(file) if cost_was_chosen else []
        warnings += store_warnings(before, after)
        if any(not variant.secret for variant in after.variants):
            warnings.append("the password is empty, which protects nothing")
            continue
        warnings += weak_for(held_by, after.protections) if held_by else []
        warnings += [] if cost_was_chosen else _cheaper_guess(before, after)
    return Notice(list(dict.fromkeys(_losses(old, new, lost))), list(dict.fromkeys(warnings)))


def as_met(container: Container, file: KeyFile) -> readers.Description:
    """A program that is given several keys, or a key inside other text, takes each out first."""
    description = description_of(container, file.limits)
    is_wrapped = len(file.containers) > 1 or description.encoding not in ("pem", "der")
    return unwrapped(description) if is_wrapped else description


def suggestions(path: str, file: KeyFile) -> Iterator[str]:
    """For a strong file, which is left as it is."""
    for container in file.containers:
        if name := reader_that_wants_der(description_of(container, file.limits)):
            command = f"keycask rekey {shell_word(path)} --for {name}"
            yield f"it is BER, which {name} refuses; to rewrite it as DER: {command}"


def readers_of(container: Container, limits: Limits) -> tuple[str, ...]:
    """Those that open it, once it is out of any text that wraps it.

    The sources on a documented reader speak of few keys. It counts unless they speak against it.
    """
    file = unwrapped(description_of(container, limits))
    verdicts, of_protection = readers.verdicts(file), readers.verdicts(_protection_only(file))
    return tuple(
        name
        for name, verdict in verdicts.items()
        if verdict or (name in readers.DOCUMENTED and verdict is None and of_protection[name])
    )


def _protection_only(file: readers.Description) -> readers.Description:
    return file._replace(keys=(), password=(), contents=None)


def lost_readers(old: KeyFile, new: KeyFile) -> dict[str, bool]:
    """Each reader that is lost, and whether that is certain: it may only not be known to stay."""
    lost: dict[str, bool] = {}
    for before, after in zip(old.containers, new.containers, strict=True):
        staying = readers_of(after, new.limits)
        verdicts = readers.verdicts(unwrapped(description_of(after, new.limits)))
        for name in readers_of(before, old.limits):
            if name not in staying:
                lost[name] = lost.get(name, False) or verdicts[name] is False
    return lost


def _losses(old: KeyFile, new: KeyFile, lost: dict[str, bool]) -> Iterator[str]:
    for before, after in zip(old.containers, new.containers, strict=True):
        was, becomes = before.item.format, after.item.format
        if any(entry.exposed for entry in before.entries):
            change = "encrypted" if was is becomes else "encrypted PKCS#8"
            yield f"a plain key becomes {change}: whatever reads it will need the password"
        elif was is not becomes:
            yield f"{was.description} becomes encrypted PKCS#8"
        for entry, rekeyed in zip(before.entries, after.entries, strict=True):
            own = entry.variant if entry.has_own_password else None
            if own and rekeyed.variant and own.secret != rekeyed.variant.secret:
                yield f"{entry.description} with a password of its own takes the new password too"
    if certain := [name for name in lost if lost[name]]:
        yield f"these open the old file and will not open the new one: {listed(certain)}"
    if doubtful := [name for name in lost if not lost[name]]:
        yield f"these open the old file and are not known to open the new one: {listed(doubtful)}"


def weak_for(names: Sequence[str], protections: Sequence[Protection]) -> Iterator[str]:
    """The warning for `protections` that are below strong because of the readers `names`."""
    parts_first = sorted(protections, key=lambda each: not isinstance(each, Encryption))
    weakest = min(parts_first, key=lambda each: RATINGS.index(each.rating))
    if weakest.is_strong:
        return
    row = FIXED_SCHEMES.get(weakest.oid or "") if isinstance(weakest, Encryption) else None
    label = row.name if row else f"{weakest.label}, {weakest.derivation.effort}"
    yield f"the best that {' and '.join(names)} can read is {weakest.rating}: {label}"
    if "java17" in names and len(protections) == 1:
        yield "JDK 21 and Bouncy Castle read the strong default: prefer them"


def store_warnings(old: Container | None, new: Container) -> Iterator[str]:
    """For a PKCS#12 file: a password that Java refuses, and a MAC that makes guessing cheaper."""
    if new.mac is None:
        return
    if not all(variant.secret.isascii() for variant in new.variants):
        yield "Java's keytool refuses a password that is not ASCII"
    has_secret = all(variant.secret for variant in new.variants)
    if not (isinstance(new.mac, ClassicMac) and new.encryptions and has_secret):
        return
    # At the same count a guess still costs half, which is news only to a file that had no MAC.
    is_lowest = all(new.mac.derivation.iterations < each for each in counts_of(new.encryptions))
    had = old.protections if old and old.mac is None else []
    if is_lowest or guess_cost([new.mac]) < min(guess_cost(had), guess_cost(new.encryptions)):
        yield (
            "the MAC is the cheapest way to guess the password of this file; "
            "--mac pbmac1 makes it cost as much as the rest, but fewer programs read that"
        )


def _cheaper_guess(old: Container, new: Container) -> Iterator[str]:
    before, after = guess_cost(old.protections), guess_cost(new.protections)
    if after < before:
        share = f"{after / before:.0%}" if after / before >= 0.01 else "under 1%"
        yield f"a guess at the password will cost {share} of what it did"
