"""Write the key in FILE as encrypted PKCS#8. The default is PBES2 with PBKDF2-HMAC-SHA-256,
600,000 iterations and AES-256-CBC."""

from argparse import ArgumentParser, Namespace

from keycask.cli import files, output, scheme_options
from keycask.cli.limit_options import add_limits, limits_of
from keycask.cli.password_sources import Passwords, add_key_source, add_source
from keycask.formats.keyfile import KeyFile
from keycask.formats.operations import encrypt_keys

EXAMPLES = [
    "keycask encrypt plain.pem -o key.pem",
    "keycask encrypt plain.pem --passout env:KEY_PASSWORD --kdf scrypt",
    "keycask encrypt site.pfx --for java17 --format der -o key.p8",
]


def configure(parser: ArgumentParser) -> None:
    files.add_file(parser, "file", "a key in any form, or - for standard input")
    add_source(parser, "--passin", "its password, if it has one")
    add_source(parser, "--passout", "the new password")
    add_key_source(parser)
    files.add_selection(parser)
    files.add_destination(parser, formats=True)
    scheme_options.add_scheme(parser)
    add_limits(parser)


def run(options: Namespace) -> int:
    limits, passwords = limits_of(options), Passwords(options, [options.file])
    scheme = scheme_options.scheme_of(options, limits)
    if options.readers:
        scheme = scheme_options.scheme_for_readers(options.readers)
    files.check_destination(options, binary=options.format == "der")
    with output.about(options.file):
        file = KeyFile.read(
            files.read(options.file, limits), limits, several=options.all, select=options.select
        )
        file = file.unlock(passwords.for_keys(options.file, needed=file.needs_password))
        keys = file.required_keys()
    output.notes(file.notes, options.file)
    if file.certificates:
        output.notes(["its certificates are not in the output; rekey keeps them"], options.file)

    password = passwords.exact("--passout", "New password: ", confirm=True)
    scheme_options.check_new_password(password, options)
    blocks = [
        ("ENCRYPTED PRIVATE KEY", key.der) for key in encrypt_keys(keys, password, scheme, limits)
    ]
    files.write(options, files.formatted(blocks, options.format))
    return 0
