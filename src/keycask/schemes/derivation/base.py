"""What every KDF offers."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Required, Self, TypedDict

from keycask.findings import Finding
from keycask.hashes import HASHES
from keycask.limits import Cost
from keycask.schemes.password import Password, Variant

KdfName = Literal[
    "pbkdf2", "scrypt", "pbkdf1", "pkcs12", "dek-info", "bcrypt", "argon2", "ppk2", "jks", "jceks"
]
SALT_LENGTH = 16  # the least that NIST SP 800-132 allows


class KdfFields(TypedDict, total=False):
    """A KDF in a report. Each has the costs that apply to it."""

    name: Required[KdfName]
    oid: Required[str | None]
    hash: str
    hash_oid: str
    iterations: int
    n: int
    r: int
    p: int
    type: str
    memory_kib: int
    passes: int
    lanes: int
    salt_length: Required[int]
    key_length: int


# Each KDF gets its own methods. Making them here as well would only slow the start.
@dataclass(frozen=True, init=False, repr=False, eq=False)
class Derivation(ABC):
    """One use of a KDF: its salt, and in each subclass its costs."""

    name: ClassVar[KdfName]
    #: Its name in a report, and in one word in an error.
    title: ClassVar[str]
    short_title: ClassVar[str]
    oid: ClassVar[str | None] = None
    #: What a report puts before the name of its hash.
    hash_prefix: ClassVar[str] = ""

    salt: bytes

    @abstractmethod
    def derive(self, secret: bytes, length: int) -> bytes: ...

    @abstractmethod
    def cost(self, length: int) -> Cost:
        """What deriving `length` bytes takes."""

    @abstractmethod
    def fields(self) -> KdfFields: ...

    @staticmethod
    @abstractmethod
    def effort_of(fields: KdfFields) -> str:
        """The costs in a report's fields, in words."""

    @property
    def effort(self) -> str:
        return self.effort_of(self.fields())

    @property
    def label(self) -> str:
        return self.short_title

    def findings(self) -> Iterator[Finding]:
        salt = f"The salt has {len(self.salt)} bytes"
        if len(self.salt) < 8:
            yield Finding("very-short-salt", f"{salt}; RFC 8018 asks for 8 or more.")
        elif len(self.salt) < SALT_LENGTH:
            yield Finding("short-salt", f"{salt}; FIPS modules refuse fewer than 16.")

    def resalted(self) -> Self:
        return replace(self, salt=os.urandom(max(len(self.salt), SALT_LENGTH)))

    def attempts(self, password: Password) -> Iterator[tuple[Variant, bytes]]:
        """Each distinct input to `derive` that `password` may stand for, the standard one first."""
        seen = set()
        for variant in password.variants:
            for how, secret in self._encodings(variant.secret):
                if secret not in seen:
                    seen.add(secret)
                    yield Variant(variant.secret, variant.how or how), secret

    def encode_password(self, password: bytes) -> bytes:
        """The standard input to `derive`."""
        return password

    def _encodings(self, password: bytes) -> Iterator[tuple[str | None, bytes]]:
        yield None, self.encode_password(password)


@dataclass(frozen=True)
class IteratedHash(Derivation):
    """A KDF whose cost is a number of rounds of one hash."""

    hash: str
    iterations: int

    def cost(self, length: int) -> Cost:
        return Cost(legacy_iterations=self.iterations, salt_length=len(self.salt))

    def fields(self) -> KdfFields:
        return KdfFields(
            name=self.name,
            oid=self.oid,
            hash=self.hash,
            hash_oid=HASHES[self.hash].oid,
            iterations=self.iterations,
            salt_length=len(self.salt),
        )

    @staticmethod
    def effort_of(fields: KdfFields) -> str:
        return f"{fields['iterations']:,} iteration{'s' * (fields['iterations'] != 1)}"

    @property
    def label(self) -> str:
        return f"{self.short_title}-{HASHES[self.hash].label}"

    def findings(self) -> Iterator[Finding]:
        hash = HASHES[self.hash]
        if self.iterations < 1000:
            yield Finding(
                "very-low-iterations",
                f"With {self.effort}, trying a password costs an attacker next to nothing.",
            )
        elif self.iterations < hash.strong_iterations:
            yield Finding(
                "low-iterations",
                f"{self.effort} make passwords cheap to try; "
                f"{hash.label} needs {hash.strong_iterations:,}.",
            )
        if hash.broken:
            message = f"The password is hashed with {hash.label}, which is broken."
            yield Finding("broken-hash", message)
        yield from super().findings()
