"""One thing found in a file: a key, something else that has a name, or damage."""

from keycask.asn1.framing import Structure
from keycask.containers.text.layers import Layer
from keycask.errors import KeycaskError
from keycask.schemes.encryption import Encryption

PLAIN_KEYS = ("pkcs8", "traditional")
ENCRYPTED_KEYS = ("pkcs8-encrypted", "traditional-encrypted")
#: Private keys in formats that keycask names and does not open.
FOREIGN = ("openssh", "putty", "ssh2", "jks", "jceks", "pgp", "pvk")
KEY_HOLDERS = (*PLAIN_KEYS, *ENCRYPTED_KEYS, "pkcs12", *FOREIGN)

#: Everything else that is recognised, as a sentence calls it.
OTHERS = {
    "certificate": "a certificate",
    "certificate-request": "a certificate request",
    "crl": "a certificate revocation list",
    "public-key": "a public key",
    "parameters": "a key's domain parameters",
    "pkcs7": "a PKCS#7 message or certificate bundle",
    "truststore": "a Java truststore of certificates",
    "algorithm-identifier": "an AlgorithmIdentifier",
    "mac-tag": "a PBMAC1 tag",
}


class Item:
    """`container` is one of the names above, "damaged" for what was once a key, or "unknown"."""

    def __init__(
        self,
        container: str,
        structure: Structure | None = None,
        *,
        encryption: Encryption | None = None,
        ciphertext: bytes = b"",
        error: KeycaskError | None = None,
        unprotected: bool = False,
    ) -> None:
        self.container = container
        self.structure = structure
        self.encryption = encryption
        self.ciphertext = ciphertext
        #: Why it cannot be opened, whatever the password.
        self.error = error
        #: Whether it is known to need no password.
        self.unprotected = unprotected or container in PLAIN_KEYS
        #: The ways in which it departs from what a strict reader expects.
        self.quirks = set(structure.quirks if structure else ())
        self.path: tuple[Layer, ...] = ()
        self.line = 1

    @property
    def parsed(self) -> Structure:
        assert self.structure is not None
        return self.structure

    @property
    def is_or_was_key(self) -> bool:
        return self.container in KEY_HOLDERS or self.container == "damaged"

    @property
    def encoding(self) -> str:
        kinds = [layer.kind for layer in self.path]
        if "base64" in kinds:
            return "base64-pem" if "pem" in kinds else "base64"
        if "pem" in kinds:
            return "pem"
        return "der" if "der" in kinds else "other"
