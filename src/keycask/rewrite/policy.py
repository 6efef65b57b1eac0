"""From what the caller asked to the new protection of one container."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, get_args

from keycask.assess import readers
from keycask.assess.choice import Audience
from keycask.errors import UsageError
from keycask.findings import CODES
from keycask.rewrite import upgrade
from keycask.rewrite.upgrade import counts_of, guess_cost, with_count
from keycask.schemes.authentication import Authentication, Pbmac1Authentication
from keycask.schemes.derivation.bcrypt import DEFAULT_ROUNDS
from keycask.schemes.derivation.scrypt import ScryptDerivation
from keycask.schemes.encryption import Encryption
from keycask.schemes.kdfs import PBKDF2
from keycask.schemes.protection import Protection
from keycask.schemes.recipes import PBES2, Scheme, new_encryption

MacChoice = Literal["classic", "pbmac1"]
MACS: tuple[MacChoice, ...] = get_args(MacChoice)

#: Under the empty password a high count protects nothing, and only loses readers. OpenSSL's.
_COUNT_UNDER_EMPTY_PASSWORD = 2048


@dataclass(frozen=True)
class Choices:
    """What the caller asked of the new protection."""

    scheme: Scheme | None = None
    mac: MacChoice | None = None
    readers: tuple[str, ...] = ()
    keep_readers: bool = False
    #: A count and nothing else: PBKDF2's iterations, or bcrypt's rounds in an OpenSSH key.
    iterations: int | None = None
    allow_weak: bool = True

    def __post_init__(self) -> None:
        readers.check_readers(self.readers)
        if self.mac not in (None, *MACS):
            raise UsageError(f"the MAC must be one of {', '.join(MACS)}")
        if (self.readers or self.keep_readers) and (self.scheme or self.mac or self.iterations):
            raise UsageError(
                "a scheme or a MAC does not go with readers to choose them for",
                hint="leave one of them out",
            )

    @property
    def is_explicit(self) -> bool:
        """Whether a protection was asked for by name, so that a strong file is rewritten too."""
        return bool(self.scheme or self.mac or self.readers or self.iterations)

    def named_scheme(self) -> Scheme | None:
        if self.iterations is None:
            return self.scheme
        scheme = PBES2(PBKDF2(self.iterations))
        require_strong(new_encryption(scheme), allow_weak=self.allow_weak)
        return scheme

    def named_rounds(self) -> int | None:
        if self.scheme or self.mac:
            raise UsageError(
                "an OpenSSH key has one scheme, and only its cost can be chosen",
                hint="--iterations gives its bcrypt rounds; leave the other options out",
            )
        return self.iterations


def require_strong(protection: Protection, *, allow_weak: bool) -> None:
    if not (protection.is_strong or allow_weak):
        rating = protection.rating
        reason = next(message for code, message in protection.findings() if CODES[code] == rating)
        raise UsageError(
            f"that scheme is rated {rating}: {reason.removesuffix('.')}",
            hint="pass --allow-weak to write it anyway",
        )


class HeldBackError(UsageError):
    """No protection that keycask writes opens in all the readers of the old file."""

    def __init__(self, names: Sequence[str]) -> None:
        listed = ", ".join(map(readers.marked, names))
        super().__init__(
            f"nothing better opens in {listed}, so the file was left as it is",
            hint="leave out --keep-readers, and write a separate copy for a program that needs one",
        )


class _Suite(NamedTuple):
    mac: Authentication | None
    parts: list[Encryption]

    @property
    def protections(self) -> list[Protection]:
        return [*filter(None, [self.mac]), *self.parts]


class ContainerPolicy(NamedTuple):
    """The `Policy` of one container. `names` are the readers that must open it."""

    choices: Choices
    names: tuple[str, ...]
    password: tuple[str, ...]  # its traits
    password_is_empty: bool

    def for_key(self, container: str, old: Encryption | None) -> Encryption:
        if self.choices.mac:
            raise UsageError("only a PKCS#12 file has a MAC to choose", hint="leave out --mac")
        if scheme := self.choices.named_scheme():
            return new_encryption(scheme)
        return self._choose(container, None, [old], None).parts[0]

    def for_store(
        self, container: str, old_mac: Authentication | None, old: Sequence[Encryption | None]
    ) -> tuple[Authentication, list[Encryption]]:
        kind = self.choices.mac
        pbmac1 = kind == "pbmac1" if kind else isinstance(old_mac, Pbmac1Authentication)
        if scheme := self.choices.named_scheme():
            model = new_encryption(scheme)
            mac = upgrade.matching_mac(model.derivation, pbmac1=pbmac1)
            if not counts_of([model]):  # scrypt, so no count was chosen for a classic MAC
                mac = with_count(mac, max([*counts_of([mac]), _lowest_count([old_mac, *old])]))
            return mac, [new_encryption(scheme) for _ in old]
        new = self._choose(
            container, old_mac, old, upgrade.upgraded_mac(old_mac, old, pbmac1=pbmac1)
        )
        assert new.mac is not None
        return new.mac, new.parts

    def for_rounds(self, container: str, old: int | None) -> int:
        if rounds := self.choices.named_rounds():
            return rounds
        return max(old or 0, DEFAULT_ROUNDS)

    def _choose(
        self,
        container: str,
        old_mac: Authentication | None,
        old: Sequence[Encryption | None],
        mac: Authentication | None,
    ) -> _Suite:
        """The default if the readers open it, or else the strongest that they do."""
        default = _Suite(mac, upgrade.upgraded(old_mac, old))
        if self.password_is_empty:
            default = _with_old_counts(default, old_mac, old)
        audience = Audience(self.names, container, self.password)
        if not (objectors := audience.objectors(default.protections)):
            return default
        tried = list(self._alternatives(audience, default, old_mac, old))
        for suite in tried:
            if not audience.objectors(suite.protections):
                return suite
        raise self._refusal(audience, objectors, [default, *tried])

    def _alternatives(
        self,
        audience: Audience,
        default: _Suite,
        old_mac: Authentication | None,
        old: Sequence[Encryption | None],
    ) -> Iterator[_Suite]:
        lowest = _lowest_count([old_mac, *old])
        most = (
            min(counts_of(default.protections), default=lowest) if self.password_is_empty else None
        )
        # No candidate is better if it makes a guess cheaper. A first MAC is worth that, though.
        floor = guess_cost(filter(None, [old_mac, *old])) if self.choices.keep_readers else 0
        has_mac = default.mac is not None
        for scheme, mac in audience.candidates(
            has_mac=has_mac, parts=len(old), least=lowest, most=most
        ):
            suite = _Suite(mac, [new_encryption(scheme) for _ in old])
            compared = suite.protections if old_mac else suite.parts
            if self.password_is_empty or guess_cost(compared) >= floor:
                yield suite
        # The old protection itself, which lets the password change where nothing is better.
        writable = [each for each in old if each and each.oid]
        if self.choices.keep_readers and len(writable) == len(old) and has_mac == bool(old_mac):
            mac = upgrade.renewed_mac(old_mac) if old_mac else None
            yield _Suite(mac, list(map(upgrade.renewed, writable)))

    def _refusal(self, audience: Audience, objectors: list[str], tried: list[_Suite]) -> UsageError:
        any_password = Audience(audience.names, audience.container)
        for suite in tried:
            if not any_password.objectors(suite.protections):
                name = audience.objectors(suite.protections)[0]
                file = readers.Description(
                    audience.container, tuple(suite.protections), password=self.password
                )
                return UsageError(
                    f"{name} {readers.reasons(file, name)[0]}",
                    hint="choose another password, with --passout or new_password",
                )
        if self.choices.keep_readers and not self.choices.readers:
            return HeldBackError(objectors)
        return audience.nothing_suits()


def _lowest_count(protections: Sequence[Protection | None]) -> int:
    return min(counts_of(protections), default=1)


def _with_old_counts(
    new: _Suite, old_mac: Authentication | None, old: Sequence[Encryption | None]
) -> _Suite:
    """The new ciphers and hashes, at no higher cost than before."""
    usual = min(counts_of([old_mac, *old]), default=_COUNT_UNDER_EMPTY_PASSWORD)

    def part(before: Encryption | None, after: Encryption) -> Encryption:
        if before and isinstance(before.derivation, ScryptDerivation):
            same = before.derivation.resalted().made_valid()
            return after.with_derivation(replace(same, key_length=None))
        return with_count(after, next(iter(counts_of([before])), usual))

    mac = new.mac and with_count(new.mac, next(iter(counts_of([old_mac])), usual))
    return _Suite(mac, [part(*pair) for pair in zip(old, new.parts, strict=True)])
