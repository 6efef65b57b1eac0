"""Private key formats that keycask recognises and leaves to their own tools."""

import re
from collections.abc import Callable
from typing import Any

from keycask.errors import UnsupportedError
from keycask.findings import Finding
from keycask.formats import pgp
from keycask.formats.model import Container, Entry, Format, Item
from keycask.limits import Limits

_NO_CIPHER = b"\0\0\0\x04none"

# A secret-key packet (RFC 9580 section 5.5.3).
_PGP_TAG_AND_LENGTH = rb"(?:\x94.|\x95..|\xc5(?:[\x00-\xbf]|[\xc0-\xdf].))"
_PGP_VERSION, _PGP_TIME, _PGP_ALGORITHM = rb"[\x04\x06]", rb"....", rb"[\x01\x11\x13\x16\x1b\x1c]"
_PGP_PACKET = rb"(?s)" + _PGP_TAG_AND_LENGTH + _PGP_VERSION + _PGP_TIME + _PGP_ALGORITHM
_SIGSTORE_LABELS = ("ENCRYPTEDSIGSTOREPRIVATEKEY", "ENCRYPTEDCOSIGNPRIVATEKEY")


def named_only(
    name: str,
    description: str,
    conversion: str | None,
    remark: str = "",
    is_plain: Callable[[bytes], bool] = lambda data: False,
    **fields: Any,
) -> Format:
    """A row whose `parse` gives the error. With no `conversion`, `remark` is the whole hint."""
    hint = remark
    if conversion:
        hint = f"convert it with: {conversion}" + (f"  # {remark}" if remark else "")

    def parse(item: Item, limits: Limits) -> Container:
        message = f"this is {description}, a format that keycask does not open"
        error = UnsupportedError(message, name=name, hint=hint)
        return Container(item, (Entry("key"),) if is_plain(item.data) else (), unsupported=error)

    return Format(name, description, parse=parse, conversion=conversion, **fields)


FORMATS = [
    named_only(
        "ssh2",
        "an SSH.com private key",
        "puttygen FILE -O private-openssh -o NEW",
        is_plain=lambda data: _NO_CIPHER in data[:128],
        weakness=Finding("broken-hash", "The password is hashed with MD5, which is broken."),
        magic=lambda data: data.startswith(b"\x3f\x6f\xf9\xeb"),
    ),
    named_only(
        "pgp",
        "a PGP private key",
        "gpg --import FILE && gpg --with-keygrip -K && gpgsm --gen-key | gpgsm --import",
        "choose the existing key by its keygrip, and a self-signed certificate; "
        "then run gpgsm --armor --export-secret-key-p8 '&KEYGRIP'",
        is_plain=pgp.has_plain_key,
        magic=lambda data: data[:1] in b"\x94\x95\xc5" and bool(re.match(_PGP_PACKET, data)),
        armor=lambda block: block.label == "PGPPRIVATEKEYBLOCK",
    ),
    named_only(
        "pvk",
        "a Microsoft PVK private key",
        # Its cipher is RC4, which OpenSSL 3 has only in the legacy provider.
        "openssl pkey -provider legacy -provider default -inform PVK -in FILE -aes256 -out NEW",
        is_plain=lambda data: data[12:16] == bytes(4),
        weakness=Finding("broken-cipher", "RC4 is broken."),
        magic=lambda data: data.startswith(b"\x1e\xf1\xb5\xb0"),
    ),
    named_only(
        "sigstore",
        "a Sigstore (cosign) private key",
        None,
        "cosign uses it as it is; to take the key out, run the script in keycask's docs/formats.md",
        armor=lambda block: block.label in _SIGSTORE_LABELS,
    ),
]
