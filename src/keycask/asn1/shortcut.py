"""Read a well-formed value straight into plain ones, as its pyasn1 schema directs.

pyasn1's decoder takes longer over a key's parameters than 2,048 rounds of PBKDF2 do, and it is slow
to import. This reads only what is ordinary, and refuses nothing: whatever it cannot read is left
to that decoder. It knows no constraints, so it suits only keycask's own schemas, which have none.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, NoReturn

from pyasn1.type import univ

from keycask.asn1 import der
from keycask.errors import MalformedError

#: A value's first octet, its contents, and its whole encoding.
_Encoded = tuple[int, bytes, bytes]
_Read = Callable[[_Encoded], Any]


class _UnusualError(Exception):
    """The data may be damaged, or only spelt in a rarer way."""


class _Field(NamedTuple):
    name: str
    tags: frozenset[int] | None  # an ANY takes every tag
    read: _Read
    is_required: bool = True
    default: int | None = None


def reader(schema: Any) -> Callable[[bytes], Any]:
    """A function that gives what `codec.decode` gives, or else `None`."""
    whole = [_field("", schema)]

    def read(data: bytes) -> Any:
        try:
            return _fields(whole, _split(data))[""]
        except (_UnusualError, MalformedError):
            return None

    return read


def _field(name: str, schema: Any) -> _Field:
    tags = [tag.tagClass | tag.tagFormat | tag.tagId for tag in schema.tagSet.superTags]
    if isinstance(schema, univ.Any):
        return _Field(name, frozenset(tags), _tagged_any) if tags else _Field(name, None, _any)
    if isinstance(schema, univ.Choice) and not tags:
        choices = {tag: choice for choice in _members(schema) for tag in choice.tags or ()}
        return _Field(name, frozenset(choices), partial(_choice, choices))
    return _Field(name, frozenset(tags[-1:]), _read_as(schema) if len(tags) == 1 else _unusual)


def _read_as(schema: Any) -> _Read:
    if isinstance(schema, univ.Sequence):
        members = _members(schema)
        return lambda value: _fields(members, _split(value[1]))
    if isinstance(schema, univ.SequenceOfAndSetOfBase):
        return partial(_list, _field("", schema.componentType))
    if isinstance(schema, univ.OctetString):
        return _octets
    if isinstance(schema, univ.Integer):
        return _integer
    return _oid if isinstance(schema, univ.ObjectIdentifier) else _unusual


def _members(schema: Any) -> list[_Field]:
    return [
        _field(member.name, member.asn1Object)._replace(
            is_required=not (member.isOptional or member.isDefaulted),
            default=int(member.asn1Object) if member.isDefaulted else None,
        )
        for member in schema.componentType.namedTypes
    ]


def _split(data: bytes) -> list[_Encoded]:
    """The values that follow each other in `data`."""
    values, start = [], 0
    while start < len(data) - 1:
        tag, length, contents = data[start], data[start + 1], start + 2
        if tag == 0 or tag & 0x1F == 0x1F or length == 0x80:
            raise _UnusualError
        if length > 0x80:
            contents += length - 0x80
            length = int.from_bytes(data[start + 2 : contents])
        end = contents + length
        values.append((tag, data[contents:end], data[start:end]))
        start = end
    if start != len(data) or not values:
        raise _UnusualError
    return values


def _fields(members: list[_Field], values: list[_Encoded]) -> dict[str, Any]:
    fields = {}
    for name, tags, read, is_required, default in members:
        if values and (tags is None or values[0][0] in tags):
            fields[name] = read(values.pop(0))
        elif is_required:
            raise _UnusualError
        elif default is not None:
            fields[name] = default
    if values:
        raise _UnusualError
    return fields


def _list(member: _Field, value: _Encoded) -> list[Any]:
    return [_fields([member], [each])[member.name] for each in _split(value[1])]


def _choice(choices: dict[int, _Field], value: _Encoded) -> dict[str, Any]:
    return _fields([choices[value[0]]], [value])


def _any(value: _Encoded) -> bytes:
    return value[2]


def _tagged_any(value: _Encoded) -> bytes:
    return value[1] or _unusual(value)


def _octets(value: _Encoded) -> bytes:
    return value[1]


def _integer(value: _Encoded) -> int:
    return int.from_bytes(value[1] or _unusual(value), signed=True)


def _oid(value: _Encoded) -> str:
    return der.dotted(value[1])


def _unusual(value: _Encoded) -> NoReturn:
    raise _UnusualError
