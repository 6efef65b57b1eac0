"""Where a command's input comes from, and where its result goes."""

import os
import re
import stat
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from typing import BinaryIO

from keycask.cli import output
from keycask.errors import KeycaskError, UsageError
from keycask.formats.source import read_file, refuse_key_as_path
from keycask.limits import Limits
from keycask.rewrite.draft import write_private
from keycask.text import base64_text, pem

FORMATS = ("pem", "der", "base64", "base64-pem", "escaped", "base64url")


def file_name(word: str) -> str:
    try:
        refuse_key_as_path(word)
    except UsageError as error:  # argparse would quote the word along with any ValueError
        raise ArgumentTypeError(f"{error.message}: pipe them in, and pass -") from None
    return word


def add_file(parser: ArgumentParser, name: str, help: str, *, many: bool = False) -> None:
    metavar = name.upper().removesuffix("S")
    parser.add_argument(
        name, metavar=metavar, nargs="+" if many else None, type=file_name, help=help
    )


def add_selection(parser: ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        "--all", action="store_true", help="write every key, where there are several"
    )
    help = "write one key of several: its alias, name or comment, or its number from 1"
    group.add_argument("--select", metavar="KEY", help=help)


def open_input(name: str) -> BinaryIO:
    return open(0, "rb", closefd=False) if name == "-" else open(name, "rb")


def read(name: str, limits: Limits) -> bytes:
    if name == "-" and sys.stdin is not None and sys.stdin.isatty():
        output.say("note", "reading from the terminal: paste it, then press Ctrl-D")
    with open_input(name) as file:
        return read_file(file, limits)


def add_destination(parser: ArgumentParser, metavar: str = "OUT", *, formats: bool = False) -> None:
    help = "write to this file, with mode 0600, and not to standard output"
    parser.add_argument("-o", "--output", metavar=metavar, default="-", type=file_name, help=help)
    parser.add_argument("--force", action="store_true", help=f"replace {metavar} if it exists")
    if formats:
        help = "pem (the default), der, base64, base64url, base64-pem or escaped"
        parser.add_argument("--format", choices=FORMATS, default="pem", metavar="F", help=help)


def check_destination(options: Namespace, *, binary: bool) -> None:
    """Before any prompt or KDF, refuse what would be refused afterwards."""
    name, descriptor = options.output, _descriptor(options.output)
    if descriptor is not None:
        if binary and os.isatty(descriptor):
            raise UsageError(
                "binary output is not written to a terminal", hint="pass -o, or pipe it"
            )
        return
    with output.about(name):
        if os.path.isdir(name) or name.endswith(os.sep):
            raise KeycaskError("it is a folder", hint="-o takes the name of a file")
        if os.path.lexists(name) and not options.force and not _is_stream(name):
            raise KeycaskError(
                "the file exists, and was left as it is", hint="pass --force to replace it"
            )
        os.stat(os.path.dirname(name) or os.curdir)


def write(options: Namespace, data: bytes) -> None:
    name, descriptor = options.output, _descriptor(options.output)
    with output.about("standard output" if name == "-" else name):
        if descriptor is not None:
            output.write(data, descriptor)
        elif _is_stream(name):
            with open(os.open(name, os.O_WRONLY), "wb") as stream:
                stream.write(data)
        else:
            write_private(name, data, replace=options.force)


def formatted(blocks: Sequence[tuple[str, bytes]], format: str) -> bytes:
    """`blocks` are each a PEM label and DER."""
    if format == "der":
        return b"".join(der for _, der in blocks)
    if format in ("base64", "base64url"):
        lines = b"".join(base64_text.encode(der) + b"\n" for _, der in blocks)
        return lines if format == "base64" else lines.replace(b"+", b"-").replace(b"/", b"_")
    text = b"".join(pem.write(label, der) for label, der in blocks)
    if format == "pem":
        return text
    return (
        base64_text.encode(text) if format == "base64-pem" else text.replace(b"\n", b"\\n")
    ) + b"\n"


def _descriptor(name: str) -> int | None:
    """Such a name may lead to the file that the shell redirected to, which must not be replaced."""
    if match := re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,9})", name):
        return int(match[1])
    return {"-": 1, "/dev/stdout": 1, "/dev/stderr": 2}.get(name)


def _is_stream(name: str) -> bool:
    return os.path.exists(name) and stat.S_IFMT(os.stat(name).st_mode) in (
        stat.S_IFIFO,
        stat.S_IFCHR,
    )
