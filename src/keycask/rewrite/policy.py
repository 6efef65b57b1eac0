"""Choose the new protection: strong, and in no respect less than the old."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

from keycask.assess import readers
from keycask.assess.choice import pkcs12_protection_for, scheme_for
from keycask.errors import UsageError
from keycask.findings import rating_of
from keycask.hashes import HASHES
from keycask.schemes.authentication import Authentication, ClassicMac, Pbmac1Authentication
from keycask.schemes.derivation import Pkcs5Derivation
from keycask.schemes.derivation.base import Derivation, IteratedHash
from keycask.schemes.derivation.bcrypt import DEFAULT_ROUNDS
from keycask.schemes.derivation.pbkdf2 import Pbkdf2Derivation
from keycask.schemes.derivation.scrypt import STRONG_WORK, ScryptDerivation
from keycask.schemes.encryption import Encryption
from keycask.schemes.kdfs import PBKDF2, Scrypt
from keycask.schemes.recipes import PBES2, Scheme, new_encryption

MacChoice = Literal["classic", "pbmac1"]
MACS: tuple[MacChoice, ...] = get_args(MacChoice)


@dataclass(frozen=True)
class RekeyPolicy:
    """What the caller asked of the new protection."""

    scheme: Scheme | None = None
    mac: MacChoice | None = None
    readers: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        readers.check_readers(self.readers)
        if self.mac not in (None, *MACS):
            raise UsageError(f"the MAC must be one of {', '.join(MACS)}")
        if self.readers and (self.scheme or self.mac):
            raise UsageError(
                "a scheme or a MAC does not go with readers to choose them for",
                hint="leave one of them out",
            )

    @property
    def is_explicit(self) -> bool:
        return bool(self.scheme or self.mac or self.readers)

    def for_key(self, container: str, old: Encryption | None) -> Encryption:
        if self.mac:
            raise UsageError("only a PKCS#12 file has a MAC to choose", hint="leave out --mac")
        if self.scheme is not None:
            return new_encryption(self.scheme)
        new = _upgraded(old)
        if readers.all_open(self.readers, container, [new]):
            return new
        return new_encryption(scheme_for(*self.readers))

    def for_store(
        self, container: str, old_mac: Authentication | None, old: Sequence[Encryption | None]
    ) -> tuple[Authentication, list[Encryption]]:
        """The MAC of a PKCS#12 file, and an encryption in place of each of `old`."""
        pbmac1 = self.mac == "pbmac1" if self.mac else isinstance(old_mac, Pbmac1Authentication)
        if self.scheme is not None:
            mac = _matching_mac(new_encryption(self.scheme).derivation, pbmac1)
            return mac, [new_encryption(self.scheme) for _ in old]
        mac, new = _upgraded_mac(old_mac, pbmac1), _upgraded_parts(old_mac, old)
        if readers.all_open(self.readers, container, [mac, *new]):
            return mac, new
        scheme, mac = pkcs12_protection_for(*self.readers)
        return mac, [new_encryption(scheme) for _ in old]

    def for_rounds(self, container: str, old: int | None) -> int:
        return max(old or 0, DEFAULT_ROUNDS)


def _upgraded_parts(
    mac: Authentication | None, old: Sequence[Encryption | None]
) -> list[Encryption]:
    """A file that has to change takes the cipher that every reader has, in all of its parts."""
    strong = all(each and each.is_strong for each in old) and (mac is None or mac.is_strong)
    return [_upgraded(each, keep=strong) for each in old]


def _upgraded(old: Encryption | None, *, keep: bool = True) -> Encryption:
    new = new_encryption(PBES2())
    if old is None:
        return new
    if keep and old.is_strong:  # whoever could read it still can
        iv, quirks = os.urandom(len(old.iv)), old.quirks & {"bare-nonce"}
        return replace(old, derivation=old.derivation.resalted(), iv=iv, quirks=quirks)
    return replace(new, derivation=_stronger(old.derivation))


def _stronger(old: Derivation) -> Pkcs5Derivation:
    """PBKDF2 or scrypt, at a strong cost that is no lower than `old`'s."""
    old = old.resalted()
    if isinstance(old, Pkcs5Derivation) and rating_of(old.findings()) == "strong":
        return replace(old, key_length=None)
    if isinstance(old, ScryptDerivation):
        # The memory is N * r. No more of it is asked than there was, since readers cap it.
        default = Scrypt()
        n, r = (old.n, old.r) if old.n * old.r > default.n * default.r else (default.n, default.r)
        work = max(old.n * old.r * old.p, STRONG_WORK)
        return ScryptDerivation(old.salt, n, r, p=-(-work // (n * r)))
    assert isinstance(old, IteratedHash)
    # A round of SHA-512 costs an attacker more than one of SHA-256, so a classic MAC that has it
    # at a strong count keeps it.
    keeps_hash = old.hash == "sha512" and old.iterations >= HASHES["sha512"].strong_iterations
    kdf = PBKDF2(hash="sha512" if keeps_hash else "sha256")
    return Pbkdf2Derivation(old.salt, kdf.hash, max(old.iterations, kdf.iterations))


def _upgraded_mac(old: Authentication | None, pbmac1: bool) -> Authentication:
    if old is None:
        return _matching_mac(new_encryption(PBES2()).derivation, pbmac1)
    if old.is_strong and pbmac1 == isinstance(old, Pbmac1Authentication):
        return replace(old, derivation=old.derivation.resalted(), quirks=frozenset())
    return _matching_mac(_stronger(old.derivation), pbmac1)


def _matching_mac(derivation: Derivation, pbmac1: bool) -> Authentication:
    """The MAC lets the password be guessed too, so it costs what `derivation` does."""
    salt = derivation.salt
    if not isinstance(derivation, Pkcs5Derivation):
        assert isinstance(derivation, IteratedHash)
        if not pbmac1:  # a reader that needs such a scheme knows only SHA-1's MAC
            return ClassicMac.of("sha1", salt, derivation.iterations)
        derivation = Pbkdf2Derivation(salt, "sha256", derivation.iterations)
    fields = derivation.fields()
    hash = fields["hash"] if fields.get("hash") in ("sha384", "sha512") else "sha256"
    if pbmac1:
        return Pbmac1Authentication(replace(derivation, key_length=HASHES[hash].digest_size), hash)
    # The classic MAC takes a hash that every reader has. With a new hash, the count must suit it.
    least = 1 if hash == fields.get("hash") else HASHES[hash].strong_iterations
    return ClassicMac.of(hash, salt, max(fields.get("iterations", 0), least))
