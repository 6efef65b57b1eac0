"""Whatever the shortcut reads, pyasn1 reads as the same values."""

import random
from importlib import import_module
from pathlib import Path

import pytest
from pyasn1.codec.ber import decoder

from keycask.asn1 import codec, objects, shortcut
from keycask.asn1.framing import Structure
from keycask.errors import MalformedError
from keycask.limits import DEFAULT_LIMITS
from tests import der
from tests.asn1.test_notation import SCHEMAS

STORE = Path(__file__).parents[2] / "fixtures" / "written" / "default.p12"
OID = der.oid("1.2.840.113549.1.7.1")
VALUE = der.tlv(0xA0, der.octets(b"value"))
ATTRIBUTE = der.sequence(OID, der.tlv(0x31, der.octets(b"b"), der.octets(b"a")))
ENCRYPTED = der.sequence(OID, der.pbes2(), der.tlv(0x80, b"ciphertext"))
DIGEST = der.sequence(der.algorithm("1.3.14.3.2.26", b"\5\0"), der.octets(b"mac"))
MAC = der.sequence(DIGEST, der.octets(b"salt"))  # of one iteration, by default
BAGS = der.sequence(OID, VALUE, der.tlv(0x31, ATTRIBUTE)), der.sequence(OID, VALUE)
PKCS12 = {
    "rfc7292.PFX": der.sequence(der.integer(3), der.sequence(OID, VALUE), MAC),
    "rfc7292.AuthenticatedSafe": der.sequence(der.sequence(OID, VALUE), der.sequence(OID, VALUE)),
    "rfc7292.SafeContents": der.sequence(*BAGS),
    "rfc7292.CertBag": der.sequence(OID, VALUE),
    "rfc7292.SecretBag": der.sequence(OID, VALUE),
    "rfc7292.PKCS12Attribute": ATTRIBUTE,
    "rfc5652.EncryptedData": der.sequence(der.integer(2), ENCRYPTED, der.tlv(0xA1, ATTRIBUTE)),
}
SAMPLES = {
    **{name: row[2] for name, row in SCHEMAS.items()},
    **{name: lambda data=data: data for name, data in PKCS12.items()},
    "Integer": lambda: der.integer(300),
    "ObjectIdentifier": lambda: OID,
    "OctetString": lambda: der.octets(bytes(200)),
    "BMPString": lambda: der.tlv(0x1E, b"\0a"),
}
WITH_BIT_STRINGS = {"OneAsymmetricKey", "ECPrivateKey"}
TAGS = bytes.fromhex("00 02 03 04 05 06 1e 1f 24 30 31 80 81 a0 a1")


def variations(data, count):
    """The value with members dropped, doubled, emptied, retagged or changed, at any depth."""
    chance, structure = random.Random(1), Structure(data, DEFAULT_LIMITS)
    odds = 1.5 / structure.elements

    def varied(element):
        tag, contents = element.tag, structure.contents_of(element)
        if element.children:
            contents = b"".join(map(varied, element.children))
        same = der.tlv(tag, contents)
        if chance.random() > odds:
            return same
        return chance.choice(
            [
                b"",
                2 * same,
                same[:-1],
                der.tlv(tag),
                der.tlv(chance.choice(TAGS), contents),
                der.tlv(tag, chance.randbytes(chance.randint(1, 4))),
                bytes([tag, 0x83]) + len(contents).to_bytes(3) + contents,
            ]
        )

    return {varied(structure.root) for _ in range(count)}


def by_pyasn1(schema, data):
    try:
        return codec.decode_with_pyasn1(schema, data)
    except MalformedError:
        return "refused"


@pytest.mark.parametrize("schema", SAMPLES)
def test_the_shortcut_agrees_with_pyasn1(schema):
    read, sample = shortcut.reader(codec.schema_named(schema)), SAMPLES[schema]()
    assert read(sample) is not None or schema in WITH_BIT_STRINGS
    for data in [sample, *variations(sample, 500)]:
        if (values := read(data)) is not None:
            assert repr(values) == repr(by_pyasn1(schema, data)), data.hex()


def test_what_the_shortcut_leaves_is_still_read():
    pieces = der.tlv(0xA0, der.octets(b"cipher"), der.octets(b"text"))
    data = der.sequence(der.integer(0), der.sequence(OID, der.pbes2(), pieces))
    fields = codec.decode("rfc5652.EncryptedData", data)
    assert fields["encryptedContentInfo"]["encryptedContent"] == b"ciphertext"


@pytest.mark.parametrize(("schema", "sample"), [*PKCS12.items(), ("rfc7292.PFX", None)])
def test_pyasn1_modules_reads_pkcs12_alike(schema, sample):
    sample = sample or STORE.read_bytes()
    module, name = schema.split(".")
    twin = getattr(import_module(f"pyasn1_modules.{module}"), name)()

    def theirs(data):
        try:
            value, rest = decoder.decode(data, asn1Spec=twin)
            return "refused" if rest else objects.plain(value)
        except Exception:
            return "refused"

    assert codec.encode(schema, theirs(sample)) == sample
    for data in [sample, *variations(sample, 60)]:
        assert by_pyasn1(schema, data) == theirs(data), data.hex()
