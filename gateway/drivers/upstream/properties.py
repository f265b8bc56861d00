"""Reads the properties that describe an upstream variable. A server may have put anything into them."""

import math
from typing import Any

from asyncua import ua

from gateway.core.units import Unit
from gateway.drivers.upstream.values import text_of


def all_of(value: Any, wanted: type) -> list[Any]:
    return [element for element in value if isinstance(element, wanted)] if isinstance(value, list) else []


def unit_in(value: Any) -> Unit | None:
    if not isinstance(value, ua.EUInformation) or not (value.UnitId > 0 or text_of(value.DisplayName)):
        return None
    # A UnitId is the characters of the UN/CEFACT code, packed into a number.
    code = max(value.UnitId, 0).to_bytes(4).lstrip(b"\0")
    return Unit(text_of(value.DisplayName), text_of(value.Description), code.decode() if code.isalnum() else "")


def range_in(value: Any) -> tuple[float, float] | None:
    """A server that has not filled in its range leaves 0 to 0, which must not refuse every write."""
    usable = isinstance(value, ua.Range) and value.Low < value.High and math.isfinite(value.High / 2 - value.Low / 2)
    return (value.Low, value.High) if usable else None


def choices_in(properties: dict[str, Any]) -> dict[int, str] | None:
    values = all_of(properties.get("EnumValues"), ua.EnumValueType)
    names = all_of(properties.get("EnumStrings"), ua.LocalizedText)
    return {value.Value: text_of(value.DisplayName) for value in values} or dict(enumerate(map(text_of, names))) or None
