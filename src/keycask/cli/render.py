"""Reports as people read them."""

from collections.abc import Iterator
from itertools import groupby

from keycask.assess.quoting import printable
from keycask.assess.report import CipherFields, MacFields, PartFields, Report
from keycask.cli import output
from keycask.formats.model import Role
from keycask.formats.table import FORMATS
from keycask.hashes import HASHES
from keycask.keys.public import CertificateFacts, KeyFacts
from keycask.schemes.derivation import KDFS
from keycask.schemes.derivation.base import KdfFields
from keycask.schemes.identifiers import FIXED_SCHEMES

_VERDICTS = {"opens in": True, "refused by": False, "not measured": None}


def place(report: Report) -> str:
    file = "standard input" if report.file == "-" else printable(report.file or "")
    return f"{file}:{report.line}" if report.line > 1 else file


def rating(report: Report) -> str:
    return output.paint(report.rating or "unrated")


def protection(report: Report) -> str:
    """In one phrase."""
    phrase = (
        _scheme(report.scheme, report.kdf, report.cipher)
        if report.scheme or report.rating == "none"
        else None
    )
    if report.mac:
        return f"{phrase or 'not encrypted'}; MAC: {_mac(report.mac)}"
    return phrase or FORMATS[report.container].description


def change(old: Report, new: Report) -> str:
    """The two ratings, and those facts of the new protection that differ from the old."""
    before = _facts(old)
    differences = ", ".join(fact for name, fact in _facts(new).items() if before.get(name) != fact)
    what = f"now {differences}" if differences else "the same scheme, with a fresh salt"
    return f"{rating(old)} -> {rating(new)} ({printable(what)})"


def _facts(report: Report) -> dict[str, str]:
    facts = {}
    if kdf := report.kdf:
        row = KDFS[kdf["name"]]
        hash = f"-{HASHES[kdf['hash']].label}" if "hash" in kdf else ""
        facts = {"KDF": row.short_title + hash, "cost": row.effort_of(kdf)}
    ciphers = [report.cipher, *(part["cipher"] for part in report.parts)]
    if names := sorted({cipher["name"].upper() for cipher in ciphers if cipher}):
        facts["cipher"] = " and ".join(names)
    if mac := report.mac:
        kind = "PBMAC1" if mac["scheme"] == "PBMAC1" else "MAC"
        facts["MAC"] = f"{HASHES[mac['hash']].label} {kind}"
    return facts


def lines(report: Report) -> Iterator[str]:
    encoding = "" if report.encoding == "other" else f", in {report.encoding.upper()}"
    yield f"{place(report)}: {FORMATS[report.container].description}{encoding}"
    last = None
    for name, text in _rows(report):
        shown = rating(report) if name == "rating" else printable(text)
        yield f"  {name if name != last else '':<13}{shown}"
        last = name


def _rows(report: Report) -> Iterator[tuple[str, str]]:
    if report.mac:
        yield "MAC", f"{_mac(report.mac)} ({report.mac['oid']})"
    for count, part in _distinct_parts(report.parts):
        name: str = "encrypted" if part["kind"] == "safe" else part["kind"]
        title = f'"{part["friendly_name"]}": ' if part["friendly_name"] else ""
        how = (
            "inside an encrypted part"
            if part["in_encrypted_safe"] and not part["scheme"]
            else _scheme(part["scheme"], part["kdf"], part["cipher"])
        )
        hidden = ", contents hidden" if part["hidden"] else ""
        yield name, f"{title}{how}{hidden}" + (f" ({count} of them)" if count > 1 else "")
    if not report.parts:
        yield from _algorithm_rows(report)
    is_public = FORMATS[report.container].role is Role.PUBLIC_KEY
    for key in report.keys:
        if not report.parts and (key_name := key.get("friendly_name")):
            yield "name", key_name
        yield from _key_rows("public key" if is_public else "key type", key)
    for certificate in report.certificates:
        yield from _certificate_rows(certificate)
    if report.rating:
        yield "rating", ""
    for code, message in report.findings:
        yield "findings", f"{message} [{code}]"
    if any(verdict is not None for verdict in report.readers.values()):
        for name, wanted in _VERDICTS.items():
            if names := [reader for reader, verdict in report.readers.items() if verdict is wanted]:
                yield name, ", ".join(names).replace("fips", "fips (a policy)")
    if report.fix:
        yield "to mend it", report.fix


def _algorithm_rows(report: Report) -> Iterator[tuple[str, str]]:
    if report.scheme:
        row = FIXED_SCHEMES.get(report.scheme_oid or "")
        name = f"{report.scheme}, {row.name}" if row else report.scheme
        yield "scheme", _with_oid(name, report.scheme_oid)
    if kdf := report.kdf:
        yield "KDF", _with_oid(KDFS[kdf["name"]].title, kdf["oid"])
        if "hash" in kdf:
            hmac = KDFS[kdf["name"]].hash_prefix
            yield "hash", _with_oid(hmac + HASHES[kdf["hash"]].label, kdf["hash_oid"])
        yield "cost", KDFS[kdf["name"]].effort_of(kdf)
        yield "salt", f"{kdf['salt_length']:,} bytes" if kdf["salt_length"] else "none"
    if report.cipher:
        yield "cipher", _with_oid(report.cipher["name"].upper(), report.cipher["oid"])


def _key_rows(name: str, key: KeyFacts) -> Iterator[tuple[str, str]]:
    size = f"{key['bits']} bits" if key["bits"] else key["curve"]
    yield name, f"{key['type']}, {size}" if size else key["type"]
    if key["public_key_sha256"]:
        yield "fingerprint", f"{key['public_key_sha256']} (SHA-256 of the public key)"
    if ssh_fingerprint := key.get("ssh_fingerprint"):
        yield "fingerprint", f"{ssh_fingerprint} (as ssh-keygen -l gives it)"


def _certificate_rows(certificate: CertificateFacts) -> Iterator[tuple[str, str]]:
    if certificate["subject"]:
        yield "subject", certificate["subject"]
    yield from _key_rows("public key", certificate)
    signature = certificate["signature"]
    yield "signed with", _with_oid(signature["name"] or signature["oid"], signature["oid"])
    if (owners := certificate.get("belongs_to")) is not None:
        places = [f"the key in {owner['file']}, line {owner['line']}" for owner in owners]
        yield "belongs to", "; ".join(places) or "none of the keys that were opened"


def _distinct_parts(parts: list[PartFields]) -> Iterator[tuple[int, PartFields]]:
    for part, same in groupby(parts):
        yield len(list(same)), part


def _scheme(scheme: str | None, kdf: KdfFields | None, cipher: CipherFields | None) -> str:
    if not (scheme and kdf and cipher):
        return f"{scheme}, which keycask cannot open here" if scheme else "not encrypted"
    return f"{scheme}, {_kdf(kdf)}, {cipher['name'].upper()}"


def _mac(mac: MacFields) -> str:
    if mac["scheme"] == "JKS-digest":
        return "one SHA-1 of the password and the store"
    scheme = "PBMAC1, " if mac["scheme"] == "PBMAC1" else ""
    return f"{scheme}HMAC-{HASHES[mac['hash']].label}, {_kdf(mac['kdf'])}"


def _kdf(kdf: KdfFields) -> str:
    row = KDFS[kdf["name"]]
    hash = f" with {HASHES[kdf['hash']].label}" if "hash" in kdf else ""
    return f"{row.title}{hash}, {row.effort_of(kdf)}"


def _with_oid(name: str, oid: str | None) -> str:
    return f"{name} ({oid})" if oid and oid != name else name
