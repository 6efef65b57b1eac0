"""What `decrypt` and `encrypt` share: choosing the container, saying so, and writing the file."""

from argparse import Namespace
from collections.abc import Iterable, Iterator, Mapping, Sequence

from keycask.cli import files, output
from keycask.formats.keyfile import KeyFile, keys_of
from keycask.formats.model import Entry, Format
from keycask.formats.values import key_beside
from keycask.keys.public import private_key_facts
from keycask.keys.x509 import read_certificate
from keycask.limits import Limits
from keycask.rewrite import export, suiting
from keycask.text.output import OutputEncoding

_STORE_SUFFIXES = (".pfx", ".p12")


def which_is_which(file: KeyFile) -> Iterator[str]:
    """Where a file has several keys: the name, type, place and certificate of each, in order."""
    keys = [(container, key) for container in file.containers for key in keys_of(container)]
    if len(keys) < 2 or any(entry.damage for each in file.containers for entry in each.entries):
        return
    for number, (container, key) in enumerate(keys, 1):
        words = [f'"{key.friendly_name}"'] if key.friendly_name else []
        words.append(private_key_facts(key.der, file.limits)["type"])
        if len(file.containers) > 1 and container.item.encoding != "der":
            words.append(f"line {container.item.line}")
        if chain := key_beside(key, file.certificates).certificates:
            words.append(f"for {read_certificate(chain[0].der, file.limits).subject}")
        yield f"key {number}: {', '.join(words)}"


def chosen_format(
    entries: Sequence[Entry],
    targets: Mapping[str, Format],
    to: str | None,
    options: Namespace,
    limits: Limits,
) -> Format:
    if to is not None:
        return targets[to]
    row = export.format_for(entries, targets, options.readers, limits)
    if row is not next(iter(targets.values())):
        names = " and ".join(options.readers)
        output.notes([f"writing {row.description}, which is what {names} can load"])
    return row


def suited(
    entries: Sequence[Entry], row: Format, options: Namespace, limits: Limits
) -> list[Entry]:
    respelled, changes = suiting.suited_entries(entries, row, options.readers, limits)
    output.notes(changes, options.file)
    return respelled


def encoding_of(row: Format, options: Namespace) -> OutputEncoding:
    chosen: OutputEncoding | None = options.format
    return chosen or ("der" if row.is_store else "pem")


def warn(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        output.say("warning", warning)


def deliver(new: export.NewFile, row: Format, encoding: str, options: Namespace) -> None:
    output.notes(new.notes)
    warn(new.warnings)
    if options.output.lower().endswith(_STORE_SUFFIXES) and not row.is_store:
        inside = f"{row.description}, in {encoding.upper()}"
        warn([f"{options.output} will hold {inside}; keycask encrypt --to pkcs12 writes PKCS#12"])
    elif options.output.lower().endswith(_STORE_SUFFIXES) and encoding != "der":
        warn([f"{options.output} will hold text; --to pkcs12 with no --format writes it as binary"])
    files.write(options, new.data)
