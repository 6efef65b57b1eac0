"""Choose the new protection: strong, and in no respect less than the old."""

import os
from collections.abc import Sequence
from typing import NamedTuple

from keycask.assess import readers
from keycask.assess.choice import pkcs12_protection_for, scheme_for
from keycask.assess.rating import (
    STRONG_SCRYPT_WORK,
    derivation_findings,
    is_strong,
    rating_of,
)
from keycask.errors import UsageError
from keycask.hashes import HASHES
from keycask.schemes.authentication import Authentication
from keycask.schemes.derivation import Derivation
from keycask.schemes.encryption import Encryption
from keycask.schemes.kdfs import PBKDF2, SALT_LENGTH, Scrypt
from keycask.schemes.recipes import PBES2, Scheme, draw

MACS = ("classic", "pbmac1")


class Wishes(NamedTuple):
    """What the caller asked of the new protection."""

    scheme: Scheme | None = None
    mac: str | None = None  # one of MACS
    readers: Sequence[str] = ()

    def check(self) -> None:
        readers.check_readers(self.readers)
        if self.mac not in (None, *MACS):
            raise UsageError(f"the MAC must be one of {', '.join(MACS)}")
        if self.readers and (self.scheme or self.mac):
            raise UsageError(
                "a scheme or a MAC does not go with readers to choose them for",
                hint="leave one of them out",
            )


def for_key(old: Encryption | None, wishes: Wishes) -> Encryption:
    if wishes.scheme is not None:
        return draw(wishes.scheme)
    new = _upgraded(old)
    if readers.all_open(wishes.readers, "pkcs8-encrypted", [new]):
        return new
    return draw(scheme_for(*wishes.readers))


def for_store(
    old_mac: Authentication | None, old: Sequence[Encryption | None], wishes: Wishes
) -> tuple[Authentication, list[Encryption]]:
    """The MAC of a PKCS#12 file, and an encryption in place of each of `old`."""
    pbmac1 = wishes.mac == "pbmac1" if wishes.mac else bool(old_mac and old_mac.scheme == "PBMAC1")
    if wishes.scheme is not None:
        mac = _mac(_matching(draw(wishes.scheme), pbmac1), pbmac1)
        return mac, [draw(wishes.scheme) for _ in old]

    # A file that has to change takes the cipher that every reader has, in all of its parts.
    protections: list[Encryption | Authentication] = [*filter(None, old), *filter(None, [old_mac])]
    strong = all(is_strong(each) for each in protections) and None not in old
    mac, new = _upgraded_mac(old_mac, pbmac1), [_upgraded(each, keep=strong) for each in old]
    if readers.all_open(wishes.readers, "pkcs12", [mac, *new]):
        return mac, new
    scheme, template = pkcs12_protection_for(*wishes.readers)
    mac = template._replace(derivation=_resalted(template.derivation))
    return mac, [draw(scheme) for _ in old]


def _upgraded(old: Encryption | None, *, keep: bool = True) -> Encryption:
    new = draw(PBES2())
    if old is None:
        return new
    if keep and is_strong(old):  # whoever could read it still can
        quirks = old.quirks & {"bare-nonce"}
        iv = os.urandom(len(old.iv))
        return old._replace(derivation=_resalted(old.derivation), iv=iv, quirks=quirks)
    return new._replace(derivation=_stronger(old.derivation))


def _stronger(old: Derivation) -> Derivation:
    """PBKDF2 or scrypt, at a strong cost that is no lower than `old`'s."""
    salt = _resalted(old).salt
    if old.oid and rating_of(derivation_findings(old._replace(salt=salt))) == "strong":
        return old._replace(salt=salt, key_length=None)
    if old.name == "scrypt":
        # The memory is N * r. No more of it is asked than there was, since readers cap it.
        default = Scrypt()
        n, r = (old.n, old.r) if old.n * old.r > default.n * default.r else (default.n, default.r)
        work = max(old.cost.scrypt_work, STRONG_SCRYPT_WORK)
        return Derivation("scrypt", salt, n=n, r=r, p=-(-work // (n * r)))
    # A round of SHA-512 costs an attacker more than one of SHA-256, so a classic MAC that has it
    # at a strong count keeps it.
    keeps_hash = old.hash == "sha512" and old.iterations >= HASHES["sha512"].strong_iterations
    kdf = PBKDF2(hash="sha512" if keeps_hash else "sha256")
    return Derivation("pbkdf2", salt, kdf.hash, max(old.iterations, kdf.iterations))


def _upgraded_mac(old: Authentication | None, pbmac1: bool) -> Authentication:
    if old is None:
        return _mac(draw(PBES2()).derivation, pbmac1)
    if is_strong(old) and pbmac1 == (old.scheme == "PBMAC1"):
        return old._replace(derivation=_resalted(old.derivation), quirks=frozenset())
    derivation = _stronger(old.derivation)
    return _mac(derivation if pbmac1 else _for_classic_mac(derivation), pbmac1)


def _matching(encryption: Encryption, pbmac1: bool) -> Derivation:
    """The MAC lets the password be guessed too, so it costs what the chosen scheme does."""
    derivation = encryption.derivation._replace(key_length=None)
    if pbmac1:
        return derivation if derivation.oid else derivation._replace(name="pbkdf2", hash="sha256")
    if encryption.scheme != "PBES2":  # a reader that needs such a scheme knows only SHA-1's MAC
        return derivation._replace(hash="sha1")
    return _for_classic_mac(derivation)


def _for_classic_mac(derivation: Derivation) -> Derivation:
    """With a hash that every reader has, and that is strong enough for the classic MAC."""
    if derivation.name == "pbkdf2" and derivation.hash in ("sha256", "sha384", "sha512"):
        return derivation
    return Derivation(
        "pbkdf2", derivation.salt, iterations=max(derivation.iterations, PBKDF2().iterations)
    )


def _mac(derivation: Derivation, pbmac1: bool) -> Authentication:
    if not pbmac1:
        return Authentication.classic(derivation.hash, derivation.salt, derivation.iterations)
    hash = derivation.hash if derivation.hash in ("sha384", "sha512") else "sha256"
    return Authentication("PBMAC1", derivation._replace(key_length=HASHES[hash].digest_size), hash)


def _resalted(derivation: Derivation) -> Derivation:
    return derivation._replace(salt=os.urandom(max(len(derivation.salt), SALT_LENGTH)))
