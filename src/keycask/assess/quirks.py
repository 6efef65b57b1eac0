"""Findings for the departures that keycask forgives and other readers may not."""

from collections.abc import Collection

from keycask.findings import Finding, Quirk

_DEPARTURES: dict[Quirk, str] = {
    "indefinite-length": "It is BER with indefinite lengths",
    "long-form-length": "It is BER with lengths in a longer form than they need",
    "constructed-string": "It is BER with a constructed string, in pieces",
    "trailing-data": "A trailing newline or filler follows the DER",
    "explicit-default": "It spells out the default PRF, HMAC-SHA-1, which DER leaves out",
    "missing-null": "An HMAC's identifier is missing its NULL parameter",
    "nested-pbes2-oid": "The PBES2 OID is nested twice, as some versions of Java wrote it",
    "bare-nonce": "AES-GCM has a bare nonce in place of RFC 5084's parameters",
    "unusual-spelling": "An algorithm has the rarer of its two OIDs, or of its parameter forms",
    "wrong-label": "The PEM label does not match the contents",
}


def quirk_findings(quirks: Collection[Quirk]) -> list[Finding]:
    return [
        Finding(code, f"{departure}. Strict readers may refuse that.")
        for code, departure in _DEPARTURES.items()
        if code in quirks
    ]
