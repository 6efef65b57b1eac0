"""`inspect`."""

import os
from collections.abc import Sequence
from contextlib import suppress

from keycask.assess.describe import describe, describe_holder
from keycask.assess.report import Json, Report
from keycask.containers.diagnosis import no_key
from keycask.containers.finder import find
from keycask.containers.item import Item
from keycask.containers.keyfile import Holder
from keycask.containers.source import Source, read_source
from keycask.errors import MalformedError
from keycask.limits import DEFAULT_LIMITS, Limits, check_costs
from keycask.schemes.password import Password


def inspect(
    source: Source, password: bytes | str | None = None, *, limits: Limits = DEFAULT_LIMITS
) -> list[Report]:
    """A report on each key, certificate or algorithm in `source`, in file order.

    Without a password it runs no KDF. With one, it adds each key's type and fingerprint. An
    algorithm that keycask lacks, or a cost over a limit, is a finding and not an error.
    """
    file = os.fspath(source) if isinstance(source, os.PathLike) else None
    forms = None if password is None else Password.of(password)
    items = recognised_items(read_source(source, limits), limits)
    reports = inspect_items(items, file, forms, limits)
    match_certificates(reports)
    return reports


def recognised_items(data: bytes, limits: Limits) -> list[Item]:
    items = find(data, limits)
    if not (recognised := [item for item in items if item.container != "unknown"]):
        raise no_key(data, items, limits)
    return recognised


def inspect_items(
    items: Sequence[Item], file: str | None, password: Password | None, limits: Limits
) -> list[Report]:
    described = [describe(item, file, limits) for item in items]
    holders = [holder for _, holder in described if holder]
    costs = [each.derivation.cost for holder in holders for each in holder.protections]
    if password:
        check_costs(costs, limits)

    reports = []
    for item, (report, holder) in zip(items, described, strict=True):
        if holder and (password or holder.store or not holder.protections):
            holder.unlock(password, costs)
            report = describe_holder(holder, file)
            _add_contents(report, holder)
        elif item.container in ("certificate", "certificate-request", "public-key"):
            _add_public(report, item, limits)
        reports.append(report)
    return reports


def match_certificates(reports: Sequence[Report]) -> None:
    """Give each certificate `belongs_to`: the file and line of each private key that it is for."""
    owners: dict[str, list[Json]] = {}
    for report in reports:
        for key in report.keys if report.container != "public-key" else []:
            if key["public_key_sha256"]:
                place = {"file": report.file, "line": report.line}
                owners.setdefault(key["public_key_sha256"], []).append(place)
    for report in reports:
        for certificate in report.certificates:
            # With no key to compare it with, nothing is known.
            places = owners.get(certificate["public_key_sha256"], []) if owners else None
            certificate["belongs_to"] = places


def _add_contents(report: Report, holder: Holder) -> None:
    from keycask.containers.public_key import certificate_facts, private_key_facts

    for key in holder.keys:
        facts = private_key_facts(key.der, holder.limits)
        report.keys.append(facts | {"friendly_name": key.friendly_name})
    report.notes = list(holder.keys[0].notes) if holder.keys else []
    for certificate in holder.certificates:
        with suppress(MalformedError):  # its bag is still listed among the parts
            facts = certificate_facts(certificate.der, holder.limits)
            report.certificates.append(facts | {"friendly_name": certificate.friendly_name})


def _add_public(report: Report, item: Item, limits: Limits) -> None:
    from keycask.containers.public_key import certificate_facts, public_key_facts

    if item.container == "public-key":
        report.keys = [public_key_facts(item.parsed.definite, limits)]
    else:
        report.certificates = [certificate_facts(item.parsed.definite, limits)]
