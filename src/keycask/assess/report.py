"""What `inspect` and `audit` say of one item."""

from dataclasses import dataclass, field
from typing import Any

from keycask.assess.rating import Finding
from keycask.hashes import HASHES
from keycask.schemes.authentication import Authentication
from keycask.schemes.derivation import Derivation
from keycask.schemes.encryption import Encryption

Json = dict[str, Any]


@dataclass(kw_only=True)
class Report:
    """The fields are the keys of `keycask inspect --json`. None of them holds a secret."""

    file: str | None
    line: int
    container: str
    encoding: str
    scheme: str | None = None
    scheme_oid: str | None = None
    kdf: Json | None = None
    cipher: Json | None = None
    mac: Json | None = None
    rating: str | None = None
    findings: list[Finding] = field(default_factory=list)
    readers: dict[str, bool | None] = field(default_factory=dict)
    fix: str | None = None
    parts: list[Json] = field(default_factory=list)
    keys: list[Json] = field(default_factory=list)
    certificates: list[Json] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def to_dict(self) -> Json:
        findings = [{"code": code, "message": message} for code, message in self.findings]
        return vars(self) | {"findings": findings}


def encryption_fields(encryption: Encryption) -> Json:
    cipher = encryption.cipher
    sizes = {"key_bits": cipher.key_bits, "block_bits": 8 * cipher.block_size}
    return {
        "scheme": encryption.scheme,
        "scheme_oid": encryption.oid,
        "kdf": kdf_fields(encryption.derivation),
        "cipher": {"name": cipher.name, "oid": cipher.oid, **(sizes if cipher.key_length else {})},
    }


def mac_fields(mac: Authentication) -> Json:
    return {
        "scheme": mac.scheme,
        "oid": mac.oid,
        "hash": mac.hash,
        "kdf": kdf_fields(mac.derivation),
    }


def kdf_fields(derivation: Derivation) -> Json:
    fields: Json = {"name": derivation.name, "oid": derivation.oid}
    if derivation.name == "scrypt":
        fields |= {"n": derivation.n, "r": derivation.r, "p": derivation.p}
    else:
        hash = HASHES[derivation.hash]
        hash_oid = hash.hmac_oids[0] if derivation.name == "pbkdf2" else hash.oid
        fields |= {"hash": hash.name, "hash_oid": hash_oid, "iterations": derivation.iterations}
    fields["salt_length"] = len(derivation.salt)
    if derivation.key_length:
        fields["key_length"] = derivation.key_length
    return fields
