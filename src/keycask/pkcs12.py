"""Read PKCS#12 files (.p12, .pfx)."""

from dataclasses import dataclass

from keycask.errors import MalformedError
from keycask.formats.keyfile import KeyFile
from keycask.formats.pkcs12 import FORMAT
from keycask.formats.source import Source, read_source
from keycask.formats.unlock import Passwords
from keycask.formats.values import Certificate, PrivateKey
from keycask.limits import DEFAULT_LIMITS, Limits

__all__ = ["Certificate", "Contents", "load"]


@dataclass(frozen=True)
class Contents:
    """What a PKCS#12 file holds, in file order. Either list may be empty."""

    keys: list[PrivateKey]
    certificates: list[Certificate]


def load(
    source: Source,
    password: bytes | str | None = None,
    key_password: bytes | str | None = None,
    check: bool = True,
    *,
    limits: Limits = DEFAULT_LIMITS,
) -> Contents:
    """Check the MAC of a PKCS#12 file, if it has one, and then decrypt the file.

    Args:
        source: A `pathlib.Path`, which is read, or the contents as bytes or text.
        password: Bytes are used as they are. Text is tried as UTF-8, then in other encodings.
        key_password: For a key whose password differs from its store's, or from the other keys'.
        check: `False` gives a damaged key as it is stored, for a rescue.
        limits: The ceilings on cost and size.

    Returns:
        Its keys and its certificates, each in file order.

    Raises:
        PasswordRequiredError: The key is encrypted, and `password` is `None`.
        WrongPasswordError: A password is wrong, or the encrypted data was changed.
        DamagedKeyError: The container opened, and the parts of the key disagree.
        MalformedError: The input is damaged, or is not PKCS#12.
        UnsupportedError: It uses an algorithm or a format that keycask lacks.
        LimitError: It asks for more than `limits` allows.
        OSError: The path cannot be read.
    """
    file = KeyFile.read(read_source(source, limits), limits)
    if not all(each.item.format is FORMAT for each in file.containers):
        raise MalformedError(
            "this is a private key, but not in PKCS#12", hint="use keycask.decrypt"
        )
    file = file.unlock(Passwords.of(password, key_password), check=check)
    return Contents(file.keys, list(file.certificates))
