"""Argon2 (RFC 9106), as a PHC string."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from keycask.errors import LimitError, UnsupportedError, UsageError
from keycask.limits import KIB, Cost, Limits, check, check_costs
from keycask.passwords.algorithm import DIGEST_LENGTH, SALT_LENGTH, StoredHash
from keycask.passwords.fields import DECIMAL, FIELD, PHC, SHORTEST_DIGEST, damaged, split

_VERSION = "19"
_SHORTEST_SALT = 8
# OpenSSL starts four threads for each lane in each pass, which takes about as long as filling this
# much memory. Uncounted, a string with tiny lanes would run for many minutes within the limits.
_LANE_OVERHEAD_KIB = 256


@dataclass(frozen=True, kw_only=True)
class Argon2id:
    """Argon2id. The default is the second recommendation of RFC 9106 section 4."""

    memory_kib: int = 64 * 1024
    passes: int = 3
    lanes: int = 4

    name: ClassVar[str] = "argon2id"
    minimums: ClassVar[Mapping[str, int]] = {"memory_kib": 32 * 1024, "passes": 1, "lanes": 1}

    @property
    def strength(self) -> tuple[int, ...]:
        # More memory makes up for fewer passes, as in the RFC's first recommendation. Lanes only
        # share the same work out.
        return self.memory_kib, self.memory_kib * self.passes

    def check(self, limits: Limits) -> None:
        check(limits, "memory", self.memory_kib * KIB, "{} bytes of memory for Argon2")
        check(limits, "argon2_lanes", self.lanes, "{} Argon2 lanes")
        pass_kib = max(self.memory_kib, (self.lanes - 1) * _LANE_OVERHEAD_KIB)
        work = pass_kib * KIB * self.passes
        check(limits, "argon2_work", work, "{} bytes of Argon2 work over all passes")
        if self.memory_kib < 8 * self.lanes:
            raise UsageError("Argon2 needs at least 8 KiB of memory for each lane")
        if max(self.memory_kib, self.passes) >= 2**32 or self.lanes >= 2**24:
            raise UsageError("Argon2's costs must fit in 32 bits, and its lanes in 24")

    def write(self, secret: bytes) -> str:
        salt = os.urandom(SALT_LENGTH)
        digest = _derive("id", self, secret, salt, DIGEST_LENGTH)
        costs = f"m={self.memory_kib},t={self.passes},p={self.lanes}"
        return f"$argon2id$v={_VERSION}${costs}${PHC.encode(salt)}${PHC.encode(digest)}"


def parse(text: str, limits: Limits) -> StoredHash:
    variant, version, memory_kib, passes, lanes, extras, salt_text, digest_text = split(
        rf"\$argon2(id|i|d)\$(?:v={DECIMAL}\$)?m={DECIMAL},t={DECIMAL},p={DECIMAL}"
        rf"(,[^$]*)?\${FIELD}\${FIELD}",
        text,
        "$argon2id$v=19$m=MEMORY,t=PASSES,p=LANES$SALT$DIGEST",
    )
    if version != _VERSION:
        # Strings had no version field until 19 replaced 16.
        raise UnsupportedError(
            f"the stored hash is Argon2 version {version or 16}, and only {_VERSION} is supported",
            name="argon2" + variant,
        )
    if extras and re.match(",(keyid|data)=", extras):
        raise UnsupportedError(
            "the stored hash is Argon2 with a key id or associated data, which is not supported",
            name="argon2" + variant,
        )
    if extras:
        raise damaged("it has a parameter that Argon2 does not define")
    costs = Argon2id(memory_kib=int(memory_kib), passes=int(passes), lanes=int(lanes))
    costs.check(limits)
    salt = PHC.decode(salt_text, "salt")
    digest = PHC.digest(digest_text, SHORTEST_DIGEST, or_longer=True)
    if len(salt) < _SHORTEST_SALT:
        raise damaged(f"its salt has {len(salt)} bytes, not {_SHORTEST_SALT} or more")
    check_costs([Cost(key_length=len(digest), salt_length=len(salt))], limits)
    return StoredHash(
        equivalent=costs if variant == "id" and len(digest) >= DIGEST_LENGTH else None,
        salt=salt,
        digest=digest,
        derive=lambda secret: _derive(variant, costs, secret, salt, len(digest)),
    )


def _derive(variant: str, costs: Argon2id, secret: bytes, salt: bytes, length: int) -> bytes:
    from cryptography.exceptions import InternalError, UnsupportedAlgorithm
    from cryptography.hazmat.primitives.kdf import argon2

    variants: dict[str, type[argon2.Argon2id | argon2.Argon2i | argon2.Argon2d]]
    variants = {"id": argon2.Argon2id, "i": argon2.Argon2i, "d": argon2.Argon2d}
    try:
        return variants[variant](
            salt=salt,
            length=length,
            iterations=costs.passes,
            lanes=costs.lanes,
            memory_cost=costs.memory_kib,
        ).derive(secret)
    except UnsupportedAlgorithm:
        raise UnsupportedError(
            "this build of cryptography has no Argon2",
            name="argon2" + variant,
            hint="install its official wheel",
        ) from None
    except (MemoryError, InternalError):  # older versions report a failed allocation as the second
        memory = costs.memory_kib * KIB
        raise LimitError(f"the machine cannot give Argon2 {memory:,} bytes of memory") from None
