"""Choose the protection that a set of readers can all open."""

import os
from collections.abc import Iterator, Sequence

from keycask.assess.readers import all_open, check_readers, opens_any
from keycask.errors import UsageError
from keycask.hashes import HASHES
from keycask.schemes.authentication import Authentication, ClassicMac
from keycask.schemes.derivation.base import SALT_LENGTH
from keycask.schemes.kdfs import KDF, PBKDF2, Scrypt
from keycask.schemes.pbmac1 import PBMAC1, new_authentication
from keycask.schemes.recipes import PBES2, PKCS12PBE, Scheme, new_encryption

# Each in order of preference.
_HASHES = ("sha256", "sha512", "sha384", "sha1")
_CIPHERS = ("aes-256-cbc", "aes-192-cbc", "aes-128-cbc", "des-ede3-cbc")


def scheme_for(*readers: str) -> Scheme:
    """The default scheme if all of `readers` open it, or else the strongest that they all do.

    The result may be rated weak, but never broken. With no such scheme it raises `KeycaskError`.
    """
    check_readers(readers)
    for scheme in _schemes():
        if all_open(readers, "pkcs8-encrypted", [new_encryption(scheme)]):
            return scheme
    raise _nothing_suits(readers, "no scheme")


def pkcs12_protection_for(*readers: str) -> tuple[Scheme, Authentication]:
    """As `scheme_for`, for the parts and the MAC of a PKCS#12 file."""
    check_readers(readers)
    for scheme in _schemes():
        for mac in _macs():
            if all_open(readers, "pkcs12", [mac, new_encryption(scheme)]):
                return scheme, mac
    for reader in readers:
        if not opens_any("pkcs12", reader):
            raise UsageError(
                f"{reader} opens no PKCS#12 file",
                hint=f"give it the key alone: keycask encrypt FILE --for {reader}",
            )
    raise _nothing_suits(readers, "no PKCS#12 file")


def _schemes() -> Iterator[Scheme]:
    """From the default down, each at the cost that is strong for its KDF."""
    kdfs: list[KDF] = [*(PBKDF2(hash=hash) for hash in _HASHES), Scrypt()]
    for cipher in _CIPHERS:
        for kdf in kdfs:
            yield PBES2(kdf, cipher)
    yield PKCS12PBE()


def _macs() -> Iterator[Authentication]:
    def classic(hash: str) -> Authentication:
        return ClassicMac.of(hash, os.urandom(SALT_LENGTH), HASHES[hash].strong_iterations)

    yield classic("sha256")
    yield new_authentication(PBMAC1())
    yield classic("sha1")


def _nothing_suits(readers: Sequence[str], nothing: str) -> UsageError:
    *others, last = dict.fromkeys(readers)
    named = f"{'both' if len(others) == 1 else 'all of'} {', '.join(others)} and " if others else ""
    return UsageError(
        f"{nothing} opens in {named}{last}",
        hint="name fewer readers, and write a separate copy for the others",
    )
