"""Read the safes and bags of a PKCS#12 file."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

from keycask.asn1 import framing, oids
from keycask.asn1.codec import Fields, decode
from keycask.asn1.framing import Structure
from keycask.errors import MalformedError, UnsupportedError, WrongPasswordError
from keycask.findings import Quirk
from keycask.formats.model import Entry, EntryKind
from keycask.formats.pkcs8 import open_key
from keycask.hashes import HASHES_BY_OID
from keycask.kdf import bmp_string
from keycask.keys.shapes import is_private_key_info
from keycask.limits import Limits
from keycask.schemes.authentication import Authentication, ClassicMac, Pbmac1Authentication
from keycask.schemes.encryption import NssPbes1Encryption, Pbes1Encryption, Pkcs12Encryption
from keycask.schemes.identifiers import read_encryption
from keycask.schemes.parameters import invalid_parameters, read_count
from keycask.schemes.password import Password, Variant
from keycask.schemes.unsupported import (
    UnsupportedProtection,
    unsupported_encryption,
    unsupported_mac,
)

_SHORTEST_PBMAC1_KEY = 20  # RFC 9879
_BAG_KINDS: dict[str, EntryKind] = {
    oids.KEY_BAG: "key",
    oids.SHROUDED_KEY_BAG: "key",
    oids.CERT_BAG: "certificate",
    oids.CRL_BAG: "crl",
    oids.SECRET_BAG: "secret",
    oids.SAFE_CONTENTS_BAG: "nested",
}


class Part(NamedTuple):
    """A safe or a bag. `fields` is all of it as it was read, so that writing loses nothing."""

    entry: Entry
    fields: Fields
    children: tuple["Part", ...] = ()
    ciphertext: bytes = b""  # of a safe

    def __repr__(self) -> str:
        return f"<{self.entry.kind} part>"


class Store(NamedTuple):
    safes: tuple[Part, ...]
    mac: Authentication | None
    mac_value: bytes
    signed: bytes  # what the MAC covers
    quirks: frozenset[Quirk]
    elements: int  # of ASN.1, read so far
    unsupported_mac: UnsupportedProtection | None = None

    def __repr__(self) -> str:
        return "<PKCS#12 store>"

    @property
    def unsupported(self) -> UnsupportedError | None:
        """The first reason why keycask cannot open it."""
        lacking = [
            self.unsupported_mac,
            *(part.entry.unsupported for part in flattened(self.safes)),
        ]
        return next((each.error for each in lacking if each), None)


def flattened(parts: Sequence[Part]) -> Iterator[Part]:
    """In file order, each before those inside it."""
    for part in parts:
        yield part
        yield from flattened(part.children)


def read_store(structure: Structure, limits: Limits) -> Store:
    """All that takes no password. A part that keycask cannot open hides none of the others."""
    pfx = decode("rfc7292.PFX", structure.definite)
    mac, lacking = None, None
    if (content_type := pfx["authSafe"]["contentType"]) == oids.DATA:
        signed = decode("OctetString", pfx["authSafe"].get("content"))
        try:
            mac = _read_mac(pfx["macData"]) if "macData" in pfx else None
        except UnsupportedError as error:
            lacking = unsupported_mac(pfx["macData"], error)
    else:
        lacking = UnsupportedProtection(_unsupported_content(content_type), content_type)
        if not (signed := _under_signature(pfx["authSafe"])):
            raise lacking.error
    mac_value = pfx["macData"]["mac"]["digest"] if mac else b""
    reader = _Reader(limits, structure.elements, has_mac=mac is not None)
    contents = decode("rfc7292.AuthenticatedSafe", reader.measured(signed))
    safes = tuple(map(reader.safe, contents))
    return Store(safes, mac, mac_value, signed, frozenset(reader.quirks), reader.elements, lacking)


def _under_signature(fields: Fields) -> bytes | None:
    """Public-key integrity signs the safes and leaves them readable, a plain key among them."""
    if fields["contentType"] == oids.SIGNED_DATA:
        with suppress(MalformedError):
            signed_data = decode("rfc5652.SignedData", fields.get("content"))
            return bytes(signed_data["encapContentInfo"].get("eContent", b""))
    return None


def open_safes(store: Store, password: Password, limits: Limits) -> Store:
    """The store with the bags that its encrypted safes hid. Its MAC has matched `password`."""
    reader = _Reader(limits, store.elements, has_mac=store.mac is not None)
    safes = tuple(
        reader.decrypted(safe, password) if safe.entry.hidden else safe for safe in store.safes
    )
    quirks = store.quirks | reader.quirks
    opened = store._replace(safes=safes, quirks=quirks, elements=reader.elements)
    if error := opened.unsupported:
        raise error
    return opened


class _Reader:
    """Keeps the count of elements, since the limit on them holds for the file as a whole."""

    def __init__(self, limits: Limits, elements: int, *, has_mac: bool) -> None:
        self.limits, self.elements, self.has_mac = limits, elements, has_mac
        self.quirks: set[Quirk] = set()

    def measured(self, data: bytes) -> bytes:
        """The structure inside a string, with the framing of DER."""
        structure = Structure(data, self.limits, counted=self.elements)
        if data[len(structure.raw) :].strip(b"\0"):
            raise MalformedError("the PKCS#12 file is damaged: stray bytes follow one of its parts")
        self.elements += structure.elements
        self.quirks |= structure.quirks
        return structure.definite

    def safe(self, fields: Fields) -> Part:
        if fields["contentType"] == oids.DATA:
            contents = self.measured(decode("OctetString", fields["content"]))
            return Part(Entry("safe"), fields, self._bags(contents, sheltered=False))
        if (oid := fields["contentType"]) != oids.ENCRYPTED_DATA:
            lacking = UnsupportedProtection(_unsupported_content(oid), oid)
            return Part(Entry("safe", hidden=True, unsupported=lacking), fields)
        encrypted = decode("rfc5652.EncryptedData", fields["content"])["encryptedContentInfo"]
        if not encrypted.get("encryptedContent"):
            return Part(Entry("safe"), fields)
        entry = _encrypted(Entry("safe", hidden=True), encrypted["contentEncryptionAlgorithm"])
        return Part(entry, fields, ciphertext=encrypted["encryptedContent"])

    def decrypted(self, safe: Part, password: Password) -> Part:
        def as_bags(plaintext: bytes) -> tuple[Part, ...] | None:
            try:
                return self._bags(self.measured(plaintext), sheltered=True)
            except MalformedError:
                return None

        def decrypt(entry: Entry, password: Password) -> tuple[tuple[Part, ...], Variant | None]:
            assert entry.encryption is not None
            return entry.encryption.open(safe.ciphertext, password, as_bags)

        bags, variant = self._opened(decrypt, safe.entry, password)
        return Part(safe.entry._replace(hidden=False, variant=variant), safe.fields, bags)

    def _bags(self, safe_contents: bytes, sheltered: bool) -> tuple[Part, ...]:
        bags = decode("rfc7292.SafeContents", safe_contents)
        return tuple(self._bag(fields, sheltered) for fields in bags)

    def _bag(self, fields: Fields, sheltered: bool) -> Part:
        oid, value, attributes = fields["bagId"], fields["bagValue"], fields.get("bagAttributes")
        kind = _BAG_KINDS.get(oid, "other")
        entry = Entry(kind, _friendly_name(fields), sheltered=sheltered, metadata=attributes)
        if oid == oids.SAFE_CONTENTS_BAG:
            return Part(entry, fields, self._bags(value, sheltered))
        if oid == oids.KEY_BAG:
            if not is_private_key_info(Structure(value, self.limits)):
                raise MalformedError("the PKCS#12 file is damaged: a key bag holds no key")
            return Part(entry._replace(value=value), fields)
        if oid == oids.SHROUDED_KEY_BAG:
            return Part(self._shrouded(entry, decode("EncryptedPrivateKeyInfo", value)), fields)
        if oid == oids.SECRET_BAG and (key := self._key_in_secret(value)):
            return Part(self._shrouded(entry, key), fields)
        certificate = _certificate(value) if oid == oids.CERT_BAG else None
        marks = [attribute["attrType"] for attribute in attributes or []]
        trusted = certificate is not None and oids.TRUSTED_KEY_USAGE in marks
        return Part(entry._replace(value=certificate, metadata=fields, trusted=trusted), fields)

    def _key_in_secret(self, secret_bag: bytes) -> Fields | None:
        """keytool keeps a symmetric key as an EncryptedPrivateKeyInfo in a secret bag's string."""
        try:
            secret = decode("OctetString", decode("rfc7292.SecretBag", secret_bag)["secretValue"])
            key: Fields = decode("EncryptedPrivateKeyInfo", self.measured(secret))
        except MalformedError:
            return None  # some other secret, which stays as it is
        return key

    def _shrouded(self, entry: Entry, key: Fields) -> Entry:
        def decrypt(entry: Entry, password: Password) -> tuple[bytes | None, Variant | None]:
            opened = open_key(key["encryptedData"], self.limits, entry, password)
            return opened.value, opened.variant

        def open_bag(entry: Entry, password: Password) -> Entry:
            value, variant = self._opened(decrypt, entry, password)
            return entry._replace(value=value, variant=variant)

        entry = _encrypted(entry, key["encryptionAlgorithm"])
        return entry._replace(open=open_bag) if entry.encryption else entry

    def _opened(self, decrypt: "_Decrypt[T]", entry: Entry, password: Password) -> "_Opened[T]":
        try:
            return decrypt(entry, password)
        except WrongPasswordError:
            if not self.has_mac:
                raise
        with suppress(WrongPasswordError):
            if opened := _as_nss_writes_it(decrypt, entry, password.variants[0].secret):
                return opened
        raise WrongPasswordError(
            f"the MAC matches this password, but {entry.description} in the file is under "
            "another password",
            hint="give that one with --key-passin SRC, or as key_password in Python",
        )


