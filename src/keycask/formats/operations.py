"""`decrypt`, `decrypt_all` and `encrypt`."""

from __future__ import annotations

from collections.abc import Sequence

from keycask.errors import PasswordRequiredError
from keycask.formats.keyfile import KeyFile
from keycask.formats.pkcs8 import seal_key
from keycask.formats.source import Source, read_source
from keycask.kdf import password_bytes
from keycask.keys import cryptography_types
from keycask.keys.values import EncryptedKey, PrivateKey
from keycask.limits import DEFAULT_LIMITS, Limits, check_new_costs
from keycask.schemes.recipes import PBES2, Scheme, new_encryption


def decrypt(
    source: Source, password: bytes | str | None = None, *, limits: Limits = DEFAULT_LIMITS
) -> PrivateKey:
    """The one private key in `source`: a path, or the contents as bytes or text."""
    file = KeyFile.read(read_source(source, limits), limits, several=False)
    return file.unlock(password).required_keys()[0]


def decrypt_all(
    source: Source, password: bytes | str | None = None, *, limits: Limits = DEFAULT_LIMITS
) -> list[PrivateKey]:
    """Every private key in `source`, in file order. It is an error if there is none."""
    file = KeyFile.read(read_source(source, limits), limits)
    return file.unlock(password).required_keys()


def encrypt(
    key: Source | cryptography_types.PrivateKeyTypes,
    password: bytes | str,
    *,
    scheme: Scheme | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> EncryptedKey:
    """Encrypt what `decrypt` gave, a key of cryptography's, or a plain key's path or contents.

    It does not write what `decrypt` would refuse under the same `limits`.
    """
    secret = password_bytes(password)
    if hasattr(key, "private_bytes"):
        from cryptography.hazmat.primitives.serialization import (
            Encoding,
            NoEncryption,
            PrivateFormat,
        )

        key = key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
    try:
        plain = decrypt(key, limits=limits)
    except PasswordRequiredError:
        raise PasswordRequiredError(
            "the key is already encrypted", hint="pass keycask.decrypt(source, old_password)"
        ) from None
    return encrypt_keys([plain], secret, scheme, limits)[0]


def encrypt_keys(
    keys: Sequence[PrivateKey], password: bytes, scheme: Scheme | None, limits: Limits
) -> list[EncryptedKey]:
    encryptions = [new_encryption(PBES2() if scheme is None else scheme) for _ in keys]
    check_new_costs([encryption.cost for encryption in encryptions], limits)
    return [
        EncryptedKey(seal_key(key.der, encryption, password))
        for key, encryption in zip(keys, encryptions, strict=True)
    ]
