"""A real PostgreSQL server accepts keycask's verifiers, and keycask verifies the server's."""

import os
import pwd
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from keycask.passwords import Hasher, scram_verifier
from tests.programs import missing, run

pytestmark = pytest.mark.slow

PASSWORDS = {
    "ascii": "pencil-case",
    "composed": "p\u00e4ssw\u00f6rd \u2603",
    "decomposed": "pa\u0308sswo\u0308rd",
    "compatibility": "\uff50assword \u2168 \ufb01",
    "mapped": "soft\u00adhyphen\u00a0and\u200bspaces",
    "right_to_left": "\u05e9\u05dc\u05d5\u05dd\u00a0\u05e2\u05d5\u05dc\u05dd",
    # SASLprep refuses each of these, so the character that it would have changed stays.
    "control": "password\u00aa\x07",
    "unassigned": "password\u00aa\U0001f511",
    "mixed_direction": "\u05e9password\u00aa\u05e9",
    "ends_in_a_digit": "\u05e9\u05dc\u05d5\u05dd\u00a0\u05e2\u05d51",
    "only_mapped_to_nothing": "\u00ad" * 8,
    # These come out differently if the checks follow normalisation, as RFC 3454 has it.
    "prohibited_until_normalised": "password\u0340",
    "unassigned_until_normalised": "password\u2c7c",
    "one_direction_until_normalised": "\u05e9\u05dc\u05d5\u05dd\u2122\u05e2\u05d5\u05dc\u05dd",
}


class Server:
    def __init__(self, programs, folder, port):
        self.programs, self.folder, self.port = programs, folder, port

    def psql(self, host, user):
        options = ["--no-psqlrc", "--no-password", "--tuples-only", "--no-align", "--quiet"]
        where = ["--host", host, "--port", str(self.port), "--username", user, "postgres"]
        return [self.programs / "psql", *options, "--set=ON_ERROR_STOP=1", *where]

    def administer(self, sql):
        command = self.psql(self.folder, "admin")
        return run(*command, stdin=sql.encode(), env={"PGCLIENTENCODING": "UTF8"}).decode().strip()

    def log_in(self, role, password):
        return subprocess.run(
            self.psql("127.0.0.1", role),
            input=b"SELECT current_user",
            env={"PGPASSWORD": password.encode()},
            capture_output=True,
            check=False,
        )


def unprivileged_account():
    """Options for `run`: the server refuses to be root."""
    if os.geteuid() != 0:
        return {}
    nobody = pwd.getpwnam("nobody")
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@pytest.fixture
def server():
    # Debian keeps the server's programs off the PATH.
    initdb = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    programs = Path(initdb or shutil.which("initdb") or missing("postgresql")).resolve().parent
    account = unprivileged_account()
    # Not under tmp_path, which another user cannot enter, and which is too long for a socket.
    with tempfile.TemporaryDirectory(prefix="keycask-") as folder:
        if account:
            os.chown(folder, account["user"], account["group"])
        options = {"cwd": folder, "env": {"PGDATA": f"{folder}/data", "LC_ALL": "C"}, **account}
        access = ["--username=admin", "--auth-local=trust", "--auth-host=scram-sha-256"]
        run(programs / "initdb", "--no-sync", "--encoding=UTF8", *access, **options)
        port = free_port()
        settings = f"-h 127.0.0.1 -p {port} -k {folder} -F"
        run(programs / "pg_ctl", "start", "--wait", "--log=log", "-o", settings, **options)
        try:
            yield Server(programs, folder, port)
        finally:
            run(programs / "pg_ctl", "stop", "--wait", "--mode=immediate", **options)


def test_verifiers_pass_both_ways(server):
    # One test, so that pytest-xdist starts one server.
    for role, password in PASSWORDS.items():
        theirs = server.administer(
            f"SET password_encryption = 'scram-sha-256';"
            f"CREATE ROLE {role} LOGIN PASSWORD '{password}';"
            f"SELECT rolpassword FROM pg_authid WHERE rolname = '{role}';"
        )
        assert Hasher().verify(password, theirs), role

        ours = scram_verifier(password, iterations=10_000)
        server.administer(f"ALTER ROLE {role} PASSWORD '{ours}'")
        login = server.log_in(role, password)
        assert login.stdout.decode().strip() == role, login.stderr

    server.administer(f"ALTER ROLE ascii PASSWORD '{scram_verifier('a new password')}'")
    assert server.log_in("ascii", "a new password").returncode == 0
    assert b"password authentication failed" in server.log_in("ascii", "pencil-case").stderr
