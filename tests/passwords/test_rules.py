"""The rules for new passwords."""

import io
import unicodedata

import bcrypt
import precis_i18n
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from keycask.errors import UsageError, WrongPasswordError
from keycask.passwords import PBKDF2, Hasher, RefusedPasswordError
from keycask.passwords.rules import prepare_new

QUICK = PBKDF2(iterations=10_000)


def broken_rule(hasher, password):
    with pytest.raises(RefusedPasswordError) as caught:
        hasher.hash(password)
    assert caught.value.__context__ is None
    assert "hunter" not in repr(vars(caught.value))
    return caught.value.rule


@pytest.mark.parametrize(
    "password",
    [
        "aaaaaaaa",
        "12345678",
        " " * 8,
        "\U0001f511" * 8,
        "x" * 1024,
        unicodedata.normalize("NFD", "\u1f82" * 1024),
        "p\u00e4ssword".encode(),
    ],
    ids=lambda password: ascii(password[:8]),
)
def test_nothing_else_is_asked_of_a_password(password):
    assert Hasher().verify(password, Hasher(QUICK).hash(password))


@pytest.mark.parametrize(
    ("password", "rule"),
    [
        ("", "too-short"),
        ("hunter2", "too-short"),
        ("hunter\u00e9".encode(), "too-short"),
        ("huntere\u0301", "too-short"),
        ("x" * 1025, "too-long"),
        ("\u0301\u0316" * 500_000, "too-long"),
        ("hunter22\n", "characters"),
        ("hunter\x0022", "characters"),
        ("hunter22\u00ad", "characters"),
        ("hunter22\ud800", "characters"),
        (b"hunter22\xff", "characters"),
    ],
    ids=lambda value: ascii(value[:10]),
)
def test_the_refusal_names_the_rule_and_not_the_password(password, rule):
    assert broken_rule(Hasher(), password) == rule


@pytest.mark.parametrize("password", ["Correct horse", "\uff43orrect horse", "correct horse "])
def test_case_width_and_outer_spaces_count(password):
    with pytest.raises(WrongPasswordError):
        Hasher().verify(password, Hasher(QUICK).hash("correct horse"))


@pytest.mark.parametrize(
    "blocklist",
    [
        lambda: {"hunter caf\u00e9"},
        lambda: ["hunter\u00a0cafe\u0301"],
        lambda: io.StringIO("password\nhunter caf\u00e9\r\n"),
        lambda: lambda password: password == "hunter caf\u00e9",
    ],
    ids=["set", "not normalised", "file", "function"],
)
def test_a_blocklist_matches_every_spelling(blocklist):
    hasher = Hasher(QUICK, blocklist=blocklist())
    assert broken_rule(hasher, "hunter caf\u00e9") == "blocklist"
    assert broken_rule(hasher, "hunter\u3000cafe\u0301") == "blocklist"
    assert hasher.verify("hunter cafe", hasher.hash("hunter cafe"))


def test_one_string_is_not_a_blocklist():
    with pytest.raises(UsageError):
        Hasher(blocklist="common-passwords.txt")


def test_bcrypt_takes_72_bytes_and_refuses_more():
    hasher = Hasher("bcrypt")
    assert bcrypt.checkpw("\u00e9".encode() * 36, hasher.hash("\u00e9" * 36).encode())
    assert broken_rule(hasher, "\u00e9" * 36 + "x") == "too-long"


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.text(st.characters(categories=["L", "M", "N", "S", "Z", "Cf"]), max_size=5))
def test_preparation_agrees_with_precis_i18n(ending):
    password = "password" + ending
    try:
        expected = precis_i18n.get_profile("OpaqueString").enforce(password)
    except UnicodeEncodeError:
        expected = None
    if expected is None:
        assert broken_rule(Hasher(), password) == "characters"
    else:
        assert prepare_new(password, lambda _: False) == expected.encode()
