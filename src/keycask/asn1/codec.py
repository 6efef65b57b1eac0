"""Decode to plain values and encode from them.

A SEQUENCE or a CHOICE is a dict of the fields that are present, and a SEQUENCE OF or a SET OF is
a list. An OID is its dotted string, and an ANY is its encoding. A schema is named by a string:
a class of `schemas`, or `module.Class` in pyasn1-modules, which is imported on first use.
"""

from functools import cache
from importlib import import_module
from typing import Any

from pyasn1.codec.ber import decoder
from pyasn1.type import univ

from keycask.asn1 import schemas
from keycask.errors import MalformedError

NULL = b"\x05\x00"

#: A decoded SEQUENCE.
Fields = dict[str, Any]


def decode(schema: str, data: bytes | None) -> Any:
    """Decode all of `data`, which `framing` has measured. `None` is a value that is missing."""
    specification = schema_named(schema)
    try:
        value, rest = decoder.decode(data or b"", asn1Spec=specification)
        if not rest:
            return _plain(value)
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

    return bytes(encoder.encode(_typed(schema_named(schema), value)))


@cache
def schema_named(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(f"pyasn1_modules.{module}") if module else schemas, attribute)()


def _plain(value: Any) -> Any:
    if isinstance(value, univ.OctetString):
        return value.asOctets()
    if isinstance(value, univ.Integer):
        return int(value)
    if isinstance(value, univ.ObjectIdentifier):
        return ".".join(map(str, value.asTuple()))
    if isinstance(value, univ.Choice):
        return {value.getName(): _plain(value.getComponent())}
    if isinstance(value, univ.SequenceAndSetBase):
        fields = {}
        for position, field in enumerate(value.componentType.namedTypes):
            component = value.getComponentByPosition(position, None, instantiate=False)
            if component is not None:
                fields[field.name] = _plain(component)
            elif field.isDefaulted:
                fields[field.name] = _plain(field.asn1Object)
        return fields
    if isinstance(value, univ.SequenceOfAndSetOfBase):
        return [_plain(item) for item in value]
    return value.asOctets()  # a BIT STRING


def _typed(specification: Any, value: Any) -> Any:
    if isinstance(value, dict):
        typed = specification.clone()
        for name, item in value.items():
            if item is not None:
                typed[name] = _typed(specification.componentType[name].asn1Object, item)
        return typed
    if isinstance(value, list):
        typed = specification.clone().clear()
        for position, item in enumerate(value):
            typed[position] = _typed(specification.componentType, item)
        return typed
    if isinstance(specification, univ.BitString):
        value = univ.BitString.fromOctetString(value)
    return specification.clone(value)
