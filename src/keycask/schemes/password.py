"""The forms in which another program may have encoded a password."""

from collections.abc import Iterable, Iterator

from keycask.kdf import password_bytes


class Form:
    """A password as bytes. `how` says how they differ from what was given, if they do."""

    __slots__ = ("how", "secret")

    def __init__(self, secret: bytes, how: str | None = None) -> None:
        self.secret, self.how = secret, how

    @property
    def notes(self) -> list[str]:
        return [f"the password worked {self.how}"] if self.how else []


class Password:
    """The forms to try, in order. The first is the password as it was given."""

    __slots__ = ("forms",)

    def __init__(self, forms: Iterable[Form]) -> None:
        self.forms = list(forms)

    @classmethod
    def of(cls, password: "bytes | str | Password | None") -> "Password":
        """Text has several forms. Bytes are used as they are."""
        if isinstance(password, Password):
            return password
        if isinstance(password, str):
            return cls(forms_of_text(password))
        return cls([Form(password_bytes(password))])


def forms_of_text(text: str) -> Iterator[Form]:
    """UTF-8 first. Forms may repeat: whoever tries them skips those that do."""
    yield Form(password_bytes(text))
    if text.isascii():
        return
    from unicodedata import normalize

    composed = normalize("NFC", text)
    yield Form(composed.encode(), "in Unicode's composed form (NFC)")
    yield Form(normalize("NFD", text).encode(), "in Unicode's decomposed form (NFD)")
    for codec, name in (("latin-1", "Latin-1"), ("cp1252", "Windows-1252")):
        encoded = composed.encode(codec, "ignore")
        if len(encoded) == len(composed):
            yield Form(encoded, f"encoded as {name}")
