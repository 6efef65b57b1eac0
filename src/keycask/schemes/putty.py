"""The encryption of a PuTTY private key (appendix C of the PuTTY manual)."""

from collections.abc import Iterator
from typing import NamedTuple

from keycask.ciphers import engine
from keycask.schemes.derivation.proprietary import Ppk2Derivation, sha1
from keycask.schemes.encryption import Encryption
from keycask.schemes.password import Password, Variant


class Attempt(NamedTuple):
    """What one variant of the password gives. Only the MAC shows whether it is right."""

    variant: Variant | None
    plaintext: bytes
    mac_key: bytes

    def __repr__(self) -> str:
        return "<attempt>"


def version_2_mac_key(password: bytes) -> bytes:
    return sha1(b"putty-private-key-file-mac-key" + password)


class PuttyEncryption(Encryption):
    """AES-256-CBC with no padding. One run of the KDF gives the MAC's key too."""

    scheme = "PuTTY"

    def attempts(self, ciphertext: bytes, password: Password) -> Iterator[Attempt]:
        """Raises `WrongPasswordError` when the caller has accepted none."""
        for variant, secret in self.derivation.attempts(password):
            if isinstance(self.derivation, Ppk2Derivation):
                keys = self.derivation.derive(secret, 32) + bytes(16) + version_2_mac_key(secret)
            else:
                keys = self.derivation.derive(secret, 32 + 16 + 32)
            key, iv, mac_key = keys[:32], keys[32:48], keys[48:]
            plaintext = engine.transform(self.cipher, key, iv, ciphertext, encrypting=False)
            yield Attempt(variant, plaintext, mac_key)
        raise self._wrong_password("wrong password, or the encrypted data is damaged")
