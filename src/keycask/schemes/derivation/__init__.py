"""One use of a KDF, with its salt and costs. Each KDF is a frozen class, and a row of `KDFS`."""

from importlib import import_module

from keycask.asn1 import oids
from keycask.asn1.codec import Fields
from keycask.findings import Quirk
from keycask.schemes.derivation.base import Derivation, KdfName
from keycask.schemes.derivation.pbkdf2 import Pbkdf2Derivation
from keycask.schemes.derivation.scrypt import ScryptDerivation

#: The KDFs that have an AlgorithmIdentifier, which PBES2 and PBMAC1 take.
Pkcs5Derivation = Pbkdf2Derivation | ScryptDerivation

#: The module and class of each. Few files need more than one, so each is imported on first use.
KDFS: dict[KdfName, str] = {
    "pbkdf2": "pbkdf2.Pbkdf2Derivation",
    "scrypt": "scrypt.ScryptDerivation",
    "pbkdf1": "legacy.Pbkdf1Derivation",
    "pkcs12": "legacy.Pkcs12Derivation",
    "dek-info": "legacy.BytesToKey",
    "bcrypt": "bcrypt.BcryptDerivation",
    "argon2": "argon2.Argon2Derivation",
    "ppk2": "proprietary.Ppk2Derivation",
    "jks": "proprietary.JksDerivation",
    "jceks": "proprietary.JceksDerivation",
}


def kdf_named(name: KdfName) -> type[Derivation]:
    module, _, class_name = KDFS[name].partition(".")
    row: type[Derivation] = getattr(import_module(f"{__name__}.{module}"), class_name)
    return row


def read_derivation(identifier: Fields, quirks: set[Quirk]) -> Pkcs5Derivation:
    if identifier["algorithm"] == oids.PBKDF2:
        return Pbkdf2Derivation.read(identifier.get("parameters"), quirks)
    if identifier["algorithm"] == oids.SCRYPT:
        return ScryptDerivation.read(identifier.get("parameters"))
    raise oids.unsupported("key derivation function", identifier["algorithm"])
