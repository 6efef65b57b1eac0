"""The samples that hold one key: PKCS#8 and traditional, plain and encrypted."""

import base64
import os
from collections.abc import Iterator
from contextlib import suppress
from subprocess import SubprocessError

from keycask.ciphers.table import CIPHERS, Cipher, cipher_named
from keycask.schemes.derivation.legacy import BytesToKey
from keycask.schemes.encryption import DekInfoEncryption, Encryption
from keycask.schemes.identifiers import FIXED_SCHEMES
from tools.readers import ber, protections
from tools.readers.bench import PASSWORD, Bench, Sample

_ENCRYPTED = "ENCRYPTED PRIVATE KEY"
_LABELS = ("PRIVATE KEY", "RSA PRIVATE KEY", _ENCRYPTED)


def sealed(bench: Bench, encryption: Encryption, identifier: bytes | None = None) -> bytes:
    """An EncryptedPrivateKeyInfo."""
    ciphertext = encryption.seal(bench.pkcs8, PASSWORD.encode())
    return ber.sequence(identifier or protections.identifier_of(encryption), ber.string(ciphertext))


def encrypted_key(bench: Bench, encryption: Encryption, identifier: bytes | None = None) -> Sample:
    return bench.save_key(_ENCRYPTED, sealed(bench, encryption, identifier))


def samples(bench: Bench) -> Iterator[Sample]:
    for label, der in [("PRIVATE KEY", bench.pkcs8), ("RSA PRIVATE KEY", bench.traditional)]:
        yield bench.save_key(label, der, password="")
        yield from _misframed(bench, label, der, password="")
    for encryption in protections.every_encryption():
        yield encrypted_key(bench, encryption)
    for encryption, identifier in protections.quirky_identifiers():
        yield encrypted_key(bench, encryption, identifier)
    for encryption in protections.bases():
        yield from _misframed(bench, _ENCRYPTED, sealed(bench, encryption), PASSWORD)
    yield from _pkcs8_by_openssl(bench)
    yield from _dek_info(bench)


def _misframed(bench: Bench, label: str, der: bytes, password: str) -> Iterator[Sample]:
    variants = [der + tail for tail in (b"\n", b"\0")]
    variants += [ber.reframed(der, ber.in_pieces), ber.reframed(der, ber.streamed)]
    for framing in (ber.indefinite, ber.long_form):
        variants += [ber.reframed(der, framing, throughout=deep) for deep in (False, True)]
    for variant in variants:
        yield bench.save_key(label, variant, password)
    for wrong in _LABELS:
        if wrong != label:
            yield bench.save_key(wrong, der, password)


def _pkcs8_by_openssl(bench: Bench) -> Iterator[Sample]:
    """These add the ciphers that keycask lacks, and check its writer on the others."""
    choices = [["-v1", row.name] for row in FIXED_SCHEMES.values()]
    kdfs = [["-v2prf", f"hmacWithSHA{size}"] for size in (1, 256, 512)]
    kdfs.append(["-scrypt", "-scrypt_N", str(protections.SCRYPT.n)])
    choices += [["-v2", cipher, *kdf] for cipher in protections.openssl_ciphers() for kdf in kdfs]
    for options in choices:
        with suppress(SubprocessError):  # it has no such scheme
            yield bench.openssl_pkcs8(*options)


def _dek_info(bench: Bench) -> Iterator[Sample]:
    left = dict(CIPHERS)
    for name in protections.openssl_ciphers():
        with suppress(SubprocessError):  # it has no such scheme
            yield bench.openssl_traditional(name)
            left.pop(cipher_named(name).name, None)
    for cipher in left.values():
        if cipher.mode != "gcm":  # DEK-Info has no place for a tag
            yield bench.save(pem=_with_dek_info(bench, cipher))


def _with_dek_info(bench: Bench, cipher: Cipher) -> bytes:
    iv = os.urandom(cipher.iv_length)
    derivation = BytesToKey(iv[:8].ljust(8, b"\0"), "md5", iterations=1)
    encryption = DekInfoEncryption(None, derivation, cipher, iv)
    body = base64.b64encode(encryption.seal(bench.traditional, PASSWORD.encode())).decode()
    lines = [
        "-----BEGIN RSA PRIVATE KEY-----",
        "Proc-Type: 4,ENCRYPTED",
        f"DEK-Info: {cipher.label},{iv.hex().upper()}",
        "",
        *(body[at : at + 64] for at in range(0, len(body), 64)),
        "-----END RSA PRIVATE KEY-----\n",
    ]
    return "\n".join(lines).encode()
