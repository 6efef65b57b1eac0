"""What an encryption and a MAC have in common: each lets a password be tried, at a cost."""

from abc import ABC, abstractmethod
from typing import ClassVar, Literal

from keycask.errors import WrongPasswordError
from keycask.findings import Finding, Rating, rating_of
from keycask.limits import Cost
from keycask.schemes.derivation.base import Derivation

SchemeName = Literal[
    "PBES2",
    "PBES1",
    "PKCS12-PBE",
    "DEK-Info",
    "PBMAC1",
    "PKCS12-MAC",
    "OpenSSH",
    "PuTTY",
    "JKS",
    "JCEKS",
    "JKS-digest",
]


class Protection(ABC):
    scheme: ClassVar[SchemeName]
    derivation: Derivation

    @property
    @abstractmethod
    def label(self) -> str: ...

    @property
    @abstractmethod
    def cost(self) -> Cost: ...

    @abstractmethod
    def findings(self) -> list[Finding]: ...

    @property
    def rating(self) -> Rating:
        return rating_of(self.findings())

    @property
    def is_strong(self) -> bool:
        return self.rating == "strong"

    def _wrong_password(self, message: str) -> WrongPasswordError:
        hint = f"it is {self.label}, and keycask supports all three"
        return WrongPasswordError(message, hint=hint)
