"""scrypt (RFC 7914), as passlib's `$scrypt$` string."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from keycask import kdf
from keycask.errors import LimitError
from keycask.limits import Cost, Limits, check_costs, scrypt_cost
from keycask.passwords.algorithm import DIGEST_LENGTH, SALT_LENGTH, StoredHash
from keycask.passwords.fields import DECIMAL, FIELD, PHC, split


@dataclass(frozen=True, kw_only=True)
class Scrypt:
    """scrypt. The default is OWASP's first setting, which takes 128 MiB."""

    n: int = 2**17
    r: int = 8
    p: int = 1

    name: ClassVar[str] = "scrypt"
    minimums: ClassVar[Mapping[str, int]] = {"n": 2**15, "r": 8, "p": 1}

    @property
    def strength(self) -> tuple[int, ...]:
        return self.n * self.r, self.n * self.r * self.p

    def check(self, limits: Limits) -> None:
        kdf.check_scrypt_parameters(self.n, self.r, self.p)
        check_costs([scrypt_cost(self.n, self.r, self.p)], limits)

    def write(self, secret: bytes) -> str:
        salt = os.urandom(SALT_LENGTH)
        digest = _derive(self, secret, salt, DIGEST_LENGTH)
        costs = f"ln={self.n.bit_length() - 1},r={self.r},p={self.p}"
        return f"$scrypt${costs}${PHC.encode(salt)}${PHC.encode(digest)}"


def parse(text: str, limits: Limits) -> StoredHash:
    log_n, r, p, salt_text, digest_text = split(
        rf"\$scrypt\$ln={DECIMAL},r={DECIMAL},p={DECIMAL}\${FIELD}\${FIELD}",
        text,
        "$scrypt$ln=LOG2N,r=R,p=P$SALT$DIGEST",
    )
    if int(log_n) > 64:
        # Merely to compute N could exhaust the memory.
        raise LimitError(
            "the input asks for an scrypt N above 2^64",
            hint="no machine could do that, so the input is likely damaged",
        )
    costs = Scrypt(n=1 << int(log_n), r=int(r), p=int(p))
    costs.check(limits)
    salt = PHC.decode(salt_text, "salt")
    digest = PHC.digest(digest_text, DIGEST_LENGTH, or_longer=True)
    check_costs([Cost(key_length=len(digest), salt_length=len(salt))], limits)
    return StoredHash(
        equivalent=costs,
        salt=salt,
        digest=digest,
        derive=lambda secret: _derive(costs, secret, salt, len(digest)),
    )


def _derive(costs: Scrypt, secret: bytes, salt: bytes, length: int) -> bytes:
    return kdf.scrypt(secret, salt, n=costs.n, r=costs.r, p=costs.p, length=length)
