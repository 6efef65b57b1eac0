"""The encryption schemes that a caller builds: PBES2, PBES1 and PKCS#12 PBE."""

import os
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple

from keycask.asn1 import oids
from keycask.asn1.codec import encode
from keycask.ciphers.table import cipher_named
from keycask.errors import UnsupportedError, UsageError
from keycask.kdf import password_bytes
from keycask.limits import DEFAULT_LIMITS, Limits, check_costs, check_new_costs, require_positive
from keycask.schemes.derivation.base import SALT_LENGTH
from keycask.schemes.encryption import Encryption, Pbes2Encryption
from keycask.schemes.identifiers import (
    FIXED_SCHEMES,
    FixedName,
    FixedScheme,
    decode_whole,
    read_encryption,
)
from keycask.schemes.kdfs import KDF, PBKDF2, iterations_for, require_kdf
from keycask.schemes.password import Password


class EncryptedMessage(NamedTuple):
    """What `Scheme.encrypt` gives: the AlgorithmIdentifier in DER, and the ciphertext."""

    algorithm: bytes  #: The AlgorithmIdentifier, in DER.
    ciphertext: bytes


class Scheme:
    """What the encryption schemes share. Every use draws a fresh salt and IV."""

    def encrypt(
        self, message: bytes, password: bytes | str, *, limits: Limits = DEFAULT_LIMITS
    ) -> EncryptedMessage:
        """Encrypt any message, under a fresh salt and IV.

        Args:
            message: Any bytes.
            password: Bytes, or text, which is taken as UTF-8.
            limits: It does not write what would be refused on reading under the same limits.

        Returns:
            The AlgorithmIdentifier and the ciphertext. `decrypt` needs both.

        Raises:
            LimitError: The scheme asks for more than `limits` allows.
        """
        encryption = new_encryption(self)
        check_new_costs([encryption.cost], limits)
        ciphertext = encryption.seal(message, password_bytes(password))
        algorithm = encode("AlgorithmIdentifier", encryption.identifier())
        return EncryptedMessage(algorithm, ciphertext)

    @staticmethod
    def decrypt(
        algorithm: bytes,
        ciphertext: bytes,
        password: bytes | str,
        *,
        limits: Limits = DEFAULT_LIMITS,
    ) -> bytes:
        """Decrypt a message, under whichever scheme its AlgorithmIdentifier names.

        CBC and RC4 do not authenticate. A wrong password or a changed ciphertext can return
        garbage and raise nothing: about once in 256 times with CBC, and always with RC4.

        Args:
            algorithm: The AlgorithmIdentifier, in DER or BER.
            ciphertext: The encrypted message.
            password: Bytes, or text, which is taken as UTF-8.
            limits: The ceilings on cost.

        Returns:
            The message.

        Raises:
            WrongPasswordError: The padding or the tag is wrong.
            MalformedError: `algorithm` is damaged, or `ciphertext` has an impossible length.
            UnsupportedError: keycask lacks the scheme.
            LimitError: The scheme asks for more than `limits` allows.
        """
        encryption = read_encryption(decode_whole("AlgorithmIdentifier", algorithm, limits))
        check_costs([encryption.cost], limits)
        # As bytes, so that no other variant is tried: nothing here could tell which one is right.
        return encryption.open(ciphertext, Password.of(password_bytes(password)), bytes)[0]

    def fixed_for_testing(self, *, salt: bytes, iv: bytes | None = None) -> "Scheme":
        """This scheme with one salt and IV for every use. For known-answer tests only.

        Args:
            salt: The salt.
            iv: The IV, for PBES2. The older schemes derive theirs.

        Returns:
            A scheme that reuses both.

        Raises:
            UsageError: `iv` does not fit the cipher.
        """
        encryption = self._encryption(salt, iv)
        if len(iv or b"") != len(new_encryption(self).iv):
            raise UsageError(
                f"{encryption.label} takes an IV of {len(new_encryption(self).iv)} bytes"
            )
        return _Fixed(encryption)

    def _encryption(self, salt: bytes | None, iv: bytes | None) -> Encryption:
        raise NotImplementedError


def new_encryption(scheme: Scheme) -> Encryption:
    """One use of `scheme`, with a fresh salt and IV."""
    if not isinstance(scheme, Scheme):
        raise TypeError("scheme must be a keycask.PBES2, a keycask.PBES1 or a keycask.PKCS12PBE")
    return scheme._encryption(None, None)


