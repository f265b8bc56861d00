"""Settings, points and alarms of a EUROMAP 17 controller (EWIKON's data communication manual, 3.4.4)."""

from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Literal

from pydantic import Field

from gateway.core.point import Description, Kind, Point, Refresh
from gateway.drivers.zones import alarms, points
from gateway.drivers.zones.controller import ControllerSettings
from gateway.drivers.zones.emulation import emulated_members, emulated_operation
from gateway.protocols import euromap17
from gateway.protocols.euromap17 import StatusWord

TEMPERATURES = frozenset({"PV", "SA", "SB"})
DIFFERENCES = frozenset({"UD", "LD"})
# Served as the text that the device gives: the manual has their names, and not their formats.
INFORMATION = {
    "DI": ("Parameters.DeviceIdentification", "Device identification"),
    "CN": ("Parameters.ActiveChannels", "Active channel numbers"),
    "DM": ("Parameters.DeviceMnemonics", "The mnemonics that the device implements"),
    "FF": ("Parameters.StandardAnswer", "The answer to the standard question"),
}

_SPECIFIC = {
    StatusWord.HIGH: alarms.OVER_TEMPERATURE,
    StatusWord.LOW: alarms.UNDER_TEMPERATURE,
    StatusWord.ABOVE_BAND: alarms.ABOVE_TOLERANCE,
    StatusWord.BELOW_BAND: alarms.BELOW_TOLERANCE,
    StatusWord.SENSOR_FAILURE: alarms.SENSOR_FAULT,
    StatusWord.CURRENT_ALARM: alarms.CURRENT_DEVIATION.at_zone(),
}
_PROCESS_ALARM = alarms.ZoneAlarm(
    "ProcessAlarm", "Process alarm", 690, help="Check the supply voltage and the load. The panel shows the cause."
)
_MACHINE_ALARM = alarms.ZoneAlarm(
    "MachineAlarm", "Machine alarm", 890, help="A triac, the load or the shut-off temperature. Look at the panel now."
)
_EXPLAINS_PROCESS_ALARM = StatusWord.HIGH | StatusWord.LOW | StatusWord.ABOVE_BAND


class Euromap17Settings(ControllerSettings):
    zones: Annotated[int, Field(ge=1, le=euromap17.MAX_CHANNELS)]
    """How many zones the controller has."""
    address: Annotated[int, Field(ge=1, le=99)] = 1
    """The controller's address."""
    address_format: Literal["plain", "doubled"] = "plain"
    """Whether address 12 goes on the wire as `12` or as `1122`."""
    temperature_unit: Literal["celsius", "fahrenheit"] | None = None
    """The unit on the wire, for a controller that does not answer UN. Default: it is asked in every poll."""


@lru_cache(maxsize=256)
def alarms_of(word: int) -> tuple[alarms.ZoneAlarm, ...]:
    active = [alarm for bit, alarm in _SPECIFIC.items() if word & bit]
    if word & StatusWord.PROCESS_ALARM and not word & _EXPLAINS_PROCESS_ALARM:
        active.append(_PROCESS_ALARM)
    if word & StatusWord.MACHINE_ALARM:  # always listed: a defective triac has no other bit
        active.append(_MACHINE_ALARM)
    return tuple(active)


def describe(settings: Euromap17Settings) -> Description:
    types = points.controller_types(points.CLOSED_LOOP, points.MANUAL)
    own_standby = points.member(points.STANDBY_SETPOINT, wire="SB")
    if settings.standby is not None:  # StandbySetValue is then what ActiveSetValues lowers to
        own_standby = replace(own_standby, path="Parameters.StandbySetValue", setpoint=True)
    members = (
        *emulated_members(settings.standby),
        own_standby,
        points.member(points.ACTUAL, wire="PV"),
        points.member(points.SETPOINT, wire="SA"),
        points.member(points.OUTPUT, wire="CO"),
        points.member(points.MANUAL_OUTPUT, wire="SO"),
        points.member(points.UPPER_TOLERANCE, wire="UD"),
        points.member(points.LOWER_TOLERANCE, wire="LD"),
        points.member(points.STATUS),
        points.member(points.ACTIVE_SET_VALUE, choices=points.set_values(points.FIRST, points.STANDBY)),
        points.member(points.SET_TYPE, choices=types),
        points.member(points.ACTUAL_TYPE, choices=types),
    )
    offered = (
        *emulated_operation(settings.standby),
        *points.zone_points(settings.zones, members, settings.zone_names),
        *(
            Point(path, Kind.STRING, Refresh.CONNECTION, description=text, wire=mnemonic)
            for mnemonic, (path, text) in INFORMATION.items()
        ),
    )
    return settings.description(
        replace(point, provisional=point.refresh not in (Refresh.HELD, Refresh.LOCAL)) for point in offered
    )
