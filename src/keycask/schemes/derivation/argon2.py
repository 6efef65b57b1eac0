"""Argon2 (RFC 9106), the KDF of version 3 of PuTTY's private keys."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from keycask.errors import LimitError
from keycask.findings import Finding
from keycask.limits import KIB, Cost, argon2_cost
from keycask.schemes.derivation.base import Derivation, KdfFields

Argon2Type = Literal["argon2d", "argon2i", "argon2id"]
#: OWASP's settings: the KiB of memory that each number of passes needs. Argon2i needs three passes.
_STRONG_MEMORY = {1: 47_104, 2: 19_456, 3: 12_288, 4: 9_216, 5: 7_168}


@dataclass(frozen=True)
class Argon2Derivation(Derivation):
    name, title, short_title = "argon2", "Argon2", "Argon2"

    type: Argon2Type
    memory_kib: int
    passes: int
    lanes: int

    def derive(self, secret: bytes, length: int) -> bytes:
        from argon2.exceptions import HashingError
        from argon2.low_level import Type, hash_secret_raw

        kind = Type[self.type.removeprefix("argon2").upper()]
        try:
            return hash_secret_raw(
                secret, self.salt, self.passes, self.memory_kib, self.lanes, length, kind
            )
        except HashingError:
            memory = self.memory_kib * KIB
            raise LimitError(
                f"Argon2 needs {memory:,} bytes of memory, and cannot have them"
            ) from None

    def cost(self, length: int) -> Cost:
        cost = argon2_cost(self.memory_kib, self.passes, self.lanes)
        return cost._replace(salt_length=len(self.salt))

    def fields(self) -> KdfFields:
        return KdfFields(
            name=self.name,
            oid=None,
            type=self.type,
            memory_kib=self.memory_kib,
            passes=self.passes,
            lanes=self.lanes,
            salt_length=len(self.salt),
        )

    @staticmethod
    def effort_of(fields: KdfFields) -> str:
        costs = f"m={fields['memory_kib']:,} KiB, t={fields['passes']:,}, p={fields['lanes']:,}"
        return f"{fields['type'].capitalize()} with {costs}"

    @property
    def label(self) -> str:
        return self.type.capitalize()

    def findings(self) -> Iterator[Finding]:
        too_few_passes = self.type == "argon2i" and self.passes < 3
        if too_few_passes or self.memory_kib < _STRONG_MEMORY[min(self.passes, 5)]:
            yield Finding(
                "low-argon2-cost",
                f"{self.effort} is below OWASP's settings, such as m=7,168 KiB with t=5.",
            )
        yield from super().findings()
