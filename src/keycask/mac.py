"""HMAC (RFC 2104)."""

from collections.abc import Iterable

from keycask.errors import UsageError
from keycask.hashes import hash_named

__all__ = ["hmac"]


def hmac(key: bytes, message: bytes, hash: str = "sha256", length: int | None = None) -> bytes:
    """Authenticate a message with HMAC.

    Args:
        key: Any bytes.
        message: Any bytes.
        hash: OpenSSL's name in lower case, such as "sha256", "sha1", "md5" or "ripemd160".
        length: Keep only this many bytes, the leftmost. RFC 2104 section 5 asks for at least half
            of the hash's output, and at least 10 bytes.

    Returns:
        The MAC.

    Raises:
        UnsupportedError: The hash is unknown.
        UsageError: `length` is too short, or longer than the hash's output.
    """
    row = hash_named(hash)
    shortest = max(10, row.digest_size // 2)
    if length is not None and not shortest <= length <= row.digest_size:
        raise UsageError(
            f"HMAC-{row.label} can be {shortest} to {row.digest_size} bytes long, not {length}"
        )
    return hmacs_of_chunks([key], [message], hash)[0][:length]


def hmacs_of_chunks(keys: Iterable[bytes], chunks: Iterable[bytes], hash: str) -> list[bytes]:
    """The HMAC of one stream under each of `keys`, in one pass."""
    from cryptography.hazmat.primitives.hmac import HMAC

    contexts = [HMAC(key, hash_named(hash).algorithm()) for key in keys]
    for chunk in chunks:
        for context in contexts:
            context.update(chunk)
    return [context.finalize() for context in contexts]


def same_bytes(one: bytes, other: bytes) -> bool:
    """Compare in a time that does not depend on where the two differ."""
    from hmac import compare_digest

    return compare_digest(one, other)
