"""Hand a key to cryptography."""

from __future__ import annotations

from contextlib import suppress
from importlib import import_module
from typing import Any

from keycask.asn1 import oids
from keycask.errors import MalformedError, UnsupportedError
from keycask.keys import cryptography_types, finite_field
from keycask.keys.info import read_info
from keycask.limits import DEFAULT_LIMITS


def load_into_cryptography(der: bytes) -> cryptography_types.PrivateKeyTypes:
    """Raises `UnsupportedError` or `MalformedError` if cryptography refuses the PrivateKeyInfo."""
    from cryptography.exceptions import InternalError, UnsupportedAlgorithm
    from cryptography.hazmat.primitives.serialization import load_der_private_key

    hint = "its .der and .pem hold the key as it was stored, for another library to load"
    try:
        return _from_numbers(der) or load_der_private_key(der, None)
    except UnsupportedAlgorithm:
        raise UnsupportedError("cryptography lacks this type of key", hint=hint) from None
    except (ValueError, InternalError):
        raise MalformedError(
            "cryptography cannot load this key: it is damaged, or of a kind that it lacks",
            hint=hint,
        ) from None


def _from_numbers(der: bytes) -> Any:
    """A DSA or DH key, or else `None`.

    cryptography warns that these are deprecated when it parses one, and when its public names for
    their classes are used. Python cannot silence a warning for one thread, so the classes are
    taken from where they are defined. If they move, the parser takes over, with its warning.
    """
    info = read_info(der, DEFAULT_LIMITS)
    if info.oid not in (oids.DSA, oids.DH, oids.X942_DH):
        return None
    key = finite_field.read(info, DEFAULT_LIMITS)
    group, y = key.group, key.public_value()
    if group is None or y is None:
        raise ValueError("the key has no public value")
    with suppress(ImportError, AttributeError):
        openssl = import_module("cryptography.hazmat.bindings._rust").openssl
        if info.oid == oids.DSA:
            dsa = openssl.dsa
            public = dsa.DSAPublicNumbers(y, dsa.DSAParameterNumbers(group.p, group.q, group.g))
            return dsa.DSAPrivateNumbers(key.x, public).private_key()
        dh = openssl.dh
        public = dh.DHPublicNumbers(y, dh.DHParameterNumbers(group.p, group.g, group.q))
        return dh.DHPrivateNumbers(key.x, public).private_key()
    return None
