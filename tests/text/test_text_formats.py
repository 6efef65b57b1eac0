"""The formats that are not DER, in the encodings and margins that PEM is read through."""

import base64
import json
from functools import cache

import pytest
from cryptography.hazmat.primitives import serialization

import keycask
from tests import keys, ssh
from tests.formats.test_putty import ppk
from tests.keys import PASSWORD
from tests.text import samples


def _numbers(*names, encode):
    key = serialization.load_der_private_key(
        keys.plain_der("rsa"), None, unsafe_skip_rsa_key_validation=True
    )
    private = key.private_numbers()
    public = private.public_numbers
    values = public.n, public.e, private.p, private.q, private.d
    return {
        name: encode(value.to_bytes((value.bit_length() + 7) // 8, "big")).decode()
        for name, value in zip(names, values, strict=True)
    }


@cache
def sample(name):
    """A file, and the key in it."""
    if name == "putty":
        return ppk("rsa"), ssh.pkcs8("rsa")
    if name == "xml":
        numbers = _numbers("Modulus", "Exponent", "P", "Q", "D", encode=base64.b64encode)
        elements = "".join(f"<{tag}>{value}</{tag}>" for tag, value in numbers.items())
        return f"<RSAKeyValue>{elements}</RSAKeyValue>".encode(), keys.plain_der("rsa")
    if name == "jwk":
        numbers = _numbers("n", "e", "p", "q", "d", encode=base64.urlsafe_b64encode)
        return json.dumps({"kty": "RSA", **numbers}, indent=2).encode(), keys.plain_der("rsa")
    pem, key = samples.PEM[name]()
    return base64.b64decode(b"".join(pem.splitlines()[1:-1])), key


def array(data, spelling, width):
    rows = (data[at : at + width] for at in range(0, len(data), width))
    return "key = {\n" + ",\n".join("  " + ", ".join(map(spelling.format, r)) for r in rows) + "}"


@pytest.mark.parametrize("name", ["putty", "xml", "jwk", "openssh", "pkcs8"])
def test_hexadecimal_inside_other_text(name):
    data, key = sample(name)
    samples.assert_holds(f"INSERT INTO keys VALUES (1, X'{data.hex().upper()}');", key)
    for spelling, width in [("{:#04x}", 12), ("(byte) 0x{:02X}", 8), ("0x{:02X}U", 16)]:
        samples.assert_holds(array(data, spelling, width), key)


@pytest.mark.parametrize("name", ["putty", "xml"])
def test_plus_signs_turned_into_spaces(name):
    data, key = sample(name)
    assert b"+" in data
    samples.assert_holds(data.decode().replace("+", " "), key)


@pytest.mark.parametrize("name", ["putty", "xml"])
def test_a_space_in_place_of_another_digit_is_damage(name):
    data = sample(name)[0].replace(b"+", b" ")
    at = next(at for at in range(200, 300) if data[at : at + 1].isalnum())
    with pytest.raises(keycask.KeycaskError):
        keycask.decrypt(data[:at] + b" " + data[at + 1 :], PASSWORD)


@pytest.mark.parametrize("name", ["putty", "pkcs8", "dek-info", "one line"])
@pytest.mark.parametrize(
    "line", ["{n:6}\t{text}\n", "10:00:{n:02}Z INFO {text}\n", "msg={text} at=10:00:{n:02}\n"]
)
def test_margins_whose_numbers_change(name, line):
    data, key = sample(name) if name == "putty" else samples.PEM[name]()
    lines = enumerate(data.decode().splitlines(), 8)
    log = "".join(line.format(n=n, text=text) for n, text in lines)
    samples.assert_holds(log, key)
    samples.assert_holds(json.dumps({"output": log}), key)


def test_a_separator_that_could_be_part_of_a_key_type():
    data, key = sample("putty")
    samples.assert_holds(data.decode().replace("\n", "@@"), key)


def test_a_jwk_as_grep_prints_it():
    data, key = sample("jwk")
    samples.assert_holds("".join(f"key.json:{line}\n" for line in data.decode().splitlines()), key)


def test_a_garbled_name_in_an_openssh_header_is_damage():
    data = sample("openssh")[0].replace(b"none\0\0\0\0", b"no\x9e\x01\0\0\0\0", 1)
    with pytest.raises(keycask.MalformedError, match="is garbled"):
        keycask.decrypt(data, PASSWORD)