T = TypeVar("T")
_Opened = tuple[T, Variant | None]
_Decrypt = Callable[[Entry, Password], _Opened[T]]


def _as_nss_writes_it(decrypt: _Decrypt[T], entry: Entry, secret: bytes) -> _Opened[T] | None:
    """NSS gives PBES1, and once gave PBES2, the BMPString that only the PKCS#12 KDF should get."""
    old = entry.encryption
    if isinstance(old, Pkcs12Encryption):
        return None
    if isinstance(old, Pbes1Encryption):
        entry = entry._replace(encryption=NssPbes1Encryption(old.oid, old.derivation, old.cipher))
    value, _ = decrypt(entry, Password.of(bmp_string(secret)))
    return value, Variant(secret, "as a BMPString outside the PKCS#12 KDF, as NSS writes it")


def _encrypted(entry: Entry, identifier: Fields) -> Entry:
    try:
        return entry._replace(encryption=read_encryption(identifier))
    except UnsupportedError as error:
        return entry._replace(unsupported=unsupported_encryption(identifier, error))


def _read_mac(fields: Fields) -> Authentication:
    identifier = fields["mac"]["digestAlgorithm"]
    if identifier["algorithm"] == oids.PBMAC1:  # the outer salt and count mean nothing
        mac = Pbmac1Authentication.read(identifier)
        if (mac.derivation.key_length or 0) < _SHORTEST_PBMAC1_KEY:
            raise invalid_parameters(
                f"PBMAC1 in PKCS#12 needs a keyLength of {_SHORTEST_PBMAC1_KEY} or more"
            )
        return mac
    if identifier["algorithm"] not in HASHES_BY_OID:
        raise oids.unsupported("MAC's hash", identifier["algorithm"])
    hash = HASHES_BY_OID[identifier["algorithm"]].name
    iterations = read_count("MAC's iteration count", fields["iterations"])
    return ClassicMac.of(hash, fields["macSalt"], iterations)


def _certificate(certificate_bag: bytes) -> bytes | None:
    fields = decode("rfc7292.CertBag", certificate_bag)
    if fields["certId"] != oids.X509_CERTIFICATE:
        return None
    return bytes(decode("OctetString", fields["certValue"]))


def _friendly_name(bag: Fields) -> str | None:
    for attribute in bag.get("bagAttributes", []):
        if attribute["attrType"] == oids.FRIENDLY_NAME:
            for value in attribute["attrValues"]:
                if value[0] == framing.BMP_STRING:
                    name: bytes = decode("BMPString", value)
                    return name.decode("utf-16-be", "replace").rstrip("\0")
    return None


def _unsupported_content(oid: str) -> UnsupportedError:
    modes = {oids.SIGNED_DATA: "public-key integrity", oids.ENVELOPED_DATA: "public-key privacy"}
    if oid not in modes:
        return oids.unsupported("PKCS#12 content type", oid)
    return UnsupportedError(
        f"PKCS#12 with {modes[oid]} ({oids.name_of(oid)}, {oid}) is not supported",
        oid=oid,
        name=modes[oid],
        hint="export it again with a password from the program that wrote it",
    )
