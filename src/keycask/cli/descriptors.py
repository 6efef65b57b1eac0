"""Read and write a descriptor in the same way whether it blocks or not.

Its flags are shared with every process that has it, so they are never changed.
"""

import io
import os
from typing import Any, BinaryIO, cast


def open_for_reading(file: str | int, *, read_ahead: bool = True) -> BinaryIO:
    """Open a path or borrow a descriptor.

    Without `read_ahead`, what is not asked for stays there for the next reader.
    """
    raw = io.FileIO(file, closefd=isinstance(file, str))
    if raw.isatty():
        return io.BufferedReader(_TerminalReader(raw))  # a terminal gives only a line at a time
    return io.BufferedReader(_Reader(raw)) if read_ahead else cast(BinaryIO, _Reader(raw))


def write(descriptor: int, data: bytes) -> None:
    view = memoryview(data)
    while view:
        try:
            view = view[os.write(descriptor, view) :]
        except BlockingIOError:
            _wait_for(descriptor, writing=True)


class _Reader(io.RawIOBase):
    def __init__(self, file: io.FileIO) -> None:
        self._file = file

    def readinto(self, buffer: Any) -> int:
        while (size := self._file.readinto(buffer)) is None:
            _wait_for(self.fileno(), writing=False)
        return size

    def readable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._file.fileno()

    def isatty(self) -> bool:
        return self._file.isatty()

    def close(self) -> None:
        self._file.close()
        super().close()


class _TerminalReader(_Reader):
    """Ends at the first Ctrl-D. The terminal itself reports that once, and then waits for more."""

    _ended = False

    def readinto(self, buffer: Any) -> int:
        if self._ended:
            return 0
        size = super().readinto(buffer)
        # In the middle of a line, Ctrl-D shows only as a line that has no line feed.
        cut_short = 0 < size < len(buffer) and buffer[size - 1] != ord("\n")
        self._ended = size == 0 or (cut_short and self._gives_whole_lines())
        return size

    def _gives_whole_lines(self) -> bool:
        try:
            import termios
        except ImportError:
            return False
        _, _, _, local_modes, *_ = termios.tcgetattr(self.fileno())
        return bool(local_modes & termios.ICANON)


def _wait_for(descriptor: int, *, writing: bool) -> None:
    import select

    try:
        select.select([] if writing else [descriptor], [descriptor] if writing else [], [])
    except (
        ValueError
    ):  # too high a number for select, which is the one that suits macOS's terminals
        poll = select.poll()
        poll.register(descriptor, select.POLLOUT if writing else select.POLLIN)
        poll.poll()
