"""Choose the strongest protection that a set of readers can all open."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from keycask.assess import readers
from keycask.errors import UsageError
from keycask.findings import CODES, RATINGS
from keycask.hashes import HASHES
from keycask.schemes.authentication import Authentication, ClassicMac
from keycask.schemes.derivation.base import SALT_LENGTH
from keycask.schemes.kdfs import PBKDF2, Scrypt
from keycask.schemes.pbmac1 import PBMAC1, new_authentication
from keycask.schemes.protection import Protection
from keycask.schemes.recipes import PBES2, PKCS12PBE, Scheme, new_encryption

# Each in order of preference.
_HASHES = ("sha256", "sha512", "sha384", "sha1")
_CIPHERS = ("aes-256-cbc", "aes-192-cbc", "aes-128-cbc", "des-ede3-cbc")


def scheme_for(*readers: str) -> Scheme:
    """Choose how to encrypt a PKCS#8 key so that each of `readers` opens it.

    This knows neither the key nor the password, and a reader may refuse either.

    Args:
        readers: Names of programs, such as "java17", as `keycask encrypt --help` lists them.

    Returns:
        The default scheme if they all open it, or else the strongest that they all do. It may be
        rated weak, but never broken.

    Raises:
        UsageError: A name is unknown, or no scheme suits them all.
    """
    audience = Audience(readers, "pkcs8-encrypted")
    for scheme, _ in audience.candidates(has_mac=False):
        if not audience.objectors([new_encryption(scheme)]):
            return scheme
    raise audience.nothing_suits()


@dataclass(frozen=True)
class Audience:
    """The readers that must open one container, under a password with these traits."""

    names: tuple[str, ...]
    container: str
    password: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        readers.check_readers(self.names)

    def objectors(self, protections: Sequence[Protection]) -> list[str]:
        """Those that are not known to open this protection, or are known to refuse the password."""
        file = readers.Description(self.container, tuple(protections), password=self.password)
        return [
            name
            for name in self.names
            if any(
                obstacle.verdict is False or obstacle.aspect != "password"
                for obstacle in readers.obstacles(file, name)
            )
        ]

    def candidates(
        self, *, has_mac: bool, parts: int = 1, least: int = 1, most: int | None = None
    ) -> list[tuple[Scheme, Authentication | None]]:
        """Every protection worth trying, the strongest first, each within the readers' ceilings.

        A count is the strong one for its hash, or `least` where that is more, and at most `most`.
        """

        def count(hash: str, kdf: str, role: Literal["part", "mac"] = "part") -> int:
            bounds = [max(HASHES[hash].strong_iterations, least), most]
            for name in self.names:
                ceiling = readers.ceiling(name, self.container, kdf, role)
                bounds += [ceiling.most, ceiling.total and ceiling.total // max(parts, 1)]
            return min(bound for bound in bounds if bound)

        def schemes() -> Iterator[Scheme]:
            for cipher in _CIPHERS:
                yield from (PBES2(PBKDF2(count(hash, "pbkdf2"), hash), cipher) for hash in _HASHES)
                if most is None:
                    yield PBES2(Scrypt(), cipher)
            yield PKCS12PBE(iterations=count("sha1", "pkcs12"))

        def classic(hash: str) -> Authentication:
            return ClassicMac.of(hash, os.urandom(SALT_LENGTH), count(hash, "pkcs12", "mac"))

        macs: list[Authentication | None] = [None]
        if has_mac:
            pbmac1 = new_authentication(PBMAC1(PBKDF2(count("sha256", "pbkdf2", "mac"))))
            macs = [classic("sha256"), classic("sha512"), pbmac1, classic("sha1")]
        uses = {scheme: new_encryption(scheme) for scheme in schemes()}
        pairs = [(scheme, mac) for scheme in uses for mac in macs]
        # The sort is stable, so equals stay in the order of preference.
        return sorted(
            pairs,
            key=lambda pair: strength([uses[pair[0]], *filter(None, [pair[1]])]),
            reverse=True,
        )

    def nothing_suits(self) -> UsageError:
        for name in self.names:
            if self.container not in readers.containers_of(name):
                what = "PKCS#12 file" if self.container == "pkcs12" else "file of this kind"
                return UsageError(
                    f"{name} opens no {what}",
                    hint=f"write a new file for it: keycask encrypt FILE --for {name} -o NEW",
                )
        *others, last = dict.fromkeys(self.names)
        named = f"{'both' if len(others) == 1 else 'all of'} {', '.join(others)} and "
        return UsageError(
            f"no scheme opens in {named if others else ''}{last}",
            hint="name fewer readers, and write a separate copy for the others",
        )


def strength(protections: Sequence[Protection]) -> tuple[float, ...]:
    """Sorts the stronger last: by the rating, then by how near the costs come to a strong one."""
    if not protections:
        return (-1,)
    ratings = [RATINGS.index(each.rating) for each in protections]
    shares = [min(_share_of_strong_cost(each), 1) for each in protections]
    flaws = {code for each in protections for code, _ in each.findings() if CODES[code] != "strong"}
    return min(ratings), max(ratings), min(shares), max(shares), -len(flaws)


def _share_of_strong_cost(protection: Protection) -> float:
    """1 stands for the least cost that is rated strong."""
    kdf = protection.derivation.fields()
    if "hash" in kdf and "iterations" in kdf:
        return kdf["iterations"] / HASHES[kdf["hash"]].strong_iterations
    return 1 if protection.is_strong else 0.5
