"""One use of a password-based MAC: PBMAC1, or the classic MAC of PKCS#12."""

from collections.abc import Iterable
from typing import NamedTuple

from keycask import kdf
from keycask.asn1 import oids
from keycask.asn1.codec import Fields, decode, encode
from keycask.errors import WrongPasswordError
from keycask.hashes import HASHES
from keycask.mac import hmacs_of_chunks, same_bytes
from keycask.schemes.derivation import (
    Derivation,
    impossible,
    read_derivation,
    read_hmac,
    write_derivation,
    write_hmac,
)
from keycask.schemes.password import Form, Password

# A shorter key could be guessed in place of the password, and whoever forges a tag chooses it.
_SHORTEST_KEY = 16


class Authentication(NamedTuple):
    scheme: str  # "PBMAC1" or "PKCS12-MAC"
    derivation: Derivation
    hash: str
    quirks: frozenset[str] = frozenset()

    @classmethod
    def classic(cls, hash: str, salt: bytes, iterations: int) -> "Authentication":
        """The MAC of RFC 7292 appendix B.4."""
        return cls("PKCS12-MAC", Derivation("pkcs12", salt, hash, iterations), hash)

    @property
    def oid(self) -> str:
        return oids.PBMAC1 if self.scheme == "PBMAC1" else HASHES[self.hash].oid

    @property
    def label(self) -> str:
        return f"{self.scheme}, {self.derivation.label}, HMAC-{HASHES[self.hash].label}"

    def sign(self, chunks: Iterable[bytes], password: bytes) -> bytes:
        return self._macs([self.derivation.encode_password(password)], chunks)[0]

    def verify(self, mac: bytes, message: bytes | Iterable[bytes], password: Password) -> Form:
        """The form of the password under which `mac` is right."""
        if len(mac) != HASHES[self.hash].digest_size:
            raise impossible(f"a MAC of {len(mac):,} bytes does not fit {self.label}")
        attempts = list(self.derivation.attempts(password))
        macs: Iterable[bytes]
        if isinstance(message, bytes):
            macs = (self._macs([secret], [message])[0] for _, secret in attempts)
        else:  # a stream can be read only once
            macs = self._macs([secret for _, secret in attempts], message)
        for (form, _), computed in zip(attempts, macs, strict=True):
            if same_bytes(computed, mac):
                return form
        raise WrongPasswordError(
            "the MAC does not match: wrong password, or the data was changed",
            hint=f"it is {self.label}, and keycask supports all three",
        )

    def _macs(self, secrets: list[bytes], chunks: Iterable[bytes]) -> list[bytes]:
        length = self.derivation.key_length or HASHES[self.hash].digest_size
        keys = [self.derivation.derive(secret, length, kdf.PKCS12_MAC_KEY) for secret in secrets]
        return hmacs_of_chunks(keys, chunks, self.hash)


def read_pbmac1(identifier: Fields) -> Authentication:
    if identifier["algorithm"] != oids.PBMAC1:
        raise oids.unsupported("MAC scheme", identifier["algorithm"])
    quirks: set[str] = set()
    fields = decode("PBMAC1Params", identifier.get("parameters"))
    derivation = read_derivation(fields["keyDerivationFunc"], quirks)
    hash = read_hmac(fields["messageAuthScheme"], "MAC", quirks)
    if derivation.key_length and derivation.key_length < _SHORTEST_KEY:
        raise impossible(f"a keyLength of {derivation.key_length} bytes is too short for a MAC")
    return Authentication("PBMAC1", derivation, hash, frozenset(quirks))


def write_pbmac1(authentication: Authentication) -> Fields:
    fields = {
        "keyDerivationFunc": write_derivation(authentication.derivation),
        "messageAuthScheme": write_hmac(authentication.hash),
    }
    return {"algorithm": oids.PBMAC1, "parameters": encode("PBMAC1Params", fields)}
