"""Say what a file is when it holds no key that can be opened."""

import re
from collections import Counter
from collections.abc import Iterator

from keycask.asn1.framing import Structure
from keycask.containers.item import OTHERS, Item
from keycask.containers.text.wide import wide_layer
from keycask.errors import KeycaskError, MalformedError, UnsupportedError
from keycask.limits import Limits

_ELSEWHERE = "the private key is a file of its own, often beside it and named .key, .p8 or .p12"
_PATH = rb"(?:[~.]{0,2}/|[A-Za-z]:[\\/]|\\\\|file:).*|.*\.(?:pem|key|der|p8|pk8|p12|pfx)"


def damaged(reason: str) -> MalformedError:
    return MalformedError(f"the key is damaged: {reason}", hint="fetch the original again")


def saved_as_text(data: bytes, limits: Limits) -> MalformedError | None:
    """The error for DER that went through a text encoding, if `data` is that."""
    if not re.search(rb"[\x01-\x06]", data[:32]):  # DER's first tags and lengths, which text lacks
        return None
    # Bytes above 0x7F come first in a long length, or in the OID that a short key starts with.
    recoded = rb"(?s)0(?:%(high)b.{1,12}[0\x02]|.{1,9}\x06.[*+]%(high)b)" % {
        b"high": rb"(?:\xef\xbf\xbd|[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]|\?)"
    }
    try:
        Structure(data, limits)
        misframed = False
    except KeycaskError:
        misframed = True
    if (
        (misframed and re.match(recoded, data))
        or b"\xef\xbf\xbd" in data[:32]
        or any(_fits(each, limits) for each in _restorations(data) if each != data)
    ):
        return MalformedError(
            "this is binary DER that was saved as text, which changed its bytes",
            hint="fetch the original again and copy it as binary, or as PEM or base64",
        )
    return None


def _restorations(data: bytes) -> Iterator[bytes]:
    """What it may have been. These only name the damage: no key is ever read from a guess."""
    yield data.replace(b"\r\n", b"\n")
    for codec in ("latin-1", "cp1252"):
        yield data.decode(errors="ignore").encode(codec, "replace")


def _fits(data: bytes, limits: Limits) -> bool:
    try:
        return len(Structure(data, limits).raw) >= len(data.rstrip(b"\n"))
    except KeycaskError:
        return False


def no_key(data: bytes, items: list[Item], limits: Limits) -> KeycaskError:
    """The error for `data`, whose `items` include no private key."""
    counts = Counter(item.container for item in items if item.container in OTHERS)
    if counts:
        held = " and ".join(
            OTHERS[name] + (f" ({count} of them)" if count > 1 else "")
            for name, count in counts.items()
        )
        return MalformedError(f"it holds {held}, and no private key", hint=_ELSEWHERE)
    for item in items:
        if item.error:
            return item.error

    layer = wide_layer(data)
    text = (layer.contents if layer else data).removeprefix(b"\xef\xbb\xbf").strip()
    if not text:
        return MalformedError(
            "the input is empty", hint="check the variable or the step that should have filled it"
        )
    if error := saved_as_text(text, limits):
        return error
    if len(text) < 1024 and re.fullmatch(_PATH, text.strip(b"\"'")):
        return MalformedError(
            "the input is a path, where the contents of a key were expected",
            hint="pass the file that it names; in Python, as a pathlib.Path and not a str",
        )
    if re.match(
        rb"(?:ssh-(?:rsa|dss|ed25519)|ecdsa-sha2-\S+|sk-\S+) AAAA|---- BEGIN SSH2 PUBLIC", text
    ):
        return MalformedError(
            "it holds an SSH public key, and no private key",
            hint="the private key usually has the same name without .pub",
        )
    if b"BEGIN PGP PUBLIC KEY" in text:
        return MalformedError("it holds a PGP public key, and no private key", hint=_ELSEWHERE)
    if b'"kty"' in text and b'"d"' in text:
        return UnsupportedError(
            "this is a JSON Web Key, a format that keycask does not open",
            name="jwk",
            hint="export it as PKCS#8 with a JOSE library",
        )
    if b"PRIVATE KEY-" in text or text.startswith(b"-----BEGIN"):
        return MalformedError(
            "it has a PEM label with no whole key under it: it is truncated, or a template",
            hint="in a shell or a .env file, an unquoted value is cut at its first line or space",
        )
    return MalformedError(
        "no private key was found in it",
        hint="keycask reads PKCS#8, traditional and PKCS#12 keys, as PEM, DER or base64",
    )
