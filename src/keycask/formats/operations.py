"""`decrypt`, `decrypt_all` and `encrypt`."""

from __future__ import annotations

from keycask.errors import PasswordRequiredError
from keycask.formats.keyfile import KeyFile
from keycask.formats.pkcs8 import seal_key
from keycask.formats.source import Source, read_source
from keycask.formats.unlock import Passwords
from keycask.formats.values import EncryptedKey, PrivateKey
from keycask.kdf import password_bytes
from keycask.keys import cryptography_types
from keycask.limits import DEFAULT_LIMITS, Limits, check_new_costs
from keycask.schemes.recipes import PBES2, Scheme, new_encryption


def decrypt(
    source: Source,
    password: bytes | str | None = None,
    key_password: bytes | str | None = None,
    select: str | int | None = None,
    check: bool = True,
    *,
    limits: Limits = DEFAULT_LIMITS,
) -> PrivateKey:
    """Open the one private key in a file of any format, and check it.

    Args:
        source: A `pathlib.Path`, which is read, or the contents as bytes or text.
        password: Bytes are used as they are. Text is tried as UTF-8, then in other encodings.
        key_password: For a key whose password differs from its store's, or from the other keys'.
        select: Which of several keys: its alias, friendly name or comment, or its number from 1.
        check: `False` gives a damaged key as it is stored, for a rescue.
        limits: The ceilings on cost and size.

    Returns:
        The key, as PKCS#8.

    Raises:
        UsageError: There are several keys and no `select`, or `select` matches none.
        PasswordRequiredError: The key is encrypted, and `password` is `None`.
        WrongPasswordError: A password is wrong, or the encrypted data was changed.
        DamagedKeyError: The container opened, and the parts of the key disagree.
        MalformedError: The input is damaged, or holds no private key.
        UnsupportedError: It uses an algorithm or a format that keycask lacks.
        LimitError: It asks for more than `limits` allows.
        OSError: The path cannot be read.
    """
    file = KeyFile.read(read_source(source, limits), limits, several=False, select=select)
    return file.unlock(Passwords.of(password, key_password), check=check).required_keys()[0]


def decrypt_all(
    source: Source,
    password: bytes | str | None = None,
    key_password: bytes | str | None = None,
    check: bool = True,
    *,
    limits: Limits = DEFAULT_LIMITS,
) -> list[PrivateKey]:
    """Open every private key in a file of any format, and check each.

    Args:
        source: A `pathlib.Path`, which is read, or the contents as bytes or text.
        password: Bytes are used as they are. Text is tried as UTF-8, then in other encodings.
        key_password: For a key whose password differs from its store's, or from the other keys'.
        check: `False` gives a damaged key as it is stored, for a rescue.
        limits: The ceilings on cost and size.

    Returns:
        The keys in file order. There is at least one.

    Raises:
        PasswordRequiredError: The key is encrypted, and `password` is `None`.
        WrongPasswordError: A password is wrong, or the encrypted data was changed.
        DamagedKeyError: The container opened, and the parts of the key disagree.
        MalformedError: The input is damaged, or holds no private key.
        UnsupportedError: It uses an algorithm or a format that keycask lacks.
        LimitError: It asks for more than `limits` allows.
        OSError: The path cannot be read.
    """
    file = KeyFile.read(read_source(source, limits), limits)
    return file.unlock(Passwords.of(password, key_password), check=check).required_keys()


def encrypt(
    key: Source | cryptography_types.PrivateKeyTypes,
    password: bytes | str,
    *,
    scheme: Scheme | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> EncryptedKey:
    """Encrypt a key as PKCS#8, under a fresh salt and IV.

    Args:
        key: What `decrypt` gave, a key of cryptography's, or a plain key's path or contents.
        password: Bytes, or text, which is written as UTF-8.
        scheme: The protection, which is written even if it is weak. The default is `PBES2()`.
        limits: It does not write what `decrypt` would refuse under the same limits.

    Returns:
        The encrypted key, with `der` and `pem`.

    Raises:
        PasswordRequiredError: `password` is `None`, or the key is already encrypted.
        DamagedKeyError: The parts of the key disagree.
        MalformedError: `key` is no private key.
        UsageError: `key` holds several keys.
        LimitError: The scheme asks for more than `limits` allows.
    """
    secret = password_bytes(password)
    der, encryption = (
        plain_key(key, limits).der,
        new_encryption(PBES2() if scheme is None else scheme),
    )
    check_new_costs([encryption.cost], limits)
    return EncryptedKey(seal_key(der, encryption, secret))


def plain_key(key: Source | cryptography_types.PrivateKeyTypes, limits: Limits) -> PrivateKey:
    """The checked key, from any of the things that a caller may pass as one."""
    if hasattr(key, "private_bytes"):
        from cryptography.hazmat.primitives.serialization import (
            Encoding,
            NoEncryption,
            PrivateFormat,
        )

        key = key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
    try:
        return decrypt(key, limits=limits)
    except PasswordRequiredError:
        raise PasswordRequiredError(
            "the key is already encrypted", hint="pass keycask.decrypt(source, old_password)"
        ) from None
