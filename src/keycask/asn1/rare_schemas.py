"""More of `schemas`: those that most files do not need. Each takes time to define."""

from pyasn1.type import univ
from pyasn1.type.namedtype import DefaultedNamedType, NamedType, NamedTypes, OptionalNamedType

from keycask.asn1.schemas import AlgorithmIdentifier, context


class ScryptParams(univ.Sequence):
    """RFC 7914 section 7."""

    componentType = NamedTypes(
        NamedType("salt", univ.OctetString()),
        NamedType("costParameter", univ.Integer()),
        NamedType("blockSize", univ.Integer()),
        NamedType("parallelizationParameter", univ.Integer()),
        OptionalNamedType("keyLength", univ.Integer()),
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
