"""Decode to plain values and encode from them.

A SEQUENCE or a CHOICE is a dict of the fields that are present, and a SEQUENCE OF or a SET OF is
a list. An OID is its dotted string, and an ANY is its encoding. A schema is named by a string:
a class of `schemas` or `rare_schemas`, or `module.Class` in pyasn1-modules, for which
`pkcs12_schemas` may stand in.

pyasn1 is slow to import and a plain key needs none of it, so each part waits for its use.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

from keycask.errors import MalformedError

NULL = b"\x05\x00"

#: A decoded SEQUENCE.
Fields = dict[str, Any]


def decode(schema: str, data: bytes | None) -> Any:
    """Decode all of `data`, which `framing` has measured. `None` is a value that is missing."""
    value = _shortcut(schema)(data or b"")
    return decode_with_pyasn1(schema, data or b"") if value is None else value


def decode_with_pyasn1(schema: str, data: bytes) -> Any:
    from pyasn1.codec.ber import decoder

    from keycask.asn1.objects import plain

    specification = schema_named(schema)
    try:
        value, rest = decoder.decode(data, asn1Spec=specification)
        if not rest:
            return plain(value)
    except MemoryError:
        raise
    except Exception:  # on bad input pyasn1 raises built-in errors too, besides its own
        pass
    # Raised out here so that pyasn1's error, which may quote a key, is not chained to it.
    raise MalformedError(
        f"the data is damaged: its {schema.rpartition('.')[2]} is not well formed",
        hint="fetch the original again",
    )


def encode(schema: str, value: Any) -> bytes:
    """DER, except that a SET OF keeps the order that it is given in."""
    from pyasn1.codec.ber import encoder

    from keycask.asn1.objects import typed

    return bytes(encoder.encode(typed(schema_named(schema), value)))


@cache
def schema_named(name: str) -> Any:
    return getattr(import_module(_module_of(name)), name.rpartition(".")[2])()


def _module_of(schema: str) -> str:
    module = schema.rpartition(".")[0]
    if module == "rfc7292" or schema == "rfc5652.EncryptedData":
        return "keycask.asn1.pkcs12_schemas"
    if module:
        return f"pyasn1_modules.{module}"
    common = "keycask.asn1.schemas"
    return common if hasattr(import_module(common), schema) else "keycask.asn1.rare_schemas"


@cache
def _shortcut(schema: str) -> Callable[[bytes], Any]:
    from keycask.asn1 import shortcut

    is_ours = _module_of(schema).startswith("keycask.")
    return shortcut.reader(schema_named(schema)) if is_ours else lambda data: None