def _given_or_fresh(given: bytes | None, length: int) -> bytes:
    return os.urandom(length) if given is None else given


class _Fixed(Scheme):
    def __init__(self, encryption: Encryption) -> None:
        self._fixed = encryption

    def _encryption(self, salt: bytes | None, iv: bytes | None) -> Encryption:
        return self._fixed


@dataclass(frozen=True)
class PBES2(Scheme):
    """PBES2 (RFC 8018 section 6.2). With no arguments it is keycask's default.

    CBC does not authenticate: on a bare message, a wrong password can return garbage.
    """

    kdf: KDF = field(default_factory=PBKDF2)
    cipher: str = "aes-256-cbc"

    def __post_init__(self) -> None:
        require_kdf(self.kdf)
        cipher = cipher_named(self.cipher)
        if cipher.algorithm is None or cipher.oid is None:
            raise UnsupportedError(
                f"the cipher {self.cipher} is not supported under PBES2",
                name=self.cipher,
                hint="the usual choice is aes-256-cbc",
            )
        vars(self).update(cipher=cipher.name)

    def _encryption(self, salt: bytes | None, iv: bytes | None) -> Encryption:
        cipher = cipher_named(self.cipher)
        derivation = self.kdf._derivation(_given_or_fresh(salt, self.kdf.salt_length))
        if cipher.algorithm in ("RC2", "RC5"):  # their OIDs leave the key's length open
            derivation = replace(derivation, key_length=cipher.key_length)
        iv = _given_or_fresh(iv, cipher.iv_length)
        return Pbes2Encryption(oids.PBES2, derivation, cipher, iv)


@dataclass(frozen=True, init=False)
class _OlderScheme(Scheme):
    """A row of `FIXED_SCHEMES`, with a count and a salt length."""

    _SCHEME: ClassVar[FixedName]
    hash: str
    cipher: str
    iterations: int
    salt_length: int

    def _choose(self, hash: str, cipher: str, iterations: int | None, salt_length: int) -> None:
        require_positive("the salt length", salt_length)
        vars(self).update(
            hash=hash,
            cipher=cipher_named(cipher).name,
            iterations=iterations_for(hash, iterations),
            salt_length=salt_length,
        )
        self._row()

    def _row(self) -> FixedScheme:
        rows = [row for row in FIXED_SCHEMES.values() if row.scheme == self._SCHEME]
        for row in rows:
            if (row.hash, row.cipher) == (self.hash, self.cipher):
                return row
        raise UnsupportedError(
            f"{self._SCHEME} has no scheme with {self.hash} and {self.cipher}",
            hint="it has " + ", ".join(f"{row.hash} with {row.cipher}" for row in rows),
        )

    def _encryption(self, salt: bytes | None, iv: bytes | None) -> Encryption:
        return self._row().encryption(_given_or_fresh(salt, self.salt_length), self.iterations)


class PBES1(_OlderScheme):
    """PBES1 (RFC 8018 section 6.1): md2, md5 or sha1, with des-cbc or rc2-64-cbc. All are broken.

    CBC does not authenticate: on a bare message, a wrong password can return garbage.
    """

    _SCHEME = "PBES1"

    def __init__(
        self, hash: str = "sha1", cipher: str = "des-cbc", iterations: int | None = None
    ) -> None:
        self._choose(hash, cipher, iterations, salt_length=8)


class PKCS12PBE(_OlderScheme):
    """The schemes of RFC 7292 appendix C, for readers that know nothing newer.

    The cipher is des-ede3-cbc, des-ede-cbc, rc2-cbc, rc2-40-cbc, rc4 or rc4-40. Neither CBC nor
    RC4 authenticates: on a bare message, a wrong password can return garbage.
    """

    _SCHEME = "PKCS12-PBE"

    def __init__(
        self,
        cipher: str = "des-ede3-cbc",
        iterations: int | None = None,
        salt_length: int = SALT_LENGTH,
    ) -> None:
        self._choose("sha1", cipher, iterations, salt_length)


def older_scheme(row: FixedScheme, iterations: int | None = None) -> Scheme:
    if row.scheme == "PBES1":
        return PBES1(row.hash, row.cipher, iterations)
    return PKCS12PBE(row.cipher, iterations)
