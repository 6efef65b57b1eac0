"""`inspect`."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from keycask.assess.describe import describe, describe_container, in_context, report_on
from keycask.assess.report import Report, part_fields
from keycask.errors import MalformedError, UnsupportedError
from keycask.formats.diagnosis import no_key
from keycask.formats.finder import find
from keycask.formats.model import UNKNOWN, Container, Entry, Item, Role, containers_among
from keycask.formats.source import Source, read_source
from keycask.formats.table import FORMATS
from keycask.formats.unlock import Passwords, unlock
from keycask.keys.public import (
    CertificateFacts,
    KeyFacts,
    Place,
    certificate_facts,
    private_key_facts,
    public_key_facts,
)
from keycask.limits import DEFAULT_LIMITS, Limits


class SshKeyFacts(KeyFacts):
    ssh_fingerprint: str


def inspect(
    source: Source,
    password: bytes | str | None = None,
    key_password: bytes | str | None = None,
    *,
    limits: Limits = DEFAULT_LIMITS,
) -> list[Report]:
    """Say what a file holds, how it is protected and who can read it.

    Without a password it runs no KDF. With one, it checks each key, and adds its type and
    fingerprint. An algorithm that keycask lacks, a cost over a limit and a key that fails its
    check are findings, not errors.

    Args:
        source: A `pathlib.Path`, which is read, or the contents as bytes or text.
        password: Bytes are used as they are. Text is tried as UTF-8, then in other encodings.
        key_password: For a key whose password differs from its store's, or from the other keys'.
        limits: The ceilings on cost and size.

    Returns:
        A report on each key, store, certificate or algorithm, in file order.

    Raises:
        WrongPasswordError: A password was given, and is wrong.
        MalformedError: The file is damaged, or holds nothing that keycask knows.
        LimitError: The file is too large, or a password was given and a cost is over a limit.
        OSError: The path cannot be read.
    """
    file = os.fspath(source) if isinstance(source, os.PathLike) else None
    items = recognised_items(read_source(source, limits), limits)
    return match_certificates(
        inspect_items(items, file, Passwords.of(password, key_password), limits)
    )


def recognised_items(data: bytes, limits: Limits) -> list[Item]:
    items = in_context(find(data, limits), data)
    if not (recognised := [item for item in items if item.format is not UNKNOWN]):
        raise no_key(data, items, limits)
    return recognised


def inspect_items(
    items: Sequence[Item], file: str | None, passwords: Passwords, limits: Limits
) -> list[Report]:
    wanted = set(map(id, containers_among(items)))
    containers = {
        at: each
        for at, item in enumerate(items)
        if id(item) in wanted and (each := _container(item, limits))
    }
    locked = {at: each for at, each in containers.items() if not each.unsupported}
    containers |= zip(locked, unlock(list(locked.values()), passwords, limits), strict=True)
    return [
        _describe_contents(containers[at], file, limits)
        if at in containers
        else _describe_other(item, file, limits)
        for at, item in enumerate(items)
    ]


def match_certificates(reports: Sequence[Report]) -> list[Report]:
    """Give each certificate `belongs_to`: the file and line of each private key that it is for."""
    owners: dict[str | None, list[Place]] = {}
    for report in reports:
        for key in report.keys if FORMATS[report.container].role is Role.KEYS else []:
            if key["public_key_id"]:
                place = Place(file=report.file, line=report.line)
                owners.setdefault(key["public_key_id"], []).append(place)

    def matched(certificate: CertificateFacts) -> CertificateFacts:
        # With no key to compare it with, nothing is known.
        places = owners.get(certificate["public_key_id"], []) if owners else None
        return {**certificate, "belongs_to": places}

    return [replace(each, certificates=list(map(matched, each.certificates))) for each in reports]


def _container(item: Item, limits: Limits) -> Container | None:
    """`None` for what is in a format or scheme that keycask cannot even describe."""
    with suppress(UnsupportedError):
        return item.parse(limits)
    return None


def _describe_contents(container: Container, file: str | None, limits: Limits) -> Report:
    entries = [each for each in container.entries if each.kind == "key" and not each.damage]
    keys = [each for entry in entries if (each := _key_facts(entry, limits))]
    certificates: list[CertificateFacts] = []
    for entry in container.entries:
        if entry.kind == "certificate" and entry.value:
            with suppress(MalformedError):  # its bag is still listed among the parts
                facts = certificate_facts(entry.value, limits)
                certificates.append({**facts, "friendly_name": entry.name})
    if not container.item.is_or_was_key:  # a truststore has no secret, and so no rating
        parts = list(map(part_fields, container.entries))
        return report_on(container.item, file, parts=parts, certificates=certificates)
    notes = [*container.notes, *(note for key in entries for note in key.notes)] if keys else []
    return describe_container(
        container, file, limits, keys=keys, certificates=certificates, notes=notes
    )


def _key_facts(key: Entry, limits: Limits) -> KeyFacts | None:
    """Of the private key if it is open, or else of a public half that is stored beside it."""
    if key.value:
        facts = private_key_facts(key.value, limits)
    elif key.public_key:
        facts = public_key_facts(key.public_key, limits)
    else:
        return None
    facts["friendly_name"] = key.name
    fingerprint = key.ssh_fingerprint
    return SshKeyFacts(**facts, ssh_fingerprint=fingerprint) if fingerprint else facts


def _describe_other(item: Item, file: str | None, limits: Limits) -> Report:
    if item.format.role is Role.PUBLIC_KEY:
        return report_on(item, file, keys=[public_key_facts(item.asn1.definite, limits)])
    if item.format.role in (Role.CERTIFICATE, Role.REQUEST):
        return report_on(item, file, certificates=[certificate_facts(item.asn1.definite, limits)])
    return describe(item, file, limits)
