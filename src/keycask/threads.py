"""Run two derivations that do not depend on each other at the same time."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

A = TypeVar("A")
B = TypeVar("B")


def side_by_side(longer: Callable[[], A], shorter: Callable[[], B]) -> tuple[A, B]:
    """The results of both. No thread is left running, even after an error or Ctrl-C.

    It is for KDFs that release the GIL and take no memory to speak of, since the memory limit
    counts one derivation at a time. `shorter` may be called twice.
    """
    from threading import Thread  # slow to import, and few runs come here

    results: list[B] = []

    def attempt() -> None:
        with suppress(Exception):  # it is raised below, in the caller's thread
            results.append(shorter())

    # A daemon, so that it cannot hold up the exit of a process that has given up on its caller.
    helper = Thread(target=attempt, daemon=True)
    with suppress(RuntimeError):  # the system has no thread to spare
        helper.start()
    try:
        first = longer()
    finally:
        if helper.is_alive():
            helper.join()
    return first, results[0] if results else shorter()
