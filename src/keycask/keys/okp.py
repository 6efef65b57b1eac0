"""Ed25519, Ed448, X25519 and X448 keys (RFC 8410), which JOSE calls octet key pairs."""

from collections.abc import Set
from dataclasses import dataclass
from importlib import import_module

from keycask.asn1 import der, oids
from keycask.asn1.framing import OCTET_STRING
from keycask.keys import traits
from keycask.keys.info import KeyInfo, Reader, null_departures, require, require_public_key
from keycask.limits import Limits

#: In bytes, of the private and of the public key.
LENGTHS = {oids.X25519: 32, oids.X448: 56, oids.ED25519: 32, oids.ED448: 57}


@dataclass(frozen=True, repr=False)
class OctetKeyPair:
    """`appended` is a public key that was stored after the seed, as NaCl has it."""

    info: KeyInfo
    seed: bytes
    appended: bytes | None = None
    departures: frozenset[str] = frozenset()

    @property
    def kind(self) -> str:
        return self.info.name

    def check(self) -> tuple[str, ...]:
        length = LENGTHS[self.info.oid]
        require(len(self.seed) == length, f"its {self.kind} private key is not {length} bytes long")
        for stored in (self.appended, self.info.public_key):
            if stored is not None:
                require_public_key(stored, self.public_key())
        return ()

    def public_key(self) -> bytes | None:
        if len(self.seed) != LENGTHS[self.info.oid]:
            return None
        name = self.info.name
        module = import_module(f"cryptography.hazmat.primitives.asymmetric.{name.lower()}")
        key = getattr(module, f"{name}PrivateKey").from_private_bytes(self.seed)
        return bytes(key.public_key().public_bytes_raw())

    def respelled(self, unwanted: Set[str]) -> KeyInfo:
        return self.info._replace(parameters=b"", private_key=der.octet_string(self.seed))


def read(info: KeyInfo, limits: Limits) -> OctetKeyPair:
    departures, length = null_departures(info), LENGTHS[info.oid]
    if len(info.private_key) == length:  # without the inner OCTET STRING, as Java 11 writes it
        return OctetKeyPair(info, info.private_key, None, departures | {traits.ODD_LAYOUT})
    reader = Reader(info.private_key, limits, f"{info.name} private key")
    seed = reader.contents(reader.root, OCTET_STRING)
    departures |= reader.departures
    if len(seed) == length + 1 and seed[0] == 0:  # written as if it were a positive INTEGER
        return OctetKeyPair(info, seed[1:], None, departures | {traits.ODD_LAYOUT})
    if len(seed) == 2 * length:
        return OctetKeyPair(info, seed[:length], seed[length:], departures | {traits.ODD_LAYOUT})
    return OctetKeyPair(info, seed, None, departures)
