"""Read the structure of a PKCS#12 file, as far as that takes no password."""

from collections.abc import Iterator

from keycask.asn1 import framing, oids
from keycask.asn1.codec import Fields, decode
from keycask.asn1.framing import Structure
from keycask.containers.identify import plain_key_container
from keycask.errors import MalformedError, UnsupportedError
from keycask.hashes import HASHES_BY_OID
from keycask.limits import Limits
from keycask.schemes.authentication import Authentication, read_pbmac1
from keycask.schemes.derivation import impossible, read_count
from keycask.schemes.encryption import Encryption
from keycask.schemes.identifiers import read_encryption
from keycask.schemes.password import Form

_SHORTEST_PBMAC1_KEY = 20  # RFC 9879
_BAG_KINDS = {
    oids.KEY_BAG: "key",
    oids.SHROUDED_KEY_BAG: "key",
    oids.CERT_BAG: "certificate",
    oids.CRL_BAG: "crl",
    oids.SECRET_BAG: "secret",
    oids.SAFE_CONTENTS_BAG: "nested",
}


class Part:
    """A safe or a bag. `fields` is all of it as it was read, so that writing loses nothing."""

    def __init__(self, kind: str, fields: Fields) -> None:
        self.kind = kind  # "safe", one of _BAG_KINDS, or "other"
        self.fields = fields
        self.friendly_name: str | None = None
        self.encryption: Encryption | None = None
        self.ciphertext = b""
        #: The DER of a key or a certificate, once it is known.
        self.value: bytes | None = None
        #: The bags inside. `None` while they are still encrypted.
        self.children: list[Part] | None = []
        #: Whether it lies inside an encrypted safe.
        self.sheltered = False
        #: The form of the password that opened it.
        self.form: Form | None = None

    @property
    def exposed(self) -> bool:
        """Whether it is a key that nothing encrypts."""
        return self.kind == "key" and not self.encryption and not self.sheltered


