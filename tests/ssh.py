"""SSH keys for the tests, as ssh-keygen and puttygen write them."""

import base64
import tempfile
from functools import cache
from pathlib import Path

from tests import der
from tests.keys import PASSWORD
from tests.programs import run

KINDS = {
    "rsa": ("-t", "rsa", "-b", "1024"),
    "dsa": ("-t", "dsa"),
    "p256": ("-t", "ecdsa", "-b", "256"),
    "p384": ("-t", "ecdsa", "-b", "384"),
    "p521": ("-t", "ecdsa", "-b", "521"),
    "ed25519": ("-t", "ed25519"),
}
COMMENT = "zoë@example.org"


def on_file(data, program, *arguments):
    """Run a program on a private file, named FILE in `arguments`. Gives its output and the file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "key")
        if data:
            path.touch(0o600)
            path.write_bytes(data)
        output = run(program, *(path if each == "FILE" else each for each in arguments))
        return output, path.read_bytes()


def plain(kind="ed25519"):
    return _generated(kind)


@cache
def _generated(kind):
    return on_file(None, "ssh-keygen", *KINDS[kind], "-N", "", "-C", COMMENT, "-f", "FILE")[1]


@cache
def encrypted(kind="ed25519", cipher="aes256-ctr", rounds=1, password=PASSWORD):
    options = ("-p", "-P", "", "-N", password, "-Z", cipher, "-a", rounds, "-f", "FILE")
    return on_file(plain(kind), "ssh-keygen", *options)[1]


def public_line(data, password=""):
    """The type, the key and the comment that ssh-keygen finds in a private key."""
    return on_file(data, "ssh-keygen", "-y", "-P", password, "-f", "FILE")[0].decode().strip()


@cache
def pkcs8(kind="ed25519"):
    """The same key as OpenSSL spells it."""
    if kind == "ed25519":  # which ssh-keygen cannot convert
        from cryptography.hazmat.primitives.serialization import load_ssh_private_key

        seed = load_ssh_private_key(plain(kind), None).private_bytes_raw()
        return bytes.fromhex("302e020100300506032b657004220420") + seed  # RFC 8410 section 10.3
    options = ("-p", "-P", "", "-N", "", "-m", "PKCS8", "-f", "FILE")
    return der.unpem(run("openssl", "pkey", stdin=on_file(plain(kind), "ssh-keygen", *options)[1]))


def strings(*values):
    return b"".join(len(value).to_bytes(4) + value for value in values)


def armored(data):
    body = base64.encodebytes(data)
    return b"-----BEGIN OPENSSH PRIVATE KEY-----\n%b-----END OPENSSH PRIVATE KEY-----\n" % body


def by_hand(public, private, header=(b"none", b"none", b"")):
    """A file laid out as PROTOCOL.key says."""
    body = 8 * b"c" + private
    body += bytes(range(1, 1 + -len(body) % 8))
    return armored(b"openssh-key-v1\0" + strings(*header) + b"\0\0\0\1" + strings(public, body))


def flipped(data, at):
    changed = bytearray(data)
    changed[at] ^= 1
    return bytes(changed)
