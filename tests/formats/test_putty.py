import base64
import hashlib
import hmac
import re
import shlex
import tempfile
from functools import cache
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

import keycask
from keycask import DamagedKeyError, LimitError, MalformedError, WrongPasswordError
from tests import ssh, wrappings
from tests.keys import PASSIN, PASSWORD
from tests.programs import run

CHEAP = "memory=64,passes=1"


@cache
def ppk(kind="ed25519", parameters=CHEAP, password=PASSWORD, comment=ssh.COMMENT):
    with tempfile.TemporaryDirectory() as folder:
        key, secret, new = (Path(folder, name) for name in ("key", "password", "new"))
        key.write_bytes(ssh.plain(kind))
        secret.write_bytes(password.encode() if isinstance(password, str) else password)
        options = ("--new-passphrase", secret, "--ppk-param", parameters, "-C", comment)
        run("puttygen", key, "-P", *options, "-o", new)
        return new.read_bytes()


def opens(data, password=PASSWORD, kind="ed25519", comment=ssh.COMMENT):
    key = keycask.decrypt(data, password)
    return (key.der, key.friendly_name) == (ssh.pkcs8(kind), comment)


@pytest.mark.parametrize("kind", ssh.KINDS)
def test_every_type_in_every_version(kind):
    for version in ("version=2", "version=3"):
        assert opens(ppk(kind, version, ""), None, kind)
    argon2 = [f"kdf=argon2{each},parallelism=2,{CHEAP}" for each in ("d", "i", "id")]
    for parameters in ("version=2", *argon2):
        assert opens(ppk(kind, parameters), PASSWORD, kind), parameters


def test_ed448(file):
    path = file(b"", "empty").with_name("new")
    run("puttygen", "-t", "ed448", "--new-passphrase", path.with_name("empty"), "-o", path)
    public = base64.b64decode(run("puttygen", "-L", path).split()[1])[-57:]
    assert keycask.decrypt(path).to_cryptography().public_key().public_bytes_raw() == public


def test_a_key_with_its_certificate(file, tmp_path):
    authority, key = file(ssh.plain("p256"), "ca"), file(ssh.plain("rsa"), "key")
    authority.chmod(0o600)
    run("ssh-keygen", "-s", authority, "-I", "me", file(ssh.public_line(ssh.plain("rsa")), "a.pub"))
    run("puttygen", key, "--certificate", tmp_path / "a-cert.pub", "-o", tmp_path / "new")
    assert b"-cert-v01@" in (tmp_path / "new").read_bytes()
    assert opens(tmp_path / "new", None, "rsa")


@pytest.mark.parametrize("parameters", ["version=2", CHEAP])
def test_passwords(parameters):
    for wrong in ("wrong", ""):
        with pytest.raises(WrongPasswordError):
            keycask.decrypt(ppk(parameters=parameters), wrong)
    for codec in ("utf-8", "cp1252"):
        assert opens(ppk(parameters=parameters, password="5 €".encode(codec)), "5 €")


@pytest.mark.parametrize("name", wrappings.TEXT)
@pytest.mark.parametrize("comment", ['zoë "at home" a/b+c', ""])
def test_every_wrapping(name, comment):
    wrapped = wrappings.TEXT[name][0](ppk("rsa", comment=comment).decode())
    for encoding in ("utf-8", "utf-16"):
        assert opens(wrapped.encode(encoding), kind="rsa", comment=comment or None)


def test_a_comment_in_the_code_page_of_windows():
    data = ppk(comment="zoë".encode("cp1252"))
    assert opens(data, comment="zoë")
    assert opens(data.decode("cp1252").encode("utf-16"), comment="zoë")


@pytest.mark.parametrize("parameters", ["version=2", CHEAP])
@pytest.mark.parametrize("password", [PASSWORD, ""])
def test_the_mac_is_checked(parameters, password):
    data = ppk(parameters=parameters, password=password).replace(b"example", b"changed")
    with pytest.raises(DamagedKeyError, match="MAC does not match"):
        keycask.decrypt(data, password or None)
    assert keycask.decrypt(data, password or None, check=False).der == ssh.pkcs8()


def by_hand(seed_field, public, version=3):
    """A plain file, as appendix C of the PuTTY manual lays it out."""
    blobs = [ssh.strings(b"ssh-ed25519", public), ssh.strings(seed_field)]
    mac = hmac.digest(b"", ssh.strings(b"ssh-ed25519", b"none", b"c", *blobs), "sha256")
    last = f"MAC: {mac.hex()}" if version == 3 else f"Hash: {hashlib.sha1(blobs[1]).hexdigest()}"
    public, private = (base64.b64encode(blob).decode() for blob in blobs)
    return (
        f"PuTTY-User-Key-File-{version}: ssh-ed25519\nEncryption: none\nComment: c\n"
        f"Public-Lines: 2\n{public[:64]}\n{public[64:]}\n"
        f"Private-Lines: 1\n{private}\nPrivate-{last}\n"
    )


