"""The table of hash functions."""

from __future__ import annotations

from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from keycask.errors import UnsupportedError

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.hashes import HashAlgorithm

# PBKDF2 counts from OWASP's Password Storage Cheat Sheet. It names three hashes: those cut from
# SHA-512 take its figure, and the rest take SHA-256's.
_AS_SHA1, _AS_SHA256, _AS_SHA512 = 1_400_000, 600_000, 220_000

_RSA = "1.2.840.113549.2."
_NIST = "2.16.840.1.101.3.4.2."
_SM3 = "1.2.156.10197.1.401"
_BLAKE2 = "1.3.6.1.4.1.1722.12.2."


class Hash(NamedTuple):
    name: str  # OpenSSL's, in lower case
    label: str
    digest_size: int
    block_size: int
    strong_iterations: int
    class_name: str | None  # in cryptography
    oid: str
    hmac_oids: tuple[str, ...] = ()  # the first is the one to write

    @property
    def broken(self) -> bool:
        return self.name in ("md2", "md5")

    @property
    def in_pkcs5(self) -> bool:
        """Whether RFC 8018 lists its HMAC. The command line writes no other."""
        return self.name.startswith("sha") and not self.name.startswith("sha3-")

    def algorithm(self) -> HashAlgorithm:
        """The hash as cryptography's HMAC and PBKDF2 take it."""
        from cryptography.hazmat.primitives import hashes

        if self.name == "ripemd160":
            return _ripemd160()
        if self.class_name is None:
            raise UnsupportedError(
                f"HMAC with {self.label} is not supported", name=self.name, oid=self.oid
            )
        arguments = [self.digest_size] if self.name.startswith("blake2") else []
        algorithm: HashAlgorithm = getattr(hashes, self.class_name)(*arguments)
        return algorithm

    def digest(self, data: bytes) -> bytes:
        """For fingerprints and checksums, with a hash that hashlib always has."""
        if self.name == "sha256":
            return bytes(_lightest_sha256()(data).digest())
        import hashlib

        return hashlib.new(self.name, data, usedforsecurity=False).digest()


@cache
def _lightest_sha256() -> Any:
    """hashlib loads OpenSSL, which would add a twentieth to `inspect` for one fingerprint.

    CPython's own code has these names from version 3.12 and in 3.11. `random` does the same.
    """
    for module in ("_sha2", "_sha256"):
        with suppress(ImportError):
            return import_module(module).sha256
    return import_module("hashlib").sha256


@cache
def _ripemd160() -> HashAlgorithm:
    """cryptography has no class for it, but its OpenSSL has the hash and finds it by name."""
    from cryptography.hazmat.primitives.hashes import HashAlgorithm

    class RIPEMD160(HashAlgorithm):
        name = "ripemd160"
        digest_size = 20
        block_size = 64

    return RIPEMD160()


# fmt: off
HASHES = {row.name: row for row in [
    Hash("md2",        "MD2",         16,  16, _AS_SHA256, None,         _RSA + "2"),
    Hash("md5",        "MD5",         16,  64, _AS_SHA256, "MD5",        _RSA + "5",
         (_RSA + "6", "1.3.6.1.5.5.8.1.1")),
    Hash("sha1",       "SHA-1",       20,  64, _AS_SHA1,   "SHA1",       "1.3.14.3.2.26",
         (_RSA + "7", "1.3.6.1.5.5.8.1.2")),
    Hash("sha224",     "SHA-224",     28,  64, _AS_SHA256, "SHA224",     _NIST + "4",
         (_RSA + "8",)),
    Hash("sha256",     "SHA-256",     32,  64, _AS_SHA256, "SHA256",     _NIST + "1",
         (_RSA + "9",)),
    Hash("sha384",     "SHA-384",     48, 128, _AS_SHA512, "SHA384",     _NIST + "2",
         (_RSA + "10",)),
    Hash("sha512",     "SHA-512",     64, 128, _AS_SHA512, "SHA512",     _NIST + "3",
         (_RSA + "11",)),
    Hash("sha512-224", "SHA-512/224", 28, 128, _AS_SHA512, "SHA512_224", _NIST + "5",
         (_RSA + "12",)),
    Hash("sha512-256", "SHA-512/256", 32, 128, _AS_SHA512, "SHA512_256", _NIST + "6",
         (_RSA + "13",)),
    Hash("sha3-224",   "SHA3-224",    28, 144, _AS_SHA256, "SHA3_224",   _NIST + "7",
         (_NIST + "13",)),
    Hash("sha3-256",   "SHA3-256",    32, 136, _AS_SHA256, "SHA3_256",   _NIST + "8",
         (_NIST + "14",)),
    Hash("sha3-384",   "SHA3-384",    48, 104, _AS_SHA256, "SHA3_384",   _NIST + "9",
         (_NIST + "15",)),
    Hash("sha3-512",   "SHA3-512",    64,  72, _AS_SHA256, "SHA3_512",   _NIST + "10",
         (_NIST + "16",)),
    Hash("ripemd160",  "RIPEMD-160",  20,  64, _AS_SHA256, None,         "1.3.36.3.2.1"),
    # GM/T 0006 assigns the first HMAC OID; OpenSSL has also written the second.
    Hash("sm3",        "SM3",         32,  64, _AS_SHA256, "SM3",        _SM3,
         (_SM3 + ".2", _SM3 + ".3.1")),
    Hash("blake2b512", "BLAKE2b-512", 64, 128, _AS_SHA256, "BLAKE2b",    _BLAKE2 + "1.16"),
    Hash("blake2s256", "BLAKE2s-256", 32,  64, _AS_SHA256, "BLAKE2s",    _BLAKE2 + "2.8"),
]}
# fmt: on

HASHES_BY_OID = {row.oid: row for row in HASHES.values()}
HASHES_BY_HMAC_OID = {oid: row for row in HASHES.values() for oid in row.hmac_oids}


def hash_named(name: str) -> Hash:
    if name not in HASHES:
        raise UnsupportedError(
            f"the hash {name!r} is not supported",
            name=name,
            hint="the hashes are " + ", ".join(HASHES),
        )
    return HASHES[name]
