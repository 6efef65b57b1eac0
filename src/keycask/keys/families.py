"""The table of key types."""

from collections.abc import Callable, Set
from dataclasses import dataclass

from keycask.asn1 import oids
from keycask.keys import ec, finite_field, lattice, okp, rsa
from keycask.keys.info import Key, KeyInfo
from keycask.limits import Limits

_READERS: dict[str, Callable[[KeyInfo, Limits], Key]] = {
    **dict.fromkeys((oids.RSA, oids.RSA_PSS), rsa.read),
    oids.EC: ec.read,
    **dict.fromkeys((oids.DSA, oids.DH, oids.X942_DH), finite_field.read),
    **dict.fromkeys(okp.LENGTHS, okp.read),
    **dict.fromkeys(lattice.LENGTHS, lattice.read),
}


@dataclass(frozen=True, repr=False)
class UnknownKey:
    info: KeyInfo
    departures: frozenset[str] = frozenset()

    @property
    def kind(self) -> str:
        return self.info.name

    def check(self) -> tuple[str, ...]:
        return (f"the key was not checked: keycask has no check for the type {self.kind}",)

    def public_key(self) -> bytes | None:
        return self.info.public_key

    def respelled(self, unwanted: Set[str]) -> KeyInfo:
        return self.info


def read_key(info: KeyInfo, limits: Limits) -> Key:
    """Raises `DamagedKeyError` for a key of a known type that cannot be parsed."""
    return _READERS[info.oid](info, limits) if info.oid in _READERS else UnknownKey(info)
