"""One report as `inspect` shows it: what it is, how it rates and what to do, then the details."""

from collections.abc import Iterator
from itertools import groupby

from keycask.assess import readers
from keycask.assess.quoting import printable, shell_word
from keycask.assess.report import Report
from keycask.cli import output, render
from keycask.findings import CODES, RATINGS
from keycask.formats.model import Role
from keycask.formats.table import ENCRYPTED_TARGETS, FORMATS
from keycask.hashes import HASHES
from keycask.keys.public import CertificateFacts, KeyFacts
from keycask.schemes.derivation import kdf_named
from keycask.schemes.identifiers import FIXED_SCHEMES

Row = tuple[str, str]

_INDENT = 15
_VERDICTS = {"opens in": True, "refused by": False, "not known": None}
# These stop keycask itself, which matters more than any weakness.
_WORST = ("damaged-key", "unsupported", "over-limit")


def key_count(report: Report) -> int:
    """How many numbers its keys take up for `--select`."""
    if report.parts:
        return sum(part["kind"] == "key" for part in report.parts)
    return int(FORMATS[report.container].role is Role.KEYS)


def lines(report: Report, first_key: int | None) -> Iterator[str]:
    """`first_key` is the number of its first key, where the file has several."""
    encoding = "" if report.encoding == "other" else f", in {report.encoding.upper()}"
    heading = f"{render.place(report)}: {FORMATS[report.container].description}{encoding}"
    yield from output.wrapped(heading, indent=4)
    if report.rating:
        yield _labelled("rating", render.rating(report))
    if report.fix:  # on one line, so that it can be copied
        yield _labelled("next step", printable(report.fix))
    rows = [
        *_findings(report),
        *_verdicts(report),
        *(_store(report, first_key) if report.parts else _algorithms(report)),
        *_keys(report, first_key),
        *(
            row
            for certificate in report.certificates
            for row in _certificate(certificate, report, first_key)
        ),
    ]
    for name, same in groupby(rows, key=lambda row: row[0]):
        for at, (_, text) in enumerate(same):
            indent = _INDENT + 2 * text.startswith("- ")
            yield from output.wrapped(_labelled("" if at else name, printable(text)), indent)


def _labelled(name: str, text: str) -> str:
    return f"  {name:<{_INDENT - 3}} {text}"


def _findings(report: Report) -> Iterator[Row]:
    file = " FILE" if report.file in (None, "-") else " " + shell_word(str(report.file))
    for code, message in sorted(
        report.findings, key=lambda each: (each.code not in _WORST, RATINGS.index(CODES[each.code]))
    ):
        yield "findings", f"- {message.replace(' FILE', file)} [{code}]"


def _verdicts(report: Report) -> Iterator[Row]:
    """Only of the readers that take this kind of file at all."""
    is_identifier = FORMATS[report.container].role is Role.ALGORITHM
    kind = ENCRYPTED_TARGETS["pkcs8"].name if is_identifier else report.container
    verdicts = {
        name: each for name, each in report.readers.items() if kind in readers.containers_of(name)
    }
    if report.readers_cover is None or not verdicts:
        return
    for label, wanted in _VERDICTS.items():
        names = [name for name, verdict in verdicts.items() if verdict is wanted]
        if measured := [readers.marked(name) for name in names if name not in readers.DOCUMENTED]:
            yield label, ", ".join(measured)
        if documented := [name for name in names if name in readers.DOCUMENTED]:
            yield label, f"{', '.join(documented)} (documented, not measured)"
    if report.readers_cover == "protection":
        more = "" if is_identifier else "; --passin adds the key"
        yield "verdicts", f"They cover the protection only{more}."


def _store(report: Report, first_key: int | None) -> Iterator[Row]:
    if report.mac:
        yield "MAC", render.mac(report.mac)
    number = first_key
    for part, same in groupby(report.parts):
        count, kind = len(list(same)), part["kind"]
        if kind == "certificate" and report.certificates:
            continue  # each is shown in full
        label: str = "encrypted" if kind == "safe" else kind
        if kind == "key" and number:
            label, number = (
                f"key {number}" + (f"-{number + count - 1}" * (count > 1)),
                number + count,
            )
        how = render.scheme(part["scheme"], part["kdf"], part["cipher"])
        if part["in_encrypted_safe"] and not part["scheme"]:
            how = "inside an encrypted part"
        hidden = "; its contents are hidden" if part["hidden"] else ""
        several = f" ({count} of them)" if count > 1 else ""
        yield label, f"{_title(part['friendly_name'])}{how}{hidden}{several}"


