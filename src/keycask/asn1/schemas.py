"""pyasn1 schemas for the structures that are read at every start. asn1/ has their notation.

pyasn1-modules has most of these too, but importing them loads all of X.509, and they refuse or
misread files that exist. Open types are plain ANY here: the caller dispatches on the OID. Value
constraints are the caller's too, so that an error can name the value.
"""

from pyasn1.type import tag, univ
from pyasn1.type.namedtype import DefaultedNamedType, NamedType, NamedTypes, OptionalNamedType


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


class ScryptParams(univ.Sequence):
    """RFC 7914 section 7."""

    componentType = NamedTypes(
        NamedType("salt", univ.OctetString()),
        NamedType("costParameter", univ.Integer()),
        NamedType("blockSize", univ.Integer()),
        NamedType("parallelizationParameter", univ.Integer()),
        OptionalNamedType("keyLength", univ.Integer()),
    )


class PBES2Params(univ.Sequence):
    """RFC 8018 appendix A.4."""

    componentType = NamedTypes(
        NamedType("keyDerivationFunc", AlgorithmIdentifier()),
        NamedType("encryptionScheme", AlgorithmIdentifier()),
    )


class PBMAC1Params(univ.Sequence):
    """RFC 8018 appendix A.5."""

    componentType = NamedTypes(
        NamedType("keyDerivationFunc", AlgorithmIdentifier()),
        NamedType("messageAuthScheme", AlgorithmIdentifier()),
    )


class RC2CBCParameter(univ.Sequence):
    """RFC 8018 appendix B.2.3."""

    componentType = NamedTypes(
        OptionalNamedType("rc2ParameterVersion", univ.Integer()),
        NamedType("iv", univ.OctetString()),
    )


class RC5CBCParameters(univ.Sequence):
    """RFC 8018 appendix B.2.4."""

    componentType = NamedTypes(
        NamedType("version", univ.Integer()),
        NamedType("rounds", univ.Integer()),
        NamedType("blockSizeInBits", univ.Integer()),
        OptionalNamedType("iv", univ.OctetString()),
    )


class GCMParameters(univ.Sequence):
    """RFC 5084 section 3.2."""

    componentType = NamedTypes(
        NamedType("aes-nonce", univ.OctetString()),
        DefaultedNamedType("aes-ICVlen", univ.Integer(12)),
    )


class CAST5CBCParameters(univ.Sequence):
    """RFC 2984 section 3. The key length is in bits, and no IV means zeros."""

    componentType = NamedTypes(
        OptionalNamedType("iv", univ.OctetString()),
        NamedType("keyLength", univ.Integer()),
    )


class OneAsymmetricKey(univ.Sequence):
    """RFC 5958 section 2, of which PKCS#8's PrivateKeyInfo is version 1."""

    componentType = NamedTypes(
        NamedType("version", univ.Integer()),
        NamedType("privateKeyAlgorithm", AlgorithmIdentifier()),
        NamedType("privateKey", univ.OctetString()),
        OptionalNamedType(
            "attributes", univ.SetOf(componentType=univ.Any()).subtype(implicitTag=context(0))
        ),
        OptionalNamedType("publicKey", univ.BitString().subtype(implicitTag=context(1))),
    )


class EncryptedPrivateKeyInfo(univ.Sequence):
    """RFC 5958 section 3."""

    componentType = NamedTypes(
        NamedType("encryptionAlgorithm", AlgorithmIdentifier()),
        NamedType("encryptedData", univ.OctetString()),
    )


class MacTag(univ.Sequence):
    """A tag file of `keycask mac sign`, shaped as the DigestInfo of RFC 9579."""

    componentType = NamedTypes(
        NamedType("algorithm", AlgorithmIdentifier()),
        NamedType("mac", univ.OctetString()),
    )


class ECParameters(univ.Choice):
    """pyasn1-modules takes only a named curve; SEC 1 section C.2 allows explicit ones."""

    componentType = NamedTypes(
        NamedType("namedCurve", univ.ObjectIdentifier()),
        NamedType("specifiedCurve", univ.SequenceOf(componentType=univ.Any())),
    )


class ECPrivateKey(univ.Sequence):
    """RFC 5915 section 3. `parameters` cannot be an ANY: pyasn1 would let that match [1] too."""

    componentType = NamedTypes(
        NamedType("version", univ.Integer()),
        NamedType("privateKey", univ.OctetString()),
        OptionalNamedType("parameters", ECParameters().subtype(explicitTag=context(0))),
        OptionalNamedType("publicKey", univ.BitString().subtype(explicitTag=context(1))),
    )


Integer = univ.Integer
ObjectIdentifier = univ.ObjectIdentifier
OctetString = univ.OctetString


class BMPString(univ.OctetString):
    """As bytes: pyasn1's own class refuses a name whose UTF-16 is not valid."""

    tagSet = tag.initTagSet(tag.Tag(tag.tagClassUniversal, tag.tagFormatSimple, 30))
