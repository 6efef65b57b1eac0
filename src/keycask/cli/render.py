"""Reports as people read them."""

from collections.abc import Iterator
from itertools import groupby

from keycask.assess.quoting import printable
from keycask.assess.report import Json, Report
from keycask.cli import output
from keycask.containers.foreign import FORMATS
from keycask.containers.item import OTHERS
from keycask.hashes import HASHES
from keycask.schemes.identifiers import FIXED_SCHEMES

_CONTAINERS = {
    "pkcs8": "a plain PKCS#8 private key",
    "pkcs8-encrypted": "an encrypted PKCS#8 private key",
    "traditional": "a plain traditional private key",
    "traditional-encrypted": "an encrypted traditional private key",
    "pkcs12": "a PKCS#12 file",
    **{container: format.name for container, format in FORMATS.items()},
    **OTHERS,
}
_KDFS = {
    "pbkdf1": "PBKDF1",
    "pbkdf2": "PBKDF2",
    "pkcs12": "PKCS#12 KDF",
    "scrypt": "scrypt",
    "dek-info": "EVP_BytesToKey",
}
_VERDICTS = {"opens in": True, "refused by": False, "not measured": None}


def place(report: Report) -> str:
    file = "standard input" if report.file == "-" else printable(report.file or "")
    return f"{file}:{report.line}" if report.line > 1 else file


def rating(report: Report) -> str:
    return output.paint(report.rating or "unrated")


def protection(report: Report) -> str:
    """In one phrase."""
    phrase = _scheme(vars(report)) if report.scheme or report.rating == "none" else None
    if report.mac:
        return f"{phrase or 'not encrypted'}; MAC: {_mac(report.mac)}"
    return phrase or _CONTAINERS[report.container]


def lines(report: Report) -> Iterator[str]:
    encoding = "" if report.encoding == "other" else f", in {report.encoding.upper()}"
    yield f"{place(report)}: {_CONTAINERS[report.container]}{encoding}"
    last = None
    for name, text in _rows(report):
        shown = rating(report) if name == "rating" else printable(text)
        yield f"  {name if name != last else '':<13}{shown}"
        last = name


def _rows(report: Report) -> Iterator[tuple[str, str]]:
    if report.mac:
        yield "MAC", f"{_mac(report.mac)} ({report.mac['oid']})"
    for count, part in _distinct_parts(report.parts):
        name = "encrypted" if part["kind"] == "safe" else part["kind"]
        title = f'"{part["friendly_name"]}": ' if part["friendly_name"] else ""
        how = (
            "inside an encrypted part"
            if part["in_encrypted_safe"] and not part["scheme"]
            else _scheme(part)
        )
        hidden = ", contents hidden" if part["hidden"] else ""
        yield name, f"{title}{how}{hidden}" + (f" ({count} of them)" if count > 1 else "")
    if report.container != "pkcs12":
        yield from _algorithm_rows(report)
    for key in report.keys:
        yield from _key_rows("public key" if report.container == "public-key" else "key type", key)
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
        yield "KDF", _with_oid(_KDFS[kdf["name"]], kdf["oid"])
        if "hash" in kdf:
            hmac = "HMAC-" if kdf["name"] == "pbkdf2" else ""
            yield "hash", _with_oid(hmac + HASHES[kdf["hash"]].label, kdf["hash_oid"])
        yield "cost", _cost(kdf)
        yield "salt", f"{kdf['salt_length']:,} bytes"
    if report.cipher:
        yield "cipher", _with_oid(report.cipher["name"].upper(), report.cipher["oid"])


def _key_rows(name: str, key: Json) -> Iterator[tuple[str, str]]:
    size = f"{key['bits']} bits" if key["bits"] else key["curve"]
    yield name, f"{key['type']}, {size}" if size else key["type"]
    if key["public_key_sha256"]:
        yield "fingerprint", f"{key['public_key_sha256']} (SHA-256 of the public key)"


def _certificate_rows(certificate: Json) -> Iterator[tuple[str, str]]:
    if certificate["subject"]:
        yield "subject", certificate["subject"]
    yield from _key_rows("public key", certificate)
    signature = certificate["signature"]
    yield "signed with", _with_oid(signature["name"] or signature["oid"], signature["oid"])
    if (owners := certificate.get("belongs_to")) is not None:
        places = [f"the key in {owner['file']}, line {owner['line']}" for owner in owners]
        yield "belongs to", "; ".join(places) or "none of the keys that were opened"


def _distinct_parts(parts: list[Json]) -> Iterator[tuple[int, Json]]:
    for part, same in groupby(parts):
        yield len(list(same)), part


def _scheme(fields: Json) -> str:
    if fields["scheme"] is None:
        return "not encrypted"
    return f"{fields['scheme']}, {_kdf(fields['kdf'])}, {fields['cipher']['name'].upper()}"


def _mac(mac: Json) -> str:
    scheme = "PBMAC1, " if mac["scheme"] == "PBMAC1" else ""
    return f"{scheme}HMAC-{HASHES[mac['hash']].label}, {_kdf(mac['kdf'])}"


def _kdf(kdf: Json) -> str:
    hash = f" with {HASHES[kdf['hash']].label}" if "hash" in kdf else ""
    return f"{_KDFS[kdf['name']]}{hash}, {_cost(kdf)}"


def _cost(kdf: Json) -> str:
    if kdf["name"] == "scrypt":
        return f"N={kdf['n']}, r={kdf['r']}, p={kdf['p']}"
    return f"{kdf['iterations']:,} iteration{'s' * (kdf['iterations'] != 1)}"


def _with_oid(name: str, oid: str | None) -> str:
    return f"{name} ({oid})" if oid and oid != name else name
