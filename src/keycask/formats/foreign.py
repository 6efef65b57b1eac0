"""Private key formats that keycask recognises and leaves to their own tools."""

import re
import struct
from collections.abc import Callable, Iterator
from typing import Any

from keycask.errors import UnsupportedError
from keycask.formats.model import Container, Entry, Format, Item, Role
from keycask.limits import Limits
from keycask.text.base64_text import without_filler
from keycask.text.layers import Layer

_KEYTOOL = "keytool -importkeystore -srckeystore FILE{} -destkeystore NEW.p12 -deststoretype PKCS12"
_PUTTYGEN = "puttygen FILE -O private-openssh -o NEW"
_NO_CIPHER = b"\0\0\0\x04none"
_JKS, _JCEKS = b"\xfe\xed\xfe\xed\0\0\0", b"\xce\xce\xce\xce\0\0\0"

# A secret-key packet (RFC 9580 section 5.5.3).
_PGP_TAG_AND_LENGTH = rb"(?:\x94.|\x95..|\xc5(?:[\x00-\xbf]|[\xc0-\xdf].))"
_PGP_VERSION, _PGP_TIME, _PGP_ALGORITHM = rb"[\x04\x06]", rb"....", rb"[\x01\x11\x13\x16\x1b\x1c]"
_PGP_PACKET = rb"(?s)" + _PGP_TAG_AND_LENGTH + _PGP_VERSION + _PGP_TIME + _PGP_ALGORITHM
_PUTTY_START = rb"PuTTY-User-Key-File-\d"
_PUTTY_HEADERS = rb":[\w@.-]+?Encryption:[\w-]+?Comment:.*?Public-Lines:\d+AAAA[\w+/]{20}"


def _row(
    name: str,
    description: str,
    conversion: str,
    remark: str = "",
    is_plain: Callable[[bytes], bool] = lambda data: False,
    **recognisers: Any,
) -> Format:
    def parse(item: Item, limits: Limits) -> Container:
        error = UnsupportedError(
            f"this is {description}, a format that keycask does not open",
            name=name,
            hint=f"convert it with: {conversion}" + (f"  # {remark}" if remark else ""),
        )
        return Container(item, (Entry("key"),) if is_plain(item.data) else (), unsupported=error)

    return Format(name, description, parse=parse, conversion=conversion, **recognisers)


def _putty_headers(text: bytes) -> Iterator[Layer]:
    starts = [match.start() for match in re.finditer(_PUTTY_START, text)]
    for start, bound in zip(starts, [*starts[1:], len(text)], strict=False):
        end = min(start + 600, bound)
        if match := re.match(_PUTTY_START + _PUTTY_HEADERS, without_filler(text[start:end])):
            yield Layer("text", start, end, match[0], lambda contents, _: contents)


def _only_certificates(keystore: bytes) -> bool:
    trusted_certificate = 2
    try:
        version, entries = struct.unpack_from(">II", keystore, 4)
        at = 12
        for _ in range(entries):
            kind, alias_length = struct.unpack_from(">IH", keystore, at)
            if kind != trusted_certificate:
                return False
            at += 6 + alias_length + 8  # a date follows the alias
            if version == 2:  # then the certificate's type
                at += 2 + struct.unpack_from(">H", keystore, at)[0]
            at += 4 + struct.unpack_from(">I", keystore, at)[0]
    except struct.error:
        return False
    return True


FORMATS = [
    _row(
        "putty",
        "a PuTTY private key",
        _PUTTYGEN,
        is_plain=lambda headers: b"Encryption:noneComment:" in headers,
        search=_putty_headers,
    ),
    _row(
        "ssh2",
        "an SSH.com private key",
        _PUTTYGEN,
        is_plain=lambda data: _NO_CIPHER in data[:128],
        magic=lambda data: data.startswith(b"\x3f\x6f\xf9\xeb"),
    ),
    Format(
        "truststore",
        "a Java truststore of certificates",
        Role.OTHER,
        magic=lambda data: data.startswith((_JKS, _JCEKS)) and _only_certificates(data),
    ),
    _row("jks", "a Java keystore (JKS)", _KEYTOOL.format(""), magic=lambda data: data[:7] == _JKS),
    _row(
        "jceks",
        "a Java keystore (JCEKS)",
        _KEYTOOL.format(" -srcstoretype JCEKS"),
        magic=lambda data: data[:7] == _JCEKS,
    ),
    _row(
        "pgp",
        "a PGP private key",
        "gpg --import FILE && gpg --with-keygrip -K && gpgsm --gen-key | gpgsm --import",
        "choose the existing key by its keygrip, and a self-signed certificate; "
        "then run gpgsm --armor --export-secret-key-p8 '&KEYGRIP'",
        magic=lambda data: data[:1] in b"\x94\x95\xc5" and bool(re.match(_PGP_PACKET, data)),
        armor=lambda block: block.label == "PGPPRIVATEKEYBLOCK",
    ),
    _row(
        "pvk",
        "a Microsoft PVK private key",
        "openssl rsa -inform PVK -in FILE -aes256 -out NEW",
        is_plain=lambda data: data[12:16] == bytes(4),
        magic=lambda data: data.startswith(b"\x1e\xf1\xb5\xb0"),
    ),
]
