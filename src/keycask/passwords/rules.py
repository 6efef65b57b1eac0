"""The rules for a new password (section 6 of the draft). A login is never held to them."""

from collections.abc import Callable, Iterable
from typing import Literal

from keycask.errors import UsageError
from keycask.passwords.text import MAX_CHARACTERS, as_text, as_typed, opaque_string

MIN_CHARACTERS = 8

Rule = Literal["too-short", "too-long", "characters", "blocklist"]
Blocklist = Iterable[str] | Callable[[str], bool]


class RefusedPasswordError(UsageError):
    """A new password breaks a rule. `rule` names it, and `message` can be shown to the user."""

    def __init__(self, message: str, *, rule: Rule | None = None, hint: str | None = None) -> None:
        super().__init__(message, hint=hint)
        self.rule = rule


def blocklist_lookup(
    blocklist: Blocklist, normalise: Callable[[bytes], bytes]
) -> Callable[[str], bool]:
    """A function that says whether a normalised password is on `blocklist`."""
    if callable(blocklist):
        return blocklist
    if isinstance(blocklist, str | bytes):
        raise UsageError("a blocklist is a collection of passwords or a function, not one string")
    # Line ends are dropped so that an open file is a blocklist, not one that never matches.
    entries = frozenset(normalise(as_typed(entry).rstrip(b"\r\n")) for entry in blocklist)
    return lambda password: password.encode() in entries


def prepare_new(password: bytes | str, is_blocked: Callable[[str], bool]) -> bytes:
    """A new password as OpaqueString prepares it, if the rules allow it."""
    prepared = opaque_string(as_typed(password))
    text = require_text(prepared)
    check_length(text)
    if not _opaque_string_allows(text):
        raise RefusedPasswordError(
            "the password holds a character that is not allowed",
            rule="characters",
            hint="RFC 8265 leaves out control, invisible, private-use and unassigned characters",
        )
    check_blocklist(text, is_blocked)
    return prepared


def require_text(password: bytes) -> str:
    text = as_text(password)
    if text is None:
        raise RefusedPasswordError("the password is not valid UTF-8 text", rule="characters")
    return text


def check_length(password: str) -> None:
    if len(password) < MIN_CHARACTERS:
        raise RefusedPasswordError(
            f"the password is too short: it needs at least {MIN_CHARACTERS} characters",
            rule="too-short",
        )
    if len(password) > MAX_CHARACTERS:
        raise RefusedPasswordError(
            f"the password is too long: it can have at most {MAX_CHARACTERS:,} characters",
            rule="too-long",
        )


def check_blocklist(password: str, is_blocked: Callable[[str], bool]) -> None:
    if is_blocked(password):
        raise RefusedPasswordError("the password is on the blocklist", rule="blocklist")


def _opaque_string_allows(password: str) -> bool:
    from precis_i18n import get_profile

    # The exception holds the password, so it must not become the context of the refusal.
    try:
        get_profile("OpaqueString").enforce(password)
    except UnicodeEncodeError:
        return False
    return True
