"""Where an item lies in a file: a path of layers, each inside the one before."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Literal, NamedTuple

from keycask.errors import KeycaskError


class Layer(NamedTuple):
    """A span of the enclosing bytes, what it decodes to, and how to encode a replacement."""

    kind: Literal["der", "pem", "base64", "wide", "text"]
    start: int
    end: int
    contents: bytes
    #: Takes new contents, and the label that they need if this layer is PEM.
    wrap: Callable[[bytes, str | None], bytes]
    untidy: bool = False  # whether strict readers would stumble on it

    def __repr__(self) -> str:
        return f"<{self.kind} layer at {self.start}>"


class Edit(NamedTuple):
    path: Sequence[Layer]
    contents: bytes
    pem_label: str | None  # None keeps the old one


# Control characters that text does not have. Their presence means lengths and offsets may matter.
_BINARY = bytes([*range(0x09), *range(0x0E, 0x1A), *range(0x1C, 0x20)])


def is_text(data: bytes) -> bool:
    data = data.rstrip(b"\0")
    return len(data.translate(None, _BINARY)) == len(data)


def splice(data: bytes, edits: Sequence[Edit]) -> bytes:
    """`data` with new contents at the end of each path, and every other byte as it was."""
    pieces, at = [], 0
    for layer, group in groupby(edits, lambda edit: edit.path[0]):
        if layer.kind in ("pem", "base64") and not at and not is_text(data):
            raise cannot_rewrite(
                "it lies inside a binary file, whose layout may depend on its length"
            )
        inner = [edit._replace(path=edit.path[1:]) for edit in group]
        if inner[0].path:
            wrapped = layer.wrap(splice(layer.contents, inner), None)
        else:
            wrapped = layer.wrap(inner[0].contents, inner[0].pem_label)
        pieces += [data[at : layer.start], wrapped]
        at = layer.end
    return b"".join([*pieces, data[at:]])


def cannot_rewrite(reason: str) -> KeycaskError:
    return KeycaskError(
        f"the key cannot be written back in place: {reason}",
        hint="nothing was changed; write it to a new file with: keycask encrypt FILE -o NEW",
    )
