"""Get the bytes of whatever a caller passes as an input."""

import os
import stat
from typing import BinaryIO

from keycask.errors import UsageError
from keycask.formats.finder import find
from keycask.formats.values import Encoded
from keycask.limits import DEFAULT_LIMITS, MIB, Limits, exceeded, more_than

#: A path is read. Bytes and text are the contents themselves.
Source = os.PathLike[str] | bytes | str | Encoded


def read_source(source: Source, limits: Limits) -> bytes:
    if isinstance(source, os.PathLike):
        refuse_key_as_path(source)
        # Unbuffered, since a buffer would swallow the first Ctrl-D of a terminal.
        with open(source, "rb", buffering=0) as file:
            return read_file(file, limits)
    if isinstance(source, Encoded):
        data = source.der
    elif isinstance(source, str):
        data = source.encode(errors="surrogatepass")
    elif isinstance(source, bytes | bytearray | memoryview):
        data = bytes(source)
    else:
        raise TypeError(f"the input must be a path, bytes or str, not {type(source).__name__}")
    _check_size(len(data), limits)
    return data


def refuse_key_as_path(path: str | os.PathLike[str]) -> None:
    """The error for a missing file repeats its name, and so would disclose the key."""
    name = os.fsencode(path)
    if len(name) < 60 or os.path.lexists(name):
        return
    if b"PRIVATE KEY--" in name or any(item.is_or_was_key for item in find(name, DEFAULT_LIMITS)):
        raise UsageError(
            "the contents of a key were given in place of a file's name",
            hint="pipe them in and pass - as the file; in Python, pass them to decrypt as str",
        )


def read_file(file: BinaryIO, limits: Limits) -> bytes:
    """Read no further than the limit, since a device or a pipe may never end."""
    status = os.fstat(file.fileno())
    if stat.S_ISREG(status.st_mode):
        _check_size(status.st_size, limits)
    chunks, size = [], 0
    while chunk := file.read(min(status.st_size or MIB, MIB)):
        chunks.append(chunk)
        size += len(chunk)
        if size > limits.input_size:
            raise more_than("input_size", limits.input_size, "bytes")
    return b"".join(chunks)


def _check_size(size: int, limits: Limits) -> None:
    if size > limits.input_size:
        raise exceeded("input_size", size, limits.input_size, "has {} bytes")