class Store:
    def __init__(self, structure: Structure, limits: Limits) -> None:
        self.limits = limits
        self.quirks = set(structure.quirks)
        self._elements = structure.elements
        pfx = decode("rfc7292.PFX", structure.definite)
        if pfx["authSafe"]["contentType"] != oids.DATA:
            raise _unsupported_content(pfx["authSafe"]["contentType"])
        #: The bytes that the MAC covers.
        self.signed: bytes = decode("OctetString", pfx["authSafe"]["content"])
        self.mac = _read_mac(pfx["macData"]) if "macData" in pfx else None
        self.mac_value: bytes = pfx["macData"]["mac"]["digest"] if self.mac else b""
        contents = decode("rfc7292.AuthenticatedSafe", self._measured(self.signed).definite)
        self.safes = [self._read_safe(fields) for fields in contents]

    def parts(self) -> Iterator[Part]:
        """Every part that can be seen so far, in file order."""
        pending = self.safes[::-1]
        while pending:
            yield (part := pending.pop())
            pending += (part.children or [])[::-1]

    def protections(self) -> list[Encryption | Authentication]:
        """Everything that is derived from the password, as far as can be seen."""
        encryptions = [part.encryption for part in self.parts() if part.encryption]
        return [*([self.mac] if self.mac else []), *encryptions]

    @property
    def has_plain_key(self) -> bool:
        return any(part.kind == "key" and not part.encryption for part in self.parts())

    @property
    def has_exposed_key(self) -> bool:
        return any(part.exposed for part in self.parts())

    def read_bags(self, safe_contents: bytes, *, sheltered: bool) -> list[Part]:
        return self._read_bags(self._measured(safe_contents).definite, sheltered)

    def _measured(self, data: bytes) -> Structure:
        """The structure inside a string. The limit on elements holds for the file as a whole."""
        structure = Structure(data, self.limits, counted=self._elements)
        if data[len(structure.raw) :].strip(b"\0"):
            raise MalformedError("the PKCS#12 file is damaged: stray bytes follow one of its parts")
        self._elements += structure.elements
        self.quirks |= structure.quirks
        return structure

    def _read_safe(self, fields: Fields) -> Part:
        safe = Part("safe", fields)
        if fields["contentType"] == oids.DATA:
            contents = decode("OctetString", fields["content"])
            safe.children = self.read_bags(contents, sheltered=False)
        elif fields["contentType"] == oids.ENCRYPTED_DATA:
            encrypted = decode("rfc5652.EncryptedData", fields["content"])["encryptedContentInfo"]
            if encrypted.get("encryptedContent"):
                self._protect(
                    safe, encrypted["contentEncryptionAlgorithm"], encrypted["encryptedContent"]
                )
                safe.children = None
        else:
            raise _unsupported_content(fields["contentType"])
        return safe

    def _read_bags(self, safe_contents: bytes, sheltered: bool) -> list[Part]:
        bags = decode("rfc7292.SafeContents", safe_contents)
        return [self._read_bag(fields, sheltered) for fields in bags]

    def _read_bag(self, fields: Fields, sheltered: bool) -> Part:
        oid, value = fields["bagId"], fields["bagValue"]
        bag = Part(_BAG_KINDS.get(oid, "other"), fields)
        bag.sheltered, bag.friendly_name = sheltered, _friendly_name(fields)
        if oid == oids.KEY_BAG:
            if plain_key_container(Structure(value, self.limits)) != "pkcs8":
                raise MalformedError("the PKCS#12 file is damaged: a key bag holds no key")
            bag.value = value
        elif oid == oids.SHROUDED_KEY_BAG:
            self._protect_key(bag, decode("EncryptedPrivateKeyInfo", value))
        elif oid == oids.CERT_BAG:
            certificate = decode("rfc7292.CertBag", value)
            if certificate["certId"] == oids.X509_CERTIFICATE:
                bag.value = decode("OctetString", certificate["certValue"])
        elif oid == oids.SECRET_BAG and (key := self._key_in_secret(value)):
            self._protect_key(bag, key)
        elif oid == oids.SAFE_CONTENTS_BAG:
            bag.children = self._read_bags(value, sheltered)
        return bag

    def _key_in_secret(self, secret_bag: bytes) -> Fields | None:
        """keytool keeps a symmetric key as an EncryptedPrivateKeyInfo in a secret bag's string."""
        try:
            secret = decode("OctetString", decode("rfc7292.SecretBag", secret_bag)["secretValue"])
            key: Fields = decode("EncryptedPrivateKeyInfo", self._measured(secret).definite)
        except MalformedError:
            return None  # some other secret, which stays as it is
        return key

    def _protect_key(self, bag: Part, key: Fields) -> None:
        self._protect(bag, key["encryptionAlgorithm"], key["encryptedData"])

    def _protect(self, part: Part, identifier: Fields, ciphertext: bytes) -> None:
        part.encryption, part.ciphertext = read_encryption(identifier), ciphertext
        self.quirks |= part.encryption.quirks


def _read_mac(fields: Fields) -> Authentication:
    identifier = fields["mac"]["digestAlgorithm"]
    if identifier["algorithm"] == oids.PBMAC1:  # the outer salt and count mean nothing
        mac = read_pbmac1(identifier)
        if (mac.derivation.key_length or 0) < _SHORTEST_PBMAC1_KEY:
            raise impossible(
                f"PBMAC1 in PKCS#12 needs a keyLength of {_SHORTEST_PBMAC1_KEY} or more"
            )
        return mac
    if identifier["algorithm"] not in HASHES_BY_OID:
        raise oids.unsupported("MAC's hash", identifier["algorithm"])
    hash = HASHES_BY_OID[identifier["algorithm"]].name
    iterations = read_count("MAC's iteration count", fields["iterations"])
    return Authentication.classic(hash, fields["macSalt"], iterations)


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
