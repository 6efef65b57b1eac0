"""What is wrong with a way of protecting a key, and the rating that follows."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from keycask.ciphers.table import Cipher
from keycask.hashes import HASHES
from keycask.schemes.authentication import Authentication
from keycask.schemes.derivation import Derivation
from keycask.schemes.encryption import Encryption

#: From worst to best.
RATINGS = ("none", "broken", "weak", "strong")

# OWASP's scrypt settings all reach these.
STRONG_SCRYPT_BLOCKS = 2**16  # N * r
STRONG_SCRYPT_WORK = 655_360  # N * r * p

#: Every finding's code, which is stable, and the best rating that a key with it can have.
CODES = {
    "not-encrypted": "none",
    "empty-password": "none",
    "broken-cipher": "broken",
    "broken-hash": "broken",
    "very-low-iterations": "broken",
    "low-iterations": "weak",
    "low-scrypt-cost": "weak",
    "small-block": "weak",
    "pkcs12-kdf": "weak",
    "weak-mac-hash": "weak",
    "very-short-salt": "weak",
    "short-salt": "strong",
    "no-mac": "strong",
    "hidden-contents": "strong",
    "over-limit": "strong",
    "unsupported": "strong",
    "indefinite-length": "strong",
    "long-form-length": "strong",
    "constructed-string": "strong",
    "trailing-data": "strong",
    "explicit-default": "strong",
    "missing-null": "strong",
    "nested-pbes2-oid": "strong",
    "bare-nonce": "strong",
    "unusual-spelling": "strong",
    "wrong-label": "strong",
    "wrapped-text": "strong",
}


class Finding(NamedTuple):
    code: str
    message: str


def rating_of(findings: Iterable[Finding]) -> str:
    return min((CODES[finding.code] for finding in findings), key=RATINGS.index, default="strong")


def is_strong(protection: Encryption | Authentication) -> bool:
    return rating_of(findings_of(protection)) == "strong"


def findings_of(protection: Encryption | Authentication) -> list[Finding]:
    findings = list(derivation_findings(protection.derivation))
    if isinstance(protection, Encryption):
        findings += _cipher_findings(protection.cipher)
        if protection.scheme == "PKCS12-PBE":
            message = "The cipher's key comes from the PKCS#12 KDF, which RFC 7292 deprecates."
            findings.append(Finding("pkcs12-kdf", message))
        return findings
    hash = HASHES[protection.hash]
    if hash.broken and hash.name != protection.derivation.hash:
        findings.append(Finding("broken-hash", f"The MAC uses {hash.label}, which is broken."))
    elif protection.scheme == "PKCS12-MAC" and hash.digest_size < 32 and not hash.broken:
        message = f"The MAC uses {hash.label}; SHA-256 or better is needed."
        findings.append(Finding("weak-mac-hash", message))
    return findings


def derivation_findings(derivation: Derivation) -> Iterator[Finding]:
    hash = HASHES[derivation.hash]
    if derivation.name == "scrypt":
        blocks = derivation.n * derivation.r
        if blocks < STRONG_SCRYPT_BLOCKS or blocks * derivation.p < STRONG_SCRYPT_WORK:
            yield Finding(
                "low-scrypt-cost",
                f"scrypt with {derivation.effort} is below OWASP's settings, which have N*r of "
                f"{STRONG_SCRYPT_BLOCKS:,} and N*r*p of {STRONG_SCRYPT_WORK:,} or more.",
            )
    elif derivation.iterations < 1000:
        yield Finding(
            "very-low-iterations",
            f"With {derivation.effort}, trying a password costs an attacker next to nothing.",
        )
    elif derivation.iterations < hash.strong_iterations:
        yield Finding(
            "low-iterations",
            f"{derivation.effort} make passwords cheap to try; "
            f"{hash.label} needs {hash.strong_iterations:,}.",
        )
    if hash.broken:
        yield Finding("broken-hash", f"The password is hashed with {hash.label}, which is broken.")
    salt = f"The salt has {len(derivation.salt)} bytes"
    if len(derivation.salt) < 8:
        yield Finding("very-short-salt", f"{salt}; RFC 8018 asks for 8 or more.")
    elif len(derivation.salt) < 16:
        yield Finding("short-salt", f"{salt}; FIPS modules refuse fewer than 16.")


def _cipher_findings(cipher: Cipher) -> Iterator[Finding]:
    if not cipher.key_length:  # only its name is known
        return
    if cipher.algorithm == "ARC4":
        yield Finding("broken-cipher", "RC4 is broken.")
    elif cipher.key_bits < 112:
        message = (
            f"{cipher.label} has a key of {cipher.key_bits} bits; 112 is the least that holds."
        )
        yield Finding("broken-cipher", message)
    elif cipher.algorithm == "TripleDES" and cipher.key_length == 16:
        yield Finding("broken-cipher", "Two-key 3DES gives about 80 bits of security.")
    elif cipher.block_size == 8:
        yield Finding("small-block", f"{cipher.label} is an obsolete cipher with a 64-bit block.")
