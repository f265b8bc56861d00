"""The standard's structures, made from our own descriptions of points and types."""

import math
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from asyncua import ua

from gateway.core.point import INTEGER_RANGES, Point
from gateway.core.units import Unit
from gateway.opcua.model.nodes import Type, array
from gateway.opcua.model.types import Member

_UNITS_URI = "http://www.opcfoundation.org/UA/units/un/cefact"
UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def date_time(unix_time: float) -> datetime:
    return UNIX_EPOCH + timedelta(seconds=unix_time)


def structure(cls: type, **fields: Any) -> Any:
    """asyncua annotates fields with its own subclasses of int and str, though it takes the plain ones."""
    return cls(**fields)


def eu_range(point: Point) -> ua.Variant:
    low, high = point.range or INTEGER_RANGES.get(point.kind) or (math.nan, math.nan)  # NaN is "not known"
    return ua.Variant(structure(ua.Range, Low=float(low), High=float(high)), Type.ExtensionObject)


def engineering_units(unit: Unit | None) -> ua.Variant:
    symbol, name, code = unit or Unit("")
    information = structure(
        ua.EUInformation,
        NamespaceUri=_UNITS_URI,
        UnitId=int.from_bytes(code.encode(), "big") if code else -1,
        DisplayName=ua.LocalizedText(symbol),
        Description=ua.LocalizedText(name or symbol),
    )
    return ua.Variant(information, Type.ExtensionObject)


def enum_values(choices: Mapping[int, str]) -> ua.Variant:
    return array(
        (structure(ua.EnumValueType, Value=n, DisplayName=ua.LocalizedText(name)) for n, name in choices.items()),
        Type.ExtensionObject,
    )


def enum_definition(choices: Mapping[int, str]) -> ua.EnumDefinition:
    return ua.EnumDefinition(
        [structure(ua.EnumField, Value=n, DisplayName=ua.LocalizedText(name), Name=name) for n, name in choices.items()]
    )


def _typed(cls: type, member: Member) -> Any:
    return structure(
        cls,
        Name=member.name,
        DataType=member.data_type,
        ValueRank=1 if member.array else -1,
        ArrayDimensions=[0] if member.array else [],
        Description=ua.LocalizedText(member.description or None),
    )


def arguments(members: Iterable[Member]) -> ua.Variant:
    return array((_typed(ua.Argument, member) for member in members), Type.ExtensionObject)


def structure_field(member: Member) -> ua.StructureField:
    field: ua.StructureField = _typed(ua.StructureField, member)
    field.IsOptional = False
    return field
