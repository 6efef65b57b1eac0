"""Rekey many files at once. Threads are enough, since the KDFs release the GIL."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager

from keycask.rewrite.rekeying import RekeyResult, Request, rekey_file


class MemoryGate:
    """Lets jobs run together only while their scrypt memory fits the limit."""

    def __init__(self, capacity: int) -> None:
        self._free = capacity
        self._capacity = capacity
        self._closed = False
        self._change = threading.Condition()

    @contextmanager
    def reserve(self, size: int) -> Iterator[None]:
        size = min(size, self._capacity)
        with self._change:
            self._change.wait_for(lambda: self._closed or size <= self._free)
            if self._closed:
                raise CancelledError
            self._free -= size
        try:
            yield
        finally:
            with self._change:
                self._free += size
                self._change.notify_all()
        if self._closed:
            raise CancelledError

    def close(self) -> None:
        """Make every job give up at its next step, which leaves its file as it was."""
        with self._change:
            self._closed = True
            self._change.notify_all()


def rekey_files(
    paths: Iterable[str],
    request: Request,
    jobs: int | None,
    report: Callable[[str, Future[RekeyResult]], None],
) -> None:
    """Call `report` on each file's outcome, in order. Even after Ctrl-C, none goes unreported."""
    gate = MemoryGate(request.limits.memory)
    pending: dict[str, Future[RekeyResult]] = {}
    with ThreadPoolExecutor(jobs or _cores()) as pool:
        try:
            for path in paths:
                pending[path] = pool.submit(rekey_file, path, request, gate.reserve)
            for path, future in list(pending.items()):
                future.exception()  # waits
                report(path, pending.pop(path))
        finally:
            gate.close()
            pool.shutdown(cancel_futures=True)
            for path, future in pending.items():
                if not future.cancelled() and not isinstance(future.exception(), CancelledError):
                    report(path, future)


def distinct_files(paths: Iterable[str]) -> list[str]:
    """Once for each file, since a second turn would find it under its new password."""
    first_names: dict[str, str] = {}
    for path in paths:
        first_names.setdefault(os.path.realpath(path), path)
    return list(first_names.values())


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
