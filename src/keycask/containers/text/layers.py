"""Where an item lies in a file: a path of layers, each inside the one before."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple

from keycask.errors import KeycaskError


class Layer(NamedTuple):
    """A span of the enclosing bytes, what it decodes to, and how to encode a replacement."""

    kind: str  # "der", "pem", "base64" or "wide"
    start: int
    end: int
    contents: bytes
    wrap: Callable[[bytes], bytes]
    untidy: bool = False  # whether strict readers would stumble on it

    def __repr__(self) -> str:
        return f"<{self.kind} layer at {self.start}>"


Edit = tuple[Sequence[Layer], bytes]

# Control characters that text does not have. Their presence means lengths and offsets may matter.
_BINARY = bytes([*range(0x09), *range(0x0E, 0x1A), *range(0x1C, 0x20)])


def is_text(data: bytes) -> bool:
    data = data.rstrip(b"\0")
    return len(data.translate(None, _BINARY)) == len(data)


def splice(data: bytes, edits: Sequence[Edit]) -> bytes:
    """`data` with new contents at the end of each path, and every other byte as it was."""
    pieces, at = [], 0
    for layer, group in groupby(edits, lambda edit: edit[0][0]):
        if layer.kind in ("pem", "base64") and not at and not is_text(data):
            raise unfaithful("it lies inside a binary file, whose layout may depend on its length")
        inner = [(path[1:], contents) for path, contents in group]
        contents = splice(layer.contents, inner) if inner[0][0] else inner[0][1]
        pieces += [data[at : layer.start], layer.wrap(contents)]
        at = layer.end
    return b"".join([*pieces, data[at:]])


def unfaithful(reason: str) -> KeycaskError:
    return KeycaskError(
        f"the key cannot be written back in place: {reason}",
        hint="nothing was changed; write it to a new file with: keycask encrypt FILE -o NEW",
    )
