"""Write the key in FILE under a password: as PKCS#8, as PKCS#12 or as an OpenSSH key. The
default is PKCS#8 under PBES2, with PBKDF2-HMAC-SHA-256, 600,000 iterations and AES-256-CBC."""

from argparse import ArgumentParser, Namespace

from keycask.cli import conversion, files, output, scheme_options
from keycask.cli.limit_options import add_limits, limits_of
from keycask.cli.password_sources import Passwords, add_key_source, add_source
from keycask.errors import UsageError
from keycask.formats.keyfile import KeyFile
from keycask.formats.model import Entry, Format
from keycask.formats.table import ENCRYPTED_TARGETS
from keycask.limits import Limits
from keycask.rewrite import bundle, export

EXAMPLES = [
    "keycask encrypt plain.pem -o key.pem",
    "keycask encrypt site.key --cert fullchain.pem --for windows2016 -o site.pfx",
    "keycask encrypt key.ppk --to openssh -o id_ed25519",
]
_STORE = next(name for name, row in ENCRYPTED_TARGETS.items() if row.is_store)


def configure(parser: ArgumentParser) -> None:
    files.add_file(parser, "file", "a key in any form, or - for standard input")
    add_source(parser, "--passin", "its password, if it has one")
    add_source(parser, "--passout", "the new password")
    add_key_source(parser)
    files.add_selection(parser)
    files.add_destination(parser, formats=True)
    add = parser.add_argument
    help = "the container: pkcs8 (the default), pkcs12 or openssh"
    add("--to", choices=ENCRYPTED_TARGETS, metavar="KIND", help=help)
    help = "for PKCS#12: certificates to add; may be repeated"
    add("--cert", action="append", default=[], metavar="FILE", type=files.file_name, help=help)
    add("--name", help="the friendly name in PKCS#12, or an OpenSSH key's comment")
    scheme_options.add_scheme(parser)
    add_limits(parser)


def run(options: Namespace) -> int:
    limits, passwords = limits_of(options), Passwords(options, [options.file, *options.cert])
    choices = scheme_options.choices_of(options, limits)
    to = options.to or (_STORE if options.cert else None)
    expected = ENCRYPTED_TARGETS[to or "pkcs8"]
    if not options.readers:  # then what can be refused is known before any prompt
        _check_options(expected, options)
    files.check_destination(options, binary=conversion.encoding_of(expected, options) == "der")
    added = [each for name in options.cert for each in _certificates(name, limits)]

    with output.about(options.file):
        file = KeyFile.read(
            files.read(options.file, limits),
            limits,
            several=options.all,
            select=options.select,
            needs_key=to != _STORE,
        )
        file = file.unlock(passwords.for_keys(options.file, needed=file.needs_password))
        if to != _STORE:
            file.required_keys()
        output.notes([*file.notes, *conversion.which_is_which(file)], options.file)
        entries = [*bundle.entries_of(file), *added]
        row = conversion.chosen_format(entries, ENCRYPTED_TARGETS, to, options, limits)
        _check_options(row, options)
        entries, warnings = _contents(entries, row, options, limits)
        entries = conversion.suited(entries, row, options, limits)
        export.rehearse(entries, row, choices, limits)
    encoding = conversion.encoding_of(row, options)
    files.check_destination(options, binary=encoding == "der")
    conversion.warn(warnings)

    password = passwords.exact("--passout", "New password: ", confirm=True)
    scheme_options.check_new_password(password, options)
    with output.about(options.file):
        new = export.new_file(entries, row, encoding, password, choices, limits)
    conversion.deliver(new, row, encoding, options)
    return 0


def _check_options(row: Format, options: Namespace) -> None:
    if options.cert and not row.is_store:
        raise UsageError("--cert needs a PKCS#12 file", hint="pass --to pkcs12")
    if options.name is not None and not row.has_names:
        raise UsageError("a PKCS#8 key has no name", hint="--name goes with --to pkcs12 or openssh")


def _certificates(name: str, limits: Limits) -> list[Entry]:
    with output.about(name):
        return bundle.certificates_in(files.read(name, limits), limits)


def _contents(
    entries: list[Entry], row: Format, options: Namespace, limits: Limits
) -> bundle.Bundle:
    if row.is_store:
        return bundle.for_store(entries, limits, name=options.name, everything=options.all)
    if any(entry.kind == "certificate" for entry in entries):
        output.notes(
            ["its certificates are not in the output; --to pkcs12 keeps them"], options.file
        )
    keys = [entry for entry in entries if entry.kind == "key"]
    return bundle.Bundle(
        [key._replace(name=options.name) if options.name is not None else key for key in keys], []
    )