def _algorithms(report: Report) -> Iterator[Row]:
    if report.scheme:
        row = FIXED_SCHEMES.get(report.scheme_oid or "")
        name = f"{report.scheme}, {row.name}" if row else report.scheme
        yield "scheme", _with_oid(name, report.scheme_oid)
    if kdf := report.kdf:
        kind = kdf_named(kdf["name"])
        yield "KDF", _with_oid(kind.title, kdf["oid"])
        if "hash" in kdf:
            yield "hash", _with_oid(kind.hash_prefix + HASHES[kdf["hash"]].label, kdf["hash_oid"])
        yield "cost", kind.effort_of(kdf)
        yield "salt", f"{kdf['salt_length']:,} bytes" if kdf["salt_length"] else "none"
    if report.cipher:
        yield "cipher", _with_oid(report.cipher["name"].upper(), report.cipher["oid"])
    if report.mac:
        yield "MAC", _with_oid(render.mac(report.mac), report.mac["oid"])


def _keys(report: Report, first_key: int | None) -> Iterator[Row]:
    if first_key and not report.parts and key_count(report):
        yield "number", f"key {first_key} of the file, for --select"
    is_public = FORMATS[report.container].role is Role.PUBLIC_KEY
    for key in report.keys:
        number = _number_of(key, report, first_key) if report.parts else None
        title = f"key {number}: " if number else _title(key.get("friendly_name"))
        yield "public key" if is_public else "key type", title + _type_of(key)
        yield from _fingerprints(key)


def _number_of(key: KeyFacts, report: Report, first_key: int | None) -> int | None:
    """`None` unless every key of the store is open, since the others take up numbers too."""
    if first_key is None or len(report.keys) != key_count(report):
        return None
    return next(at for at, each in enumerate(report.keys, first_key) if each is key)


def _certificate(
    certificate: CertificateFacts, report: Report, first_key: int | None
) -> Iterator[Row]:
    subject = certificate["subject"] or "(no subject)"
    yield "subject", _title(certificate.get("friendly_name")) + subject
    if issuer := certificate["issuer"]:
        yield "  issuer", "itself" if issuer == certificate["subject"] else issuer
    if certificate["names"]:
        yield "  names", ", ".join(certificate["names"])
    if end := certificate["not_after"]:
        yield "  ends", end[:10] + (", so it has expired" if certificate["expired"] else "")
    signature = certificate["signature"]
    yield "  public key", _type_of(certificate)
    yield "  signature", signature["name"] or signature["oid"]
    owners = certificate["belongs_to"]
    here = [key for key in report.keys if key["public_key_id"] == certificate["public_key_id"]]
    if owners and here:
        numbers = [_number_of(key, report, first_key) for key in here]
        yield (
            "  belongs to",
            ", ".join(f"key {each}" if each else "the key in this file" for each in numbers),
        )
    elif owners:
        yield (
            "  belongs to",
            "; ".join(f"the key in {each['file']}, line {each['line']}" for each in owners),
        )
    elif not report.keys:  # otherwise it is one of a key's issuers, and nothing to compare
        yield from (("  key hash", text) for _, text in _fingerprints(certificate))
        if owners is not None:
            yield "  belongs to", "none of the keys that were opened"


def _type_of(key: KeyFacts) -> str:
    size = f"{key['bits']} bits" if key["bits"] else key["curve"]
    return f"{key['type']}, {size}" if size else key["type"]


def _fingerprints(key: KeyFacts) -> Iterator[Row]:
    if ssh_fingerprint := key.get("ssh_fingerprint"):
        yield "fingerprint", f"{ssh_fingerprint} (as ssh-keygen -l gives it)"
    if key["public_key_sha256"]:
        yield "fingerprint", f"{key['public_key_sha256']} (SHA-256 of the public key)"


def _title(name: str | None) -> str:
    return f'"{name}": ' if name else ""


def _with_oid(name: str, oid: str | None) -> str:
    return f"{name} ({oid})" if oid and oid != name else name
