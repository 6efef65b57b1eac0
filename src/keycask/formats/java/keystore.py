"""JKS and JCEKS, as OpenJDK's JavaKeyStore and JceKeyStore write them."""

from collections.abc import Iterator
from functools import partial

from keycask.ciphers import engine
from keycask.errors import KeycaskError, UnsupportedError, damaged
from keycask.formats import pkcs8
from keycask.formats.binary import Cursor
from keycask.formats.java.serialization import ObjectSkipper
from keycask.formats.model import Container, Entry, Item
from keycask.limits import DEFAULT_LIMITS, Limits, more_than
from keycask.schemes.identifiers import decode_whole
from keycask.schemes.java import DIGEST_SIZE, STORE_DIGEST, read_key_protection
from keycask.schemes.password import Password
from keycask.schemes.unsupported import unsupported_encryption

_PRIVATE_KEY, _TRUSTED_CERTIFICATE, _SECRET = 1, 2, 3
_DATE_SIZE = 8


class _Reader:
    def __init__(self, data: bytes, limits: Limits) -> None:
        self.cursor, self._limits = Cursor(data, 4), limits
        self._objects = ObjectSkipper(self.cursor, limits)
        self._version = self.cursor.number()

    def records(self) -> Iterator[tuple[int, str]]:
        """The kind and alias of each. The caller reads its contents before it asks for the next."""
        if self._version not in (1, 2):
            raise UnsupportedError(f"version {self._version} of Java's keystore is not supported")
        for _ in range(self.cursor.number()):
            kind, alias = self.cursor.number(), _modified_utf8(self.cursor.string(2))
            self.cursor.take(_DATE_SIZE)
            yield kind, alias

    def entries(self) -> Iterator[Entry]:
        for kind, alias in self.records():
            if kind == _PRIVATE_KEY:
                yield self._key(alias)
                for position in range(self.cursor.number()):
                    yield self.certificate()._replace(name=None if position else alias)
            elif kind == _TRUSTED_CERTIFICATE:
                yield self.certificate()._replace(name=alias, trusted=True)
            elif kind == _SECRET:
                self._objects.skip()
                yield Entry("secret", alias, sheltered=True)
            else:
                raise damaged("one of its entries is of no known kind")

    def certificate(self) -> Entry:
        is_x509 = self._version == 1 or self.cursor.string(2).upper() in (b"X.509", b"X509")
        encoding = self.cursor.string()
        return Entry("certificate", value=encoding) if is_x509 else Entry("other")

    def _key(self, alias: str) -> Entry:
        fields = decode_whole("EncryptedPrivateKeyInfo", self.cursor.string(), self._limits)
        identifier = fields["encryptionAlgorithm"]
        try:
            encryption, ciphertext = read_key_protection(identifier, fields["encryptedData"])
        except UnsupportedError as error:
            return Entry("key", alias, unsupported=unsupported_encryption(identifier, error))
        engine.check_length(encryption.cipher, ciphertext)
        opener = partial(pkcs8.open_key, ciphertext, self._limits)
        return Entry("key", alias, encryption=encryption, open=opener)


def _modified_utf8(data: bytes) -> str:
    """Java writes NUL in two bytes, and a character beyond the basic plane as two surrogates."""
    try:
        units = data.replace(b"\xc0\x80", b"\0").decode(errors="surrogatepass")
    except UnicodeDecodeError:
        return data.decode(errors="replace")
    return units.encode("utf-16-be", "surrogatepass").decode("utf-16-be", "replace")


def parse(item: Item, limits: Limits) -> Container:
    reader, entries = _Reader(item.data, limits), []
    for entry in reader.entries():
        entries.append(entry)
        if len(entries) > limits.elements:
            raise more_than("elements", limits.elements, "entries")
    signed, digest = item.data[: reader.cursor.at], reader.cursor.take(DIGEST_SIZE)
    locked = Container(
        item,
        tuple(entries),
        is_store=True,
        mac=STORE_DIGEST,
        inner_quirks=frozenset(["trailing-data"] if reader.cursor.left else []),
    )

    def open_store(password: Password) -> Container:
        return locked._replace(mac_variant=STORE_DIGEST.verify(digest, signed, password))

    return locked._replace(open_store=open_store)


def has_only_certificates(data: bytes) -> bool:
    try:
        reader = _Reader(data, DEFAULT_LIMITS)
        for number, (kind, _) in enumerate(reader.records()):
            if kind != _TRUSTED_CERTIFICATE or number > DEFAULT_LIMITS.elements:
                return False
            reader.certificate()
    except KeycaskError:
        return False
    return True
