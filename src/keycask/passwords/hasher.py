"""A policy for stored passwords: how new ones are hashed, and which old ones fall short."""

from collections.abc import Iterable
from typing import Literal

from keycask.errors import UnsupportedError, UsageError, WrongPasswordError
from keycask.limits import DEFAULT_LIMITS, Limits
from keycask.mac import same_bytes
from keycask.passwords import formats, pepper, rules
from keycask.passwords.algorithm import (
    SALT_LENGTH,
    Algorithm,
    StoredHash,
    check_policy,
    meets_minimums,
)
from keycask.passwords.argon2 import Argon2id
from keycask.passwords.bcrypt import Bcrypt
from keycask.passwords.pbkdf2 import PBKDF2, LegacyPBKDF2
from keycask.passwords.scrypt import Scrypt
from keycask.passwords.text import as_typed, opaque_string

# OWASP's order of preference.
_BEST_FIRST: tuple[type[Algorithm], ...] = (Argon2id, Scrypt, Bcrypt, PBKDF2, LegacyPBKDF2)
ALGORITHMS = {kind.name: kind for kind in _BEST_FIRST}


class Hasher:
    """Hashes new passwords under one policy, and verifies every format that keycask knows.

    `algorithm` is `Argon2id`, `Scrypt`, `Bcrypt`, `PBKDF2` or `LegacyPBKDF2` with its costs, or
    the name of one for its defaults. The first of `peppers` goes into new hashes, and the others
    verify old ones. `blocklist` is the passwords to refuse, or a function that is true of them.
    """

    def __init__(
        self,
        algorithm: Algorithm | str = "argon2id",
        *,
        peppers: Iterable[bytes] = (),
        blocklist: rules.Blocklist = (),
        limits: Limits = DEFAULT_LIMITS,
    ) -> None:
        self._algorithm = _named(algorithm) if isinstance(algorithm, str) else algorithm
        if type(self._algorithm) not in _BEST_FIRST:
            raise UsageError("the algorithm must be a name, or a value such as Bcrypt(cost=13)")
        check_policy(self._algorithm, limits)
        self._peppers = pepper.Peppers(peppers)
        self._is_blocked = rules.blocklist_lookup(blocklist, opaque_string)
        self._limits = limits

    def __repr__(self) -> str:
        return f"<Hasher {self._algorithm!r}, pepper {self._peppers.newest_id}>"

    def hash(self, password: bytes | str) -> str:
        """The string to store for a new password. Raises `RefusedPasswordError` for a bad one."""
        return self._write(rules.prepare_new(password, self._is_blocked))

    def verify(self, password: bytes | str, stored: bytes | str) -> Literal[True]:
        """`True`, or `WrongPasswordError`. Any other error is about `stored`, not the password."""
        pepper_id, parsed = self._parse(stored)
        typed = as_typed(password)
        # keycask hashes the normalised password, and most other libraries hash it as typed.
        for spelling in dict.fromkeys([parsed.normalise(typed), typed]):
            if same_bytes(parsed.derive(self._peppers.apply(pepper_id, spelling)), parsed.digest):
                return True
        raise WrongPasswordError("wrong password")

    def needs_rehash(self, stored: bytes | str) -> bool:
        """Whether `stored` is weaker than the policy, legacy, or not under the newest pepper."""
        pepper_id, parsed = self._parse(stored)
        return (
            pepper_id != self._peppers.newest_id
            or len(parsed.salt) < SALT_LENGTH
            or parsed.equivalent is None
            or _is_weaker(parsed.equivalent, self._algorithm)
        )

    def verify_and_update(self, password: bytes | str, stored: bytes | str) -> str | None:
        """Verify as `verify` does. Returns the string to store from now on, if it has changed.

        The password is not new, so the rules for new ones do not apply.
        """
        self.verify(password, stored)
        if not self.needs_rehash(stored):
            return None
        try:
            return self._write(opaque_string(as_typed(password)))
        except rules.RefusedPasswordError:
            # bcrypt cannot take all of this password. The old hash stays, and the login stands.
            return None

    def _write(self, prepared: bytes) -> str:
        pepper_id = self._peppers.newest_id
        secret = self._peppers.apply(pepper_id, prepared)
        return pepper.wrap(pepper_id, self._algorithm.write(secret))

    def _parse(self, stored: bytes | str) -> tuple[str | None, StoredHash]:
        pepper_id, inner = pepper.unwrap(formats.stored_text(stored, self._limits))
        return pepper_id, formats.parse(inner, self._limits)


def _named(name: str) -> Algorithm:
    if name not in ALGORITHMS:
        raise UnsupportedError(
            f"passwords cannot be stored with {name!r}",
            name=name,
            hint="the algorithms are " + ", ".join(ALGORITHMS),
        )
    return ALGORITHMS[name]()


def _is_weaker(stored: Algorithm, policy: Algorithm) -> bool:
    if type(stored) is type(policy):
        return any(has < wants for has, wants in zip(stored.strength, policy.strength, strict=True))
    # Costs do not compare between algorithms. A better one stays unless no policy could choose it.
    is_better = _BEST_FIRST.index(type(stored)) < _BEST_FIRST.index(type(policy))
    return not (is_better and meets_minimums(stored))
