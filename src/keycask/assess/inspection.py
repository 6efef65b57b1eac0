"""`inspect`."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from keycask.assess.describe import describe, describe_container, report_on
from keycask.assess.report import Report
from keycask.errors import MalformedError, UnsupportedError
from keycask.formats.diagnosis import no_key
from keycask.formats.finder import find
from keycask.formats.keyfile import certificates_of, keys_of
from keycask.formats.model import UNKNOWN, Container, Item, Role
from keycask.formats.source import Source, read_source
from keycask.formats.table import FORMATS
from keycask.formats.unlock import unlock
from keycask.keys.public import (
    CertificateFacts,
    KeyFacts,
    Place,
    certificate_facts,
    private_key_facts,
    public_key_facts,
)
from keycask.limits import DEFAULT_LIMITS, Limits
from keycask.schemes.password import Password


def inspect(
    source: Source, password: bytes | str | None = None, *, limits: Limits = DEFAULT_LIMITS
) -> list[Report]:
    """A report on each key, certificate or algorithm in `source`, in file order.

    Without a password it runs no KDF. With one, it adds each key's type and fingerprint. An
    algorithm that keycask lacks, or a cost over a limit, is a finding and not an error.
    """
    file = os.fspath(source) if isinstance(source, os.PathLike) else None
    given = None if password is None else Password.of(password)
    items = recognised_items(read_source(source, limits), limits)
    return match_certificates(inspect_items(items, file, given, limits))


def recognised_items(data: bytes, limits: Limits) -> list[Item]:
    items = find(data, limits)
    if not (recognised := [item for item in items if item.format is not UNKNOWN]):
        raise no_key(data, items, limits)
    return recognised


def inspect_items(
    items: Sequence[Item], file: str | None, password: Password | None, limits: Limits
) -> list[Report]:
    locked = {at: each for at, item in enumerate(items) if (each := _container(item, limits))}
    opened = unlock(list(locked.values()), password, limits, secrets=False)
    containers = dict(zip(locked, opened, strict=True))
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
    """`None` for what holds no keys, or is in a format or scheme that keycask does not read."""
    with suppress(UnsupportedError):
        if item.is_or_was_key and not (container := item.parse(limits)).unsupported:
            return container
    return None


def _describe_contents(container: Container, file: str | None, limits: Limits) -> Report:
    keys: list[KeyFacts] = [
        {**private_key_facts(key.der, limits), "friendly_name": key.friendly_name}
        for key in keys_of(container)
    ]
    certificates: list[CertificateFacts] = []
    for certificate in certificates_of(container.entries):
        with suppress(MalformedError):  # its bag is still listed among the parts
            facts = certificate_facts(certificate.der, limits)
            certificates.append({**facts, "friendly_name": certificate.friendly_name})
    notes = list(container.notes) if keys else []
    return describe_container(
        container, file, limits, keys=keys, certificates=certificates, notes=notes
    )


def _describe_other(item: Item, file: str | None, limits: Limits) -> Report:
    if item.format.role is Role.PUBLIC_KEY:
        return report_on(item, file, keys=[public_key_facts(item.asn1.definite, limits)])
    if item.format.role in (Role.CERTIFICATE, Role.REQUEST):
        return report_on(item, file, certificates=[certificate_facts(item.asn1.definite, limits)])
    return describe(item, file, limits)
