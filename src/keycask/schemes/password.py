"""The variants in which another program may have encoded a password."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple
from unicodedata import normalize

from keycask.kdf import password_bytes


class Variant(NamedTuple):
    """A password as bytes. `how` says how they differ from what was given, if they do."""

    secret: bytes
    how: str | None = None
    #: False where the PKCS#12 KDF took the empty password as no bytes, and not as `00 00`.
    terminated: bool = True

    @property
    def notes(self) -> list[str]:
        return [f"the password worked {self.how}"] if self.how else []

    def __repr__(self) -> str:
        return "<password>"


class Password:
    """The variants to try, in order. The first is the password as it was given."""

    __slots__ = ("variants",)

    def __init__(self, variants: Iterable[Variant]) -> None:
        self.variants = tuple(variants)

    @classmethod
    def of(cls, password: "bytes | str | Password | None") -> "Password":
        """Text has several variants. Bytes are used as they are."""
        if isinstance(password, Password):
            return password
        if isinstance(password, str):
            return cls(variants_of_text(password))
        return cls([Variant(password_bytes(password))])

    def starting_with(self, variant: Variant | None) -> "Password":
        """The variant that opened one part of a file most likely opens the others."""
        return Password([variant, *self.variants]) if variant else self


def variants_of_text(text: str) -> Iterator[Variant]:
    """UTF-8 first. Variants may repeat: whoever tries them skips those that do."""
    yield Variant(password_bytes(text))
    if text.isascii():
        return
    composed = normalize("NFC", text)
    yield Variant(composed.encode(), "in Unicode's composed form (NFC)")
    yield Variant(normalize("NFD", text).encode(), "in Unicode's decomposed form (NFD)")
    for codec, name in (("latin-1", "Latin-1"), ("cp1252", "Windows-1252")):
        encoded = composed.encode(codec, "ignore")
        if len(encoded) == len(composed):
            yield Variant(encoded, f"encoded as {name}")
    if max(text) > "\xff":
        yield Variant(_as_node_forge(text), "as node-forge encodes it")


def _as_node_forge(text: str) -> bytes:
    """node-forge hashes UTF-16 units as if they were bytes, four to a word, by shift and XOR.

    So the high byte of each unit changes the byte before it, or is lost at the start of a word.
    """
    units = text.encode("utf-16-be", "surrogatepass")
    high, packed = units[0::2], bytearray(units[1::2])
    for at in range(len(packed)):
        if at % 4:
            packed[at - 1] ^= high[at]
    return bytes(packed)
