"""An item's ASN.1 as a tree, with the names of its fields and OIDs."""

from collections.abc import Iterator
from typing import Any

from keycask.asn1 import framing, oids
from keycask.asn1.codec import NULL, decode
from keycask.asn1.framing import Structure
from keycask.ciphers.table import CIPHERS_BY_OID, RC2_OID, RC5_OID
from keycask.errors import KeycaskError
from keycask.formats.model import Item
from keycask.limits import Limits, spell
from keycask.schemes.identifiers import FIXED_SCHEMES

# What an open type may be, by the OID that stands before it.
_OPEN_FIELDS = ("parameters", "content", "bagValue", "certValue", "attrValues")
_SCHEMAS = {
    **{oid: ["GCMParameters"] for oid, cipher in CIPHERS_BY_OID.items() if cipher.mode == "gcm"},
    **{oid: ["PBEParameter"] for oid in FIXED_SCHEMES},
    oids.PBES2: ["PBES2Params", "AlgorithmIdentifier"],
    oids.PBKDF2: ["PBKDF2Params"],
    oids.PBMAC1: ["PBMAC1Params"],
    oids.SCRYPT: ["ScryptParams"],
    RC2_OID: ["RC2CBCParameter"],
    RC5_OID: ["RC5CBCParameters"],
    oids.DATA: ["rfc7292.SafeContents"],
    oids.ENCRYPTED_DATA: ["rfc5652.EncryptedData"],
    oids.KEY_BAG: ["OneAsymmetricKey"],
    oids.SHROUDED_KEY_BAG: ["EncryptedPrivateKeyInfo"],
    oids.CERT_BAG: ["rfc7292.CertBag"],
    oids.SECRET_BAG: ["rfc7292.SecretBag"],
    oids.SAFE_CONTENTS_BAG: ["rfc7292.SafeContents"],
}

# Only these values are printed. Of anything else, which may be a key's own, only the size is.
_PUBLIC_NUMBERS = {
    *("version", "iterationCount", "iterations", "keyLength", "serialNumber", "critical"),
    *("costParameter", "blockSize", "parallelizationParameter", "publicExponent"),
    *("rc2ParameterVersion", "rounds", "blockSizeInBits", "aes-ICVlen"),
}
_PUBLIC_BYTES = {"salt", "specified", "macSalt", "iv", "aes-nonce"}
_PUBLIC_TEXT = {"utcTime", "generalTime"}


def tree(item: Item, limits: Limits) -> list[str]:
    """No lines for what is not ASN.1, such as a key under DEK-Info."""
    if item.structure is None or item.format.schema is None:
        return []
    schema = item.format.schema(item.structure)
    if (value := _decoded([schema], item.structure.definite, limits)) is None:
        return []
    return list(_lines(schema.rpartition(".")[2], value, "", 0, limits))


def _lines(name: str, value: Any, oid: str, depth: int, limits: Limits) -> Iterator[str]:
    if name in _OPEN_FIELDS and isinstance(value, bytes) and depth < limits.depth:
        outermost = oid == oids.DATA and depth == 2  # the content of a PFX's authSafe
        schemas = ["rfc7292.AuthenticatedSafe"] if outermost else _SCHEMAS.get(oid, [])
        name, value = _opened(name, value, oid, schemas, limits)
    indent = "  " * depth
    if isinstance(value, dict):
        yield indent + name
        for field, inner in value.items():
            yield from _lines(field, inner, oid, depth + 1, limits)
            oid = inner if isinstance(inner, str) else oid
    elif isinstance(value, list) and name == "attrValues":
        for inner in value:
            yield from _lines(name, inner, oid, depth, limits)
    elif isinstance(value, list):
        yield indent + name
        for position, inner in enumerate(value):
            yield from _lines(f"[{position}]", inner, "", depth + 1, limits)
    else:
        yield f"{indent}{name}: {_shown(name, value, oid)}"


def _opened(
    name: str, value: bytes, oid: str, schemas: list[str], limits: Limits
) -> tuple[str, Any]:
    if value[:1] == bytes([framing.OID]):
        return name, _decoded(["ObjectIdentifier"], value, limits) or value
    if value[:1] == bytes([framing.OCTET_STRING]):
        value = _decoded(["OctetString"], value, limits) or value
        if oid in CIPHERS_BY_OID:
            return "iv", value
    decoded = _decoded(schemas, value, limits)
    return name, value if decoded is None else decoded


def _decoded(schemas: list[str], data: bytes, limits: Limits) -> Any:
    for schema in schemas:
        try:
            return decode(schema, Structure(data, limits).definite)
        except KeycaskError:
            continue
    return None


def _shown(name: str, value: str | int | bytes, oid: str) -> str:
    if isinstance(value, str):
        known = FIXED_SCHEMES[value].name if value in FIXED_SCHEMES else oids.name_of(value)
        return f"{known} ({value})" if known else value
    if isinstance(value, int):
        return spell(value) if name in _PUBLIC_NUMBERS else f"({value.bit_length()} bits)"
    if name in _PUBLIC_BYTES and 0 < len(value) <= 64:
        return value.hex()
    if name in _PUBLIC_TEXT:
        return value.decode(errors="replace")
    if name == "value" and oid.startswith("2.5.4.") and len(value) < 0x82:  # part of a name
        return value[2:].decode(errors="replace")
    return "NULL" if name == "parameters" and value == NULL else f"({len(value):,} bytes)"
