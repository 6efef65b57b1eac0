"""Gather the certificates of an input, whether they are loose, in a bundle or in a store."""

from collections.abc import Iterable

from keycask.errors import KeycaskError, MalformedError
from keycask.formats.finder import find
from keycask.formats.keyfile import KeyFile
from keycask.formats.model import Entry, Item, Role
from keycask.keys.x509 import read_certificate
from keycask.limits import Limits


def certificates_in(data: bytes, limits: Limits) -> list[Entry]:
    """Those in PEM, in DER or in a PKCS#7 bundle. It is an error if there are none."""
    items = find(data, limits)
    if error := damage_among(items, data):
        raise error
    certificates = entries_of(KeyFile(items, (), limits, several=True, select=None))
    for each in certificates:
        read_certificate(each.value or b"", limits)
    if certificates:
        return certificates
    hint = "keycask reads certificates as PEM, DER or PKCS#7"
    held = next((item.format for item in items if item.format.role is not Role.UNKNOWN), None)
    if held is None:
        raise MalformedError("no certificate was found in it", hint=hint)
    if held.parse:
        hint = "take out any that it has with: keycask decrypt FILE --certificates -o NEW"
    raise MalformedError(f"it holds {held.description}, and no certificate in the open", hint=hint)


def entries_of(file: KeyFile) -> list[Entry]:
    """All that an unlocked file holds: the entries of its containers, then loose certificates."""
    stored = [entry for container in file.containers for entry in container.entries]
    return [*stored, *(Entry("certificate", value=der) for der in file.loose_certificates())]


def damage_among(items: Iterable[Item], data: bytes) -> KeycaskError | None:
    """Damage beside the keys may have been a certificate, which must not be lost unnoticed."""
    lines = data.splitlines()
    for item in items:
        if item.format.role is not Role.UNKNOWN:
            continue
        if b"CERTIFICATE" in b"".join(lines[item.line - 1 : item.line]):
            return MalformedError(
                f"the certificate at line {item.line} is damaged", hint="fetch the original again"
            )
        if item.error:
            return item.error
    return None
