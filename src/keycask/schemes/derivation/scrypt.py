"""scrypt (RFC 7914)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

from keycask import kdf
from keycask.asn1 import oids
from keycask.asn1.codec import Fields, decode, encode
from keycask.errors import UsageError
from keycask.findings import Finding
from keycask.limits import Cost, scrypt_cost
from keycask.schemes.derivation.base import Derivation, KdfFields
from keycask.schemes.parameters import invalid_parameters, read_count

# OWASP's settings all reach these.
STRONG_BLOCKS = 2**16  # N * r
STRONG_WORK = 655_360  # N * r * p


@dataclass(frozen=True)
class ScryptDerivation(Derivation):
    """RFC 7914."""

    name, title, short_title, oid = "scrypt", "scrypt", "scrypt", oids.SCRYPT

    n: int
    r: int
    p: int
    key_length: int | None = None  # where the parameters spell it out

    @property
    def is_valid(self) -> bool:
        """RFC 7914 section 2 keeps N under 2^(16 r). The function itself works beyond that."""
        return self.n.bit_length() <= 16 * self.r

    def made_valid(self) -> Self:
        """With the same memory and the same work."""
        return self if self.is_valid else replace(self, n=self.n // 8, r=self.r * 8)

    def derive(self, secret: bytes, length: int) -> bytes:
        return kdf.scrypt(secret, self.salt, n=self.n, r=self.r, p=self.p, length=length)

    def cost(self, length: int) -> Cost:
        cost = scrypt_cost(self.n, self.r, self.p)
        return cost._replace(key_length=self.key_length or 0, salt_length=len(self.salt))

    def fields(self) -> KdfFields:
        fields = KdfFields(
            name=self.name, oid=self.oid, n=self.n, r=self.r, p=self.p, salt_length=len(self.salt)
        )
        if self.key_length:
            fields["key_length"] = self.key_length
        return fields

    @staticmethod
    def effort_of(fields: KdfFields) -> str:
        return f"N={fields['n']}, r={fields['r']}, p={fields['p']}"

    def findings(self) -> Iterator[Finding]:
        if self.n * self.r < STRONG_BLOCKS or self.n * self.r * self.p < STRONG_WORK:
            yield Finding(
                "low-scrypt-cost",
                f"scrypt with {self.effort} is below OWASP's settings, which have N*r of "
                f"{STRONG_BLOCKS:,} and N*r*p of {STRONG_WORK:,} or more.",
            )
        if not self.is_valid:
            yield Finding(
                "invalid-scrypt",
                f"scrypt with {self.effort} is not valid: RFC 7914 keeps N under 2^(16 r), and "
                "OpenSSL refuses more.",
            )
        yield from super().findings()

    @classmethod
    def read(cls, parameters: bytes | None) -> Self:
        fields = decode("ScryptParams", parameters)
        n = read_count("scrypt N", fields["costParameter"])
        r = read_count("scrypt r", fields["blockSize"])
        p = read_count("scrypt p", fields["parallelizationParameter"])
        try:
            kdf.check_scrypt_parameters(n, r, p)
        except UsageError as error:
            raise invalid_parameters(error.message) from None
        key_length = read_count("keyLength", fields["keyLength"]) if "keyLength" in fields else None
        return cls(fields["salt"], n, r, p, key_length)

    def identifier(self) -> Fields:
        fields = {
            "salt": self.salt,
            "costParameter": self.n,
            "blockSize": self.r,
            "parallelizationParameter": self.p,
            "keyLength": self.key_length,
        }
        return {"algorithm": self.oid, "parameters": encode("ScryptParams", fields)}
