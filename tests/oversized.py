"""Inputs that ask for too much, each with the exit status of its refusal."""

from tests.der import (
    HMAC_SHA256,
    NULL,
    algorithm,
    envelope,
    integer,
    pbes2,
    pbkdf2,
    scrypt,
    sequence,
    tlv,
)


def _nested(depth):
    data = NULL
    for _ in range(depth):
        data = sequence(data)
    return data


def _with(kdf):
    return lambda: envelope(pbes2(kdf))


OVERSIZED = {
    "2^40 iterations": (_with(pbkdf2(2**40)), 5),
    "an integer of 10 KB": (_with(pbkdf2(256**10_000)), 5),
    "a negative count": (_with(pbkdf2(-(256**10_000))), 3),
    "a keyLength of 2^31": (_with(pbkdf2(1, integer(2**31), algorithm(HMAC_SHA256, NULL))), 3),
    "a huge N": (_with(scrypt(2**40, 8, 1)), 5),
    "a huge p": (_with(scrypt(2, 1, 2**29)), 5),
    "a huge product": (_with(scrypt(2**18, 8, 2**12)), 5),
    "3,000 nested SEQUENCEs": (lambda: _nested(3000), 5),
    "500,000 indefinite SEQUENCEs": (lambda: 500_000 * b"\x30\x80", 5),
    "two million elements": (lambda: sequence(2_000_000 * NULL), 5),
    "an OID of 2 MB": (lambda: envelope(sequence(tlv(6, 2_000_000 * b"\x01"))), 3),
    "a length beyond the file": (lambda: b"\x30\x84\x7f\xff\xff\xff" + pbes2(), 3),
    "200,000 BEGIN lines": (lambda: 200_000 * b"-----BEGIN PRIVATE KEY-----\n", 5),
    "99,000 BEGIN lines": (lambda: 99_000 * b"-----BEGIN PRIVATE KEY-----\n", 3),
    "8 MB of dashes": (lambda: 8_000_000 * b"-", 3),
    "2 MB of backslashes": (lambda: 2_000_000 * b"\\", 3),
    "2 MB of escapes": (lambda: 1_000_000 * b"a\\", 3),
    "8 MB of line ends": (lambda: 8_000_000 * b"\n" + b"?", 3),
    "8 MB of base64": (lambda: 125_000 * (63 * b"M" + b"\n"), 3),
    "a 64 MiB file": (lambda: bytes(2**26), 5),
}
