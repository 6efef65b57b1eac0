"""The KDFs that a caller chooses between for PBES2 and PBMAC1."""

from dataclasses import dataclass

from keycask.errors import UnsupportedError, UsageError
from keycask.hashes import hash_named
from keycask.kdf import check_scrypt_parameters
from keycask.limits import require_positive
from keycask.schemes.derivation.base import SALT_LENGTH
from keycask.schemes.derivation.pbkdf2 import Pbkdf2Derivation
from keycask.schemes.derivation.scrypt import ScryptDerivation


@dataclass(frozen=True, init=False)
class PBKDF2:
    """PBKDF2 (RFC 8018 section 5.2). The default count is OWASP's for the hash."""

    iterations: int
    hash: str
    salt_length: int

    def __init__(
        self, iterations: int | None = None, hash: str = "sha256", salt_length: int = SALT_LENGTH
    ) -> None:
        require_hmac(hash)
        vars(self).update(
            iterations=iterations_for(hash, iterations), hash=hash, salt_length=salt_length
        )
        require_positive("the salt length", salt_length)

    def _derivation(self, salt: bytes) -> Pbkdf2Derivation:
        return Pbkdf2Derivation(salt, self.hash, self.iterations)


@dataclass(frozen=True)
class Scrypt:
    """scrypt (RFC 7914). The default is OWASP's with the most memory that OpenSSL reads."""

    n: int = 2**14
    r: int = 8
    p: int = 5
    salt_length: int = SALT_LENGTH

    def __post_init__(self) -> None:
        check_scrypt_parameters(self.n, self.r, self.p)
        if not self._derivation(b"").is_valid:
            raise UsageError(
                f"scrypt's N must be under 2^(16 r) by RFC 7914, and with r={self.r} it is not",
                hint="raise r and lower N by the same factor, which takes the same memory",
            )
        require_positive("the salt length", self.salt_length)

    def _derivation(self, salt: bytes) -> ScryptDerivation:
        return ScryptDerivation(salt, self.n, self.r, self.p)


KDF = PBKDF2 | Scrypt


def iterations_for(hash: str, iterations: int | None) -> int:
    """The count that was asked for, or else the one that makes `hash` strong."""
    if iterations is None:
        return hash_named(hash).strong_iterations
    require_positive("the iteration count", iterations)
    return iterations


def require_hmac(hash: str) -> None:
    if not hash_named(hash).hmac_oids:
        raise UnsupportedError(f"HMAC with {hash} has no OID, so no file can name it", name=hash)


def require_kdf(kdf: object) -> None:
    if not isinstance(kdf, KDF):
        raise TypeError("kdf must be a keycask.PBKDF2 or a keycask.Scrypt")
