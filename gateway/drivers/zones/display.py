"""Turns the machine's state into the values and alarms that clients see."""

import time
from collections.abc import Iterator

from gateway.core.alarm import Alarm
from gateway.core.point import Value
from gateway.core.status import Status
from gateway.drivers.zones import points
from gateway.drivers.zones.alarms import ZoneAlarm
from gateway.drivers.zones.control import ZoneControl
from gateway.drivers.zones.machine import Notice

NOTICE_TIME = 900.0  # For so many seconds, an alarm tells of something that has happened once.

LEFT_OFF = ZoneAlarm(
    "ZonesLeftOff", "Zones are still off from EnablePower", 420, help="Write SetValueActive for each zone to heat."
)
LEFT_LOWERED = ZoneAlarm(
    "ZonesLeftInStandby", "Zones are still at the standby temperature", 410, help="Write Standby, and then First."
)
SETPOINT_DROPPED = ZoneAlarm(
    "SetpointDropped",
    "The panel has replaced a setpoint that only the gateway had",
    430,
    help="Check the zone's SetValue.",
)
SETPOINT_UNCHECKED = ZoneAlarm(
    "SetpointUnchecked",
    "Zones could not be read before their switch-off, so their saved setpoints may be old",
    425,
    help="Check the zone's SetValue.",
)
SETPOINT_HELD = ZoneAlarm(
    "SetpointHeld",
    "The gateway holds a setpoint that the controller does not have yet",
    200,
    help="It is sent when a client switches the zone on or ends Standby.",
)
NOT_SAVED = Alarm(
    "StateNotSaved",
    "The zones' setpoints and switches cannot be saved",
    660,
    help="Free some space in the state directory. A restart before that brings older settings back.",
)
_NOTICES = {
    Notice.LEFT_OFF: LEFT_OFF,
    Notice.SETPOINT_DROPPED: SETPOINT_DROPPED,
    Notice.SETPOINT_UNCHECKED: SETPOINT_UNCHECKED,
}

Shown = tuple[Value, int]  # A value and its status.


class Display:
    """What the nodes of a ZoneControl show. With `monitor`, no client can have switched anything."""

    def __init__(self, control: ZoneControl, *, monitor: bool = False) -> None:
        self._control = control
        self._machine = control.machine
        self._monitor = monitor
        self._noticed_at: dict[tuple[Notice, int], float] = {}

    def zone(self, zone: int) -> dict[str, Shown]:
        machine = self._machine
        state, note = machine.states[zone], machine.notes[zone]
        shown: dict[str, Shown] = {
            points.SETPOINT: (note.setpoint, Status.Good),
            points.SET_ACTIVE: (machine.is_active(zone), Status.Good),
            points.ACTUAL_ACTIVE: (state.on, Status.Good),
            points.ACTIVE_SET_VALUE: (_set_value(machine.is_in_standby(zone)), Status.Good),
        }
        if state.on and state.setpoint is None:
            nonsense = (points.SETPOINT, points.SET_ACTIVE, points.ACTUAL_ACTIVE)
            shown |= dict.fromkeys(nonsense, (None, Status.BadDeviceFailure))
        elif note.setpoint is None:
            shown[points.SETPOINT] = None, Status.BadOutOfService
        elif note.held:
            shown[points.SETPOINT] = note.setpoint, Status.GoodLocalOverride
        return shown

    def device(self) -> dict[str, Shown]:
        """A switch is Uncertain while it may not hold for every zone."""
        machine = self._machine
        power, standby = machine.modes
        if self._monitor:
            power = any(state.on for state in machine.states.values())
        unseen = any(machine.notes[zone].setpoint is not None for zone in self._control.silent)
        power_holds = power or not (unseen or machine.unconfirmed)
        standby_holds = not machine.lowered_zones()
        if standby:
            standby_holds = not (unseen or machine.hot_zones())
        return {
            points.ENABLE_POWER: (power, _status(power_holds)),
            points.ACTIVE_SET_VALUES: (_set_value(standby), _status(standby_holds)),
        }

    def alarms(self) -> Iterator[Alarm]:
        machine = self._machine
        self._expire_notices()
        for notice, zone in sorted(machine.notices, key=lambda entry: entry[1]):
            yield _NOTICES[notice].of(zone)
        lowered = machine.lowered_zones()
        if lowered and not self._control.switching and (not machine.modes.standby or machine.hot_zones()):
            yield LEFT_LOWERED.of(*lowered)
        if held := [zone for zone, note in machine.notes.items() if note.held]:
            yield SETPOINT_HELD.of(*held)
        if self._control.keeping.failed:
            yield NOT_SAVED

    def _expire_notices(self) -> None:
        now = time.monotonic()
        notices = self._machine.notices
        self._noticed_at = {entry: self._noticed_at.get(entry, now) for entry in notices}
        notices -= {entry for entry, since in self._noticed_at.items() if now - since > NOTICE_TIME}


def _set_value(standby: bool) -> int:
    return points.STANDBY if standby else points.FIRST


def _status(holds: bool) -> int:
    return Status.Good if holds else Status.UncertainSubNormal
