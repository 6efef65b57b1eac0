"""Make the report on one item. This takes no password and runs no KDF."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from keycask.asn1 import oids
from keycask.asn1.codec import decode
from keycask.asn1.framing import SEQUENCE
from keycask.assess import readers
from keycask.assess.quirks import quirk_findings
from keycask.assess.quoting import shell_word
from keycask.assess.report import (
    Json,
    MacFields,
    Report,
    copied_fields,
    encryption_fields,
    mac_fields,
    part_fields,
)
from keycask.errors import KeycaskError, LimitError, UnsupportedError
from keycask.findings import Code, Finding, Rating, rating_of
from keycask.formats.model import Container, Item, Role
from keycask.limits import Limits, check_costs
from keycask.schemes.authentication import Pbmac1Authentication
from keycask.schemes.derivation import read_derivation
from keycask.schemes.identifiers import FIXED_SCHEMES, read_encryption

_NOT_ENCRYPTED = Finding("not-encrypted", "Whoever can read the file has the key.")
_EMPTY_PASSWORD = Finding("empty-password", "The password is empty, which protects nothing.")
_NO_MAC = Finding("no-mac", "It has no MAC, so a change to it would go unnoticed.")
_HIDDEN = Finding(
    "hidden-contents", "What its encrypted parts hold is hidden: usually certificates, or keys."
)


def describe(item: Item, file: str | None, limits: Limits) -> Report:
    """Damage is raised. What keycask does not support is a finding."""
    try:
        if item.is_or_was_key:
            return describe_container(item.parse(limits), file, limits)
        if item.format.role is Role.ALGORITHM:
            return _describe_identifier(item, file)
    except UnsupportedError as error:
        return report_on(item, file, findings=[_as_finding("unsupported", error)])
    return report_on(item, file)


def report_on(item: Item, file: str | None, **fields: Any) -> Report:
    fields.setdefault("readers", dict.fromkeys(readers.READERS))
    container = item.format.name
    return Report(file=file, line=item.line, container=container, encoding=item.encoding, **fields)


def placed(report: Report, file: str, line: int) -> Report:
    """A copy of the report on a nameless item, for another item that is like it."""
    fix = report.fix and report.fix.replace("FILE", _argument(file))
    fields: Json = copied_fields(report) | {"file": file, "line": line, "fix": fix}
    return Report(**fields)


def describe_container(
    container: Container, file: str | None, limits: Limits, **contents: Any
) -> Report:
    """Once it is unlocked, this covers what was hidden too. `contents` are further fields."""
    item, entries = container.item, container.entries
    keys_first = sorted(entries, key=lambda entry: entry.kind != "key")
    main = next((entry.encryption for entry in keys_first if entry.encryption), None)
    listed = [each for each in entries if each.encryption or each.kind not in ("safe", "nested")]
    report = partial(
        report_on,
        item,
        file,
        **encryption_fields(main),
        mac=_mac_fields(container),
        parts=list(map(part_fields, listed)) if container.is_store else [],
        **contents,
    )
    weaknesses, obstacle = list(_weaknesses(container)), _obstacle(container, limits)
    has_plain_key = any(entry.kind == "key" and not entry.encryption for entry in entries)
    if not (container.protections or has_plain_key or obstacle):
        return report(findings=weaknesses)  # a truststore, with nothing to protect

    supported = obstacle is None or obstacle.code != "unsupported"
    rating = rating_of(weaknesses)
    findings = weaknesses + ([obstacle] if obstacle else [])
    if damage := [_as_finding("damaged-key", each.damage) for each in entries if each.damage]:
        return report(rating=rating, findings=damage + findings)
    if conversion := item.format.conversion:
        fix = conversion.replace("FILE", _argument(file))
        return report(rating=None if rating == "strong" else rating, findings=findings, fix=fix)
    findings += quirk_findings(container.quirks, wrapped=any(each.untidy for each in item.path))
    return report(
        rating=rating if supported or rating != "strong" else None,
        findings=findings,
        readers=_verdicts(container, plain_key_bag=container.is_store and has_plain_key),
        fix=_fix(rating, file) if supported else None,
    )


def _mac_fields(container: Container) -> MacFields | None:
    mac = container.mac
    return {**mac_fields(mac), "rating": mac.rating} if mac else None


def _weaknesses(container: Container) -> Iterator[Finding]:
    if any(not variant.secret for variant in container.variants):
        yield _EMPTY_PASSWORD
    if any(entry.exposed for entry in container.entries):
        yield _NOT_ENCRYPTED
    if not container.is_store:
        yield from (finding for each in container.protections for finding in each.findings())
        return
    places: dict[Finding, dict[str, None]] = {}
    for name, protection in [
        ("the MAC", container.mac),
        *((entry.description, entry.encryption) for entry in container.entries),
    ]:
        for finding in protection.findings() if protection else []:
            places.setdefault(finding, {})[name] = None
    for (code, message), names in places.items():
        yield Finding(code, f"In {', '.join(names)}: {message}")
    if container.mac is None:
        yield _NO_MAC
    if any(entry.hidden for entry in container.entries):
        yield _HIDDEN


def _obstacle(container: Container, limits: Limits) -> Finding | None:
    """What would stop keycask from opening it."""
    try:
        container.require_support()
        check_costs([protection.cost for protection in container.protections], limits)
    except LimitError as error:
        return _as_finding("over-limit", error)
    except UnsupportedError as error:
        return _as_finding("unsupported", error)
    return None


def _verdicts(container: Container, *, plain_key_bag: bool) -> dict[str, bool | None]:
    quirks = {*container.quirks, *(["plain-key-bag"] * plain_key_bag)}
    verdicts = readers.verdicts(container.item.format.name, container.protections, quirks)
    if any(not variant.secret.isascii() for variant in container.variants):
        verdicts |= dict.fromkeys(readers.ASCII_ONLY, False)
    return verdicts


def _fix(rating: Rating, file: str | None) -> str | None:
    new_password = " --passout prompt" if rating == "none" else ""
    return None if rating == "strong" else f"keycask rekey {_argument(file)}{new_password}"


def _describe_identifier(item: Item, file: str | None) -> Report:
    root = item.asn1.root
    element = root.children[0] if item.asn1.shape[0] == SEQUENCE else root  # a tag starts with it
    identifier = decode("AlgorithmIdentifier", item.asn1.encoding_of(element))
    oid, quirks = identifier["algorithm"], set(item.quirks)
    fields: dict[str, Any] = {"scheme": oids.name_of(oid), "scheme_oid": oid}
    try:
        if oid == oids.PBMAC1:
            mac = Pbmac1Authentication.read(identifier)
            fields |= {"kdf": mac.derivation.fields(), "mac": mac_fields(mac)}
            findings, quirks = mac.findings(), quirks | mac.quirks
        elif oid == oids.PBES2 or oid in FIXED_SCHEMES:
            encryption = read_encryption(identifier)
            fields |= encryption_fields(encryption)
            encryption.cipher.require_support()
            findings, quirks = encryption.findings(), quirks | encryption.quirks
            fields["readers"] = readers.verdicts("pkcs8-encrypted", [encryption], quirks)
        elif oid in (oids.PBKDF2, oids.SCRYPT):
            derivation = read_derivation(identifier, quirks)
            fields["kdf"], findings = derivation.fields(), list(derivation.findings())
        elif fields["scheme"] is None:
            raise oids.unsupported("algorithm", oid)
        else:
            return report_on(item, file, **fields)
    except UnsupportedError as error:
        return report_on(item, file, **fields, findings=[_as_finding("unsupported", error)])
    every_finding = findings + quirk_findings(quirks, wrapped=False)
    return report_on(item, file, **fields, rating=rating_of(findings), findings=every_finding)


def _as_finding(code: Code, error: KeycaskError) -> Finding:
    return Finding(code, f"{error.message[0].upper()}{error.message[1:]}.")


def _argument(file: str | None) -> str:
    return "FILE" if file in (None, "-") else shell_word(str(file))
