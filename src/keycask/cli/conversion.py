"""What `decrypt` and `encrypt` share: choosing the container, saying so, and writing the file."""

import os
from argparse import Namespace
from collections.abc import Iterable, Iterator, Mapping, Sequence

from keycask.cli import destination, output
from keycask.errors import UsageError
from keycask.formats.keyfile import KeyFile
from keycask.formats.model import Entry, Format
from keycask.limits import Limits
from keycask.rewrite import export, suiting
from keycask.text.output import OutputEncoding

_STORE_SUFFIXES = (".pfx", ".p12")


def which_is_which(file: KeyFile) -> Iterator[str]:
    """Where a file has several keys: the name, type, place and certificate of each, in order."""
    keys = [(each, key) for each in file.containers for key in each.entries if key.kind == "key"]
    if len(keys) < 2 or any(key.damage for _, key in keys):
        return
    # Slow to import, and most runs have one key and no certificate.
    from keycask.keys.public import private_key_facts
    from keycask.rewrite.bundle import pool_of
    from keycask.rewrite.certificates import entries_of

    pool = pool_of(entries_of(file), file.limits)
    for number, (container, key) in enumerate(keys, 1):
        assert key.value is not None
        words = [f'"{key.name}"'] if key.name else []
        words.append(private_key_facts(key.value, file.limits)["type"])
        if len(file.containers) > 1 and container.item.encoding != "der":
            words.append(f"line {container.item.line}")
        if chain := pool.chain_for(key.value, key.name).certificates:
            words.append(f"for {chain[0].subject}")
        yield f"key {number}: {', '.join(words)}"


def usable_formats(
    targets: Mapping[str, Format], to: str | None, options: Namespace
) -> list[Format]:
    with output.about(options.file):
        return export.usable_formats({to: targets[to]} if to else targets, options.readers)


def chosen_format(
    entries: Sequence[Entry],
    usable: Sequence[Format],
    expected: Format,
    options: Namespace,
    limits: Limits,
) -> Format:
    row = export.format_for(entries, usable, options.readers, limits)
    if row is not expected:
        names = " and ".join(dict.fromkeys(options.readers))
        output.notes([f"writing {row.description}, which is what {names} can load"])
    return row


def refuse_to_replace_input(options: Namespace, lost: str) -> None:
    """`--force` agrees to lose an old output, and the input may be the only copy of its keys."""
    names = (options.file, options.output)
    if "-" not in names and all(map(os.path.isfile, names)) and os.path.samefile(*names):
        raise UsageError(
            f"-o names the input itself, which would lose {lost}", hint="write to a new file"
        )


def suited(
    entries: Sequence[Entry], row: Format, options: Namespace, limits: Limits
) -> list[Entry]:
    respelled, changes = suiting.suited_entries(entries, row, options.readers, limits)
    output.notes(changes, options.file)
    return respelled


def encoding_of(row: Format, options: Namespace) -> OutputEncoding:
    chosen: OutputEncoding | None = options.format
    if chosen == "der" and row.schema is None:
        raise UsageError(f"{row.description} has no DER form", hint="leave out --format")
    if chosen == "pem" and row.is_store and options.readers:
        raise UsageError(
            f"no reader is known to load {row.description} as PEM", hint="leave out --format"
        )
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
    destination.write(options, new.data)
