"""Values and points as plain JSON data."""

import dataclasses
import math
from datetime import UTC, datetime
from typing import Any

from gateway.core.point import Command, Point, Value


def timestamp(unix_time: float) -> str | None:
    return datetime.fromtimestamp(unix_time, UTC).isoformat(timespec="milliseconds") if unix_time else None


def value_as_json(value: Value) -> Any:
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, datetime):
        return value.isoformat()
    if hasattr(value, "_asdict"):
        return {name: value_as_json(member) for name, member in value._asdict().items()}
    if isinstance(value, tuple | list):
        return [value_as_json(element) for element in value]
    if dataclasses.is_dataclass(value):
        return {field.name: value_as_json(getattr(value, field.name)) for field in dataclasses.fields(value)}
    return str(value)


def node_id(device: str, path: str) -> str:
    return f"ns=6;s={device}.{path}" if path else f"ns=6;s={device}"


def point_as_json(point: Point) -> dict[str, Any]:
    return {
        "path": point.path,
        "type": point.type_name,
        "refresh": point.refresh.value,
        "writable": point.writable,
        "unit": point.unit.symbol if point.unit else None,
        "range": [value_as_json(float(bound)) for bound in point.range] if point.range else None,
        "choices": dict(point.choices) if point.choices else None,
        "provisional": point.provisional,
        "description": point.description,
    }


def command_as_json(command: Command) -> dict[str, Any]:
    return {
        "path": command.path,
        "inputs": [argument.path for argument in command.inputs],
        "outputs": [argument.path for argument in command.outputs],
        "provisional": command.provisional,
    }
