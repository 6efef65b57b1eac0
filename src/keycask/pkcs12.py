"""Read PKCS#12 files (.p12, .pfx)."""

from dataclasses import dataclass

from keycask.errors import MalformedError
from keycask.formats.keyfile import KeyFile
from keycask.formats.pkcs12 import FORMAT
from keycask.formats.source import Source, read_source
from keycask.keys.values import Certificate, PrivateKey
from keycask.limits import DEFAULT_LIMITS, Limits

__all__ = ["Certificate", "Contents", "load"]


@dataclass(frozen=True)
class Contents:
    """What a PKCS#12 file holds, in file order. Either list may be empty."""

    keys: list[PrivateKey]
    certificates: list[Certificate]


def load(
    source: Source, password: bytes | str | None = None, *, limits: Limits = DEFAULT_LIMITS
) -> Contents:
    """Check the MAC, if there is one, and then decrypt the file."""
    file = KeyFile.read(read_source(source, limits), limits)
    if not all(each.item.format is FORMAT for each in file.containers):
        raise MalformedError(
            "this is a private key, but not in PKCS#12", hint="use keycask.decrypt"
        )
    file = file.unlock(password)
    return Contents(file.keys, file.certificates)
