"""`audit`: find the private keys under some paths, by their contents."""

import os
from collections.abc import Callable, Iterable, Iterator

from keycask.assess.directories import Skipped, files_under
from keycask.assess.report import Report, copied_fields
from keycask.assess.scanning import Scanner
from keycask.limits import DEFAULT_LIMITS, Limits

PathName = str | os.PathLike[str]


def audit(
    *paths: PathName | Iterable[PathName],
    exclude: Iterable[str] = (),
    on_skip: Callable[[Skipped], object] | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Iterator[Report]:
    """A report on every private key in the files and folders `paths`.

    It runs no KDF, and starts no process. `exclude` has glob patterns for names or paths.
    `on_skip` is given a `Skipped` for whatever could not be judged. Without it, a path that could
    not be read raises `OSError` once all the rest has been reported.
    """
    roots = [
        os.fspath(path)
        for given in paths
        for path in ([given] if isinstance(given, str | os.PathLike) else given)
    ]
    missed = None
    for file in files_under(roots, [exclude] if isinstance(exclude, str) else list(exclude)):
        for result, _, _ in Scanner(limits).file(file).results:
            if isinstance(result, Report):
                yield Report(**copied_fields(result))
            elif on_skip:
                on_skip(result)
            elif result.kind == "unreadable":
                missed = missed or result
    if missed:
        raise OSError(f"the audit is incomplete: {missed.file!r}: {missed.reason}")
