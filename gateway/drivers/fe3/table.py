"""From the parameter table to points, and from status bits to alarms. All of it is provisional."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Literal, NamedTuple

from gateway.core.errors import RefusedError, SettingError
from gateway.core.point import Command, Description, Kind, Point, Refresh
from gateway.core.status import Status
from gateway.core.units import ONE, to_celsius, to_fahrenheit, unit_for
from gateway.drivers.fe3.settings import Fe3Settings, Tenths, Whole
from gateway.drivers.zones import alarms, points
from gateway.drivers.zones.emulation import emulated_members, emulated_operation
from gateway.protocols import fe3
from gateway.protocols.fe3 import ZoneStatus

RESET_ALL_ERRORS = "Operation.ResetAllErrors"

_ALARMS = {
    ZoneStatus.LOW: alarms.UNDER_TEMPERATURE,
    ZoneStatus.HIGH: alarms.OVER_TEMPERATURE,
    ZoneStatus.SENSOR_BREAK: alarms.SENSOR_BREAK,
    ZoneStatus.SENSOR_SHORT: alarms.SENSOR_SHORT,
    ZoneStatus.BELOW_BAND: alarms.BELOW_TOLERANCE,
    ZoneStatus.ABOVE_BAND: alarms.ABOVE_TOLERANCE,
    ZoneStatus.CURRENT: alarms.CURRENT_DEVIATION,
}
_CURRENT_OF_ZONE = alarms.CURRENT_DEVIATION.at_zone()
_UNEXPLAINED = alarms.ZoneAlarm("ZoneNotOk", "The zone reports a fault", 560, help="The panel shows the cause.")


class Wire(NamedTuple):
    """How a number goes on the wire."""

    code: str
    scale: float
    fahrenheit: Literal["no", "absolute", "difference"] = "no"

    def decode(self, steps: int | None) -> float | None:
        if steps is None:
            return None
        if self.fahrenheit == "no":
            return round(steps * self.scale, 6)
        return round(to_celsius(steps * self.scale, difference=self.fahrenheit == "difference"), 2)

    def encode(self, value: float) -> int:
        if self.fahrenheit != "no":
            value = to_fahrenheit(value, difference=self.fahrenheit == "difference")
        steps = round(value / self.scale)
        if not fe3.LOWEST <= steps <= fe3.HIGHEST:
            raise RefusedError(f"{value:g} does not fit the five characters of {self.code}", Status.BadOutOfRange)
        return steps


@lru_cache(maxsize=256)
def alarms_of(status: int, has_current: bool) -> tuple[alarms.ZoneAlarm, ...]:
    active = tuple(alarm for bit, alarm in _ALARMS.items() if status & bit)
    if not active and not status & ZoneStatus.OK and fe3.mode_of(status) is not fe3.Mode.OFF:
        return (_UNEXPLAINED,)
    return active if has_current else tuple(_CURRENT_OF_ZONE if a is alarms.CURRENT_DEVIATION else a for a in active)


def wires(settings: Fe3Settings) -> dict[str, Wire]:
    """The zone members that are one number on the wire."""
    table, fahrenheit = settings.table, settings.temperature_unit == "fahrenheit"
    rows: tuple[tuple[str, Tenths | Whole | None, Literal["no", "absolute", "difference"]], ...] = (
        (points.ACTUAL, table.actual, "absolute"),
        (points.SETPOINT, table.setpoint, "absolute"),
        (points.MIN_VALUE, table.low_alarm, "absolute"),
        (points.MAX_VALUE, table.high_alarm, "absolute"),
        (points.STANDBY_SETPOINT, table.standby_setpoint, "absolute"),
        (points.UPPER_TOLERANCE, table.deviation, "difference"),
        (points.LOWER_TOLERANCE, table.deviation, "difference"),
        (points.OUTPUT, table.output, "no"),
        (points.MANUAL_OUTPUT, table.manual_output, "no"),
        (points.CURRENT, table.current, "no"),
    )
    return {member: Wire(row.code, row.scale, kind if fahrenheit else "no") for member, row, kind in rows if row}


def switch_codes(settings: Fe3Settings) -> dict[str, str]:
    """EnablePower and ActiveSetValues, where the controller has a parameter for them."""
    rows = {points.ENABLE_POWER: settings.table.outputs, points.ACTIVE_SET_VALUES: settings.table.standby}
    return {path: row.code for path, row in rows.items() if row}


def _extras(settings: Fe3Settings, of_zone: bool) -> Iterator[Point]:
    taken = {row.code: role for role, row in settings.table if row is not None}
    for name, row in settings.extra_parameters.items():
        if row.access == "rw" and row.code in taken:
            problem = f"{row.code} is `{taken[row.code]}`, and a write here would pass by that node's limits"
            raise SettingError(f"extra_parameters.{name}", problem, "Make it `access: r`, or remove it")
        if row.of_zone == of_zone:
            yield Point(
                f"Parameters.{name}",
                Kind.DOUBLE,
                Refresh.SETTING,
                writable=row.access == "rw",
                unit=unit_for(row.unit) if row.unit else ONE,
                range=(round(fe3.LOWEST * row.scale, 6), round(fe3.HIGHEST * row.scale, 6)),
                wire=Wire(row.code, row.scale),
            )


def _members(settings: Fe3Settings) -> Iterator[Point]:
    table = settings.table
    types = points.controller_types(points.CLOSED_LOOP, points.MANUAL)
    for member, wire in wires(settings).items():
        point = points.member(member, wire=wire)
        if member == points.SETPOINT and table.mode is None:
            point = replace(point, range=(max(wire.scale, 0.1), 750))  # 0 means off, which is SetValueActive's
        yield replace(point, range=(-100, 100)) if member == points.OUTPUT else point
    yield from emulated_members(settings.standby)
    yield points.member(points.ACTIVE_SET_VALUE, choices=points.set_values(points.FIRST, points.STANDBY))
    yield points.member(points.STATUS)
    yield points.member(points.SET_TYPE, choices=types)
    yield points.member(points.ACTUAL_TYPE, choices=types)
    yield from _extras(settings, of_zone=True)


def describe(settings: Fe3Settings) -> Description:
    table = settings.table
    if settings.standby is not None and (table.standby or table.standby_setpoint):
        remedy = "Remove it, or give `parameters` that have neither `standby` nor `standby_setpoint`"
        raise SettingError("standby", "the controller has a standby of its own", remedy)
    own_standby = points.operation_points(points.set_values(points.FIRST, points.STANDBY))
    offered = (
        *(own_standby if table.standby else emulated_operation(settings.standby)),
        *points.zone_points(settings.zones, _members(settings), settings.zone_names),
        *_extras(settings, of_zone=False),
    )
    return settings.description(
        (replace(point, provisional=point.refresh not in (Refresh.HELD, Refresh.LOCAL)) for point in offered),
        [Command(RESET_ALL_ERRORS, provisional=True)] if table.acknowledge else [],
    )
