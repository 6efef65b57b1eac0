"""Make the report on one item. This takes no password and runs no KDF."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from keycask.asn1 import oids
from keycask.asn1.codec import decode
from keycask.asn1.framing import SEQUENCE
from keycask.assess import readers
from keycask.assess.quirks import quirk_findings
from keycask.assess.quoting import shell_word
from keycask.assess.report import (
    MacFields,
    Report,
    encryption_fields,
    mac_fields,
    part_fields,
    protection_fields,
)
from keycask.assess.verdicts import coverage, description_of, reader_that_wants_der
from keycask.errors import KeycaskError, LimitError, UnsupportedError
from keycask.findings import Code, Finding, Rating, rating_of
from keycask.formats.model import Container, Item, Role
from keycask.formats.table import ENCRYPTED_TARGETS
from keycask.limits import Limits, check_costs
from keycask.schemes.authentication import Pbmac1Authentication
from keycask.schemes.derivation import read_derivation
from keycask.schemes.identifiers import FIXED_SCHEMES, read_encryption
from keycask.schemes.protection import Protection
from keycask.schemes.unsupported import UnsupportedProtection
from keycask.text.rewritable import is_rewritable

_NOT_ENCRYPTED = Finding("not-encrypted", "Whoever can read the file has the key.")
_EMPTY_PASSWORD = Finding("empty-password", "The password is empty, which protects nothing.")
_NO_MAC = Finding("no-mac", "It has no MAC, so a change to it would go unnoticed.")
_HIDDEN = Finding(
    "hidden-contents", "What its encrypted parts hold is hidden: usually certificates, or keys."
)
_UNTIDY = (
    "It is not in plain PEM or DER, but escaped, indented, re-encoded or inside other text, "
    "which a reader may refuse. To write a tidy file, run:"
)
_UNTRUSTED = (
    "It has no key, and {} certificates lack Java's trusted-usage attribute, so Java does not "
    "list them. To write a truststore that it lists, run: keycask encrypt FILE --to pkcs12 -o NEW"
)


def in_context(items: Sequence[Item], data: bytes) -> list[Item]:
    """All the items of the file `data`, each with what its report needs to know of that file."""
    keys = [item.path for item in items if item.is_or_was_key]
    others = [item.path for item in items if not item.is_or_was_key]
    is_damaged = any(item.error for item in items if item.is_or_was_key)
    rewritable = bool(keys) and not is_damaged and is_rewritable(data, keys, others)
    return [item._replace(source=data, rewritable=rewritable) for item in items]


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


def describe_container(
    container: Container, file: str | None, limits: Limits, **contents: Any
) -> Report:
    """Once it is unlocked, this covers what was hidden too. `contents` are further fields."""
    item, entries = container.item, container.entries
    protected = [each for each in entries if each.encryption or each.unsupported]
    main = min(protected, key=lambda entry: entry.kind != "key", default=None)
    listed = [
        each
        for each in entries
        if each.encryption or each.unsupported or each.kind not in ("safe", "nested")
    ]
    report = partial(
        report_on,
        item,
        file,
        **(protection_fields(main) if main else encryption_fields(None)),
        mac=_mac_fields(container),
        parts=list(map(part_fields, listed)) if container.is_store else [],
        **contents,
    )
    weaknesses, obstacle = list(_weaknesses(container)), _obstacle(container, limits)
    rating = rating_of(weaknesses)
    findings = weaknesses + ([obstacle] if obstacle else [])
    if damage := [_as_finding("damaged-key", each.damage) for each in entries if each.damage]:
        return report(rating=rating, findings=damage + findings)
    conversion = item.format.conversion
    if (
        conversion
        or container.unsupported
        or container.unsupported_mac
        or any(each.unsupported for each in entries)
    ):
        fix = conversion and conversion.replace("FILE", _argument(file))
        return report(rating=None if rating == "strong" else rating, findings=findings, fix=fix)

    description = description_of(container, limits)
    findings += _reader_findings(container, description)
    report = partial(
        report,
        findings=findings,
        readers=readers.verdicts(description),
        readers_cover=coverage(container),
    )
    if not (container.protections or obstacle or any(each.kind == "key" for each in entries)):
        return report()  # a truststore, with nothing to protect
    if obstacle and obstacle.code == "unsupported":
        return report(rating=None if rating == "strong" else rating)
    command = _fix(container, description, rating)
    return report(rating=rating, fix=command and command.replace("FILE", _argument(file)))


def _mac_fields(container: Container) -> MacFields | None:
    mac = container.mac
    return {**mac_fields(mac), "rating": mac.rating} if mac else None


def _weaknesses(container: Container) -> Iterator[Finding]:
    if any(not variant.secret for variant in container.variants):
        yield _EMPTY_PASSWORD
    if any(entry.exposed for entry in container.entries):
        yield _NOT_ENCRYPTED
    elif weakness := container.item.format.weakness:
        yield weakness
    places: dict[Finding, dict[str, None]] = {}
    for name, findings in [
        ("the MAC", _findings_of(container.mac, container.unsupported_mac)),
        *((e.description, _findings_of(e.encryption, e.unsupported)) for e in container.entries),
    ]:
        for finding in findings:
            places.setdefault(finding, {})[name] = None
    if not container.is_store:
        yield from places
        return
    for (code, message), names in places.items():
        *others, last = names
        where = f"{', '.join(others)} and {last}" if others else last
        yield Finding(code, f"In {where}: {message}")
    if not (container.mac or container.unsupported_mac):
        yield _NO_MAC
    if any(entry.hidden for entry in container.entries):
        yield _HIDDEN


def _findings_of(
    known: Protection | None, other: UnsupportedProtection | None
) -> Iterable[Finding]:
    if known:
        return known.findings()
    return other.findings if other else ()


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


def _reader_findings(container: Container, description: readers.Description) -> Iterator[Finding]:
    """What may trouble other programs, and does not weaken the protection."""
    yield from quirk_findings(container.quirks)
    wrapped = any(layer.untidy for layer in container.item.path)
    if wrapped or (description.encoding == "pem" and not readers.text_verdict(description)):
        yield Finding("wrapped-text", f"{_UNTIDY} {_new_file_command(container)}")
    contents = description.contents if container.item.format.is_store else None
    only_certificates = contents and not (contents.keys or contents.hidden)
    if contents and only_certificates and contents.trusted < contents.certificates:
        share = f"{contents.certificates - contents.trusted:,} of its {contents.certificates:,}"
        yield Finding("untrusted-certificates", _UNTRUSTED.format(share))


def _fix(container: Container, description: readers.Description, rating: Rating) -> str | None:
    in_place = container.reprotect and container.item.rewritable
    is_invalid = any("invalid-scrypt" in dict(each.findings()) for each in container.protections)
    if rating != "strong" or is_invalid:
        if not in_place:
            return _new_file_command(container, encrypted=True)
        return "keycask rekey FILE" + (" --passout prompt" if rating == "none" else "")
    if in_place and (reader := reader_that_wants_der(description)):
        return f"keycask rekey FILE --for {reader}"
    return _new_file_command(container) if readers.text_verdict(description) is False else None


def _new_file_command(container: Container, *, encrypted: bool = False) -> str:
    if container.is_store:
        return "keycask encrypt FILE --to pkcs12 --all -o NEW"
    command = "encrypt" if encrypted or container.protections else "decrypt"
    _, *others = ENCRYPTED_TARGETS.items()  # the first is the default
    same_format = "".join(f" --to {name}" for name, row in others if row is container.item.format)
    return f"keycask {command} FILE{same_format} -o NEW"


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
            fields["readers"] = readers.verdicts(
                readers.Description("pkcs8-encrypted", (encryption,), frozenset(quirks))
            )
            fields["readers_cover"] = "protection"
        elif oid in (oids.PBKDF2, oids.SCRYPT):
            derivation = read_derivation(identifier, quirks)
            fields["kdf"], findings = derivation.fields(), list(derivation.findings())
        elif fields["scheme"] is None:
            raise oids.unsupported("algorithm", oid)
        else:
            return report_on(item, file, **fields)
    except UnsupportedError as error:
        return report_on(item, file, **fields, findings=[_as_finding("unsupported", error)])
    every_finding = findings + quirk_findings(quirks)
    return report_on(item, file, **fields, rating=rating_of(findings), findings=every_finding)


def _as_finding(code: Code, error: KeycaskError) -> Finding:
    return Finding(code, f"{error.message[0].upper()}{error.message[1:]}.")


def _argument(file: str | None) -> str:
    return "FILE" if file in (None, "-") else shell_word(str(file))
