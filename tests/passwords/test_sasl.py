"""SCRAM verifiers against the RFCs' examples, and the choice of a mechanism."""

import hashlib
import hmac
import itertools
import re
from base64 import b64decode

import pytest

from keycask.errors import LimitError, UnsupportedError, UsageError, WrongPasswordError
from keycask.passwords import Hasher, RefusedPasswordError, choose_mechanism, scram_verifier
from keycask.passwords.scram import verifier_with_fixed_salt
from keycask.passwords.text import saslprep


def test_the_exchange_of_rfc_7677():
    salt = "W22ZaJ0SNY7soEsUEjb6gQ=="
    client_nonce = "rOprNGfwEbeRWgbNEkqO"
    nonce = client_nonce + "%hvYDpWUa2RaTCAfuxFIlj)hNlF$k0"
    transcript = f"n=user,r={client_nonce},r={nonce},s={salt},i=4096,c=biws,r={nonce}".encode()
    proof = b64decode("dHzbZapWIk4jUhN+Ute9ytag9zjfMHgsqmmiz7AndVQ=")
    server_signature = b64decode("6rriTRBi23WpRR/wtup+mMhUZUn/dB5nLTJRsjl95G4=")

    verifier = verifier_with_fixed_salt(b"pencil", b64decode(salt), 4096)
    keys = verifier.removeprefix(f"SCRAM-SHA-256$4096:{salt}$")
    stored_key, server_key = map(b64decode, keys.split(":"))

    client_signature = hmac.digest(stored_key, transcript, "sha256")
    client_key = bytes(a ^ b for a, b in zip(proof, client_signature, strict=True))
    assert hashlib.sha256(client_key).digest() == stored_key
    assert hmac.digest(server_key, transcript, "sha256") == server_signature
    assert Hasher().verify("pencil", verifier)


def test_the_example_of_rfc_5803():
    stored_key, server_key = "6dlGYMOdZcOPutkcNY8U2g7vK9Y=", "D+CSWLOshSulAsxiupA+qs2/fTE="
    start = "SCRAM-SHA-1$4096:QSXCR+Q6sek8bf92$"
    assert Hasher().verify("pencil", f"{start}{stored_key}:{server_key}")
    for one_key_twice in [f"{stored_key}:{stored_key}", f"{server_key}:{server_key}"]:
        with pytest.raises(WrongPasswordError):
            Hasher().verify("pencil", start + one_key_twice)


@pytest.mark.parametrize(
    ("typed", "prepared"),
    [("I\u00adX", "IX"), ("user", "user"), ("USER", "USER"), ("\u00aa", "a"), ("\u2168", "IX")],
)
def test_the_examples_of_rfc_4013(typed, prepared):
    assert saslprep(typed.encode()) == prepared.encode()


def test_the_default_verifier():
    first, second = scram_verifier("pencil-case"), scram_verifier(b"pencil-case")
    assert re.fullmatch(r"SCRAM-SHA-256\$100000:\S{22}==\$\S{43}=:\S{43}=", first)
    assert first != second
    assert Hasher().verify("pencil-case", second)


def test_the_bounds_on_iterations():
    with pytest.raises(UsageError, match="at least 10,000"):
        scram_verifier("pencil-case", iterations=9_999)
    with pytest.raises(LimitError):
        scram_verifier("pencil-case", iterations=10**9)


@pytest.mark.parametrize(
    ("password", "rule"),
    [
        ("pencil\u00ad\u00ad", "too-short"),
        ("x" * 1025, "too-long"),
        ("pencil\0case", "characters"),
        (b"pencil\xffcase", "characters"),
        ("\uff50assword", "blocklist"),
    ],
    ids=lambda value: ascii(value[:10]),
)
def test_a_verifier_is_for_a_new_password(password, rule):
    with pytest.raises(RefusedPasswordError) as caught:
        scram_verifier(password, blocklist=["password"])
    assert caught.value.rule == rule


# Section 3.1 of draft-ietf-kitten-password-storage-02, strongest first.
ORDER = [
    "EXTERNAL",
    "SCRAM-SHA-256-PLUS",
    "SCRAM-SHA-1-PLUS",
    "SCRAM-SHA-256",
    "SCRAM-SHA-1",
    "PLAIN",
]
CAPABLE = {"tls": True, "channel_binding": True, "client_certificate": True}


@pytest.mark.parametrize(("strong", "weak"), list(itertools.combinations(ORDER, 2)))
def test_the_stronger_is_chosen_and_a_pin_holds(strong, weak):
    assert choose_mechanism([weak, "X-NEW", strong], **CAPABLE) == strong
    assert choose_mechanism([strong, weak], pinned=weak, **CAPABLE) == strong
    assert choose_mechanism([weak], pinned=weak, **CAPABLE) == weak
    with pytest.raises(UnsupportedError, match="pinned"):
        choose_mechanism([weak], pinned=strong, **CAPABLE)


def test_only_what_the_client_can_use_is_chosen():
    assert choose_mechanism(ORDER, tls=True) == "SCRAM-SHA-256"
    assert choose_mechanism(ORDER, tls=True, channel_binding=True) == "SCRAM-SHA-256-PLUS"
    with pytest.raises(UnsupportedError, match="pinned"):
        choose_mechanism(ORDER, tls=True, pinned="SCRAM-SHA-256-PLUS")


def test_an_offer_may_be_one_line():
    assert choose_mechanism("PLAIN scram-sha-1 CRAM-MD5", tls=True) == "SCRAM-SHA-1"


@pytest.mark.parametrize("offered", [[], ["DIGEST-MD5", "CRAM-MD5"], ["SCRAM-SHA-256-PLUS"]])
def test_an_offer_with_nothing_usable(offered):
    with pytest.raises(UnsupportedError, match="no SASL mechanism"):
        choose_mechanism(offered, tls=True)


def test_nothing_without_tls():
    with pytest.raises(UsageError, match="TLS"):
        choose_mechanism(ORDER, tls=False, channel_binding=True, client_certificate=True)


@pytest.mark.parametrize("pinned", ["", "SCRAM-SHA256", "CRAM-MD5"])
def test_an_unknown_pin_is_not_ignored(pinned):
    with pytest.raises(UsageError, match="pinned"):
        choose_mechanism(ORDER, tls=True, pinned=pinned)
