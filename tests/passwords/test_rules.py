"""The rules for new passwords."""

import gzip
import io
import os
import unicodedata

import bcrypt
import precis_i18n
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from keycask.errors import UsageError, WrongPasswordError
from keycask.passwords import PBKDF2, Hasher, RefusedPasswordError, scram_verifier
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


@pytest.mark.parametrize(
    ("password", "kind"),
    [
        ("tea\u00b7time\u00b7at\u00b74", "middle dot"),
        ("hunter22\u0375", "Greek"),
        ("hunter22\u05f3", "Hebrew"),
        ("hunter22\u30fb", "Japanese"),
        ("hunter\u0661\u06f1", "digits"),
        ("hunter\u06f1\u0661", "digits"),
        ("hunter22\u1100", "Hangul"),
        ("hunter22\u0640", "stretches"),
        ("hunter\t22", "control"),
        ("hunter22\x7f", "control"),
        ("hunter22\u00ad", "invisible"),
        ("hunter22\u200d", "invisible"),
        ("hunter22\u2764\ufe0f", "invisible"),
        ("hunter22\ue000", "private-use"),
        ("hunter22\U000d0000", "unassigned"),
        ("hunter22\u2028", "line separator"),
    ],
    ids=ascii,
)
def test_the_refusal_names_the_kind_of_character(password, kind):
    with pytest.raises(RefusedPasswordError, match=kind) as caught:
        Hasher().hash(password)
    assert ("invisible" in str(caught.value)) == (kind == "invisible")
    assert str(caught.value).isascii()


ENTRIES = ["hunter caf\u00e9", "hunter22", " hunter 3 "]


def assert_blocks_the_entries(blocklist):
    hasher = Hasher(QUICK, blocklist=blocklist)
    assert [broken_rule(hasher, entry) for entry in ENTRIES] == ["blocklist"] * len(ENTRIES)
    assert broken_rule(hasher, " hunter 3") == "blocklist"
    assert hasher.hash("hunter 3")


@pytest.mark.parametrize("opened_as", [None, "utf-8", "cp1252"])
@pytest.mark.parametrize("saved_as", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le"])
def test_a_byte_order_mark_decides_the_encoding(file, saved_as, opened_as):
    path = file(("\ufeff" + "\r\n".join(ENTRIES)).encode(saved_as), "list")
    with path.open("r" if opened_as else "rb", encoding=opened_as) as blocklist:
        assert_blocks_the_entries(blocklist)


@pytest.mark.parametrize(
    "blocklist",
    [
        lambda: ["\ufeff" + entry for entry in ENTRIES],
        lambda: io.StringIO("\ufeff" + "\r".join(ENTRIES)),
        lambda: io.BytesIO("\n".join(ENTRIES).encode("cp1252")),
        lambda: gzip.open(io.BytesIO(gzip.compress("\n".join(ENTRIES).encode("utf-8-sig"))), "rt"),  # noqa: SIM115
        lambda: iter(ENTRIES),
    ],
    ids=["marks in a list", "carriage returns", "Windows-1252", "gzip", "iterator"],
)
def test_other_forms_of_a_blocklist(blocklist):
    assert_blocks_the_entries(blocklist())


@pytest.mark.parametrize("read", [next, list])
def test_a_file_that_was_already_read_still_blocks(file, read):
    with file("\n".join(ENTRIES), "list").open(encoding="utf-8") as blocklist:
        read(blocklist)
        assert_blocks_the_entries(blocklist)
        assert_blocks_the_entries(blocklist)
        with pytest.raises(RefusedPasswordError):
            scram_verifier(ENTRIES[0], blocklist=blocklist)
    with pytest.raises(UsageError, match="closed"):
        Hasher(blocklist=blocklist)


def test_what_cannot_be_read_again_is_refused():
    reader, writer = os.pipe()
    os.write(writer, "\n".join(ENTRIES).encode())
    os.close(writer)
    with open(reader, encoding="utf-8") as pipe:
        for blocklist in [pipe, (entry for entry in ENTRIES)]:
            assert_blocks_the_entries(blocklist)
            with pytest.raises(UsageError, match="already read"):
                Hasher(blocklist=blocklist)


@pytest.mark.parametrize(
    "contents", ["hunter22".encode("utf-16-le"), b"\xff\xfeh", gzip.compress(b"hunter22")], ids=len
)
def test_a_file_that_is_not_text_is_refused(contents):
    with pytest.raises(UsageError, match="not text"):
        Hasher(blocklist=io.BytesIO(contents))


def test_the_name_of_a_file_is_not_a_blocklist(tmp_path):
    for name in ["common-passwords.txt", tmp_path]:
        with pytest.raises(UsageError):
            Hasher(blocklist=name)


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
