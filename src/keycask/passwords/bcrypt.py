"""bcrypt, as OpenBSD's crypt string."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from keycask.errors import UsageError
from keycask.limits import Limits, check
from keycask.passwords.algorithm import SALT_LENGTH, StoredHash
from keycask.passwords.fields import BCRYPT, split
from keycask.passwords.rules import RefusedPasswordError

_LONGEST_SECRET = 72
_SALT_CHARACTERS, _DIGEST_CHARACTERS = 22, 31


@dataclass(frozen=True, kw_only=True)
class Bcrypt:
    """bcrypt, with 2^`cost` rounds. The default is the draft's; OWASP asks for 10 or more."""

    cost: int = 12

    name: ClassVar[str] = "bcrypt"
    minimums: ClassVar[Mapping[str, int]] = {"cost": 12}

    @property
    def strength(self) -> tuple[int, ...]:
        return (self.cost,)

    def check(self, limits: Limits) -> None:
        if not 4 <= self.cost <= 31:
            raise UsageError("bcrypt's cost must be 4 to 31")
        check(limits, "bcrypt_cost", self.cost, "a bcrypt cost of {}")

    def write(self, secret: bytes) -> str:
        if len(secret) > _LONGEST_SECRET:
            raise RefusedPasswordError(
                f"the password is too long: bcrypt takes at most {_LONGEST_SECRET} bytes",
                rule="too-long",
                hint="argon2id has no such limit",
            )
        if b"\0" in secret:
            # Implementations in C would stop reading there.
            raise RefusedPasswordError(
                "the password holds a NUL, which bcrypt cannot take", rule="characters"
            )
        return _crypt(secret, os.urandom(SALT_LENGTH), self.cost)


def parse(text: str, limits: Limits) -> StoredHash:
    # The three prefixes mark the fixes of bugs in two implementations. The algorithm is the same.
    cost, salt_text, digest_text = split(
        rf"\$2[aby]\$([0-9][0-9])\$(.{{{_SALT_CHARACTERS}}})(.{{{_DIGEST_CHARACTERS}}})",
        text,
        "$2b$COST$ followed by 53 characters",
    )
    costs = Bcrypt(cost=int(cost))
    costs.check(limits)
    salt = BCRYPT.decode(_without_spare_bits(salt_text), "salt")

    def derive(secret: bytes) -> bytes:
        # Whatever wrote the hash of a longer password cut it here.
        crypted = _crypt(secret[:_LONGEST_SECRET], salt, costs.cost)
        return BCRYPT.decode(crypted[-_DIGEST_CHARACTERS:], "digest")

    digest = BCRYPT.decode(digest_text, "digest")
    return StoredHash(equivalent=costs, salt=salt, digest=digest, derive=derive)


def _without_spare_bits(salt_text: str) -> str:
    """Old writers left rubbish in the four spare bits of the last character."""
    last = BCRYPT.alphabet.find(salt_text[-1])
    return salt_text if last < 0 else salt_text[:-1] + BCRYPT.alphabet[last & 0b110000]


def _crypt(secret: bytes, salt: bytes, cost: int) -> str:
    from bcrypt import hashpw

    return hashpw(secret, f"$2b${cost:02}${BCRYPT.encode(salt)}".encode()).decode()
