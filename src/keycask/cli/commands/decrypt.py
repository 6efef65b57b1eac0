"""Write the key in FILE as plain PKCS#8, whoever wrote it and however it is wrapped."""

from argparse import ArgumentParser, Namespace

from keycask.cli import files, output
from keycask.cli.limit_options import add_limits, limits_of
from keycask.cli.password_sources import Passwords, add_key_source, add_source
from keycask.formats.keyfile import KeyFile
from keycask.keys import traditional

EXAMPLES = [
    "keycask decrypt key.p8 -o plain.pem",
    "keycask decrypt site.pfx --passin env:PFX_PASSWORD --certificates",
    "printenv PRIVATE_KEY | keycask decrypt - --passin file:password.txt --format base64",
]


def configure(parser: ArgumentParser) -> None:
    files.add_file(parser, "file", "a key in any form, or - for standard input")
    add_source(parser, "--passin", "the password")
    add_key_source(parser)
    files.add_selection(parser)
    files.add_destination(parser, formats=True)
    add = parser.add_argument
    add("--traditional", action="store_true", help="write PKCS#1, SEC 1 or DSA in place of PKCS#8")
    add("--no-check", action="store_true", help="write a damaged key as it is, for a rescue")
    add("--certificates", action="store_true", help="add the file's certificates after the key")
    add_limits(parser)


def run(options: Namespace) -> int:
    limits, passwords = limits_of(options), Passwords(options, [options.file])
    files.check_destination(options, binary=options.format == "der")
    with output.about(options.file):
        file = KeyFile.read(
            files.read(options.file, limits), limits, several=options.all, select=options.select
        )
        file = file.unlock(
            passwords.for_keys(options.file, needed=file.needs_password), check=not options.no_check
        )
        certificates = file.certificates if options.certificates else ()
        blocks = [
            traditional.from_pkcs8(key.der, limits)
            if options.traditional
            else ("PRIVATE KEY", key.der)
            for key in (file.keys if certificates else file.required_keys())
        ]
    output.notes(file.notes, options.file)
    blocks += [("CERTIFICATE", certificate.der) for certificate in certificates]
    files.write(options, files.formatted(blocks, options.format))
    return 0
