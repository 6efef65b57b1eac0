"""A stored string that is damaged, unknown or too costly is never taken for a wrong password."""

import argon2
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from passlib import hash as libpass

from keycask.errors import (
    KeycaskError,
    LimitError,
    MalformedError,
    UnsupportedError,
    WrongPasswordError,
)
from keycask.limits import Limits
from keycask.passwords import PBKDF2, Hasher

PASSWORD = "correct horse"
SALT = b"sixteen byte key"
ARGON2 = argon2.PasswordHasher(1, 64, 2).hash(PASSWORD, salt=SALT)
ARGON2_16 = argon2.low_level.hash_secret(PASSWORD.encode(), SALT, 1, 64, 2, 32, argon2.Type.I, 16)
BCRYPT = libpass.bcrypt.using(rounds=4, salt="abcdefghijklmnopqrstuu").hash(PASSWORD)
SCRYPT = libpass.scrypt.using(rounds=4, salt=SALT).hash(PASSWORD)
SHA256 = libpass.pbkdf2_sha256.using(rounds=10, salt=SALT).hash(PASSWORD)
DJANGO = libpass.django_pbkdf2_sha256.using(rounds=10, salt="pinch").hash(PASSWORD)
CTA = libpass.cta_pbkdf2_sha1.using(rounds=16, salt=SALT).hash(PASSWORD)
DLITZ = libpass.dlitz_pbkdf2_sha1.using(rounds=16, salt="pinch").hash(PASSWORD)
BRACED = CTA.replace("$p5k2$", "{PBKDF2}")
SCRAM = f"SCRAM-SHA-256$10:c2FsdA==${'A' * 43}=:{'A' * 43}="
ALL = [ARGON2, BCRYPT, SCRYPT, SHA256, DJANGO, CTA, DLITZ, BRACED, SCRAM]


def refusal(stored, error):
    """The error, which must be the same from every call that reads a stored string."""
    hasher = Hasher()
    with pytest.raises(error):
        hasher.needs_rehash(stored)
    with pytest.raises(error):
        hasher.verify_and_update(PASSWORD, stored)
    with pytest.raises(error) as caught:
        hasher.verify(PASSWORD, stored)
    assert len(str(caught.value)) < 250
    assert "\n" not in str(caught.value)
    return caught.value


def with_digest(stored, digest):
    return stored.rpartition("$")[0] + "$" + digest


@pytest.mark.parametrize("stored", ALL)
@pytest.mark.parametrize("stray", ["\n", "\r\n", " ", "\0", "$", "=", "\u00e9", "\ud800"], ids=repr)
def test_a_stray_character(stored, stray):
    refusal(stored + stray, MalformedError)
    refusal(stored[:-5] + stray + stored[-5:], MalformedError)


@pytest.mark.parametrize("stored", ALL)
@pytest.mark.parametrize("digest", ["", "AA", "AA==", "AAAA", "A" * 16])
def test_an_empty_or_short_digest(stored, digest):
    refusal(with_digest(stored, digest), MalformedError)


@pytest.mark.parametrize("stored", [BCRYPT, SCRYPT, SHA256, DJANGO, CTA, DLITZ, SCRAM])
def test_a_string_cut_anywhere(stored):
    for length in range(len(stored)):
        refusal(stored[:length], MalformedError)


@pytest.mark.parametrize(
    "count",
    ["", "0", "-1", "+10", "010", "1_0", "\u0661\u0660", "9" * 5000],
    ids=lambda count: ascii(count[:5]),
)
def test_a_count_that_is_not_plain_digits(count):
    for stored in [SHA256, DJANGO, CTA]:
        refusal(stored.replace("$10$", f"${count}$"), MalformedError)
    refusal(BRACED.replace("}10$", f"}}{count}$"), MalformedError)
    refusal(SCRAM.replace("$10:", f"${count}:"), MalformedError)
    refusal(ARGON2.replace("t=1", f"t={count}"), MalformedError)
    refusal(SCRYPT.replace("ln=4", f"ln={count}"), MalformedError)


@pytest.mark.parametrize(
    "stored",
    [
        b"$2b$04$\xff",
        "!",
        "5f4dcc3b5aa765d61d8327deb882cf99",
        ARGON2.replace("m=64", "m=15"),
        ARGON2.replace("p=2", "p=2,p=2"),
        ARGON2.replace("c2l4dGVlbiBieXRlIGtleQ", "c2FsdA"),
        ARGON2.replace("c2l4dGVlbiBieXRlIGtleQ", "c2l4dGVlbiBieXRlIGtleR"),
        BCRYPT.replace("$04$", "$03$"),
        BCRYPT.replace("$04$", "$32$"),
        BCRYPT.replace("$04$", "$4$"),
        BCRYPT.replace("stuu", "stu-"),
        BRACED.removesuffix("="),
        SHA256.replace("sha256", "sha512"),
        SCRAM.replace("SHA-256", "SHA-1"),
        "$pepper$" + SHA256,
        "$pepper$0123456789abcdef$",
    ],
)
def test_other_damage(stored):
    refusal(stored, MalformedError)


