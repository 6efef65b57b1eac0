"""The policy: what it may be set to, which hashes fall short of it, and a login under it."""

import subprocess
import sys

import pytest
from passlib import hash as libpass

from keycask.errors import (
    LimitError,
    PasswordRequiredError,
    UnsupportedError,
    UsageError,
    WrongPasswordError,
)
from keycask.passwords import PBKDF2, Argon2id, Bcrypt, Hasher, LegacyPBKDF2, Scrypt

QUICK = PBKDF2(iterations=10_000)


# `needs_rehash` derives nothing, so these strings need only the right shape.
def argon2(costs, variant="id", salt=22, digest=43):
    return f"$argon2{variant}$v=19${costs}${'A' * salt}${'A' * digest}"


def scrypt(costs):
    return f"$scrypt${costs}${'A' * 22}${'A' * 43}"


def bcrypt_string(setting):
    return f"${setting}${'.' * 53}"


def pbkdf2(suffix, count):
    digest = {"": 27, "-sha256": 43, "-sha512": 86}[suffix]
    return f"$pbkdf2{suffix}${count}${'A' * 22}${'A' * digest}"


def hexadecimal(prefix, count):
    return f"{prefix}{count:x}${'A' * 22}==${'A' * 27}="


@pytest.mark.parametrize(
    ("policy", "stored"),
    [
        ("argon2id", argon2("m=65536,t=3,p=4")),
        ("argon2id", argon2("m=65536,t=3,p=1")),
        ("argon2id", argon2("m=65536,t=3,p=16")),
        ("argon2id", argon2("m=65536,t=4,p=4", salt=43, digest=86)),
        ("argon2id", argon2("m=2097152,t=1,p=4")),
        ("scrypt", scrypt("ln=17,r=8,p=1")),
        ("scrypt", scrypt("ln=16,r=16,p=2")),
        ("scrypt", argon2("m=65536,t=3,p=4")),
        ("bcrypt", bcrypt_string("2y$12")),
        ("bcrypt", bcrypt_string("2b$14")),
        ("bcrypt", argon2("m=65536,t=3,p=4")),
        ("pbkdf2-sha256", pbkdf2("-sha256", 600_000)),
        ("pbkdf2-sha256", pbkdf2("-sha512", 220_000)),
        ("pbkdf2-sha256", f"pbkdf2_sha256$1000000${'s' * 22}${'A' * 43}="),
        ("pbkdf2-sha256", bcrypt_string("2b$12")),
        ("{PBKDF2}", hexadecimal("{PBKDF2}", 1_400_000)),
        ("{PBKDF2}", argon2("m=65536,t=3,p=4")),
    ],
)
def test_as_strong_or_stronger_is_kept(policy, stored):
    assert Hasher(policy).needs_rehash(stored) is False


@pytest.mark.parametrize(
    ("policy", "stored"),
    [
        ("argon2id", argon2("m=65535,t=3,p=4")),
        ("argon2id", argon2("m=65536,t=2,p=4")),
        ("argon2id", argon2("m=32768,t=10,p=4")),
        ("argon2id", argon2("m=131072,t=1,p=4")),
        ("argon2id", argon2("m=65536,t=3,p=4", salt=20)),
        ("argon2id", argon2("m=65536,t=3,p=4", digest=22)),
        ("argon2id", argon2("m=131072,t=4,p=4", variant="i")),
        ("argon2id", argon2("m=131072,t=4,p=4", variant="d")),
        ("argon2id", scrypt("ln=17,r=8,p=1")),
        ("argon2id", bcrypt_string("2b$12")),
        ("argon2id", pbkdf2("-sha256", 600_000)),
        ("scrypt", scrypt("ln=16,r=8,p=4")),
        (Scrypt(p=2), scrypt("ln=17,r=8,p=1")),
        ("bcrypt", bcrypt_string("2b$11")),
        ("bcrypt", argon2("m=512,t=2,p=2")),
        ("pbkdf2-sha256", pbkdf2("-sha256", 599_999)),
        ("pbkdf2-sha256", pbkdf2("-sha512", 219_999)),
        ("pbkdf2-sha256", pbkdf2("", 10_000_000)),
        ("pbkdf2-sha256", hexadecimal("{PBKDF2}", 10_000_000)),
        ("pbkdf2-sha256", hexadecimal("$p5k2$", 10_000_000)),
        ("{PBKDF2}", hexadecimal("{PBKDF2}", 1_399_999)),
    ],
)
def test_weaker_or_legacy_needs_a_rehash(policy, stored):
    assert Hasher(policy).needs_rehash(stored) is True


