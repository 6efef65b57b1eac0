"""Recognise a stored string by its prefix."""

import re
from collections.abc import Callable

from keycask.errors import MalformedError, UnsupportedError, UsageError
from keycask.limits import Limits, check
from keycask.passwords import argon2, bcrypt, pbkdf2, scram, scrypt
from keycask.passwords.algorithm import StoredHash
from keycask.passwords.fields import damaged

_PARSERS: dict[str, Callable[[str, Limits], StoredHash]] = {
    "$argon2id$": argon2.parse,
    "$argon2i$": argon2.parse,
    "$argon2d$": argon2.parse,
    "$2a$": bcrypt.parse,
    "$2b$": bcrypt.parse,
    "$2y$": bcrypt.parse,
    "$scrypt$": scrypt.parse,
    "$pbkdf2$": pbkdf2.parse_passlib,
    "$pbkdf2-sha256$": pbkdf2.parse_passlib,
    "$pbkdf2-sha512$": pbkdf2.parse_passlib,
    "pbkdf2_sha256$": pbkdf2.parse_django,
    "{PBKDF2}": pbkdf2.parse_braced,
    "$p5k2$": pbkdf2.parse_p5k2,
    "SCRAM-SHA-1$": scram.parse,
    "SCRAM-SHA-256$": scram.parse,
    "SCRAM-SHA-512$": scram.parse,
}

# An error names a format only from this table, never from the string, which may be a password.
_UNSUPPORTED = {
    "$1$": "md5-crypt",
    "$2$": "the original bcrypt",
    "$2x$": "crypt_blowfish's faulty bcrypt",
    "$5$": "sha256-crypt",
    "$6$": "sha512-crypt",
    "$7$": "scrypt in its crypt form",
    "$y$": "yescrypt",
    "$apr1$": "Apache's md5-crypt",
    "$P$": "phpass",
    "$bcrypt-sha256$": "passlib's bcrypt-sha256",
    "$scram$": "passlib's scram",
    "argon2$": "Django's argon2",
    "bcrypt$": "Django's bcrypt",
    "bcrypt_sha256$": "Django's bcrypt_sha256",
    "pbkdf2_sha1$": "Django's pbkdf2_sha1",
    "scrypt$": "Django's scrypt",
    "{SHA}": "LDAP's SHA-1",
    "{SSHA}": "LDAP's salted SHA-1",
}

# The shapes of crypt's, Django's and LDAP's prefixes.
_PREFIX = r"\$?[\w:,=-]{1,40}\$|\{[\w.-]{1,40}\}"


def stored_text(stored: bytes | str, limits: Limits) -> str:
    """The string that a database column holds, whether it came as text or as bytes."""
    if not isinstance(stored, str | bytes | bytearray | memoryview):
        raise TypeError(f"a stored hash is str or bytes, not {type(stored).__name__}")
    check(limits, "input_size", len(stored), "a stored hash of {} characters")
    text = stored if isinstance(stored, str) else bytes(stored).decode(errors="surrogateescape")
    if not text:
        raise MalformedError("the stored hash is empty")
    if text != text.strip():
        raise damaged("it has a space or a line end before or after it")
    if not text.isprintable():
        raise damaged("it holds a character that is not printable")
    return text


def parse(text: str, limits: Limits) -> StoredHash:
    match = re.match(_PREFIX, text, re.ASCII)
    if match is None:
        raise MalformedError(
            "the stored hash does not begin with the name of a format",
            hint="it may be cut, or not a password hash at all",
        )
    if parser := _PARSERS.get(match[0]):
        try:
            return parser(text, limits)
        except UsageError as error:
            # Impossible costs are the caller's mistake in a policy, but damage in a string.
            raise damaged(error.message) from None
    name = _UNSUPPORTED.get(match[0])
    raise UnsupportedError(
        f"the stored hash is {name or 'in an unknown format'}, which is not supported",
        name=name,
        hint="verify it with the library that wrote it, then store a new hash",
    )
