"""PKCS#8 (RFC 5958), plain and encrypted."""

from collections.abc import Sequence
from functools import lru_cache, partial

from keycask.asn1 import oids
from keycask.asn1.codec import decode, encode
from keycask.asn1.framing import OCTET_STRING, SEQUENCE, Structure
from keycask.ciphers import engine
from keycask.errors import MalformedError, UnsupportedError
from keycask.formats.model import Container, Entry, Format, Item, Plan, Policy
from keycask.hashes import HASHES_BY_OID
from keycask.keys.shapes import is_algorithm, is_private_key_info, traditional_type
from keycask.limits import Limits
from keycask.schemes.encryption import Encryption
from keycask.schemes.identifiers import read_encryption
from keycask.schemes.password import Password, Variant
from keycask.schemes.unsupported import unsupported_encryption

ENCRYPTED_LABEL = "ENCRYPTED PRIVATE KEY"


def envelope_algorithm(structure: Structure) -> str | None:
    """An encrypted key, a MAC tag and a DigestInfo have one shape, and differ in this OID."""
    children = structure.root.children
    if structure.shape != (SEQUENCE, OCTET_STRING) or not is_algorithm(children[0]):
        return None
    return _decoded_oid(structure.encoding_of(children[0].children[0]))


@lru_cache(maxsize=64)
def _decoded_oid(encoded: bytes) -> str | None:
    try:
        return str(decode("ObjectIdentifier", encoded))
    except MalformedError:
        return None


def _is_encrypted_key(structure: Structure) -> bool:
    oid = envelope_algorithm(structure)
    return oid not in (None, oids.PBMAC1) and oid not in HASHES_BY_OID


def _parse_plain(item: Item, limits: Limits) -> Container:
    entry = Entry("key", value=item.data)
    return Container(item, (entry,), reprotect=reprotect)


def _parse_encrypted(item: Item, limits: Limits) -> Container:
    fields = decode("EncryptedPrivateKeyInfo", item.asn1.definite)
    identifier, ciphertext = fields["encryptionAlgorithm"], fields["encryptedData"]
    try:
        encryption = read_encryption(identifier)
    except UnsupportedError as error:
        entry = Entry("key", unsupported=unsupported_encryption(identifier, error))
        return Container(item, (entry,), unsupported=error)
    engine.check_length(encryption.cipher, ciphertext)
    entry = Entry("key", encryption=encryption, open=partial(open_key, ciphertext, limits))
    return Container(item, (entry,), reprotect=reprotect)


def open_key(ciphertext: bytes, limits: Limits, entry: Entry, password: Password) -> Entry:
    def as_key(plaintext: bytes) -> Structure | None:
        try:
            key = Structure(plaintext, limits)
        except MalformedError:
            return None
        # Some writers fill the last block with zeros before they pad it.
        whole = not plaintext[len(key.raw) :].strip(b"\0")
        return key if whole and (is_private_key_info(key) or traditional_type(key)) else None

    assert entry.encryption is not None
    key, variant = entry.encryption.open(ciphertext, password, as_key)
    return entry._replace(value=key.raw, variant=variant)


def seal_key(der: bytes, encryption: Encryption, password: bytes) -> bytes:
    """An EncryptedPrivateKeyInfo."""
    fields = {
        "encryptionAlgorithm": encryption.identifier(),
        "encryptedData": encryption.seal(der, password),
    }
    return encode("EncryptedPrivateKeyInfo", fields)


def reprotect(container: Container, policy: Policy, password: bytes | None) -> Plan:
    """A single key, in any format, as encrypted PKCS#8."""
    (key,) = container.entries
    variant = container.variants[0] if password is None else Variant(password)
    return _plan(key, policy.for_key(ENCRYPTED.name, key.encryption), variant)


def _create(entries: Sequence[Entry], policy: Policy, password: bytes | None, _: Limits) -> Plan:
    (key,) = entries
    if password is None:
        return Plan((), (), lambda: key.value or b"", "PRIVATE KEY")
    return _plan(key, policy.for_key(ENCRYPTED.name, None), Variant(password))


def _plan(key: Entry, encryption: Encryption, variant: Variant) -> Plan:
    def write() -> bytes:
        assert key.value is not None
        return seal_key(key.value, encryption, variant.secret)

    return Plan([encryption], [variant], write, ENCRYPTED_LABEL)


PLAIN = Format(
    "pkcs8",
    "a plain PKCS#8 private key",
    parse=_parse_plain,
    shape=is_private_key_info,
    pem_label=lambda _: "PRIVATE KEY",
    schema=lambda _: "OneAsymmetricKey",
    rekeyed_as="pkcs8-encrypted",
    create=_create,
)
ENCRYPTED = Format(
    "pkcs8-encrypted",
    "an encrypted PKCS#8 private key",
    parse=_parse_encrypted,
    shape=_is_encrypted_key,
    pem_label=lambda _: ENCRYPTED_LABEL,
    schema=lambda _: "EncryptedPrivateKeyInfo",
    opaque_strings=True,
    create=_create,
)
