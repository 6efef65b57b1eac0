"""The encryption of an OpenSSH private key."""

import os
from typing import Self

from keycask.ciphers import ssh
from keycask.ciphers.table import CIPHERS, Cipher
from keycask.schemes.derivation.base import SALT_LENGTH
from keycask.schemes.derivation.bcrypt import BcryptDerivation
from keycask.schemes.encryption import Encryption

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

    def decrypt(self, ciphertext: bytes, secret: bytes) -> bytes | None:
        return ssh.decrypt(self.cipher, *self.key_and_iv(secret), ciphertext)
