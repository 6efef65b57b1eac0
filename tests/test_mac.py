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
