import hmac as standard

import pytest

from keycask import KeycaskError
from keycask.mac import hmac


@pytest.mark.parametrize(
    ("key", "message", "expected"),
    [
        (16 * b"\x0b", b"Hi There", "9294727a3638bb1c13f48ef8158bfc9d"),
        (b"Jefe", b"what do ya want for nothing?", "750c783e6ab0b503eaa86e310a5db738"),
        (16 * b"\xaa", 50 * b"\xdd", "56be34521d144c88dbb8c733f0e8b3f6"),
    ],
)
def test_vectors_of_rfc_2104(key, message, expected):
    assert hmac(key, message, hash="md5").hex() == expected


@pytest.mark.parametrize(
    ("key", "message", "expected"),
    [
        (20 * b"\x0b", b"Hi There", "24cb4bd67d20fc1a5d2ed7732dcc39377f0a5668"),
        (b"Jefe", b"what do ya want for nothing?", "dda6c0213a485a9e24f4742064a7f033b43c4069"),
        (
            80 * b"\xaa",
            b"Test Using Larger Than Block-Size Key and Larger Than One Block-Size Data",
            "69ea60798d71616cce5fd0871e23754cd75d5a0a",
        ),
    ],
)
def test_ripemd_160_vectors_of_rfc_2286(key, message, expected):
    assert hmac(key, message, hash="ripemd160").hex() == expected
    assert hmac(key, message, hash="ripemd160", length=12).hex() == expected[:24]


def test_truncation_vector_of_rfc_4231():
    tag = hmac(20 * b"\x0c", b"Test With Truncation", length=16)
    assert tag.hex() == "a3b6167473100ee06e0c796c2955552b"


@pytest.mark.parametrize("key", [b"", b"k", 200 * b"k"])
@pytest.mark.parametrize("hash", ["sha1", "sha224", "sha256", "sha384", "sha512"])
def test_agrees_with_the_standard_library(hash, key):
    assert hmac(key, b"message", hash=hash) == standard.digest(key, b"message", hash)


@pytest.mark.parametrize(
    ("hash", "least", "most"), [("md5", 10, 16), ("sha1", 10, 20), ("sha512", 32, 64)]
)
def test_truncation_keeps_half_and_eighty_bits(hash, least, most):
    assert hmac(b"k", b"m", hash=hash, length=least) == standard.digest(b"k", b"m", hash)[:least]
    for length in (0, least - 1, most + 1):
        with pytest.raises(KeycaskError, match=f"{least} to {most} bytes"):
            hmac(b"k", b"m", hash=hash, length=length)
