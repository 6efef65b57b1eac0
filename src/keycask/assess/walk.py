"""List the regular files of a tree, in constant memory and without following it out of bounds."""

import os
import stat
from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from itertools import islice
from typing import NamedTuple

# A folder is sorted in batches, so that a huge one takes no more memory than a large one.
_BATCH = 4096


class Skipped(NamedTuple):
    """Something that `audit` could not judge.

    `kind` is "unreadable", "too-large", "damaged", "special" (a FIFO, a socket or a device) or
    "symlink" (one that is broken, or leads to a folder).
    """

    file: str
    kind: str
    reason: str


def files_under(roots: Sequence[str], exclude: Sequence[str]) -> Iterator[str | Skipped]:
    covered = tuple(
        os.path.join(os.path.realpath(root), "") for root in roots if os.path.isdir(root)
    )
    for root in roots:
        try:
            mode = os.stat(root).st_mode
        except OSError as error:
            yield unreadable(root, error)
            continue
        if stat.S_ISDIR(mode):
            yield from _tree(root, exclude, covered)
        elif not _excluded(root, root, exclude):
            yield root if stat.S_ISREG(mode) else special(root)


def unreadable(path: str, error: OSError) -> Skipped:
    return Skipped(path, "unreadable", (error.strerror or "it cannot be read").lower())


def special(path: str) -> Skipped:
    return Skipped(path, "special", "it is not a regular file")


def _tree(root: str, exclude: Sequence[str], covered: tuple[str, ...]) -> Iterator[str | Skipped]:
    folders = [_entries(root)]
    while folders:
        entry = next(folders[-1], None)
        if entry is None:
            folders.pop()
        elif isinstance(entry, Skipped):
            yield entry
        elif entry.name == ".git" or (exclude and _excluded(entry.path, root, exclude)):
            continue
        elif entry.is_dir(follow_symlinks=False):
            folders.append(_entries(entry.path))
        elif entry.is_file(follow_symlinks=False):
            yield entry.path
        elif not entry.is_symlink():
            yield special(entry.path)
        elif not os.path.isfile(entry.path):
            yield Skipped(entry.path, "symlink", "the link leads to no regular file")
        elif not os.path.realpath(entry.path).startswith(covered):
            yield entry.path  # a key that is linked in from elsewhere is in use here


def _entries(folder: str) -> Iterator[os.DirEntry[str] | Skipped]:
    try:
        with os.scandir(folder) as entries:
            while batch := sorted(islice(entries, _BATCH), key=lambda entry: entry.name):
                yield from batch
    except OSError as error:
        yield unreadable(folder, error)


def _excluded(path: str, root: str, patterns: Sequence[str]) -> bool:
    spellings = (os.path.basename(path), os.path.normpath(path), os.path.relpath(path, root))
    return any(
        fnmatch(spelling, os.path.normpath(pattern))
        for pattern in patterns
        for spelling in spellings
    )
