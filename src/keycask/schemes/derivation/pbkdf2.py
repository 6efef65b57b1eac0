"""PBKDF2 (RFC 8018 section 5.2 and appendix A.2)."""

from dataclasses import dataclass
from typing import Self

from keycask import kdf
from keycask.asn1 import oids
from keycask.asn1.codec import Fields, decode, encode
from keycask.errors import UnsupportedError
from keycask.findings import Quirk
from keycask.hashes import HASHES
from keycask.limits import Cost
from keycask.schemes.derivation.base import IteratedHash, KdfFields
from keycask.schemes.parameters import read_count, read_hmac, write_hmac


@dataclass(frozen=True)
class Pbkdf2Derivation(IteratedHash):
    """RFC 8018 section 5.2."""

    name, title, short_title, oid = "pbkdf2", "PBKDF2", "PBKDF2", oids.PBKDF2
    hash_prefix = "HMAC-"

    key_length: int | None = None  # where the parameters spell it out

    def derive(self, secret: bytes, length: int) -> bytes:
        count = self.iterations
        return kdf.pbkdf2(secret, self.salt, iterations=count, length=length, hash=self.hash)

    def cost(self, length: int) -> Cost:
        blocks = -(-length // HASHES[self.hash].digest_size)  # each takes the whole count
        return Cost(
            blocks * self.iterations, key_length=self.key_length or 0, salt_length=len(self.salt)
        )

    def fields(self) -> KdfFields:
        fields = super().fields()
        fields["hash_oid"] = HASHES[self.hash].hmac_oids[0]
        if self.key_length:
            fields["key_length"] = self.key_length
        return fields

    @classmethod
    def read(cls, parameters: bytes | None, quirks: set[Quirk]) -> Self:
        fields = decode("PBKDF2Params", parameters)
        if "otherSource" in fields["salt"]:
            raise UnsupportedError(
                "a PBKDF2 salt from otherSource is not supported: RFC 8018 reserves that choice",
                oid=fields["salt"]["otherSource"]["algorithm"],
                name="otherSource",
            )
        hash = read_hmac(fields["prf"], "PBKDF2 function", quirks) if "prf" in fields else "sha1"
        if "prf" in fields and fields["prf"]["algorithm"] == HASHES["sha1"].hmac_oids[0]:
            quirks.add("explicit-default")
        iterations = read_count("iteration count", fields["iterationCount"])
        key_length = read_count("keyLength", fields["keyLength"]) if "keyLength" in fields else None
        return cls(fields["salt"]["specified"], hash, iterations, key_length)

    def identifier(self) -> Fields:
        fields = {
            "salt": {"specified": self.salt},
            "iterationCount": self.iterations,
            "keyLength": self.key_length,
            "prf": None if self.hash == "sha1" else write_hmac(self.hash),  # DER omits a default
        }
        return {"algorithm": self.oid, "parameters": encode("PBKDF2Params", fields)}
