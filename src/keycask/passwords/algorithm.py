"""What the algorithms have in common: how one is set, and what is read from its string."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Protocol

from keycask.errors import UsageError
from keycask.limits import Limits, require_positive, spell
from keycask.passwords.text import opaque_string

# "The draft", throughout this package, is draft-ietf-kitten-password-storage-02.
SALT_LENGTH = 16  # its section 4.2
DIGEST_LENGTH = 32


class Algorithm(Protocol):
    """An algorithm and its costs. Of the classes that fit this, only the fields are public."""

    name: ClassVar[str]
    #: The least that a policy may set each field to (section 5 of the draft).
    minimums: ClassVar[Mapping[str, int]]

    @property
    def strength(self) -> tuple[int, ...]:
        """What one guess costs. A setting is weaker than another if any of these is smaller."""

    def check(self, limits: Limits) -> None:
        """Refuse costs over `limits` with `LimitError`, and impossible ones with `UsageError`."""

    def write(self, secret: bytes) -> str:
        """The string to store for exactly these bytes, under a fresh salt."""


@dataclass(frozen=True, kw_only=True)
class StoredHash:
    """A stored string, parsed and found to be within the limits."""

    #: The policy that it is as strong as. `None` for a legacy format, which satisfies no policy.
    equivalent: Algorithm | None
    salt: bytes = field(repr=False)
    digest: bytes = field(repr=False)
    #: From a password to what `digest` holds if the password is right.
    derive: Callable[[bytes], bytes] = field(repr=False)
    #: What a careful writer of this format did to the password first.
    normalise: Callable[[bytes], bytes] = opaque_string


def meets_minimums(algorithm: Algorithm) -> bool:
    return all(getattr(algorithm, cost) >= least for cost, least in algorithm.minimums.items())


def check_policy(algorithm: Algorithm, limits: Limits) -> None:
    """Refuse a setting that is too weak to write, or too costly to read back."""
    for cost, least in algorithm.minimums.items():
        value = getattr(algorithm, cost)
        require_positive(f"{cost} for {algorithm.name}", value)
        if value < least:
            raise UsageError(
                f"{cost} for {algorithm.name} must be at least {least:,}, not {spell(value)}"
            )
    algorithm.check(limits)
