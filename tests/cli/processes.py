"""Start keycask as a process that a test can watch and signal."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

QUICKLY = ("--iterations", "1000", "--allow-weak")
SIGNALS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]
#: Seconds. Generous, for a busy machine: what a signal interrupts here would take far longer.
PATIENCE = 20

needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="it watches a process in /proc")


def command(*arguments, prelude=""):
    program = f"{prelude}\nimport runpy; runpy.run_module('keycask', run_name='__main__')"
    return [sys.executable, "-W", "error", "-c", program, *map(str, arguments)]


def default_signals():
    """The test run itself may have been started with some of them ignored."""
    for number in SIGNALS:
        signal.signal(number, signal.SIG_DFL)


@contextmanager
def running(words, **options):
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    options = {"start_new_session": True, "preexec_fn": default_signals, **streams, **options}
    with subprocess.Popen(words, **options) as child:
        try:
            yield child
        finally:
            child.kill()


def stopped_by(number, child):
    """Send the signal, see that the process dies of it, and give its two outputs."""
    child.send_signal(number)
    assert child.wait(PATIENCE) == -number
    out, err = (stream.read().decode() if stream else "" for stream in (child.stdout, child.stderr))
    assert "Traceback" not in err
    return out, err


def wait_until(condition):
    deadline = time.monotonic() + 3 * PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def _status(path):
    return Path(path, "stat").read_text().rpartition(")")[2].split()


def cpu_seconds(pid):
    user, system = _status(f"/proc/{pid}")[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def wait_until_blocked(pid):
    """Or until it has ended, which the caller then finds out."""
    states = []

    def has_slept_a_while():
        states.append(_status(f"/proc/{pid}")[0])
        return states[-1] == "Z" or states[-10:] == ["S"] * 10

    wait_until(has_slept_a_while)


@contextmanager
def full_pipe(*, blocking=True):
    """Gives the end to read, the descriptor to write to, and how many bytes are in the way."""
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    size = 0
    with suppress(BlockingIOError):
        while True:
            size += os.write(writing, bytes(4096))
    os.set_blocking(writing, blocking)
    with open(reading, "rb") as reader, open(writing, "wb") as writer:
        yield reader, writer, size
