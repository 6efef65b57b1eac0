"""PBKDF2 (RFC 8018), in the many strings that it has been stored as."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

from keycask import kdf
from keycask.hashes import HASHES
from keycask.limits import Cost, Limits, check_costs
from keycask.passwords.algorithm import DIGEST_LENGTH, SALT_LENGTH, StoredHash
from keycask.passwords.fields import (
    DECIMAL,
    FIELD,
    HEXADECIMAL,
    PASSLIB,
    SHORTEST_DIGEST,
    STANDARD,
    URL_SAFE,
    split,
)

_SHA1, _SHA256 = HASHES["sha1"], HASHES["sha256"]
_DLITZ_DEFAULT_ITERATIONS = 400


@dataclass(frozen=True, kw_only=True)
class PBKDF2:
    """PBKDF2-HMAC-SHA-256, as passlib's `$pbkdf2-sha256$` string. The default is OWASP's."""

    iterations: int = _SHA256.strong_iterations

    name: ClassVar[str] = "pbkdf2-sha256"
    minimums: ClassVar[Mapping[str, int]] = {"iterations": 10_000}

    @property
    def strength(self) -> tuple[int, ...]:
        return (self.iterations,)

    def check(self, limits: Limits) -> None:
        check_costs([Cost(iterations=self.iterations)], limits)

    def write(self, secret: bytes) -> str:
        salt = os.urandom(SALT_LENGTH)
        digest = kdf.pbkdf2(secret, salt, iterations=self.iterations, length=DIGEST_LENGTH)
        return f"$pbkdf2-sha256${self.iterations}${PASSLIB.encode(salt)}${PASSLIB.encode(digest)}"


@dataclass(frozen=True, kw_only=True)
class LegacyPBKDF2:
    """PBKDF2-HMAC-SHA-1 as `{PBKDF2}`, for a reader that knows no other. The default is OWASP's."""

    iterations: int = _SHA1.strong_iterations

    name: ClassVar[str] = "{PBKDF2}"
    minimums: ClassVar[Mapping[str, int]] = PBKDF2.minimums

    @property
    def strength(self) -> tuple[int, ...]:
        return (self.iterations,)

    def check(self, limits: Limits) -> None:
        check_costs([Cost(iterations=self.iterations)], limits)

    def write(self, secret: bytes) -> str:
        salt = os.urandom(SALT_LENGTH)
        digest = kdf.pbkdf2(
            secret, salt, iterations=self.iterations, length=_SHA1.digest_size, hash="sha1"
        )
        return f"{{PBKDF2}}{self.iterations:x}${URL_SAFE.encode(salt)}${URL_SAFE.encode(digest)}"


def parse_passlib(text: str, limits: Limits) -> StoredHash:
    named_hash, count, salt, digest = split(
        rf"\$pbkdf2(?:-(sha256|sha512))?\${DECIMAL}\${FIELD}\${FIELD}",
        # passlib also reads the standard alphabet, and strings converted for it rely on that.
        text.replace("+", "."),
        "$pbkdf2-HASH$COUNT$SALT$DIGEST",
    )
    hash = named_hash or "sha1"
    return stored_pbkdf2(
        hash,
        int(count),
        PASSLIB.decode(salt, "salt"),
        PASSLIB.digest(digest, HASHES[hash].digest_size),
        limits,
    )


def parse_django(text: str, limits: Limits) -> StoredHash:
    count, salt, digest = split(
        rf"pbkdf2_sha256\${DECIMAL}\$([^$]+)\${FIELD}", text, "pbkdf2_sha256$COUNT$SALT$DIGEST"
    )
    # Django's salt is the text itself.
    return stored_pbkdf2(
        "sha256", int(count), salt.encode(), STANDARD.digest(digest, _SHA256.digest_size), limits
    )


def parse_braced(text: str, limits: Limits) -> StoredHash:
    # passlib's ldap_pbkdf2_sha1 has this prefix too, and a decimal count. Its digest of 27
    # characters tells it apart: padded base64 never has that length.
    if re.fullmatch(r"[^$]*\$[A-Za-z0-9./]*\$[A-Za-z0-9./]{27}", text):
        return parse_passlib("$pbkdf2$" + text.removeprefix("{PBKDF2}"), limits)
    count, salt, digest = split(
        rf"\{{PBKDF2\}}{HEXADECIMAL}\${FIELD}\${FIELD}", text, "{PBKDF2}HEXCOUNT$SALT$DIGEST"
    )
    iterations = int(count, 16)
    stored = stored_pbkdf2(
        "sha1",
        iterations,
        URL_SAFE.decode(salt, "salt"),
        URL_SAFE.digest(digest, SHORTEST_DIGEST, or_longer=True),
        limits,
    )
    return replace(stored, equivalent=LegacyPBKDF2(iterations=iterations))


def parse_p5k2(text: str, limits: Limits) -> StoredHash:
    """The two dialects that passlib calls cta and dlitz. Only cta's digest ends in padding."""
    form = "$p5k2$HEXCOUNT$SALT$DIGEST"
    if text.endswith("="):
        count, salt, digest = split(rf"\$p5k2\${HEXADECIMAL}\${FIELD}\${FIELD}", text, form)
        return stored_pbkdf2(
            "sha1",
            int(count, 16),
            URL_SAFE.decode(salt, "salt"),
            URL_SAFE.digest(digest, _SHA1.digest_size),
            limits,
        )
    count, salt, digest = split(rf"\$p5k2\${HEXADECIMAL}?\$([A-Za-z0-9./]*)\${FIELD}", text, form)
    iterations = int(count, 16) if count else _DLITZ_DEFAULT_ITERATIONS
    # dlitz salts with all of the string before the digest, where the default count is left out.
    setting = f"$p5k2${'' if iterations == _DLITZ_DEFAULT_ITERATIONS else count}${salt}"
    return stored_pbkdf2("sha1", iterations, setting.encode(), PASSLIB.digest(digest, 24), limits)


def stored_pbkdf2(
    hash: str, iterations: int, salt: bytes, digest: bytes, limits: Limits
) -> StoredHash:
    row = HASHES[hash]
    # PBKDF2 runs the whole count again for each block of its output.
    blocks = -(-len(digest) // row.digest_size)
    cost = Cost(iterations=iterations * blocks, key_length=len(digest), salt_length=len(salt))
    check_costs([cost], limits)
    # OWASP's counts give the rate of exchange between the hashes.
    as_sha256 = iterations * _SHA256.strong_iterations // row.strong_iterations
    return StoredHash(
        equivalent=None if row is _SHA1 else PBKDF2(iterations=as_sha256),
        salt=salt,
        digest=digest,
        derive=lambda secret: kdf.pbkdf2(
            secret, salt, iterations=iterations, length=len(digest), hash=hash
        ),
    )
