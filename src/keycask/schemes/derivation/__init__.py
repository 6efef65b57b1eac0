"""One use of a KDF, with its salt and costs. Each KDF is a frozen class, and a row of `KDFS`."""

from keycask.asn1 import oids
from keycask.asn1.codec import Fields
from keycask.findings import Quirk
from keycask.schemes.derivation.argon2 import Argon2Derivation
from keycask.schemes.derivation.base import Derivation, KdfName
from keycask.schemes.derivation.bcrypt import BcryptDerivation
from keycask.schemes.derivation.legacy import BytesToKey, Pbkdf1Derivation, Pkcs12Derivation
from keycask.schemes.derivation.pbkdf2 import Pbkdf2Derivation
from keycask.schemes.derivation.proprietary import JceksDerivation, JksDerivation, Ppk2Derivation
from keycask.schemes.derivation.scrypt import ScryptDerivation

#: The KDFs that have an AlgorithmIdentifier, which PBES2 and PBMAC1 take.
Pkcs5Derivation = Pbkdf2Derivation | ScryptDerivation

KDFS: dict[KdfName, type[Derivation]] = {
    row.name: row
    for row in (
        Pbkdf2Derivation,
        ScryptDerivation,
        Pbkdf1Derivation,
        Pkcs12Derivation,
        BytesToKey,
        BcryptDerivation,
        Argon2Derivation,
        Ppk2Derivation,
        JksDerivation,
        JceksDerivation,
    )
}


def read_derivation(identifier: Fields, quirks: set[Quirk]) -> Pkcs5Derivation:
    if identifier["algorithm"] == oids.PBKDF2:
        return Pbkdf2Derivation.read(identifier.get("parameters"), quirks)
    if identifier["algorithm"] == oids.SCRYPT:
        return ScryptDerivation.read(identifier.get("parameters"))
    raise oids.unsupported("key derivation function", identifier["algorithm"])
