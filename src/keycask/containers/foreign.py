"""Private key formats that keycask recognises and leaves to their own tools."""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from keycask.containers.item import Item
from keycask.containers.text.base64_text import without_filler
from keycask.errors import UnsupportedError

_KEYTOOL = "keytool -importkeystore -srckeystore FILE{} -destkeystore NEW.p12 -deststoretype PKCS12"


class Format(NamedTuple):
    name: str
    #: It turns FILE into something that keycask opens.
    command: str
    remark: str = ""


_PUTTYGEN = "puttygen FILE -O private-openssh -o NEW"

FORMATS = {
    "openssh": Format(
        "an OpenSSH private key",
        "cp FILE NEW && ssh-keygen -p -m PKCS8 -f NEW",
        "OpenSSH 9.2 leaves an Ed25519 key as it is",
    ),
    "putty": Format("a PuTTY private key", _PUTTYGEN),
    "ssh2": Format("an SSH.com private key", _PUTTYGEN),
    "jks": Format("a Java keystore (JKS)", _KEYTOOL.format("")),
    "jceks": Format("a Java keystore (JCEKS)", _KEYTOOL.format(" -srcstoretype JCEKS")),
    "pgp": Format(
        "a PGP private key",
        "gpg --import FILE && gpg --with-keygrip -K && gpgsm --gen-key | gpgsm --import",
        "choose the existing key by its keygrip, and a self-signed certificate; "
        "then run gpgsm --armor --export-secret-key-p8 '&KEYGRIP'",
    ),
    "pvk": Format(
        "a Microsoft PVK private key", "openssl rsa -inform PVK -in FILE -aes256 -out NEW"
    ),
}

_OPENSSH = b"openssh-key-v1\0"
_KEYSTORES = {b"\xfe\xed\xfe\xed\0\0\0": "jks", b"\xce\xce\xce\xce\0\0\0": "jceks"}
# A secret-key packet (RFC 9580 section 5.5.3): its tag, length, version, time and algorithm.
_PGP_PACKET = (
    rb"(?s)(?:\x94.|\x95..|\xc5(?:[\x00-\xbf]|[\xc0-\xdf].))"
    rb"[\x04\x06]....[\x01\x11\x13\x16\x1b\x1c]"
)
_PUTTY_HEADER = (
    rb"PuTTY-User-Key-File-\d:[\w@.-]+?Encryption:([\w-]+?)"
    rb"Comment:.*?Public-Lines:\d+AAAA[\w+/]{20}"
)


def foreign_item(container: str, *, unprotected: bool = False) -> Item:
    name, command, remark = FORMATS[container]
    error = UnsupportedError(
        f"this is {name}, a format that keycask does not open",
        name=container,
        hint=f"convert it with: {command}" + (f"  # {remark}" if remark else ""),
    )
    return Item(container, error=error, unprotected=unprotected)


def binary_item(data: bytes) -> Item | None:
    if data.startswith(_OPENSSH):
        return foreign_item("openssh", unprotected=data.startswith(_OPENSSH + b"\0\0\0\x04none"))
    if data.startswith(b"\x3f\x6f\xf9\xeb"):
        return foreign_item("ssh2", unprotected=b"\0\0\0\x04none" in data[:128])
    if data.startswith(b"\x1e\xf1\xb5\xb0"):
        return foreign_item("pvk", unprotected=data[12:16] == bytes(4))
    if data[:7] in _KEYSTORES:
        return (
            Item("truststore") if _only_certificates(data) else foreign_item(_KEYSTORES[data[:7]])
        )
    if data[:1] in (b"\x94", b"\x95", b"\xc5") and re.match(_PGP_PACKET, data):
        return foreign_item("pgp")
    return None


def putty_items(text: bytes) -> Iterator[tuple[int, Item]]:
    """Each PuTTY key, after where it starts."""
    starts = [match.start() for match in re.finditer(rb"PuTTY-User-Key-File-\d", text)]
    for start, bound in zip(starts, [*starts[1:], len(text)], strict=False):
        if match := re.match(_PUTTY_HEADER, without_filler(text[start : min(start + 600, bound)])):
            yield start, foreign_item("putty", unprotected=match[1] == b"none")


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
