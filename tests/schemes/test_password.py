"""The keys here were derived by node-forge 1.4.5, from the salt `saltsalt`."""

import pytest

from keycask import kdf
from keycask.schemes.password import variants_of_text


# forge.pbkdf2(password, "saltsalt", 2, 16, forge.md.sha256.create())
@pytest.mark.parametrize(
    ("password", "derived"),
    [
        ("пароль", "1eee1a3b762de88d782f444914d584e1"),
        ("密码🔑x", "bedc0d7da74f70fe7cc7e968748aba56"),
        ("€", "d2824c9d3ca982530589cef8d2395838"),
        ("é€" * 70 + "z", "fce2130dbd904efc839d54e099f4c0e6"),  # longer than a block
    ],
)
def test_node_forge_under_pbkdf2(password, derived):
    (variant,) = [each for each in variants_of_text(password) if "node-forge" in (each.how or "")]
    key = kdf.pbkdf2(variant.secret, b"saltsalt", iterations=2, length=16, hash="sha256")
    assert key.hex() == derived
