"""Read an `Encryption` from its AlgorithmIdentifier."""

from typing import Literal, NamedTuple

from keycask.asn1 import oids
from keycask.asn1.codec import Fields, decode
from keycask.asn1.framing import Structure
from keycask.ciphers.table import cipher_named
from keycask.errors import MalformedError
from keycask.findings import Quirk
from keycask.limits import Limits
from keycask.schemes.cipher_parameters import read_cipher
from keycask.schemes.derivation import read_derivation
from keycask.schemes.derivation.legacy import Pbkdf1Derivation, Pkcs12Derivation
from keycask.schemes.encryption import (
    Encryption,
    Pbes1Encryption,
    Pbes2Encryption,
    Pkcs12Encryption,
)
from keycask.schemes.parameters import read_count

FixedName = Literal["PBES1", "PKCS12-PBE"]
_CLASSES = {
    "PBES1": (Pbes1Encryption, Pbkdf1Derivation),
    "PKCS12-PBE": (Pkcs12Encryption, Pkcs12Derivation),
}


class FixedScheme(NamedTuple):
    """A scheme whose OID settles both the hash and the cipher."""

    name: str  # as `openssl pkcs8 -v1` takes it
    scheme: FixedName
    oid: str
    hash: str
    cipher: str

    def encryption(self, salt: bytes, iterations: int) -> Encryption:
        encryption, derivation = _CLASSES[self.scheme]
        return encryption(
            self.oid, derivation(salt, self.hash, iterations), cipher_named(self.cipher)
        )


_PKCS5, _PKCS12 = "1.2.840.113549.1.5.", "1.2.840.113549.1.12.1."

# fmt: off
FIXED_SCHEMES = {row.oid: row for row in [
    FixedScheme("PBE-MD2-DES",      "PBES1",      _PKCS5 + "1",  "md2",  "des-cbc"),
    FixedScheme("PBE-MD5-DES",      "PBES1",      _PKCS5 + "3",  "md5",  "des-cbc"),
    FixedScheme("PBE-MD2-RC2-64",   "PBES1",      _PKCS5 + "4",  "md2",  "rc2-64-cbc"),
    FixedScheme("PBE-MD5-RC2-64",   "PBES1",      _PKCS5 + "6",  "md5",  "rc2-64-cbc"),
    FixedScheme("PBE-SHA1-DES",     "PBES1",      _PKCS5 + "10", "sha1", "des-cbc"),
    FixedScheme("PBE-SHA1-RC2-64",  "PBES1",      _PKCS5 + "11", "sha1", "rc2-64-cbc"),
    FixedScheme("PBE-SHA1-RC4-128", "PKCS12-PBE", _PKCS12 + "1", "sha1", "rc4"),
    FixedScheme("PBE-SHA1-RC4-40",  "PKCS12-PBE", _PKCS12 + "2", "sha1", "rc4-40"),
    FixedScheme("PBE-SHA1-3DES",    "PKCS12-PBE", _PKCS12 + "3", "sha1", "des-ede3-cbc"),
    FixedScheme("PBE-SHA1-2DES",    "PKCS12-PBE", _PKCS12 + "4", "sha1", "des-ede-cbc"),
    FixedScheme("PBE-SHA1-RC2-128", "PKCS12-PBE", _PKCS12 + "5", "sha1", "rc2-cbc"),
    FixedScheme("PBE-SHA1-RC2-40",  "PKCS12-PBE", _PKCS12 + "6", "sha1", "rc2-40-cbc"),
]}
# fmt: on


def read_encryption(identifier: Fields) -> Encryption:
    oid, parameters = identifier["algorithm"], identifier.get("parameters")
    if oid in FIXED_SCHEMES:
        fields = decode("PBEParameter", parameters)
        iterations = read_count("iteration count", fields["iterationCount"])
        return FIXED_SCHEMES[oid].encryption(fields["salt"], iterations)
    if oid != oids.PBES2:
        raise oids.unsupported("encryption scheme", oid)

    quirks: set[Quirk] = set()
    fields = _pbes2_parameters(parameters, quirks)
    derivation = read_derivation(fields["keyDerivationFunc"], quirks)
    cipher, iv = read_cipher(fields["encryptionScheme"], derivation.key_length, quirks)
    return Pbes2Encryption(oid, derivation, cipher, iv, frozenset(quirks))


def _pbes2_parameters(parameters: bytes | None, quirks: set[Quirk]) -> Fields:
    try:
        fields: Fields = decode("PBES2Params", parameters)
    except MalformedError as error:
        # Old versions of Java wrap the parameters in a second AlgorithmIdentifier.
        try:
            inner = decode("AlgorithmIdentifier", parameters)
        except MalformedError:
            raise error from None
        if inner["algorithm"] != oids.PBES2:
            raise
        quirks.add("nested-pbes2-oid")
        fields = decode("PBES2Params", inner.get("parameters"))
    return fields


def decode_whole(schema: str, data: bytes, limits: Limits) -> Fields:
    """Decode BER from a caller, which nothing has measured yet."""
    structure = Structure(bytes(data), limits)
    if len(structure.raw) < len(data):
        raise MalformedError(f"the {schema} is followed by other data")
    fields: Fields = decode(schema, structure.definite)
    return fields
