"""Make the report on one item. This takes no password and runs no KDF."""

from __future__ import annotations

from typing import TYPE_CHECKING

from keycask.asn1 import oids
from keycask.asn1.codec import Fields, decode
from keycask.assess import rating, readers
from keycask.assess.quirks import quirk_findings
from keycask.assess.quoting import shell_word
from keycask.assess.rating import Finding, findings_of, rating_of
from keycask.assess.report import Json, Report, encryption_fields, kdf_fields, mac_fields
from keycask.containers.foreign import FORMATS
from keycask.containers.item import Item
from keycask.containers.keyfile import Holder
from keycask.errors import KeycaskError, LimitError, UnsupportedError
from keycask.limits import Limits, check_costs
from keycask.schemes.authentication import read_pbmac1
from keycask.schemes.derivation import read_derivation
from keycask.schemes.encryption import Encryption
from keycask.schemes.identifiers import FIXED_SCHEMES, read_encryption

if TYPE_CHECKING:
    from keycask.containers.pkcs12.store import Part, Store

_NOT_ENCRYPTED = Finding("not-encrypted", "Whoever can read the file has the key.")
_EMPTY_PASSWORD = Finding("empty-password", "The password is empty, which protects nothing.")
_NO_MAC = Finding("no-mac", "It has no MAC, so a change to it would go unnoticed.")
_HIDDEN = Finding(
    "hidden-contents", "What its encrypted parts hold is hidden: usually certificates, or keys."
)


def describe(item: Item, file: str | None, limits: Limits) -> tuple[Report, Holder | None]:
    """The report, and the holder of the item's keys if they can be opened. Damage is raised."""
    report = blank_report(item, file)
    try:
        if item.is_or_was_key:
            holder = Holder(item, limits)
            return describe_holder(holder, file), holder
        if item.container in ("mac-tag", "algorithm-identifier"):
            _add_identifier(report, item)
    except UnsupportedError as error:
        report.findings = [_NOT_ENCRYPTED] if item.unprotected else []
        report.findings.append(_as_finding("unsupported", error))
        report.rating = "none" if item.unprotected else None
        if item.container in FORMATS:
            report.fix = FORMATS[item.container].command.replace("FILE", _argument(file))
    return report, None


def blank_report(item: Item, file: str | None) -> Report:
    return Report(
        file=file,
        line=item.line,
        container=item.container,
        encoding=item.encoding,
        readers=dict.fromkeys(readers.READERS),
    )


def describe_holder(holder: Holder, file: str | None) -> Report:
    """Once the holder is unlocked, this covers what was hidden as well."""
    item, store, protections = holder.item, holder.store, holder.protections
    report, quirks = blank_report(item, file), holder.quirks
    if store:
        _add_store(report, store)
        if not protections and not store.has_plain_key:
            return report  # a truststore, with nothing to protect
    elif item.encryption:
        vars(report).update(encryption_fields(item.encryption))
        report.findings = findings_of(item.encryption)
    if item.unprotected or (store and store.has_exposed_key):
        report.findings.insert(0, _NOT_ENCRYPTED)
    if any(not form.secret for form in holder.forms):
        report.findings.insert(0, _EMPTY_PASSWORD)
    report.rating = rating_of(report.findings)

    supported = True
    try:
        for protection in protections:
            if isinstance(protection, Encryption):
                protection.cipher.require_support()
        check_costs([protection.derivation.cost for protection in protections], holder.limits)
    except LimitError as error:
        report.findings.append(_as_finding("over-limit", error))
    except UnsupportedError as error:
        report.findings.append(_as_finding("unsupported", error))
        supported = False
        if report.rating == "strong":
            report.rating = None

    report.findings += quirk_findings(quirks, wrapped=any(layer.untidy for layer in item.path))
    report.readers = readers.verdicts(item.container, protections, quirks)
    if any(not form.secret.isascii() for form in holder.forms):
        report.readers |= dict.fromkeys(readers.ASCII_ONLY, False)
    if supported and report.rating != "strong":
        new_password = " --passout prompt" if report.rating == "none" else ""
        report.fix = f"keycask rekey {_argument(file)}{new_password}"
    return report


def _add_store(report: Report, store: Store) -> None:
    parts = [
        part for part in store.parts() if part.encryption or part.kind not in ("safe", "nested")
    ]
    report.parts = [_part_fields(part) for part in parts]
    encrypted = sorted(parts, key=lambda part: part.kind != "key")
    if first := next((part.encryption for part in encrypted if part.encryption), None):
        vars(report).update(encryption_fields(first))

    places: dict[Finding, dict[str, None]] = {}
    if store.mac:
        report.mac = mac_fields(store.mac) | {"rating": rating_of(findings_of(store.mac))}
        places = {finding: {"the MAC": None} for finding in findings_of(store.mac)}
    for part in parts:
        name = "an encrypted part" if part.kind == "safe" else f"a {part.kind}"
        for finding in findings_of(part.encryption) if part.encryption else []:
            places.setdefault(finding, {})[name] = None
    report.findings = [
        Finding(code, f"In {', '.join(names)}: {message}")
        for (code, message), names in places.items()
    ]
    if store.mac is None:
        report.findings.append(_NO_MAC)
    if any(part.children is None for part in parts):
        report.findings.append(_HIDDEN)


def _part_fields(part: Part) -> Json:
    fields: Json = {
        "kind": part.kind,
        "friendly_name": part.friendly_name,
        "hidden": part.children is None,
        "in_encrypted_safe": part.sheltered,
    }
    if part.encryption is None:
        return fields | dict.fromkeys(["scheme", "scheme_oid", "kdf", "cipher", "rating"])
    own_rating = rating_of(findings_of(part.encryption))
    return fields | encryption_fields(part.encryption) | {"rating": own_rating}


def _add_identifier(report: Report, item: Item) -> None:
    identifier: Fields
    if item.container == "mac-tag":
        identifier = decode("MacTag", item.parsed.definite)["algorithm"]
    else:
        identifier = decode("AlgorithmIdentifier", item.parsed.definite)
    oid = identifier["algorithm"]
    report.scheme, report.scheme_oid = oids.name_of(oid), oid
    quirks = set(item.quirks)
    if oid == oids.PBMAC1:
        mac = read_pbmac1(identifier)
        report.kdf, report.mac = kdf_fields(mac.derivation), mac_fields(mac)
        report.findings, quirks = findings_of(mac), quirks | mac.quirks
    elif oid == oids.PBES2 or oid in FIXED_SCHEMES:
        encryption = read_encryption(identifier)
        vars(report).update(encryption_fields(encryption))
        encryption.cipher.require_support()
        report.findings, quirks = findings_of(encryption), quirks | encryption.quirks
        report.readers = readers.verdicts("pkcs8-encrypted", [encryption], quirks)
    elif oid in (oids.PBKDF2, oids.SCRYPT):
        derivation = read_derivation(identifier, quirks)
        report.kdf = kdf_fields(derivation)
        report.findings = list(rating.derivation_findings(derivation))
    elif report.scheme is None:
        raise oids.unsupported("algorithm", oid)
    else:
        return
    report.rating = rating_of(report.findings)
    report.findings += quirk_findings(quirks, wrapped=False)


def _as_finding(code: str, error: KeycaskError) -> Finding:
    return Finding(code, f"{error.message[0].upper()}{error.message[1:]}.")


def _argument(file: str | None) -> str:
    return "FILE" if file in (None, "-") else shell_word(str(file))
