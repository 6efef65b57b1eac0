"""The public half of a key or a certificate: its type, its size and its fingerprint."""

import warnings
from typing import NotRequired, TypedDict

from keycask.asn1 import framing, oids
from keycask.asn1.codec import NULL, Fields, decode, encode
from keycask.asn1.framing import Structure
from keycask.errors import KeycaskError, MalformedError
from keycask.hashes import HASHES
from keycask.keys.values import load_into_cryptography
from keycask.limits import Limits


class KeyFacts(TypedDict):
    type: str
    oid: str
    bits: int | None
    curve: str | None
    public_key_sha256: str | None
    friendly_name: NotRequired[str | None]


class Signature(TypedDict):
    name: str | None
    oid: str


class Place(TypedDict):
    file: str | None
    line: int


class CertificateFacts(KeyFacts):
    subject: str | None
    signature: Signature
    belongs_to: list[Place] | None  # None until there are keys to compare it with


def private_key_facts(der: bytes, limits: Limits) -> KeyFacts:
    """The fingerprint is `None` where no installed library can work out the public key."""
    key = Structure(der, limits)
    algorithm = decode("AlgorithmIdentifier", key.encoding_of(key.root.children[1]))
    try:
        return public_key_facts(_public_key_info(key, algorithm, limits), limits)
    except KeycaskError:
        return _algorithm_facts(algorithm, limits)


def public_key_facts(der: bytes, limits: Limits) -> KeyFacts:
    key = Structure(der, limits)
    if key.root.shape == (framing.INTEGER, framing.INTEGER):
        der = _encode_public_key({"algorithm": oids.RSA, "parameters": NULL}, key.definite)
    fields = decode("rfc5280.SubjectPublicKeyInfo", der)
    facts = _algorithm_facts(fields["algorithm"], limits)
    if facts["oid"] in (oids.RSA, oids.RSA_PSS):
        facts["bits"] = _bits_of_first_integer(fields["subjectPublicKey"], limits)
    facts["public_key_sha256"] = HASHES["sha256"].iterate(der, 1).hex()
    return facts


def certificate_facts(der: bytes, limits: Limits) -> CertificateFacts:
    """Of a certificate or a certificate request."""
    certificate = Structure(der, limits)
    parts = certificate.root.children
    public_keys = [
        element
        for element in (parts[0].children if len(parts) == 3 else [])
        if element.shape == (framing.SEQUENCE, framing.BIT_STRING)
    ]
    if not public_keys:
        raise MalformedError("the certificate is damaged: it has no public key")
    signature = decode("AlgorithmIdentifier", certificate.encoding_of(parts[1]))["algorithm"]
    return CertificateFacts(
        **public_key_facts(certificate.encoding_of(public_keys[0]), limits),
        subject=_subject(der),
        signature=Signature(name=oids.name_of(signature), oid=signature),
        belongs_to=None,
    )


def _algorithm_facts(algorithm: Fields, limits: Limits) -> KeyFacts:
    oid, parameters = algorithm["algorithm"], algorithm.get("parameters", NULL)
    facts = KeyFacts(
        type=oids.name_of(oid) or oid, oid=oid, bits=None, curve=None, public_key_sha256=None
    )
    if parameters[0] == framing.OID:
        curve = decode("ObjectIdentifier", parameters)
        facts["curve"] = oids.name_of(curve) or curve
    elif oid == oids.EC:
        facts["curve"] = "explicit parameters"
    elif facts["type"] in ("DSA", "DH", "X9.42 DH"):
        facts["bits"] = _bits_of_first_integer(parameters, limits)
    return facts


def _bits_of_first_integer(der: bytes, limits: Limits) -> int | None:
    numbers = Structure(der, limits)
    if numbers.root.shape[:1] != (framing.INTEGER,):
        return None
    return int(decode("Integer", numbers.encoding_of(numbers.root.children[0])).bit_length())


def _public_key_info(key: Structure, algorithm: Fields, limits: Limits) -> bytes:
    """Taken from the key where it is stored there, which covers kinds that cryptography lacks."""
    oid, private = algorithm["algorithm"], key.contents_of(key.root.children[2])
    if oid in (oids.RSA, oids.RSA_PSS):
        numbers = decode("rfc8017.RSAPrivateKey", Structure(private, limits).definite)
        public = {name: numbers[name] for name in ("modulus", "publicExponent")}
        if oid == oids.RSA:
            algorithm = algorithm | {"parameters": NULL}
        return _encode_public_key(algorithm, encode("rfc8017.RSAPublicKey", public))
    if oid == oids.EC:
        point = decode("ECPrivateKey", Structure(private, limits).definite).get("publicKey")
        if point:
            return _encode_public_key(algorithm, point)
    if (_algorithm_facts(algorithm, limits)["bits"] or 0) > 16_384:
        raise MalformedError("the key's numbers are too large to work with")

    from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

    public_key = load_into_cryptography(key.definite, check=False).public_key()
    return public_key.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)


def _encode_public_key(algorithm: Fields, key: bytes) -> bytes:
    return encode("rfc5280.SubjectPublicKeyInfo", {"algorithm": algorithm, "subjectPublicKey": key})


def _subject(der: bytes) -> str | None:
    from cryptography import x509

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of certificates that break RFC 5280, as many do
        try:
            return x509.load_der_x509_certificate(der).subject.rfc4514_string()
        except (ValueError, TypeError, KeyError, x509.InvalidVersion):
            return None
