"""Re-protect the keys in each FILE, in place. Every other byte stays, and a failure at any
moment leaves the old file or the new one, whole. Without scheme options the result is strong
and no cost is lowered."""

from argparse import ArgumentParser, Namespace
from concurrent.futures import Future

from keycask.assess.quoting import printable
from keycask.cli import files, output, render, scheme_options
from keycask.cli.limit_options import add_limits, count, limits_of
from keycask.cli.password_sources import Passwords, add_source
from keycask.cli.rekey_batch import rekey_files
from keycask.errors import KeycaskError, PasswordRequiredError, UsageError
from keycask.rewrite.batch import distinct_files
from keycask.rewrite.policy import MACS, RekeyPolicy
from keycask.rewrite.rekeying import RekeyResult, Request, check_suffix, wants_password
from keycask.schemes.password import Variant

EXAMPLES = [
    "keycask rekey key.pem",
    "keycask rekey key.pem --passout prompt --backup .old",
    "keycask rekey keys/*.pem --passin env:KEY_PASSWORD --dry-run",
]


def configure(parser: ArgumentParser) -> None:
    files.add_file(parser, "files", "files with keys in any form", many=True)
    add_source(parser, "--passin", "the password")
    add_source(parser, "--passout", "a new password (default: keep the old one)")
    add = parser.add_argument
    add("--dry-run", action="store_true", help="do all but write")
    add("--backup", metavar="SUFFIX", help="keep the old file, with mode 0600, under this suffix")
    add("--jobs", type=count, metavar="N", help="files at a time (default: all cores)")
    add(
        "--mac",
        choices=MACS,
        metavar="MAC",
        help="for PKCS#12: classic or pbmac1 (default: as it is)",
    )
    scheme_options.add_scheme(parser)
    add_limits(parser)


def run(options: Namespace) -> int:
    if "-" in options.files:
        raise UsageError("standard input cannot be rekeyed in place", hint="use keycask encrypt -")
    check_suffix(options.backup)
    paths = distinct_files(options.files)
    request = _request(options, paths)
    status = 0

    def report(path: str, outcome: Future[RekeyResult]) -> None:
        nonlocal status
        try:
            result = outcome.result()
        except (KeycaskError, OSError, MemoryError) as error:
            status = max(status, output.fail(error, path))
        else:
            _show(path, result, options)
        advance()

    with output.progress(len(paths), wanted=len(paths) > 1) as advance:
        rekey_files(paths, request, options.jobs, report)
    return status


def _request(options: Namespace, paths: list[str]) -> Request:
    limits, passwords = limits_of(options), Passwords(options, [])
    policy = RekeyPolicy(
        scheme_options.scheme_of(options, limits), options.mac, tuple(options.readers)
    )
    is_explicit = options.passout is not None or policy.is_explicit
    needed = options.passin is None and any(
        wants_password(path, is_explicit, limits) for path in paths
    )
    try:
        password = passwords.existing(paths[0] if len(paths) == 1 else "the keys", needed=needed)
    except PasswordRequiredError as error:
        if options.passin or len(paths) == 1:
            raise
        output.fail(error)  # the files that need none can still be done
        password = None
    new_password = None
    if options.passout is not None:
        secret = passwords.exact("--passout", "New password: ", confirm=True)
        new_password = Variant(scheme_options.check_new_password(secret, options))
    return Request(password, new_password, policy, options.backup, options.dry_run, limits)


def _tell(line: str) -> None:
    """The file has changed by now. To fail here would have a script believe that it has not."""
    try:
        output.line(line)
    except OSError:
        output.say("warning", f"standard output cannot be written: {line}")


def _show(path: str, result: RekeyResult, options: Namespace) -> None:
    verb = "would be rekeyed" if options.dry_run else "rekeyed"
    for old, new in zip(result.before, result.after, strict=True):
        now = f"{render.rating(new)} ({printable(render.protection(new))})"
        if result.changed:
            was = f"{render.rating(old)} ({printable(render.protection(old))})"
            _tell(f"{render.place(new)}: {verb}: {was} -> {now}")
        else:
            _tell(f"{render.place(old)}: already {now}, left untouched")
        if options.readers and new.rating in ("broken", "weak"):
            scheme_options.warn_weak_for(options.readers, new.rating, render.protection(new))
    output.notes(result.notes, path)
    if result.lost_readers:
        names = ", ".join(result.lost_readers)
        output.say("warning", f"{path}: opened the old file and will not open the new one: {names}")
        output.say("hint", "--for READER keeps it open to a program that you need")
