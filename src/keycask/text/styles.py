"""The styles in which a key may be written back."""

from collections.abc import Collection

UNKNOWN_SEPARATOR = "its lines were restored from text that may be code, markup or a diff"


def check_block(text: bytes, start: int, end: int, separators: Collection[bytes]) -> None:
    pass


def check_value(text: bytes, start: int, end: int, separators: Collection[bytes]) -> None:
    pass
