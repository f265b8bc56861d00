"""The zone and Operation points of OPC 40082-2, for a driver to pick from."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from gateway.core.alarm import ParameterStatus
from gateway.core.point import Kind, Point, Refresh
from gateway.core.units import AMPERE, CELSIUS, PERCENT

ENABLE_POWER = "Operation.EnablePower"
ACTIVE_SET_VALUES = "Operation.ActiveSetValues"

FIRST, SECOND, STANDBY, BOOST = range(4)
SET_VALUES = {FIRST: "First", SECOND: "Second", STANDBY: "Standby", BOOST: "Boost"}
CLOSED_LOOP, MANUAL = 0, 1
CONTROLLER_TYPES = dict(
    enumerate(
        ("CLOSED_LOOP_CONTROL", "MANUAL", "SYNCHRONOUS_ZONE", "CASCADE", "COOL_ZONE", "MEASURING_ZONE", "NOT_USED")
    )
)

# Members of a zone, by their path below it.
ACTUAL = "Temperature.ActualValue"
SETPOINT = "Temperature.SetValue"
ACTIVE_SET_VALUE = "Temperature.ActiveSetValue"
STATUS = "Temperature.Status"
STANDBY_SETPOINT = "Temperature.StandbySetValue"
UPPER_TOLERANCE = "Temperature.UpperTolerance"
LOWER_TOLERANCE = "Temperature.LowerTolerance"
MAX_VALUE = "Temperature.MaxValue"
MIN_VALUE = "Temperature.MinValue"
SET_ACTIVE = "Controller.SetValueActive"
ACTUAL_ACTIVE = "Controller.ActualValueActive"
SET_TYPE = "Controller.SetValueType"
ACTUAL_TYPE = "Controller.ActualType"
OUTPUT = "Controller.ActualOutput"
MANUAL_OUTPUT = "Controller.SetValueManualOutput"
CURRENT = "Controller.LoadCurrent.ActualValue"

# SetValue is optional in the standard, and no driver does without it.
MANDATORY = (ACTUAL, SETPOINT, ACTIVE_SET_VALUE, SET_ACTIVE, ACTUAL_ACTIVE, SET_TYPE, ACTUAL_TYPE)


def set_values(*numbers: int) -> dict[int, str]:
    """Choices for ActiveSetValues and ActiveSetValue."""
    return {number: SET_VALUES[number] for number in numbers}


def controller_types(*numbers: int) -> dict[int, str]:
    """Choices for SetValueType and ActualType."""
    return {number: CONTROLLER_TYPES[number] for number in numbers}


def statuses(*numbers: int) -> dict[int, str]:
    """Choices for a monitored parameter's Status."""
    return {int(number): ParameterStatus(number).name for number in sorted(numbers)}


def _temperature(path: str, refresh: Refresh = Refresh.SETTING) -> Point:
    return Point(path, Kind.DOUBLE, refresh, writable=True, unit=CELSIUS, range=(0, 750))


_MEMBERS = {
    point.path: point
    for point in (
        Point(ACTUAL, Kind.DOUBLE, unit=CELSIUS, range=(0, 800)),
        _temperature(SETPOINT, Refresh.PROCESS),
        Point(ACTIVE_SET_VALUE, Kind.UINT16, choices=set_values(FIRST)),
        Point(STATUS, Kind.UINT16, choices=statuses(*ParameterStatus)),
        *map(_temperature, (STANDBY_SETPOINT, UPPER_TOLERANCE, LOWER_TOLERANCE, MAX_VALUE, MIN_VALUE)),
        Point(SET_ACTIVE, Kind.BOOL, writable=True),
        Point(ACTUAL_ACTIVE, Kind.BOOL),
        Point(SET_TYPE, Kind.UINT16, writable=True, choices=controller_types(CLOSED_LOOP)),
        Point(ACTUAL_TYPE, Kind.INT32, choices=controller_types(CLOSED_LOOP)),
        Point(OUTPUT, Kind.DOUBLE, unit=PERCENT, range=(0, 100)),
        Point(MANUAL_OUTPUT, Kind.DOUBLE, Refresh.SETTING, writable=True, unit=PERCENT, range=(0, 100)),
        Point(CURRENT, Kind.DOUBLE, unit=AMPERE, range=(0, 100)),
    )
}


def member(path: str, **changes: Any) -> Point:
    """A zone's member as most controllers have it, with the fields that differ: `member(SETPOINT, range=(0, 400))`."""
    return replace(_MEMBERS[path], **changes)


def zone_path(number: int) -> str:
    return f"Zones.Zone_{number}"


@lru_cache(maxsize=4096)
def member_path(zone: int, name: str) -> str:
    """The reverse of `split_path`."""
    return f"{zone_path(zone)}.{name}" if zone else name


def split_path(path: str) -> tuple[int, str]:
    """The zone's number and the member; 0 and the whole path outside the zones."""
    if not path.startswith("Zones.Zone_"):
        return 0, path
    _, zone, rest = path.split(".", 2)
    return int(zone.removeprefix("Zone_")), rest


def zone_points(count: int, members: Iterable[Point], names: Mapping[int, str] | None = None) -> Iterator[Point]:
    """The members for each zone. Mandatory ones are added, and of two with one path the later wins."""
    chosen = {path: _MEMBERS[path] for path in MANDATORY} | {point.path: point for point in members}
    for number in range(1, count + 1):
        zone = zone_path(number)
        if names and number in names:
            yield Point(f"{zone}.Name", Kind.STRING, Refresh.HELD, writable=True, initial=names[number])
        for point in chosen.values():
            yield replace(point, path=f"{zone}.{point.path}")


def operation_points(choices: Mapping[int, str], **changes: Any) -> tuple[Point, Point]:
    """EnablePower and ActiveSetValues: the two mandatory members of Operation that the runtime cannot supply."""
    return (
        replace(Point(ENABLE_POWER, Kind.BOOL, writable=True), **changes),
        replace(Point(ACTIVE_SET_VALUES, Kind.UINT16, writable=True, choices=choices), **changes),
    )
