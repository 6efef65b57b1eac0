"""One key in each format, as another program writes it."""

import base64
import tempfile
from functools import cache
from pathlib import Path

from cryptography.hazmat.primitives import serialization

import keycask
from tests import der, keys
from tests.keys import PASSWORD
from tests.programs import run

# RFC 8410's structure, and a seed whose base64 has both of the signs, and one at the line's end.
_ED25519 = base64.b64decode("MC4CAQAwBQYDK2VwBCIEIN+u/3kTq0pX7+hZs1Lw9cVbGd2yRm8aJ5fEoU4iHt6+")


@cache
def _openssh():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "id")
        path.write_bytes(keys.plain_pem("rsa"))
        path.chmod(0o600)
        run("ssh-keygen", "-p", "-N", "", "-f", path)
        return path.read_bytes()


#: A PEM file, and the key in it.
PEM = {
    "pkcs8": lambda: (keys.encrypted(kind="rsa"), keys.plain_der("rsa")),
    "traditional": lambda: (keys.traditional(), keys.plain_der()),
    "dek-info": lambda: (keys.traditional("aes-128-cbc", "rsa"), keys.plain_der("rsa")),
    "dek-info stream": lambda: (keys.traditional("aes-128-ctr"), keys.plain_der()),
    "one line": lambda: (der.pem("PRIVATE KEY", _ED25519), _ED25519),
    "pkcs12": lambda: (der.pem("PKCS12", keys.pkcs12()), keys.plain_der()),
    "openssh": lambda: (_openssh(), keys.plain_der("rsa")),
}
#: Those that need no header.
BINARY = [name for name in PEM if "dek-info" not in name]
DER = [name for name in BINARY if name != "openssh"]


@cache
def public_half(private_key_info):
    key = serialization.load_der_private_key(
        private_key_info, None, unsafe_skip_rsa_key_validation=True
    )
    return key.public_key()


def assert_holds(text, key):
    assert public_half(keycask.decrypt(text.encode(), PASSWORD).der) == public_half(key)
