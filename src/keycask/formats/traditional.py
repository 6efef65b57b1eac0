"""Keys from before PKCS#8: PKCS#1 RSA, SEC 1 EC and OpenSSL's DSA, plain or under DEK-Info."""

from collections.abc import Iterator, Sequence

from keycask import kdf
from keycask.asn1.framing import announced_size
from keycask.ciphers import engine, table
from keycask.errors import WrongPasswordError, damaged
from keycask.formats import pkcs8
from keycask.formats.diagnosis import opens_like_key
from keycask.formats.model import Container, Entry, Format, Item, Plan, Policy
from keycask.keys.shapes import traditional_type
from keycask.keys.traditional import from_pkcs8
from keycask.limits import Limits
from keycask.schemes.derivation.legacy import BytesToKey
from keycask.schemes.encryption import DekInfoEncryption, Encryption
from keycask.schemes.password import NODE_FORGE, Password, as_node_forge

_SCHEMAS = {"RSA": "rfc8017.RSAPrivateKey", "DSA": "rfc2459.DSAPrivateKey", "EC": "ECPrivateKey"}


class _DekInfoKdf(BytesToKey):
    """Takes the password and the salt as one input, since node-forge lets one change the other."""

    def derive(self, secret: bytes, length: int) -> bytes:
        return kdf.dek_info_kdf(secret, b"", length=length)

    def encode_password(self, password: bytes) -> bytes:
        return password + self.salt

    def _encodings(self, password: bytes) -> Iterator[tuple[str | None, bytes]]:
        yield None, self.encode_password(password)
        text = password.decode(errors="replace")
        if text.encode() == password and max(text, default="") > "\xff":
            yield NODE_FORGE, as_node_forge(text + self.salt.decode("latin-1"), "little")


def _parse_plain(item: Item, limits: Limits) -> Container:
    entry = Entry("key", open=lambda entry, _: entry._replace(value=item.data))
    return Container(item, (entry,), reprotect=pkcs8.reprotect)


def _parse_encrypted(item: Item, limits: Limits) -> Container:
    assert item.dek_info is not None
    cipher, iv = item.dek_info
    if cipher.mode == "gcm":  # OpenSSL once wrote this, and left the tag out
        cipher = table.unsupported(cipher.name)
    if iv is None or (cipher.iv_length and len(iv) != cipher.iv_length):
        raise damaged(f"the IV in its DEK-Info line does not fit {cipher.label}")
    engine.check_length(cipher, item.data)
    # The salt is the start of the IV. Where the mode has none, OpenSSL reads zeros.
    encryption = DekInfoEncryption(None, _DekInfoKdf(iv[:8].ljust(8, b"\0"), "md5", 1), cipher, iv)

    def open_key(entry: Entry, password: Password) -> Entry:
        try:
            return pkcs8.open_key(item.data, limits, entry, password)
        except WrongPasswordError:
            _check_not_cut(encryption, item.data, password)
            raise

    entry = Entry("key", encryption=encryption, open=open_key)
    return Container(item, (entry,), reprotect=pkcs8.reprotect)


def _check_not_cut(encryption: Encryption, ciphertext: bytes, password: Password) -> None:
    """Tell a lost line from a wrong password. Under DEK-Info only the plaintext has a length."""
    cipher = encryption.cipher
    for _, secret in encryption.derivation.attempts(password):
        key, iv = encryption.key_and_iv(secret)
        padded = engine.transform(cipher, key, iv, ciphertext, encrypting=False)
        if _announces_more(padded, len(padded) - cipher.padded) or (
            cipher.padded and _ends_in_long_padding(padded, cipher.block_size)
        ):
            raise damaged("the password is right, but the key is truncated or has lost a line")


def _announces_more(plaintext: bytes, available: int) -> bool:
    return opens_like_key(plaintext) and announced_size(plaintext) > available


def _ends_in_long_padding(plaintext: bytes, block_size: int) -> bool:
    """All that is left to go by once the first line is lost. Chance gives it once in 2^32."""
    count = plaintext[-1]
    return 4 <= count <= block_size and plaintext.endswith(count * plaintext[-1:])


def _create(entries: Sequence[Entry], _: Policy, password: bytes | None, limits: Limits) -> Plan:
    (key,) = entries
    assert password is None  # DEK-Info is broken, and never written
    label, der = from_pkcs8(key.value or b"", limits)
    return Plan((), (), lambda: der, label)


PLAIN = Format(
    "traditional",
    "a plain traditional private key",
    parse=_parse_plain,
    shape=lambda structure: traditional_type(structure) is not None,
    pem_label=lambda structure: f"{traditional_type(structure)} PRIVATE KEY",
    schema=lambda structure: _SCHEMAS[str(traditional_type(structure))],
    rekeyed_as=pkcs8.ENCRYPTED.name,
    create=_create,
    keeps_spelling=False,
)
ENCRYPTED = Format(
    "traditional-encrypted",
    "an encrypted traditional private key",
    parse=_parse_encrypted,
    armor=lambda block: block.dek_info is not None,
    rekeyed_as=pkcs8.ENCRYPTED.name,
)
