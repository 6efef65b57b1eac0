"""pyasn1 schemas for the structures of an ordinary encrypted key. asn1/ has their notation.

pyasn1-modules has most of these too, but importing them loads all of X.509, and they refuse or
misread files that exist. Open types are plain ANY here: the caller dispatches on the OID. Value
constraints are the caller's too, so that an error can name the value.
"""

from pyasn1.type import tag, univ
from pyasn1.type.namedtype import NamedType, NamedTypes, OptionalNamedType


def context(number: int) -> tag.Tag:
    return tag.Tag(tag.tagClassContext, tag.tagFormatSimple, number)


class AlgorithmIdentifier(univ.Sequence):
    """RFC 5280 section 4.1.1.2."""

    componentType = NamedTypes(
        NamedType("algorithm", univ.ObjectIdentifier()),
        OptionalNamedType("parameters", univ.Any()),
    )


class PBEParameter(univ.Sequence):
    """RFC 8018 appendix A.3, and pkcs-12PbeParams of RFC 7292, whose salt has any length."""

    componentType = NamedTypes(
        NamedType("salt", univ.OctetString()),
        NamedType("iterationCount", univ.Integer()),
    )


class PBKDF2Salt(univ.Choice):
    componentType = NamedTypes(
        NamedType("specified", univ.OctetString()),
        NamedType("otherSource", AlgorithmIdentifier()),
    )


class PBKDF2Params(univ.Sequence):
    """RFC 8018 appendix A.2. `prf` is OPTIONAL, not DEFAULT, so that spelling it out shows."""

    componentType = NamedTypes(
        NamedType("salt", PBKDF2Salt()),
        NamedType("iterationCount", univ.Integer()),
        OptionalNamedType("keyLength", univ.Integer()),
        OptionalNamedType("prf", AlgorithmIdentifier()),
    )


class PBES2Params(univ.Sequence):
    """RFC 8018 appendix A.4."""

    componentType = NamedTypes(
        NamedType("keyDerivationFunc", AlgorithmIdentifier()),
        NamedType("encryptionScheme", AlgorithmIdentifier()),
    )


class EncryptedPrivateKeyInfo(univ.Sequence):
    """RFC 5958 section 3."""

    componentType = NamedTypes(
        NamedType("encryptionAlgorithm", AlgorithmIdentifier()),
        NamedType("encryptedData", univ.OctetString()),
    )


Integer = univ.Integer
ObjectIdentifier = univ.ObjectIdentifier
OctetString = univ.OctetString


class BMPString(univ.OctetString):
    """As bytes: pyasn1's own class refuses a name whose UTF-16 is not valid."""

    tagSet = tag.initTagSet(tag.Tag(tag.tagClassUniversal, tag.tagFormatSimple, 30))
