"""Write the key in FILE under a password: as PKCS#8, as PKCS#12 or as an OpenSSH key. The
default is PKCS#8 under PBES2, with PBKDF2-HMAC-SHA-256, 600,000 iterations and AES-256-CBC."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from keycask.cli import conversion, destination, files, output, scheme_options
from keycask.cli.limit_options import add_limits, limits_of
from keycask.cli.password_sources import Passwords, add_key_source, add_source
from keycask.errors import KeycaskError, MalformedError, UsageError
from keycask.formats.diagnosis import no_key
from keycask.formats.keyfile import KeyFile
from keycask.formats.model import Entry, Format
from keycask.formats.table import ENCRYPTED_TARGETS
from keycask.limits import Limits
from keycask.rewrite import bundle, export
from keycask.rewrite.certificates import certificates_in, damage_among, entries_of
from keycask.rewrite.policy import Choices

EXAMPLES = [
    "keycask encrypt plain.pem -o key.pem",
    "keycask encrypt site.key --cert fullchain.pem --for windows2016 -o site.pfx",
    "keycask encrypt key.ppk --to openssh -o id_ed25519",
]


def configure(parser: ArgumentParser) -> None:
    files.add_file(parser, "file", "a key in any form, or - for standard input")
    add_source(parser, "--passin", "its password, if it has one")
    add_source(parser, "--passout", "the new password")
    add_key_source(parser)
    files.add_selection(parser)
    destination.add_options(parser, formats=True)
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
    to = options.to or ("pkcs12" if options.cert else None)
    usable = conversion.usable_formats(ENCRYPTED_TARGETS, to, options)
    _check_options(usable, choices, options, limits)
    added = [each for name in options.cert for each in _certificates(name, limits)]

    with output.about(options.file):
        is_store = usable[0].is_store
        data = files.read(options.file, limits)
        file = KeyFile.read(
            data, limits, several=options.all, select=options.select, needs_key=False
        )
        if is_store and (damage := damage_among(file.items, data)):
            raise damage
        file = file.unlock(passwords.for_keys(options.file, needed=file.needs_password))
        if not (is_store or file.keys):
            raise _no_key(file, data)
        output.notes([*file.notes, *conversion.which_is_which(file)], options.file)
        entries = entries_of(file)
        expected = ENCRYPTED_TARGETS[to or "pkcs8"]
        row = conversion.chosen_format(entries, usable, expected, options, limits)
        _check_name([row], options)
        if is_store:
            entries, warnings = _for_store(entries, added, options, limits)
        else:
            entries, warnings = _keys_alone(entries, options), []
        entries = conversion.suited(entries, row, options, limits)
        encoding = conversion.encoding_of(row, options)
        export.rehearse(entries, row, encoding, choices, limits)
    conversion.warn(warnings)

    password = passwords.exact("--passout", "New password: ", confirm=True)
    scheme_options.check_new_password(password, options)
    with output.about(options.file):
        new = export.new_file(entries, row, encoding, password, choices, limits)
    conversion.deliver(new, row, encoding, options)
    return 0


def _check_options(
    usable: Sequence[Format], choices: Choices, options: Namespace, limits: Limits
) -> None:
    """All that can be refused before the input is read, and so before any prompt."""
    row = usable[0]
    encoding = conversion.encoding_of(row, options)
    if options.cert and not row.is_store:
        raise UsageError("--cert needs a PKCS#12 file", hint="pass --to pkcs12")
    _check_name(usable, options)
    with output.about(options.file):
        export.rehearse(None, row, encoding, choices, limits)
    destination.check(options, binary=encoding == "der")
    if options.select is not None:
        conversion.refuse_to_replace_input(options, "any other key in it")


def _check_name(usable: Sequence[Format], options: Namespace) -> None:
    export.check_name(options.name)
    may_be_written = usable if options.readers else usable[:1]
    if options.name is not None and not any(row.has_names for row in may_be_written):
        raise UsageError("a PKCS#8 key has no name", hint="--name goes with --to pkcs12 or openssh")


def _no_key(file: KeyFile, data: bytes) -> KeycaskError:
    truststore = "for a truststore of the certificates, pass --to pkcs12"
    if file.containers:
        held = "only certificates" if file.certificates else "no certificate"
        hint = truststore if file.certificates else None
        return MalformedError(f"it holds {held}, and no private key", hint=hint)
    error = no_key(data, file.items, file.limits)
    return MalformedError(error.message, hint=f"{error.hint}; {truststore}")


def _certificates(name: str, limits: Limits) -> list[Entry]:
    with output.about(name):
        return certificates_in(files.read(name, limits), limits)


def _for_store(
    entries: list[Entry], added: list[Entry], options: Namespace, limits: Limits
) -> bundle.Bundle:
    if bundle.uncarried(entries):
        conversion.refuse_to_replace_input(options, "the entries that cannot be carried over")
    stored = bundle.for_store(
        entries + added,
        limits,
        name=options.name,
        with_trusted=options.all,
        of_others=entries if options.select is not None else (),
    )
    if not stored.entries:
        raise MalformedError("it holds no private key and no certificate")
    if all(each.trusted for each in stored.entries):
        output.notes(["it holds no private key, so the output is a truststore"], options.file)
    return stored


def _keys_alone(entries: list[Entry], options: Namespace) -> list[Entry]:
    if any(entry.kind == "certificate" for entry in entries):
        note = "its certificates are not in the output; --to pkcs12 keeps them"
        output.notes([note], options.file)
    keys = [entry for entry in entries if entry.kind == "key"]
    return keys if options.name is None else [key._replace(name=options.name) for key in keys]
