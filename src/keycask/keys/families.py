"""The table of key types."""

from collections.abc import Set
from importlib import import_module
from typing import NamedTuple

from keycask.asn1 import oids
from keycask.keys.info import Key, KeyInfo
from keycask.limits import Limits

# The module of this package whose `read` takes each type. Every command that opens a key comes
# here, and importing all five modules would slow its start. So each waits for its use.
_MODULES = {
    **dict.fromkeys((oids.RSA, oids.RSA_PSS), "rsa"),
    oids.EC: "ec",
    **dict.fromkeys((oids.DSA, oids.DH, oids.X942_DH), "finite_field"),
    **dict.fromkeys((oids.X25519, oids.X448, oids.ED25519, oids.ED448), "okp"),
    **dict.fromkeys((oids.ML_DSA_44, oids.ML_DSA_65, oids.ML_DSA_87), "lattice"),
    **dict.fromkeys((oids.ML_KEM_512, oids.ML_KEM_768, oids.ML_KEM_1024), "lattice"),
}


class UnknownKey(NamedTuple):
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
    if info.oid not in _MODULES:
        return UnknownKey(info)
    key: Key = import_module(f"keycask.keys.{_MODULES[info.oid]}").read(info, limits)
    return key
