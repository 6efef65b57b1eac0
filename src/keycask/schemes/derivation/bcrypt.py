"""OpenBSD's bcrypt_pbkdf, the KDF of OpenSSH's private keys."""

from collections.abc import Iterator
from dataclasses import dataclass

from keycask.findings import Finding
from keycask.limits import Cost
from keycask.schemes.derivation.base import Derivation, KdfFields

# ssh-keygen's default was 16 until OpenSSH 9.4, and has been 24 since.
STRONG_ROUNDS, DEFAULT_ROUNDS = 16, 24


@dataclass(frozen=True)
class BcryptDerivation(Derivation):
    name, title, short_title = "bcrypt", "bcrypt", "bcrypt"

    iterations: int

    def derive(self, secret: bytes, length: int) -> bytes:
        import bcrypt

        return bcrypt.kdf(secret, self.salt, length, self.iterations, ignore_few_rounds=True)

    def cost(self, length: int) -> Cost:
        return Cost(bcrypt_rounds=self.iterations, salt_length=len(self.salt))

    def fields(self) -> KdfFields:
        return KdfFields(
            name=self.name, oid=None, iterations=self.iterations, salt_length=len(self.salt)
        )

    @staticmethod
    def effort_of(fields: KdfFields) -> str:
        return f"{fields['iterations']:,} round{'s' * (fields['iterations'] != 1)}"

    def findings(self) -> Iterator[Finding]:
        if self.iterations < STRONG_ROUNDS:
            yield Finding(
                "low-iterations",
                f"With {self.effort}, passwords are cheap to try; bcrypt needs {STRONG_ROUNDS}.",
            )
        yield from super().findings()

    def _encodings(self, password: bytes) -> Iterator[tuple[str | None, bytes]]:
        if password:  # the KDF is not defined for the empty one, so no file is under it
            yield None, password
