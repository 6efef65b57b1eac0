"""Open and seal one key (RFC 5958)."""

from functools import partial

from keycask.asn1.codec import decode, encode
from keycask.asn1.framing import Structure
from keycask.ciphers import engine
from keycask.containers import traditional
from keycask.containers.identify import plain_key_container
from keycask.errors import MalformedError, WrongPasswordError
from keycask.limits import Limits
from keycask.schemes.encryption import Encryption
from keycask.schemes.identifiers import read_encryption, write_encryption
from keycask.schemes.password import Form, Password


def read_envelope(der: bytes) -> tuple[Encryption, bytes]:
    """The scheme and the ciphertext of an EncryptedPrivateKeyInfo."""
    fields = decode("EncryptedPrivateKeyInfo", der)
    encryption = read_encryption(fields["encryptionAlgorithm"])
    engine.check_length(encryption.cipher, fields["encryptedData"])
    return encryption, fields["encryptedData"]


def open_key(
    encryption: Encryption, ciphertext: bytes, password: Password, limits: Limits
) -> tuple[bytes, Form]:
    """The PrivateKeyInfo, and the form of the password that opened it."""
    try:
        structure, form = encryption.open(ciphertext, password, partial(_as_key, limits=limits))
    except WrongPasswordError:
        if encryption.scheme == "DEK-Info":
            traditional.check_not_cut(encryption, ciphertext, password)
        raise
    return private_key_info(structure), form


def seal_key(der: bytes, encryption: Encryption, password: bytes) -> bytes:
    """An EncryptedPrivateKeyInfo."""
    fields = {
        "encryptionAlgorithm": write_encryption(encryption),
        "encryptedData": encryption.seal(der, password),
    }
    return encode("EncryptedPrivateKeyInfo", fields)


def private_key_info(key: Structure) -> bytes:
    return key.raw if plain_key_container(key) == "pkcs8" else traditional.to_pkcs8(key)


def _as_key(plaintext: bytes, limits: Limits) -> Structure | None:
    try:
        structure = Structure(plaintext, limits)
    except MalformedError:
        return None
    # Some writers fill the last block with zeros before they pad it.
    whole = not plaintext[len(structure.raw) :].strip(b"\0")
    return structure if whole and plain_key_container(structure) else None
