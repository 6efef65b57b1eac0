"""The phrases in which every command speaks of a report."""

from keycask.assess.quoting import printable
from keycask.assess.report import CipherFields, MacFields, Report
from keycask.cli import output
from keycask.formats.table import FORMATS
from keycask.hashes import HASHES
from keycask.schemes.derivation import KDFS
from keycask.schemes.derivation.base import KdfFields


def place(report: Report) -> str:
    file = "standard input" if report.file == "-" else printable(report.file or "")
    return f"{file}:{report.line}" if report.line > 1 else file


def rating(report: Report) -> str:
    return output.paint(report.rating or "unrated")


def protection(report: Report) -> str:
    """In one phrase."""
    phrase = (
        scheme(report.scheme, report.kdf, report.cipher)
        if report.scheme or report.rating == "none"
        else None
    )
    if report.mac:
        return f"{phrase or 'not encrypted'}; MAC: {mac(report.mac)}"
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
    if report.mac:
        kind = "PBMAC1" if report.mac["scheme"] == "PBMAC1" else "MAC"
        facts["MAC"] = f"{HASHES[report.mac['hash']].label} {kind}"
    return facts


def scheme(name: str | None, kdf: KdfFields | None, cipher: CipherFields | None) -> str:
    if not (name and kdf and cipher):
        return f"{name}, which keycask cannot open here" if name else "not encrypted"
    return f"{name}, {_kdf(kdf)}, {cipher['name'].upper()}"


def mac(fields: MacFields) -> str:
    if fields["scheme"] == "JKS-digest":
        return "one SHA-1 of the password and the store"
    kind = "PBMAC1, " if fields["scheme"] == "PBMAC1" else ""
    return f"{kind}HMAC-{HASHES[fields['hash']].label}, {_kdf(fields['kdf'])}"


def _kdf(kdf: KdfFields) -> str:
    row = KDFS[kdf["name"]]
    hash = f" with {HASHES[kdf['hash']].label}" if "hash" in kdf else ""
    return f"{row.title}{hash}, {row.effort_of(kdf)}"
