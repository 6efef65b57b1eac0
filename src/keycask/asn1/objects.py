"""Between plain values and the objects that pyasn1's decoder and encoder work with."""

from typing import Any

from pyasn1.type import univ


def plain(value: Any) -> Any:
    if isinstance(value, univ.OctetString):
        return value.asOctets()
    if isinstance(value, univ.Integer):
        return int(value)
    if isinstance(value, univ.ObjectIdentifier):
        return ".".join(map(str, value.asTuple()))
    if isinstance(value, univ.Choice):
        return {value.getName(): plain(value.getComponent())}
    if isinstance(value, univ.SequenceAndSetBase):
        fields = {}
        for position, field in enumerate(value.componentType.namedTypes):
            component = value.getComponentByPosition(position, None, instantiate=False)
            if component is not None:
                fields[field.name] = plain(component)
            elif field.isDefaulted:
                fields[field.name] = plain(field.asn1Object)
        return fields
    if isinstance(value, univ.SequenceOfAndSetOfBase):
        return [plain(item) for item in value]
    return value.asOctets()  # a BIT STRING


def typed(specification: Any, value: Any) -> Any:
    if isinstance(value, dict):
        result = specification.clone()
        for name, item in value.items():
            if item is not None:
                result[name] = typed(specification.componentType[name].asn1Object, item)
        return result
    if isinstance(value, list):
        result = specification.clone().clear()
        for position, item in enumerate(value):
            result[position] = typed(specification.componentType, item)
        return result
    if isinstance(specification, univ.BitString):
        value = univ.BitString.fromOctetString(value)
    return specification.clone(value)
