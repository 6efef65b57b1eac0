"""Check a password against a stored hash, in any format that keycask knows.
It exits 1 if the password is wrong."""

from argparse import ArgumentParser, Namespace

from keycask.cli import output
from keycask.cli.limit_options import STORED_PASSWORDS, add_limits, limits_of
from keycask.cli.password_sources import Passwords, add_source
from keycask.errors import UsageError
from keycask.passwords import Hasher, MissingPepperError

EXAMPLES = ['keycask password verify "$STORED_HASH" --passin env:PASSWORD']


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("hash", metavar="HASH", help="the stored string; quote it, for its $ signs")
    add_source(parser, "--passin", "the password")
    add_limits(parser, STORED_PASSWORDS)


def run(options: Namespace) -> int:
    stored = options.hash.strip()
    hasher = Hasher(limits=limits_of(options))
    outdated = hasher.needs_rehash(stored)  # which also refuses a bad string before any prompt
    try:
        hasher.verify(Passwords(options, []).exact("--passin", "Password: ", confirm=False), stored)
    except MissingPepperError as error:
        raise UsageError(error.message, hint="only the Python API takes peppers") from None
    output.line("OK")
    if outdated:
        output.notes(
            ["the hash is weaker than today's default: replace it with keycask password hash"]
        )
    return 0
