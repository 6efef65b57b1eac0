"""What a rewrite does to the programs that read the file, and the way back."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from keycask.assess import readers
from keycask.assess.quoting import shell_word
from keycask.assess.verdicts import description_of, reader_that_wants_der
from keycask.findings import RATINGS
from keycask.formats.keyfile import KeyFile
from keycask.formats.model import Container
from keycask.formats.table import PLAIN_TARGETS
from keycask.limits import Limits
from keycask.rewrite.policy import Choices
from keycask.rewrite.suiting import ceilings_passed, listed, require_readers, unwrapped
from keycask.rewrite.upgrade import counts_of
from keycask.schemes.authentication import ClassicMac
from keycask.schemes.encryption import Encryption
from keycask.schemes.identifiers import FIXED_SCHEMES
from keycask.schemes.protection import Protection


class Notice(NamedTuple):
    """What the caller should hear before a file is written."""

    #: The ways in which a program that reads the file today may stop working.
    losses: Sequence[str] = ()
    warnings: Sequence[str] = ()
    #: Commands that undo the losses.
    ways_back: Sequence[str] = ()


def notice(
    path: str, old: KeyFile, new: KeyFile, lost: dict[str, bool], choices: Choices
) -> Notice:
    """Raises if a reader that was asked for refuses the new file."""
    warnings = []
    for before, after in zip(old.containers, new.containers, strict=True):
        file = description_of(after, new.limits)
        # A program that is given several keys, or a key inside other text, takes each out first.
        is_wrapped = len(new.containers) > 1 or file.encoding not in ("pem", "der")
        warnings += require_readers(unwrapped(file) if is_wrapped else file, choices.readers)
        warnings += ceilings_passed(file) if choices.scheme or choices.iterations else []
        warnings += store_warnings(before, after)
        if any(not variant.secret for variant in after.variants):
            warnings.append("the password is empty, which protects nothing")
        elif choices.readers or choices.keep_readers:
            warnings += weak_for(choices.readers or ["its readers"], after.protections)
    losses = list(dict.fromkeys(_losses(old, new, lost)))
    ways_back = list(_ways_back(path, old, new, list(lost))) if losses else []
    return Notice(losses, list(dict.fromkeys(warnings)), ways_back)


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
    return replace(file, keys=(), password=(), contents=None)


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
    if certain := [name for name in lost if lost[name]]:
        yield f"these open the old file and will not open the new one: {listed(certain)}"
    if doubtful := [name for name in lost if not lost[name]]:
        yield f"these open the old file and are not known to open the new one: {listed(doubtful)}"


def _ways_back(path: str, old: KeyFile, new: KeyFile, lost: Sequence[str]) -> Iterator[str]:
    file, first = shell_word(path), old.containers[0].item
    targets = {row.name: name for name, row in PLAIN_TARGETS.items()}
    if not old.needs_password and first.format.name in targets:
        # `decrypt` writes the keys alone, so it may replace only a file that had nothing else.
        is_alone = len(old.items) == 1 and description_of(old.containers[0], old.limits).text == ()
        form = " --format der" if first.encoding == "der" else ""
        place = f"{form} -o {file} --force" if is_alone else " --all -o NEW"
        yield f"keycask decrypt {file} --to {targets[first.format.name]}{place}"
        return
    becomes = {container.item.format.name for container in new.containers}
    in_place = [name for name in lost if becomes.issubset(readers.containers_of(name))]
    if in_place:
        yield f"keycask rekey {file} " + " ".join(f"--for {name}" for name in in_place)
    for name in lost:
        if name not in in_place:
            yield f"keycask encrypt {file} --for {name} -o NEW"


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
    """For a PKCS#12 file: what keytool refuses, and a MAC that makes guessing cheaper."""
    if new.mac is None:
        return
    if max(counts_of(new.protections), default=0) > readers.KEYTOOL_ITERATIONS:
        yield f"Java's keytool refuses more than {readers.KEYTOOL_ITERATIONS:,} iterations"
    if not all(variant.secret.isascii() for variant in new.variants):
        yield "Java's keytool refuses a password that is not ASCII"
    if (
        isinstance(new.mac, ClassicMac)
        and new.encryptions
        and all(each.secret for each in new.variants)
    ):
        count, parts = new.mac.derivation.iterations, counts_of(new.encryptions)
        # At the same count a guess still costs half, which is news only to a file that had no MAC.
        had = counts_of(old.protections) if old and old.mac is None else []
        if all(count < each for each in parts) or (had and count < 2 * min(had)):
            yield (
                "the MAC is the cheapest way to guess the password of this file; "
                "--mac pbmac1 makes it cost as much as the rest, but fewer programs read that"
            )
