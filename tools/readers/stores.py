"""The samples that are PKCS#12 files: one key and its certificate."""

from collections.abc import Iterator
from contextlib import suppress
from subprocess import SubprocessError

from keycask.asn1 import oids
from keycask.asn1.codec import NULL, encode
from keycask.asn1.framing import SET
from keycask.hashes import HASHES
from keycask.schemes.authentication import Authentication
from keycask.schemes.encryption import Encryption
from tools.readers import ber, protections
from tools.readers.bench import PASSWORD, Bench, Sample
from tools.readers.key_files import sealed

_LOCAL_KEY_ID = "1.2.840.113549.1.9.21"
_EXPLICIT_0, _IMPLICIT_0 = 0xA0, 0x80


def store(
    bench: Bench,
    mac: Authentication | None,
    key: Encryption | None,
    certificate: Encryption | None = None,
    *,
    identifier: bytes | None = None,
    inner: ber.Framing = ber.definite,
) -> bytes:
    """A PFX. `identifier` replaces the key's own, and `inner` frames what the MAC covers."""
    if key:
        key_bag = _bag(oids.SHROUDED_KEY_BAG, sealed(bench, key, identifier))
    else:
        key_bag = _bag(oids.KEY_BAG, bench.pkcs8)
    certificate_bag = _bag(
        oids.CERT_BAG, _typed(oids.X509_CERTIFICATE, ber.string(bench.certificate))
    )
    safes = ber.sequence(_safe(certificate_bag, certificate), _safe(key_bag, None))
    signed = ber.reframed(safes, inner)
    mac_data = _mac_data(mac, signed) if mac else b""
    return ber.sequence(encode("Integer", 3), _typed(oids.DATA, ber.string(signed)), mac_data)


def samples(bench: Bench) -> Iterator[Sample]:
    yield bench.save(password="", p12=store(bench, None, None))
    for data in _stores(bench):
        yield bench.save(p12=data)
    yield from _by_openssl(bench)


def _stores(bench: Bench) -> Iterator[bytes]:
    mac, usual = protections.classic_mac(), protections.bases()[0]
    for encryption in protections.every_encryption():
        yield store(bench, mac, encryption, encryption)
        if not encryption.derivation.key_length:
            yield store(bench, mac, encryption)
    for other in protections.every_mac():
        yield store(bench, other, usual, usual)
    for base in protections.bases():
        for other in (None, protections.classic_mac("sha1"), protections.pbmac1()):
            yield store(bench, other, base, base)
            yield store(bench, other, base)
        yield store(bench, mac, None, base)
    yield store(bench, mac, None)

    for encryption, identifier in protections.quirky_identifiers():
        yield store(bench, mac, encryption, identifier=identifier)
    for framing in (ber.indefinite, ber.long_form, ber.in_pieces, ber.streamed):
        for inner, throughout in [(ber.definite, False), (ber.definite, True), (framing, True)]:
            der = store(bench, mac, usual, usual, inner=inner)
            yield ber.reframed(der, framing, throughout=throughout)
    for tail in (b"\n", b"\0"):
        yield store(bench, mac, usual, usual) + tail


def _by_openssl(bench: Bench) -> Iterator[Sample]:
    """These add the ciphers that keycask lacks, and check its writer on the others."""
    choices = [["-keypbe", name, "-certpbe", name] for name in protections.openssl_ciphers()]
    choices += [["-macalg", name] for name in HASHES]
    for options in [*choices, ["-legacy"], ["-nomac"]]:
        with suppress(SubprocessError):  # it has no such scheme
            yield bench.openssl_pkcs12(*options)


def _typed(oid: str, value: bytes, *rest: bytes) -> bytes:
    return ber.sequence(ber.oid(oid), ber.definite(_EXPLICIT_0, value), *rest)


def _bag(oid: str, value: bytes) -> bytes:
    pairing = ber.sequence(ber.oid(_LOCAL_KEY_ID), ber.definite(SET, ber.string(b"\1")))
    return _typed(oid, value, ber.definite(SET, pairing))


def _safe(bag: bytes, encryption: Encryption | None) -> bytes:
    contents = ber.sequence(bag)
    if encryption is None:
        return _typed(oids.DATA, ber.string(contents))
    ciphertext = ber.definite(_IMPLICIT_0, encryption.seal(contents, PASSWORD.encode()))
    info = ber.sequence(ber.oid(oids.DATA), protections.identifier_of(encryption), ciphertext)
    return _typed(oids.ENCRYPTED_DATA, ber.sequence(encode("Integer", 0), info))


def _mac_data(mac: Authentication, signed: bytes) -> bytes:
    salt, iterations = mac.derivation.salt, mac.derivation.iterations
    algorithm = ber.sequence(ber.oid(mac.oid), NULL)
    if mac.scheme == "PBMAC1":
        algorithm = encode("AlgorithmIdentifier", mac.identifier())
        salt, iterations = b"NOT USED", 1
    digest = ber.sequence(algorithm, ber.string(mac.sign([signed], PASSWORD.encode())))
    count = encode("Integer", iterations) if iterations > 1 else b""  # DER leaves a default out
    return ber.sequence(digest, ber.string(salt), count)
