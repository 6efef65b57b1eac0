"""The encryption of an OpenSSH private key."""

import os
from collections.abc import Callable
from typing import Self, TypeVar

from keycask.ciphers import ssh
from keycask.ciphers.table import CIPHERS, Cipher
from keycask.schemes.derivation.base import SALT_LENGTH
from keycask.schemes.derivation.bcrypt import BcryptDerivation
from keycask.schemes.encryption import Encryption
from keycask.schemes.password import Password, Variant

T = TypeVar("T")
DEFAULT_CIPHER = CIPHERS["aes-256-ctr"]


class OpenSshEncryption(Encryption):
    """bcrypt gives both the key and the IV."""

    scheme = "OpenSSH"
    derivation: BcryptDerivation

    @classmethod
    def new(cls, rounds: int, cipher: Cipher = DEFAULT_CIPHER) -> Self:
        return cls(None, BcryptDerivation(os.urandom(SALT_LENGTH), rounds), cipher)

    def key_and_iv(self, secret: bytes) -> tuple[bytes, bytes]:
        length = self.cipher.key_length
        derived = self.derivation.derive(secret, length + self.cipher.iv_length)
        return derived[:length], derived[length:]

    def seal(self, message: bytes, password: bytes) -> bytes:
        return ssh.encrypt(self.cipher, *self.key_and_iv(password), message)

    def open(
        self, ciphertext: bytes, password: Password, parse: Callable[[bytes], T | None]
    ) -> tuple[T, Variant]:
        self.cipher.require_support()
        for variant, secret in self.derivation.attempts(password):
            plaintext = ssh.decrypt(self.cipher, *self.key_and_iv(secret), ciphertext)
            if plaintext is not None and (parsed := parse(plaintext)) is not None:
                return parsed, variant
        raise self._wrong_password("wrong password, or the encrypted data is damaged")
