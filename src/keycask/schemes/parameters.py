"""What the parameters of several schemes have in common: counts, and the name of an HMAC."""

from keycask.asn1 import oids
from keycask.asn1.codec import NULL, Fields
from keycask.errors import LimitError, MalformedError
from keycask.findings import Quirk
from keycask.hashes import HASHES, HASHES_BY_HMAC_OID
from keycask.limits import spell


def read_hmac(identifier: Fields, role: str, quirks: set[Quirk]) -> str:
    if identifier["algorithm"] not in HASHES_BY_HMAC_OID:
        raise oids.unsupported(role, identifier["algorithm"])
    row = HASHES_BY_HMAC_OID[identifier["algorithm"]]
    if identifier["algorithm"] != row.hmac_oids[0]:
        quirks.add("unusual-spelling")
    if "parameters" not in identifier:
        quirks.add("missing-null")
    elif identifier["parameters"] != NULL:
        raise invalid_parameters("an HMAC has parameters")
    return row.name


def write_hmac(hash: str) -> Fields:
    return {"algorithm": HASHES[hash].hmac_oids[0], "parameters": NULL}


def read_count(what: str, value: int) -> int:
    """A positive number that is at least small enough to report."""
    if value < 1:
        raise invalid_parameters(f"the {what} is {spell(value)}, and must be positive")
    if value.bit_length() > 128:
        raise LimitError(
            f"the {what} is {spell(value)}, which is over every limit",
            hint="no machine could do that, so the input is likely damaged",
        )
    return value


def invalid_parameters(reason: str) -> MalformedError:
    return MalformedError(
        f"the parameters are not valid: {reason}",
        hint="the file is damaged, or the program that wrote it is at fault",
    )
