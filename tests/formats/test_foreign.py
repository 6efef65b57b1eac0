"""The formats that are only named. Each hint is run."""

import base64
import hashlib
import json
import os
import re
import shlex
import sys
import tempfile
from pathlib import Path

import pexpect
import pytest
from nacl.secret import SecretBox

import keycask
from tests import der, keys, ssh
from tests.keys import PASSWORD
from tests.programs import need, run


@pytest.fixture
def hint(cli, file):
    """Save a key as FILE, and give the hint that comes with its refusal."""

    def refused(data, container):
        outcome = cli("decrypt", file(data, "FILE"), *keys.PASSIN)
        assert (outcome.status, keycask.inspect(data)[0].container) == (4, container)
        return outcome.err.split("hint: ")[1].removeprefix("convert it with: ")

    return refused


@pytest.mark.parametrize("kind", ["rsa", "dsa"])
@pytest.mark.parametrize("protection", ["none", "weak", "strong"])
def test_pvk(kind, protection, hint):
    options = ["-outform", "PVK", f"-pvk-{protection}", "-passout", f"pass:{PASSWORD}"]
    data = run("openssl", kind, "-inform", "DER", *options, *keys.LEGACY, stdin=ssh.pkcs8(kind))
    run(*shlex.split(hint(data, "pvk")), "-passin", f"pass:{PASSWORD}", "-passout", "pass:other")
    assert keycask.decrypt(Path("NEW"), "other").der == ssh.pkcs8(kind)


def test_ssh_com(hint, file):
    run("puttygen", file(ssh.plain("rsa")), "-O", "private-sshcom", "-o", "made")
    run(*shlex.split(hint(Path("made").read_bytes(), "ssh2")))
    numbers = [
        keycask.decrypt(source).to_cryptography().private_numbers().d
        for source in (Path("NEW"), ssh.plain("rsa"))
    ]
    assert numbers[0] == numbers[1]


@pytest.mark.parametrize("word", ["SIGSTORE", "COSIGN"])
def test_sigstore(word, hint, file):
    salt, nonce = os.urandom(32), os.urandom(24)
    key = hashlib.scrypt(PASSWORD.encode(), salt=salt, n=1024, r=8, p=1, dklen=32)
    box = {
        "kdf": {"name": "scrypt", "params": {"N": 1024, "r": 8, "p": 1}, "salt": salt},
        "cipher": {"name": "nacl/secretbox", "nonce": nonce},
        "ciphertext": SecretBox(key).encrypt(keys.plain_der(), nonce).ciphertext,
    }
    text = json.dumps(box, default=lambda value: base64.b64encode(value).decode())
    data = der.pem(f"ENCRYPTED {word} PRIVATE KEY", text.encode())
    page = keys.FIXTURES.parent / re.search(r"docs/\S+", hint(data, "sigstore"))[0]
    script = file(re.search(r"(?s)```py\n(.*?)```", page.read_text())[1], "export.py")
    exported = run(sys.executable, script, "FILE", env=os.environ | {"COSIGN_PASSWORD": PASSWORD})
    assert exported == keys.plain_der()


@pytest.fixture
def gnupg_homes():
    """Two empty ones. Their paths are short, since each holds the socket of an agent."""
    need("gpgsm")
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        environments = [os.environ | {"GNUPGHOME": each, "LC_ALL": "C"} for each in (one, other)]
        yield environments
        for environment in environments:
            run("gpgconf", "--kill", "all", env=environment)


@pytest.mark.slow
def test_pgp(hint, gnupg_homes):
    writer, reader = gnupg_homes
    run(
        "gpg", "--batch", "--passphrase=", "--quick-gen-key", "a@example.org", "rsa2048", env=writer
    )
    hint(run("gpg", "--export-secret-keys", env=writer), "pgp")
    commands, remark = hint(run("gpg", "-a", "--export-secret-keys", env=writer), "pgp").split("#")
    listing = run("gpg", "--with-colons", "--with-key-data", "-k", env=writer).decode()
    keygrip = re.search(r"grp:+(\w+)", listing)[1]

    with pexpect.spawn("sh", ["-c", commands], env=reader, timeout=30) as shell:
        for question, answer in [
            ("Your selection", "2"),  # an existing key
            ("keygrip:", keygrip),
            ("Your selection", "1"),
            ("subject name", "CN=a"),
            ("email", ""),
            ("DNS", ""),
            ("URIs", ""),
            ("self-signed", "y"),
            ("Proceed", "y"),
        ]:
            shell.expect(question)
            shell.sendline(answer)
        shell.expect(pexpect.EOF)
    export = shlex.split(remark.split("then run ")[1].replace("KEYGRIP", keygrip))
    key = keycask.decrypt(run(*export, env=reader)).to_cryptography()
    assert f":{key.public_key().public_numbers().n:X}:" in listing
