"""PBMAC1 as a caller uses it, and the tag file."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import BinaryIO, NamedTuple

from keycask.asn1.codec import decode, encode
from keycask.errors import MalformedError
from keycask.hashes import HASHES
from keycask.kdf import password_bytes
from keycask.limits import DEFAULT_LIMITS, MIB, Limits, check_costs, check_new_costs
from keycask.schemes.authentication import Authentication, Pbmac1Authentication
from keycask.schemes.identifiers import decode_whole
from keycask.schemes.kdfs import KDF, PBKDF2, require_hmac, require_kdf
from keycask.schemes.password import Password


class Tag(NamedTuple):
    """What `PBMAC1.sign` gives: the AlgorithmIdentifier in DER, and the MAC."""

    algorithm: bytes  #: The AlgorithmIdentifier, in DER.
    mac: bytes

    @property
    def der(self) -> bytes:
        """The two together, as `keycask mac sign` writes them."""
        algorithm = decode("AlgorithmIdentifier", self.algorithm)
        return encode("MacTag", {"algorithm": algorithm, "mac": self.mac})


@dataclass(frozen=True)
class PBMAC1:
    """PBMAC1 (RFC 8018 section 7.1), with the HMAC of `hash` under a key as long as its output.

    A message is bytes, or a binary file, which is read in constant memory.
    """

    kdf: KDF = field(default_factory=PBKDF2)
    hash: str = "sha256"

    def __post_init__(self) -> None:
        require_kdf(self.kdf)
        require_hmac(self.hash)

    def sign(
        self, message: bytes | BinaryIO, password: bytes | str, *, limits: Limits = DEFAULT_LIMITS
    ) -> Tag:
        """Make the tag of a message, under a fresh salt.

        Args:
            message: Bytes, or a binary file.
            password: Bytes, or text, which is taken as UTF-8.
            limits: It does not write what would be refused on reading under the same limits.

        Returns:
            The tag. Its `der` is what a tag file holds.

        Raises:
            LimitError: The KDF asks for more than `limits` allows.
        """
        authentication = new_authentication(self)
        check_new_costs([authentication.cost], limits)
        mac = authentication.sign(chunks_of(message), password_bytes(password))
        return Tag(encode("AlgorithmIdentifier", authentication.identifier()), mac)

    @staticmethod
    def verify(
        message: bytes | BinaryIO,
        tag: tuple[bytes, bytes] | bytes,
        password: bytes | str,
        *,
        limits: Limits = DEFAULT_LIMITS,
    ) -> bool:
        """Check a message against its tag.

        Args:
            message: Bytes, or a binary file.
            tag: `(algorithm, mac)`, or the contents of a tag file.
            password: Bytes are used as they are. Text is tried as UTF-8, then in other encodings.
            limits: The ceilings on cost.

        Returns:
            Always `True`: a mismatch is an error.

        Raises:
            WrongPasswordError: The password is wrong, or the message was changed.
            MalformedError: The tag is damaged.
            UnsupportedError: keycask lacks its KDF or its hash.
            LimitError: Its KDF asks for more than `limits` allows.
        """
        authentication, mac = read_tag(tag, limits)
        stream = message if isinstance(message, bytes) else chunks_of(message)
        authentication.verify(mac, stream, Password.of(password))
        return True


def read_tag(tag: tuple[bytes, bytes] | bytes, limits: Limits) -> tuple[Authentication, bytes]:
    if isinstance(tag, tuple):
        identifier, mac = decode_whole("AlgorithmIdentifier", tag[0], limits), tag[1]
    elif tag[:1] != b"\x30":
        raise MalformedError("this is no PBMAC1 tag", hint="a tag is DER, from keycask mac sign")
    else:
        fields = decode_whole("MacTag", tag, limits)
        identifier, mac = fields["algorithm"], fields["mac"]
    authentication = Pbmac1Authentication.read(identifier)
    check_costs([authentication.cost], limits)
    return authentication, mac


def new_authentication(scheme: PBMAC1) -> Pbmac1Authentication:
    """One use of `scheme`, with a fresh salt."""
    derivation = scheme.kdf._derivation(os.urandom(scheme.kdf.salt_length))
    key_length = HASHES[scheme.hash].digest_size
    return Pbmac1Authentication(replace(derivation, key_length=key_length), scheme.hash)


def chunks_of(message: bytes | BinaryIO) -> Iterable[bytes]:
    if isinstance(message, bytes | bytearray | memoryview):
        return [message]
    return iter(lambda: message.read(MIB), b"")