@pytest.mark.parametrize(
    ("stored", "words"),
    [
        (ARGON2_16, "version 16"),
        (ARGON2.replace("v=19$", ""), "version 16"),
        (ARGON2.replace("v=19", "v=20"), "version 20"),
        (ARGON2.replace("p=2", "p=2,keyid=AAAA"), "key id"),
        (BCRYPT.replace("$2b$", "$2x$"), "faulty bcrypt"),
        (libpass.apr_md5_crypt.using(salt="pinch").hash(PASSWORD), "md5-crypt"),
        (libpass.ldap_sha1.hash(PASSWORD), "LDAP"),
        ("argon2" + ARGON2, "Django"),
        (SHA256.replace("sha256", "md5"), "unknown format"),
        (SCRAM.replace("SHA-256", "SHA3-512"), "unknown format"),
    ],
)
def test_an_unsupported_format_is_named(stored, words):
    assert words in refusal(stored, UnsupportedError).message


@pytest.mark.parametrize(
    ("stored", "limit"),
    [
        (ARGON2.replace("m=64", "m=2097153"), "memory"),
        (ARGON2.replace("m=64,t=1,p=2", "m=65536,t=1,p=65"), "argon2_lanes"),
        (ARGON2.replace("m=64,t=1", "m=65536,t=257"), "argon2_work"),
        (ARGON2.replace("m=64,t=1,p=2", "m=512,t=30000,p=64"), "argon2_work"),
        (ARGON2.replace("t=1", "t=" + "9" * 90), None),
        (with_digest(ARGON2, "A" * 1400), "key_length"),
        (BCRYPT.replace("$04$", "$19$"), "bcrypt_cost"),
        (SCRYPT.replace("ln=4", "ln=21"), "memory"),
        (SCRYPT.replace("ln=4,r=8,p=1", "ln=17,r=8,p=65"), "scrypt_work"),
        (SCRYPT.replace("ln=4", "ln=99999999999999"), None),
        (SHA256.replace("$10$", "$50000001$"), "iterations"),
        (SHA256.replace("$10$", "$10$" + "A" * 90_000), "salt_length"),
        (DJANGO.replace("$10$", "$50000001$"), "iterations"),
        (CTA.replace("$10$", "$ffffffff$"), "iterations"),
        (DLITZ.replace("$10$", "$ffffffff$"), "iterations"),
        (SCRAM.replace("$10:", "$50000001:"), "iterations"),
        # A count within the limit, run for each of 51 blocks.
        (with_digest(BRACED.replace("}10$", "}f4240$"), "A" * 1360), "iterations"),
    ],
    ids=lambda value: str(value)[:45],
)
def test_a_cost_over_the_limit(stored, limit):
    assert refusal(stored, LimitError).limit == limit


def test_the_caller_sets_the_limits():
    stored = libpass.pbkdf2_sha256.using(rounds=10_001).hash(PASSWORD)
    policy = PBKDF2(iterations=10_000)
    assert Hasher(policy, limits=Limits(iterations=10_001)).verify(PASSWORD, stored)
    with pytest.raises(LimitError):
        Hasher(policy, limits=Limits(iterations=10_000)).verify(PASSWORD, stored)
    assert not Hasher(limits=Limits(memory=2**32)).needs_rehash(ARGON2.replace("m=64", "m=4194304"))


@pytest.mark.parametrize("password", ["hunter2", "$hunter2$", "{hunter2}", "hunter2$"])
def test_swapped_arguments_do_not_leak_the_password(password):
    with pytest.raises(KeycaskError) as caught:
        Hasher().verify(SHA256, password)
    assert "hunter2" not in repr(vars(caught.value))


@settings(derandomize=True, database=None, deadline=None, max_examples=400)
@given(st.sampled_from(ALL), st.integers(0, 110), st.integers(0, 2), st.text(max_size=2))
def test_no_small_edit_escapes_as_another_exception(stored, at, removed, inserted):
    edited = stored[:at] + inserted + stored[at + removed :]
    limits = Limits(iterations=10_000, bcrypt_cost=5, memory=2**20, argon2_work=2**22)
    with pytest.raises((WrongPasswordError, MalformedError, UnsupportedError, LimitError)):
        Hasher(PBKDF2(iterations=10_000), limits=limits).verify("another password", edited)