@pytest.mark.parametrize(
    ("kind", "cost", "least"),
    [
        (Argon2id, "memory_kib", 32 * 1024),
        (Argon2id, "passes", 1),
        (Argon2id, "lanes", 1),
        (Bcrypt, "cost", 12),
        (Scrypt, "n", 32768),
        (Scrypt, "r", 8),
        (Scrypt, "p", 1),
        (PBKDF2, "iterations", 10_000),
        (LegacyPBKDF2, "iterations", 10_000),
    ],
)
def test_the_minimums_of_the_draft(kind, cost, least):
    Hasher(kind(**{cost: least}))
    for value in [least - 1, float(least), str(least), True]:
        with pytest.raises(UsageError, match=cost):
            Hasher(kind(**{cost: value}))


@pytest.mark.parametrize(
    ("algorithm", "error"),
    [
        ("md5", UnsupportedError),
        (Bcrypt, UsageError),
        (Scrypt(n=40_000), UsageError),
        (Bcrypt(cost=32), UsageError),
        (Bcrypt(cost=19), LimitError),
        (Argon2id(memory_kib=2**22), LimitError),
    ],
)
def test_a_policy_that_cannot_be_used(algorithm, error):
    with pytest.raises(error):
        Hasher(algorithm)


def test_every_hash_has_a_fresh_salt():
    assert len({Hasher(QUICK).hash("correct horse") for _ in range(5)}) == 5


@pytest.mark.parametrize("password", ["correct horse", "abc", "", "blocked word", "tab\tand\0nul"])
def test_a_login_upgrades_even_a_password_that_could_not_be_set_today(password):
    hasher = Hasher(QUICK, blocklist=["blocked word"])
    old = libpass.pbkdf2_sha1.using(rounds=10).hash(password)
    new = hasher.verify_and_update(password, old)
    assert libpass.pbkdf2_sha256.verify(password, new)
    assert hasher.verify_and_update(password, new) is None
    with pytest.raises(WrongPasswordError):
        hasher.verify_and_update("another password", old)


def test_an_upgrade_normalises():
    old = libpass.pbkdf2_sha1.using(rounds=10).hash("cafe\u0301")
    assert libpass.pbkdf2_sha256.verify(
        "caf\u00e9", Hasher(QUICK).verify_and_update("cafe\u0301", old)
    )


@pytest.mark.parametrize("password", ["x" * 73, "nul\0inside"])
def test_no_upgrade_to_bcrypt_of_a_password_that_it_would_cut(password):
    old = libpass.pbkdf2_sha1.using(rounds=10).hash(password)
    assert Hasher("bcrypt").verify_and_update(password, old) is None


def test_odd_passwords_at_a_login():
    stored = Hasher(QUICK).hash("correct horse")
    for password in ["correct horse\ud800", b"\xff", "correct horse\n", "\u0301\u0316" * 500_000]:
        with pytest.raises(WrongPasswordError):
            Hasher().verify(password, stored)
    with pytest.raises(PasswordRequiredError):
        Hasher().verify(None, stored)


def test_imports_are_lazy():
    program = """
import sys, keycask
assert "keycask.passwords" not in sys.modules
import keycask.passwords
keycask.passwords.Hasher()
assert not {"bcrypt", "precis_i18n", "Crypto", "passlib"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
