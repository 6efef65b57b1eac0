"""Write the key in FILE plain, whoever wrote it and however it is wrapped."""

from argparse import ArgumentParser, Namespace

from keycask.cli import conversion, destination, files, output, scheme_options
from keycask.cli.limit_options import add_limits, limits_of
from keycask.cli.password_sources import Passwords, add_key_source, add_source
from keycask.errors import UsageError
from keycask.formats.keyfile import KeyFile
from keycask.formats.model import Entry
from keycask.formats.table import PLAIN_TARGETS
from keycask.rewrite import export
from keycask.rewrite.policy import Choices

EXAMPLES = [
    "keycask decrypt key.p8 -o plain.pem",
    "keycask decrypt site.pfx --certificates -o server.pem",
    "printenv PRIVATE_KEY | keycask decrypt - --passin file:password.txt",
]


def configure(parser: ArgumentParser) -> None:
    files.add_file(parser, "file", "a key in any form, or - for standard input")
    add_source(parser, "--passin", "the password")
    add_key_source(parser)
    files.add_selection(parser)
    destination.add_options(parser, formats=True)
    add = parser.add_argument
    help = "the container: pkcs8 (the default), traditional or openssh"
    add("--to", choices=PLAIN_TARGETS, metavar="KIND", help=help)
    add("--traditional", action="store_true", help="--to traditional: PKCS#1, SEC 1 or DSA")
    scheme_options.add_readers(add, "write what READER loads")
    add("--certificates", action="store_true", help="add the key's chain after it, the leaf first")
    add("--no-check", action="store_true", help="write a damaged key as it is, for a rescue")
    add_limits(parser)


def run(options: Namespace) -> int:
    limits, passwords = limits_of(options), Passwords(options, [options.file])
    choices = Choices(readers=tuple(options.readers))
    if options.traditional and options.to not in (None, "traditional"):
        raise UsageError(f"--traditional does not go with --to {options.to}", hint="leave it out")
    if options.no_check and options.readers:
        raise UsageError("--no-check does not go with --for", hint="no reader is sure to load it")
    to = "traditional" if options.traditional else options.to
    usable = conversion.usable_formats(PLAIN_TARGETS, to, options)
    destination.check(options, binary=conversion.encoding_of(usable[0], options) == "der")
    if options.select is not None:
        conversion.refuse_to_replace_input(options, "any other key in it")

    with output.about(options.file):
        data = files.read(options.file, limits)
        file = KeyFile.read(data, limits, several=options.all, select=options.select)
        given = passwords.for_keys(options.file, needed=file.needs_password)
        file = file.unlock(given, check=not options.no_check)
        if not (options.certificates and file.certificates):
            file.required_keys()
        output.notes([*file.notes, *conversion.which_is_which(file)], options.file)
        entries, warnings = _contents(file, data, options)
        expected = PLAIN_TARGETS[to or "pkcs8"]
        row = conversion.chosen_format(entries, usable, expected, options, limits)
        entries = conversion.suited(entries, row, options, limits)
        encoding = conversion.encoding_of(row, options)
        new = export.new_file(
            entries, row, encoding, None, choices, limits, read_back=not options.no_check
        )
    conversion.warn(warnings)
    conversion.deliver(new, row, encoding, options)
    return 0


def _contents(file: KeyFile, data: bytes, options: Namespace) -> tuple[list[Entry], list[str]]:
    """What is to be written, and the warnings about it."""
    if not options.certificates:
        return [key for each in file.containers for key in each.entries if key.kind == "key"], []
    # Slow to import, and most runs have no use for them.
    from keycask.rewrite.bundle import for_pem
    from keycask.rewrite.certificates import damage_among, entries_of

    entries, warnings = for_pem(
        entries_of(file), file.limits, only_chains=options.select is not None
    )
    if damage := damage_among(file.items, data):
        warnings.append(f"{damage.message}, so that part was left out")
    return entries, warnings
