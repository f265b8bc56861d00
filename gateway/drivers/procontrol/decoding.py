"""What the numbers in a zone's registers mean."""

from collections.abc import Mapping
from functools import lru_cache

from gateway.core.status import Status
from gateway.core.units import to_celsius
from gateway.drivers.procontrol import table
from gateway.drivers.zones import points
from gateway.drivers.zones.alarms import SENSOR_FAULT, ZoneAlarm
from gateway.drivers.zones.machine import OFF, ZoneState
from gateway.drivers.zones.table import ZoneReading

MEASURED = (points.OUTPUT, points.MANUAL_OUTPUT, points.CURRENT)
_OUT_OF_RANGE = dict.fromkeys(MEASURED, Status.BadDeviceFailure)

Registers = tuple[int, ...]
Tolerances = Mapping[str, float | None]  # By member.


def celsius_of(raw: int, fahrenheit: bool, *, difference: bool = False) -> float:
    if fahrenheit:
        # Two decimals are enough to get the same tenth of a degree Fahrenheit back.
        return round(to_celsius(raw / 10, difference=difference), 2)
    return raw / 10


def state_of(setpoint: int, fahrenheit: bool) -> ZoneState:
    if setpoint == table.SWITCHED_OFF:
        return OFF
    if setpoint > table.HIGHEST_TEMPERATURE:
        return ZoneState(True, None)  # It may be heating, so it must be possible to switch it off.
    return ZoneState(True, celsius_of(setpoint, fahrenheit))


def reading_of(registers: Registers, fahrenheit: bool) -> ZoneReading:
    actual, setpoint, output, current, state_1, state_2 = registers
    state, alarms = _condition(setpoint, fahrenheit, state_1, state_2, actual >= table.FIRST_SENSOR_FAULT)
    temperature = celsius_of(actual, fahrenheit)
    percent = float(output) if output <= 100 else None
    amperes = current / 10 if current <= table.HIGHEST_CURRENT else None
    if percent is None or amperes is None:
        return ZoneReading(state, temperature, (percent, percent, amperes), alarms, statuses=_OUT_OF_RANGE)
    return ZoneReading(state, temperature, (percent, percent, amperes), alarms)


@lru_cache(maxsize=1024)
def tolerances_of(limits: Registers, fahrenheit: bool) -> Tolerances:
    members = (points.UPPER_TOLERANCE, points.LOWER_TOLERANCE)
    tolerances: dict[str, float | None] = dict.fromkeys(members)
    for member, raw in zip(members, limits, strict=True):
        if raw <= table.HIGHEST_TEMPERATURE:
            tolerances[member] = celsius_of(raw, fahrenheit, difference=True)
    return tolerances


@lru_cache(maxsize=4096)
def _condition(
    setpoint: int, fahrenheit: bool, state_1: int, state_2: int, unreadable: bool
) -> tuple[ZoneState, tuple[ZoneAlarm, ...]]:
    """This part of a reading is the same in nearly every poll."""
    alarms = [alarm for bit, alarm in table.STATE_BITS.items() if state_1 >> bit & 1]
    if unreadable and not state_1 & table.SENSOR_BITS:
        alarms.append(SENSOR_FAULT)
    if state_1 & ~table.KNOWN_BITS or state_2:
        alarms.append(table.UNKNOWN_STATE)
    return state_of(setpoint, fahrenheit), tuple(alarms)
