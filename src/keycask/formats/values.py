"""The keys and certificates that callers get back.

Every command loads this module, so each method imports what only it needs.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from keycask.errors import DamagedKeyError, KeycaskError, MalformedError
from keycask.kdf import password_bytes
from keycask.keys import cryptography_types
from keycask.limits import DEFAULT_LIMITS
from keycask.text import pem


@dataclass(frozen=True, repr=False)
class Encoded:
    """A value that has a DER form and a PEM form."""

    _LABEL: ClassVar[str]

    der: bytes
    #: Its friendly name, alias or comment.
    friendly_name: str | None = field(default=None, compare=False)
    #: What was unusual about opening it, in sentences.
    notes: tuple[str, ...] = field(default=(), compare=False)

    @property
    def pem(self) -> bytes:
        return pem.write(self._LABEL, self.der)

    def __repr__(self) -> str:
        return f"<keycask.{type(self).__name__} of {len(self.der)} bytes>"


class PrivateKey(Encoded):
    """A plain key: its PKCS#8 PrivateKeyInfo, byte for byte as it was stored.

    It has `der`, `pem`, `friendly_name`, `notes` and `certificates`.
    """

    _LABEL = "PRIVATE KEY"
    #: Every certificate in the file that the key came from.
    _beside: Sequence[Certificate] = ()

    @property
    def certificates(self) -> list[Certificate]:
        """The key's chain in the same file: the leaf first, then each issuer. It may be empty."""
        from keycask.keys.chain import Pool

        pool = Pool(((each.der, each.friendly_name) for each in self._beside), DEFAULT_LIMITS)
        try:
            chain = pool.chain_for(self.der, self.friendly_name)
        except DamagedKeyError:
            return []
        # A certificate may be stored under several names, and then it has the key's own.
        own = [each for each in self._beside if each.friendly_name == self.friendly_name]
        by_der = {each.der: each for each in (*reversed(self._beside), *own)}
        return [by_der[each.der] for each in chain.certificates]

    def to_openssh(self, password: bytes | str | None = None, comment: str = "") -> bytes:
        """Write the key as ssh-keygen would, then open the result again and compare it.

        Args:
            password: It is encrypted with AES-256-CTR, after 24 rounds of bcrypt. With `None` or
                the empty password it is plain, as with ssh-keygen.
            comment: What `ssh-add -l` shows beside the key.

        Returns:
            The whole file, which is text.

        Raises:
            UnsupportedError: SSH lacks this type of key.
            DamagedKeyError: The parts of the key disagree.
            UsageError: The comment is not text, or has a NUL in it.
        """
        from keycask.formats.finder import find
        from keycask.formats.ssh import openssh
        from keycask.formats.unlock import Passwords, unlock
        from keycask.keys.spelling import respelled

        secret = None if password is None else password_bytes(password)
        data = openssh.write(self.der, secret, comment)
        (item,) = find(data, DEFAULT_LIMITS)
        (opened,) = unlock([item.parse(DEFAULT_LIMITS)], Passwords.of(secret, None), DEFAULT_LIMITS)
        (key,) = opened.entries
        if (key.value, key.name or "") != (respelled(self.der, DEFAULT_LIMITS)[0], comment):
            raise KeycaskError("the new file did not hold the same key when it was checked")
        return data

    def to_cryptography(self) -> cryptography_types.PrivateKeyTypes:
        """Load the key into cryptography. Its test of RSA's primes takes about 50 ms.

        Returns:
            cryptography's private key of that type.

        Raises:
            UnsupportedError: cryptography lacks this type of key.
            MalformedError: cryptography refuses the key.
        """
        from keycask.keys.loading import load_into_cryptography

        return load_into_cryptography(self.der)


def key_beside(key: PrivateKey, certificates: Sequence[Certificate]) -> PrivateKey:
    """`key`, with the certificates among which its chain is looked for."""
    found = PrivateKey(key.der, key.friendly_name, key.notes)
    found._beside = certificates
    return found


class EncryptedKey(Encoded):
    """A PKCS#8 EncryptedPrivateKeyInfo."""

    _LABEL = "ENCRYPTED PRIVATE KEY"


class Certificate(Encoded):
    """An X.509 certificate."""

    _LABEL = "CERTIFICATE"

    def to_cryptography(self) -> cryptography_types.Certificate:
        """Load the certificate into cryptography.

        Returns:
            A `cryptography.x509.Certificate`.

        Raises:
            MalformedError: cryptography refuses the certificate.
        """
        from cryptography import x509

        try:
            return x509.load_der_x509_certificate(self.der)
        except (ValueError, x509.InvalidVersion):
            raise MalformedError("cryptography cannot load this certificate") from None
