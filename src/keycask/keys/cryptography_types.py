"""cryptography's types for annotations. They are imported only when one is evaluated."""

from importlib import import_module
from typing import TYPE_CHECKING

_HOMES = {
    "PrivateKeyTypes": "cryptography.hazmat.primitives.asymmetric.types",
    "Certificate": "cryptography.x509",
}

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes as PrivateKeyTypes
    from cryptography.x509 import Certificate as Certificate
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(name)
        return getattr(import_module(_HOMES[name]), name)
