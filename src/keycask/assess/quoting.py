"""Keep text that came from a user's files as text, in a terminal and in a shell."""

import os
import re
import shlex


def printable(text: str) -> str:
    """`text` with its control characters, direction marks and undecodable bytes escaped."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def shell_word(path: str) -> str:
    """`path` as one argument that neither a shell nor an option parser will interpret."""
    if path.startswith("-"):
        path = "./" + path
    if not path.isprintable():
        return "$'" + "".join(_escaped(byte) for byte in os.fsencode(path)) + "'"
    if re.fullmatch(r"[\w@%+:,./-]+", path, re.ASCII):
        return path
    return shlex.quote(path)


def _escaped(byte: int) -> str:
    # A shell without $'...' reads this as plain single quotes, so no quote is left in it either.
    plain = 0x20 <= byte < 0x7F and chr(byte) not in "'\\"
    return chr(byte) if plain else f"\\{byte:03o}"
