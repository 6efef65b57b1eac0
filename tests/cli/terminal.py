"""Run the command on a real terminal."""

import sys

import pexpect

from tests.cli.processes import default_signals


def talk(folder, *arguments, answers=(), env=None):
    """Answer each prompt, and give the status and the screen. An answer may be a function."""
    environment = {"TERM": "xterm", "LANG": "C.UTF-8", **(env or {})}
    command = ["-m", "keycask", *map(str, arguments)]
    child = pexpect.spawn(
        sys.executable, command, cwd=folder, env=environment, timeout=60, preexec_fn=default_signals
    )
    screen = b""
    for prompt, answer in answers:
        child.expect_exact(prompt)
        screen += child.before + child.after
        child.send(answer() if callable(answer) else answer)
    screen += child.read()
    child.close()
    return -child.signalstatus if child.signalstatus else child.exitstatus, screen.decode()
