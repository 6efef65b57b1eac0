"""Open, inspect and safely re-protect password-protected private keys.

Public are the names in `__all__` here and in `keycask.kdf`, `keycask.mac`, `keycask.pkcs12` and
`keycask.passwords`. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Each name is imported on first use, so that a command pays only for what it runs.
_HOMES = {
    "errors": [
        "DamagedKeyError",
        "DamagedKeyError",
        "KeycaskError",
        "LimitError",
        "MalformedError",
        "PasswordRequiredError",
        "UnsupportedError",
        "UsageError",
        "WrongPasswordError",
    ],
    "findings": ["Finding"],
    "limits": ["Limits"],
    "schemes.kdfs": ["PBKDF2", "Scrypt"],
    "schemes.pbmac1": ["PBMAC1", "Tag"],
    "schemes.recipes": ["PBES1", "PBES2", "PKCS12PBE", "EncryptedMessage", "Scheme"],
    "formats.operations": ["decrypt", "decrypt_all", "encrypt"],
    "formats.values": ["EncryptedKey", "PrivateKey"],
    "assess.choice": ["scheme_for"],
    "assess.directories": ["Skipped"],
    "assess.inspection": ["inspect"],
    "assess.report": ["Report"],
    "assess.audit": ["audit"],
    "rewrite.rekeying": ["RekeyResult", "rekey"],
}

__all__ = [
    "PBES1",
    "PBES2",
    "PBKDF2",
    "PBMAC1",
    "PKCS12PBE",
    "DamagedKeyError",
    "EncryptedKey",
    "EncryptedMessage",
    "Finding",
    "KeycaskError",
    "LimitError",
    "Limits",
    "MalformedError",
    "PasswordRequiredError",
    "PrivateKey",
    "RekeyResult",
    "Report",
    "Scheme",
    "Scrypt",
    "Skipped",
    "Tag",
    "UnsupportedError",
    "UsageError",
    "WrongPasswordError",
    "audit",
    "decrypt",
    "decrypt_all",
    "encrypt",
    "inspect",
    "rekey",
    "scheme_for",
]

if TYPE_CHECKING:
    from keycask import kdf as kdf
    from keycask import mac as mac
    from keycask import passwords as passwords
    from keycask import pkcs12 as pkcs12
    from keycask.assess.audit import audit
    from keycask.assess.choice import scheme_for
    from keycask.assess.directories import Skipped
    from keycask.assess.inspection import inspect
    from keycask.assess.report import Report
    from keycask.errors import (
        DamagedKeyError,
        KeycaskError,
        LimitError,
        MalformedError,
        PasswordRequiredError,
        UnsupportedError,
        UsageError,
        WrongPasswordError,
    )
    from keycask.findings import Finding
    from keycask.formats.operations import decrypt, decrypt_all, encrypt
    from keycask.formats.values import EncryptedKey, PrivateKey
    from keycask.limits import Limits
    from keycask.rewrite.rekeying import RekeyResult, rekey
    from keycask.schemes.kdfs import PBKDF2, Scrypt
    from keycask.schemes.pbmac1 import PBMAC1, Tag
    from keycask.schemes.recipes import PBES1, PBES2, PKCS12PBE, EncryptedMessage, Scheme
else:

    def __getattr__(name: str) -> object:
        if name in ("kdf", "mac", "passwords", "pkcs12"):
            return import_module(f"keycask.{name}")
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"keycask.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'keycask' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "kdf", "mac", "passwords", "pkcs12", "__version__"]
