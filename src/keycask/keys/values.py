"""The keys and certificates that callers get back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar

from keycask.errors import MalformedError
from keycask.keys import cryptography_types
from keycask.text import pem


@dataclass(frozen=True, repr=False)
class Encoded:
    _LABEL: ClassVar[str]

    der: bytes
    #: Its name in a PKCS#12 file.
    friendly_name: str | None = field(default=None, compare=False)
    #: What was unusual about opening it, in sentences.
    notes: tuple[str, ...] = field(default=(), compare=False)

    @property
    def pem(self) -> bytes:
        return pem.write(self._LABEL, self.der)

    def __repr__(self) -> str:
        return f"<keycask.{type(self).__name__} of {len(self.der)} bytes>"


class PrivateKey(Encoded):
    """A plain key: its PKCS#8 PrivateKeyInfo, byte for byte as it was stored."""

    _LABEL = "PRIVATE KEY"

    def to_cryptography(self) -> cryptography_types.PrivateKeyTypes:
        """Load the key into cryptography, which checks it. That takes about 50 ms for RSA."""
        from keycask.keys.loading import load_into_cryptography

        return load_into_cryptography(self.der)


class EncryptedKey(Encoded):
    """A PKCS#8 EncryptedPrivateKeyInfo."""

    _LABEL = "ENCRYPTED PRIVATE KEY"


class Certificate(Encoded):
    """An X.509 certificate."""

    _LABEL = "CERTIFICATE"

    def to_cryptography(self) -> cryptography_types.Certificate:
        from cryptography import x509

        try:
            return x509.load_der_x509_certificate(self.der)
        except (ValueError, x509.InvalidVersion):
            raise MalformedError("cryptography cannot load this certificate") from None
