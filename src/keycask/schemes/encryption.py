"""One use of an encryption scheme: everything that it takes but the password."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from keycask import kdf
from keycask.ciphers import engine
from keycask.ciphers.table import Cipher
from keycask.errors import WrongPasswordError
from keycask.hashes import HASHES
from keycask.schemes.derivation import Derivation
from keycask.schemes.password import Form, Password

T = TypeVar("T")


class Encryption(NamedTuple):
    scheme: str  # "PBES2", "PBES1", "PKCS12-PBE" or "DEK-Info"
    oid: str | None
    derivation: Derivation
    cipher: Cipher
    iv: bytes = b""  # PBES1 and PKCS#12 PBE derive theirs
    quirks: frozenset[str] = frozenset()

    @property
    def label(self) -> str:
        return f"{self.scheme}, {self.derivation.label}, {self.cipher.label}"

    def seal(self, message: bytes, password: bytes) -> bytes:
        secret = self.derivation.encode_password(password)
        return engine.encrypt(self.cipher, *self._key_and_iv(secret), message)

    def open(
        self, ciphertext: bytes, password: Password, parse: Callable[[bytes], T | None]
    ) -> tuple[T, Form]:
        """What `parse` makes of the plaintext, and the form of the password that gave it.

        About one wrong password in 256 leaves valid padding, so `parse` has the last word: it
        returns `None` for what is not the expected message. The two failures look the same.
        """
        self.cipher.require_support()
        engine.check_length(self.cipher, ciphertext)
        for form, secret in self.derivation.attempts(password):
            plaintext = engine.decrypt(self.cipher, *self._key_and_iv(secret), ciphertext)
            if plaintext is not None and (parsed := parse(plaintext)) is not None:
                return parsed, form
        raise WrongPasswordError(
            "wrong password, or the encrypted data is damaged",
            hint=f"it is {self.label}, and keycask supports all three",
        )

    def _key_and_iv(self, secret: bytes) -> tuple[bytes, bytes]:
        derive, cipher = self.derivation.derive, self.cipher
        if self.scheme == "PBES1":
            # NSS takes the IV from the end of the whole hash, which for SHA-1 is longer.
            whole = HASHES[self.derivation.hash].digest_size
            derived = derive(secret, whole if "nss-iv" in self.quirks else 16)
            return derived[:8], derived[-8:]
        key = derive(secret, cipher.key_length)
        if self.scheme == "PKCS12-PBE" and cipher.iv_length:
            return key, derive(secret, cipher.iv_length, kdf.PKCS12_IV)
        return key, self.iv
