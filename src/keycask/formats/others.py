"""What keycask recognises and is no private key."""

from collections.abc import Callable

from keycask.asn1 import oids
from keycask.asn1.framing import BIT_STRING, INTEGER, OID, SEQUENCE, Structure
from keycask.formats.model import Format, Role
from keycask.formats.pkcs8 import envelope_algorithm
from keycask.keys.shapes import TAGGED_0, is_algorithm

_TIMES = {0x17, 0x18}
_SHORTEST_MODULUS = 64  # bytes


def _is_public_key(structure: Structure) -> bool:
    children = structure.root.children
    if structure.shape == (INTEGER, INTEGER):  # PKCS#1
        return len(structure.contents_of(children[0])) >= _SHORTEST_MODULUS
    return structure.shape == (SEQUENCE, BIT_STRING) and is_algorithm(children[0])


def _signed(test: Callable[[tuple[int, ...]], bool]) -> Callable[[Structure], bool]:
    """Matches a signed structure whose signed part has tags that pass `test`."""
    return lambda structure: (
        structure.shape == (SEQUENCE, SEQUENCE, BIT_STRING)
        and is_algorithm(structure.root.children[1])
        and test(structure.root.children[0].shape)
    )


def _row(
    name: str, description: str, role: Role, schema: str, shape: Callable[[Structure], bool]
) -> Format:
    return Format(name, description, role, shape=shape, schema=lambda _: schema)


PARAMETERS = Format(
    "parameters", "a key's domain parameters", Role.OTHER, shape=lambda it: it.root.tag == OID
)
# fmt: off
FORMATS = [
    PARAMETERS,
    _row("mac-tag", "a PBMAC1 tag", Role.ALGORITHM, "MacTag",
         lambda it: envelope_algorithm(it) == oids.PBMAC1),
    _row("public-key", "a public key", Role.PUBLIC_KEY, "rfc5280.SubjectPublicKeyInfo",
         _is_public_key),
    _row("crl", "a certificate revocation list", Role.OTHER, "rfc5280.CertificateList",
         _signed(lambda tags: not _TIMES.isdisjoint(tags))),
    _row("certificate", "a certificate", Role.CERTIFICATE, "rfc5280.Certificate",
         _signed(lambda tags: len(tags) >= 6)),
    _row("certificate-request", "a certificate request", Role.REQUEST,
         "rfc2986.CertificationRequest", _signed(lambda tags: True)),
    Format("pkcs7", "a PKCS#7 message or certificate bundle", Role.BUNDLE,
           shape=lambda it: it.shape == (OID, TAGGED_0)),
    _row("algorithm-identifier", "an AlgorithmIdentifier", Role.ALGORITHM, "AlgorithmIdentifier",
         lambda it: bool(it.shape) and is_algorithm(it.root)),
]
# fmt: on
