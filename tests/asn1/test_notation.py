"""The schemas, held against asn1/ as asn1tools compiles it, and against pyasn1-modules."""

import warnings
from pathlib import Path

import pytest
from pyasn1.codec.der import decoder, encoder
from pyasn1.type import univ
from pyasn1_modules import rfc5084, rfc5915, rfc5958, rfc7914, rfc8018

import keycask
from keycask.asn1 import codec, rare_schemas, schemas
from tests import der, keys

KDF = keycask.PBKDF2(7, "sha512")
NOTATION = Path(__file__).parents[2] / "asn1" / "keycask.asn1"


def parameters(identifier):
    return codec.decode("AlgorithmIdentifier", identifier)["parameters"]


def part(scheme, field):
    outer = parameters(scheme.encrypt(b"message", "pw").algorithm)
    return codec.decode("PBES2Params", outer)[field]["parameters"]


def cipher_parameters(cipher):
    return part(keycask.PBES2(KDF, cipher), "encryptionScheme")


VERSION_2_KEY = der.sequence(
    der.integer(1),
    der.algorithm("1.3.101.112"),
    der.octets(der.octets(bytes(32))),
    der.tlv(0xA0, der.algorithm("1.2.840.113549.1.9.9.20", der.tlv(0x31, der.tlv(0x0C, b"name")))),
    der.tlv(0x81, b"\0" + bytes(range(32))),
)

# Each schema's name in the notation, its twin in pyasn1-modules, and a way to get a sample.
SCHEMAS = {
    "AlgorithmIdentifier": ("AlgorithmIdentifier", rfc8018.AlgorithmIdentifier, der.pbes2),
    "PBEParameter": (
        "PBEParameter",
        rfc8018.PBEParameter,
        lambda: parameters(keycask.PBES1(iterations=3).encrypt(b"", "").algorithm),
    ),
    "PBKDF2Params": (
        "PBKDF2-params",
        rfc8018.PBKDF2_params,
        lambda: part(keycask.PBES2(KDF, "rc2-cbc"), "keyDerivationFunc"),
    ),
    "ScryptParams": (
        "Scrypt-params",
        rfc7914.Scrypt_params,
        lambda: part(keycask.PBES2(keycask.Scrypt(4, 2, 3), "rc2-cbc"), "keyDerivationFunc"),
    ),
    "PBES2Params": (
        "PBES2-params",
        rfc8018.PBES2_params,
        lambda: parameters(keycask.PBES2(KDF).encrypt(b"", "").algorithm),
    ),
    "PBMAC1Params": (
        "PBMAC1-params",
        rfc8018.PBMAC1_params,
        lambda: parameters(keycask.PBMAC1(KDF).sign(b"", "").algorithm),
    ),
    "RC2CBCParameter": (
        "RC2-CBC-Parameter",
        rfc8018.RC2_CBC_Parameter,
        lambda: cipher_parameters("rc2-64-cbc"),
    ),
    "RC5CBCParameters": (
        "RC5-CBC-Parameters",
        rfc8018.RC5_CBC_Parameters,
        lambda: cipher_parameters("rc5-cbc"),
    ),
    "GCMParameters": (
        "GCMParameters",
        rfc5084.GCMParameters,
        lambda: cipher_parameters("aes-128-gcm"),
    ),
    "CAST5CBCParameters": (
        "CAST5-CBC-Parameters",
        None,
        lambda: der.sequence(der.octets(bytes(8)), der.integer(80)),
    ),
    "OneAsymmetricKey": ("OneAsymmetricKey", rfc5958.OneAsymmetricKey, lambda: VERSION_2_KEY),
    "EncryptedPrivateKeyInfo": (
        "EncryptedPrivateKeyInfo",
        rfc5958.EncryptedPrivateKeyInfo,
        lambda: keycask.encrypt(keys.plain_pem(), "", scheme=keycask.PBES2(KDF)).der,
    ),
    "ECPrivateKey": ("ECPrivateKey", rfc5915.ECPrivateKey, lambda: der.unpem(keys.traditional())),
    "MacTag": ("MacTag", None, lambda: keycask.PBMAC1(KDF).sign(b"", "").der),
}


@pytest.fixture(scope="module")
def notation():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # asn1tools uses names that pyparsing has deprecated
        import asn1tools

        return asn1tools.compile_files(str(NOTATION), "der")


def from_asn1tools(value):
    if isinstance(value, dict):
        return {name: from_asn1tools(inner) for name, inner in value.items()}
    if isinstance(value, list):
        return [from_asn1tools(inner) for inner in value]
    if isinstance(value, tuple):  # a CHOICE, or a BIT STRING and its length
        return (
            {value[0]: from_asn1tools(value[1])} if isinstance(value[0], str) else bytes(value[0])
        )
    return bytes(value) if isinstance(value, bytearray) else value


def test_every_schema_is_in_the_notation_and_in_this_test(notation):
    defined = {
        name
        for name, value in (vars(schemas) | vars(rare_schemas)).items()
        if isinstance(value, type) and issubclass(value, univ.Sequence)
    }
    assert defined == SCHEMAS.keys()
    assert notation.types.keys() == {name for name, _, _ in SCHEMAS.values()}


@pytest.mark.parametrize("schema", SCHEMAS)
def test_asn1tools_decodes_the_same_values(schema, notation):
    name, _, sample = SCHEMAS[schema]
    data = sample()
    values = codec.decode(schema, data)
    assert from_asn1tools(notation.decode(name, data)) == values
    assert codec.encode(schema, values) == data


@pytest.mark.parametrize("schema", [name for name, row in SCHEMAS.items() if row[1]])
def test_pyasn1_modules_has_the_same_fields(schema):
    _, twin, sample = SCHEMAS[schema]
    data = sample()
    theirs, rest = decoder.decode(data, asn1Spec=twin())
    ours = codec.decode(schema, data)
    assert (encoder.encode(theirs), rest) == (data, b"")
    assert list(theirs) == [
        field.name for field in codec.schema_named(schema).componentType.namedTypes
    ]
    for name, value in ours.items():
        if isinstance(value, int):
            assert theirs[name] == value