BYTES = hashlib.sha256(b"seed").digest()[:31]


@pytest.mark.parametrize(
    ("seed", "stored"),
    [(BYTES + b"\0", BYTES), (b"\0" + BYTES, BYTES), (b"\xff" + BYTES, b"\0\xff" + BYTES)],
)
def test_an_ed25519_seed_that_was_written_as_a_number(seed, stored):
    public = Ed25519PrivateKey.from_private_bytes(seed).public_key().public_bytes_raw()
    assert keycask.decrypt(by_hand(stored, public)).der.endswith(seed)


def test_the_hint_for_version_1_works(cli, file, tmp_path):
    seed = BYTES + b"\1"
    public = Ed25519PrivateKey.from_private_bytes(seed).public_key().public_bytes_raw()
    outcome = cli("decrypt", file(by_hand(seed, public, version=1), "FILE"))
    assert outcome.status == 4
    run(*shlex.split(re.search("puttygen .*", outcome.err)[0]))
    assert keycask.decrypt(tmp_path / "NEW").der.endswith(seed)


@pytest.mark.parametrize(
    ("parameters", "rating"),
    [
        ("version=2", "broken"),
        ("memory=8192,passes=5", "strong"),
        ("memory=8192,passes=4", "weak"),
        ("memory=19456,passes=2", "strong"),
        ("memory=19456,passes=2,kdf=argon2i", "weak"),
    ],
)
def test_the_report_needs_no_password(parameters, rating, monkeypatch):
    monkeypatch.delattr("argon2.low_level.hash_secret_raw")
    (report,) = keycask.inspect(ppk(parameters=parameters))
    assert (report.container, report.rating) == ("putty", rating)
    (key,) = report.keys
    listed = ssh.on_file(ssh.plain(), "ssh-keygen", "-l", "-f", "FILE")[0].decode()
    assert (key["ssh_fingerprint"], key["friendly_name"]) == (listed.split()[1], ssh.COMMENT)


@pytest.mark.parametrize(
    ("costs", "limit"),
    [
        ({"Memory": 2**32 - 1}, "memory"),
        ({"Passes": 2**32 - 1}, "argon2_work"),
        ({"Memory": 1024, "Parallelism": 65}, "argon2_lanes"),
        ({"Memory": 512, "Parallelism": 64, "Passes": 30_000}, "argon2_work"),
    ],
)
def test_the_costs_are_limited_before_any_is_paid(costs, limit, monkeypatch):
    monkeypatch.delattr("argon2.low_level.hash_secret_raw")
    text = ppk().decode()
    for name, value in costs.items():
        text = re.sub(rf"{name}: \d+", f"{name}: {value}", text)
    with pytest.raises(LimitError) as caught:
        keycask.decrypt(text, PASSWORD)
    assert caught.value.limit == limit


def test_the_hint_for_a_limit_works(cli, file):
    refused = cli("decrypt", file(ppk()), *PASSIN, "--max-argon2-work", 1)
    flag = re.search(r"--max-argon2-work \d+", refused.err)[0].split()
    assert (refused.status, cli("decrypt", file(ppk()), *PASSIN, *flag).status) == (5, 0)


def test_a_lost_line_is_damage_and_not_a_wrong_password():
    lines = ppk("rsa").splitlines(keepends=True)
    for at in range(len(lines)):
        with pytest.raises(MalformedError):
            keycask.decrypt(b"".join(lines[:at] + lines[at + 1 :]), PASSWORD)
        with pytest.raises(MalformedError):
            keycask.decrypt(b"".join(lines[:at]), PASSWORD)


@pytest.mark.parametrize("placeholder", ["...", "<your key goes here>", 64 * "x", "AAAAIB3x…"])
def test_documentation_is_no_key(placeholder, file):
    text = re.sub(r"(?<=Private-Lines: 1\n).*", placeholder, ppk(password="").decode())
    skipped = []
    assert list(keycask.audit(file(text), on_skip=skipped.append)) == skipped == []


def test_every_margin_separator_and_percent_encoding():
    for name, wrap in (wrappings.LINES | wrappings.PERCENT).items():
        assert opens(wrap(ppk("rsa").decode()), kind="rsa"), name
