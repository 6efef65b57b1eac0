"""`audit`: find the private keys under some paths, by their contents."""

import os
import stat
from collections.abc import Callable, Iterable, Iterator
from typing import BinaryIO

from keycask.assess.describe import describe, placed
from keycask.assess.directories import Skipped, files_under, special, unreadable
from keycask.assess.report import Report
from keycask.errors import KeycaskError, LimitError
from keycask.formats.finder import find
from keycask.formats.model import Item
from keycask.formats.source import read_file
from keycask.limits import DEFAULT_LIMITS, KIB, Limits

PathName = str | os.PathLike[str]

_LARGEST_CACHED = 16 * KIB
_MOST_CACHED = 256
_cache: dict[object, Report] = {}


def audit(
    *paths: PathName | Iterable[PathName],
    exclude: Iterable[str] = (),
    on_skip: Callable[[Skipped], object] | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Iterator[Report]:
    """A report on every private key in the files and folders `paths`. It runs no KDF.

    `exclude` has glob patterns for names or paths. `on_skip` is told of what could not be judged,
    as a value with `file`, `kind` and `reason`. Without it, a path that could not be read raises
    `OSError` once all the rest has been reported.
    """
    roots = [
        os.fspath(path)
        for given in paths
        for path in ([given] if isinstance(given, str | os.PathLike) else given)
    ]
    missed = None
    for file in files_under(roots, [exclude] if isinstance(exclude, str) else list(exclude)):
        for result in scan_file(file, limits):
            if isinstance(result, Report):
                yield result
            elif on_skip:
                on_skip(result)
            elif result.kind == "unreadable":
                missed = missed or result
    if missed:
        raise OSError(f"the audit is incomplete: {missed.file!r}: {missed.reason}")


def scan_file(path: str | Skipped, limits: Limits) -> list[Report | Skipped]:
    if isinstance(path, Skipped):
        return [path]
    try:
        with open(path, "rb", buffering=0, opener=_without_waiting) as file:
            if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
                return [special(path)]
            return scan_stream(file, path, limits)
    except OSError as error:
        return [unreadable(path, error)]


def scan_stream(file: BinaryIO, path: str, limits: Limits) -> list[Report | Skipped]:
    try:
        items = find(read_file(file, limits), limits)
    except LimitError as error:
        return [Skipped(path, "too-large", error.message)]

    results: list[Report | Skipped] = []
    for item in items:
        if not item.is_or_was_key:
            continue
        try:
            report = _report(item, path, limits)
        except KeycaskError as error:
            results.append(Skipped(path, "damaged", f"line {item.line}: {error.message}"))
            continue
        if _may_hold_key(report):
            results.append(report)
    return results


def _report(item: Item, path: str, limits: Limits) -> Report:
    """Describe once all the keys that differ only in their salt, IV and ciphertext.

    Decoding is most of the time that a key takes, and a report has only the lengths of those three.
    """
    if not item.format.opaque_strings or len(item.data) > _LARGEST_CACHED:
        return describe(item, path, limits)
    wrapping = tuple((layer.kind, layer.untidy) for layer in item.path)
    likeness = (item.asn1.outline(), item.quirks, wrapping, limits)
    if (report := _cache.get(likeness)) is None:
        if len(_cache) >= _MOST_CACHED:
            _cache.clear()
        report = _cache[likeness] = describe(item, None, limits)
    return placed(report, path, item.line)


def _may_hold_key(report: Report) -> bool:
    """Only a store can be without one."""
    if (report.scheme or report.rating == "none") and not report.parts:
        return True
    unsupported = any(finding.code == "unsupported" for finding in report.findings)
    return unsupported or any(part["kind"] == "key" or part["hidden"] for part in report.parts)


def _without_waiting(path: str, flags: int) -> int:
    """The file may have become a FIFO since it was listed, and opening that would block."""
    return os.open(path, flags | getattr(os, "O_NONBLOCK", 0))
