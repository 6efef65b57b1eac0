"""A command imports only what its file needs, and what is left for later can be found."""

import subprocess
import sys
from pathlib import Path
from typing import get_args

import pytest

from keycask.formats.deferred import Deferred
from keycask.formats.table import FORMATS
from keycask.schemes.derivation import kdf_named
from keycask.schemes.derivation.base import KdfName

FIXTURES = Path(__file__).parent.parent / "fixtures"
NEVER_NEEDED = {
    "Crypto",
    "cryptography",
    "hashlib",
    "keycask.formats.java.keystore",
    "keycask.formats.ssh.openssh",
    "keycask.formats.ssh.putty",
    "keycask.keys.chain",
    "keycask.keys.x509",
    "keycask.rewrite.draft",
    "keycask.schemes.derivation.argon2",
    "pyasn1.codec.ber.decoder",
    "pyasn1_modules",
    "threading",
    "urllib.parse",
}


def test_every_deferred_function_exists():
    deferred = [field for row in FORMATS.values() for field in row if isinstance(field, Deferred)]
    assert deferred
    assert all(callable(each.load()) for each in deferred)


@pytest.mark.parametrize("name", get_args(KdfName))
def test_every_kdf_is_found_by_its_name(name):
    assert kdf_named(name).name == name


@pytest.mark.parametrize(
    ("file", "unneeded"),
    [
        ("openssl/rsa.pem", {"pyasn1", "keycask.formats.pkcs12.read"}),
        ("written/default.pem", {"keycask.formats.pkcs12.read"}),
        ("written/default.p12", {"keycask.keys.rsa"}),
    ],
)
def test_inspect_imports_little(file, unneeded):
    script = "import sys, keycask.cli; assert not keycask.cli.main(); print(*sys.modules)"
    command = [sys.executable, "-c", script, "inspect", FIXTURES / file]
    imported = set(subprocess.check_output(command, text=True).split())
    assert "keycask.formats.table" in imported
    assert not imported & (NEVER_NEEDED | unneeded)
