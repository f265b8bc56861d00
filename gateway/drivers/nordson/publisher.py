"""Turns the words that were read into published values."""

from collections.abc import Iterable

from gateway.core.point import Value
from gateway.core.status import Status, is_good
from gateway.drivers.base import DriverContext
from gateway.drivers.nordson import alarms, points, rows
from gateway.drivers.nordson.application_groups import ApplicationGroups
from gateway.drivers.nordson.control import MelterControl
from gateway.drivers.nordson.conversion import UnusableValueError, decode
from gateway.drivers.nordson.data_list import DataList, Key, Slot
from gateway.drivers.nordson.rows import CONTROLLING, IN_STANDBY, ZONE_STATE
from gateway.drivers.nordson.scanner import Scanner
from gateway.drivers.zones import points as zones
from gateway.protocols.indexed import MelterStatus

SERVICE_BIT = 3
HEATER_ON = 1  # in a zone's alarm word
PLAUSIBLE = (-40, 320)  # °C; beyond it a temperature is the sensor's fault, even before the alarm bit says so


class Publisher:
    """Owns the scanner, and publishes what each of its scans has read."""

    def __init__(self, data_list: DataList, context: DriverContext, line_speed_step: float) -> None:
        self.scanner = Scanner(data_list, self.publish)
        self.groups = ApplicationGroups(data_list, self.scanner)
        self._data_list = data_list
        self._context = context
        self._line_speed_step = line_speed_step
        self._copies: dict[str, list[str]] = {}  # points that show another point
        for channel, zone in data_list.zone_of.items():
            shown = {f"{zone}.{zones.SET_TYPE}": zones.ACTUAL_TYPE, **points.SHARED_LIMITS}
            if f"{zone}.{zones.SET_ACTIVE}" not in data_list.slots:
                shown[points.pair_path(channel)] = zones.SET_ACTIVE
            for source, member in shown.items():
                if source in data_list.slots:
                    self._copies.setdefault(source, []).append(f"{zone}.{member}")
        self._copied = {path for paths in self._copies.values() for path in paths}
        self._broken: set[int] = set()

    def publish(self, keys: Iterable[Key]) -> None:
        touched = False
        for key in keys:
            if key == (rows.MELTER_ALARMS, 0):
                due = (self.scanner.word(*key) or 0) >> SERVICE_BIT & 1
                self._derive(points.SERVICE_STATUS, points.SERVICE_DUE if due else 0, key)
            for slot in self._data_list.slots_at.get(key, ()):
                self._publish_slot(slot)
                touched |= slot.row.index == rows.SETPOINT or slot.path.endswith("StandbyDifference")
        if touched:
            self._publish_zone_settings()

    def publish_status(self, status: MelterStatus, control: MelterControl, heaters_on: bool | None) -> None:
        """What comes with every packet."""
        publish, cells = self._context.publish, self._context.cells
        controls = control.controls
        # In local mode the melter does not follow what the gateway sends.
        followed = Status.BadInvalidState if control.local else Status.Good
        if heaters_on is not None:
            publish(zones.ENABLE_POWER, heaters_on)
        publish(zones.ACTIVE_SET_VALUES, zones.STANDBY if status.standby else zones.FIRST)
        for flag, (path, _) in points.FLAGS.items():
            publish(path, getattr(status, flag))
        if points.FILLING in cells:
            publish(points.FILLING, status.filling)
        if points.PARENT_RUNNING in cells and points.PARENT_RUNNING not in self._data_list.slots:
            publish(points.PARENT_RUNNING, controls.parent_running, followed)
        pumps = self._data_list.melter.channels["pump"]
        for number in pumps:
            pump = points.pump_path(number)
            publish(f"{pump}.Running", number in status.running)
            publish(f"{pump}.Enabled", number in controls.pumps)
            if f"{pump}.LineSpeed" in cells:
                speed = round(controls.line_speeds.get(number, 0) * self._line_speed_step, 1)
                publish(f"{pump}.LineSpeed", speed, followed)
            if f"{pump}.RejectMode" in cells:
                publish(f"{pump}.RejectMode", number in controls.rejecting, followed)
        self._context.set_alarms(alarms.status_alarms(status, pumps), "status")

    def publish_zone_states(self, status: MelterStatus, channels: Iterable[int]) -> None:
        """What follows from the state words of these zones, which have just been read."""
        word = self.scanner.word
        for channel in channels:
            zone = self._data_list.zone_of[channel]
            state, bits = word(ZONE_STATE, channel), word(rows.ZONE_ALARMS, channel)
            if state is not None:
                active, standby = state in (CONTROLLING, IN_STANDBY), state == IN_STANDBY
                mode_key = (ZONE_STATE, channel)
            else:
                active, standby = self._context.cells[f"{zone}.{zones.SET_ACTIVE}"].value is not False, status.standby
                mode_key = (rows.ZONE_ALARMS, channel)
            if ZONE_STATE in self._data_list.scan_of:  # else it is a row of its own
                heated = active if state is not None else bool((bits or 0) & HEATER_ON)
                self._derive(f"{zone}.{zones.ACTUAL_ACTIVE}", heated, mode_key)
            self._derive(f"{zone}.{zones.ACTIVE_SET_VALUE}", zones.STANDBY if standby else zones.FIRST, mode_key)
            verdict = alarms.temperature_status(bits or 0, watched=active and status.ready)
            self._derive(f"{zone}.{zones.STATUS}", verdict, (rows.ZONE_ALARMS, channel))

    def publish_groups(self, status: MelterStatus) -> None:
        """An application group's state follows from the states of the zones."""
        for slot in self.groups.slots:
            active = self.groups.active(slot.channel, status)
            self._context.publish(slot.path, active, Status.BadInvalidState if active is None else Status.Good)

    def publish_alarms(self) -> None:
        self._context.set_alarms(alarms.word_alarms(self._data_list, self.scanner.last_answer), "words")

    def _derive(self, path: str, value: Value, key: Key) -> None:
        sample = self.scanner.samples[key]
        absent = key[1] and self._absent(key[1])
        self._context.publish(path, value, Status.BadNotFound if absent else sample.status, sample.time)

    def _absent(self, channel: int) -> bool:
        """A channel that is not installed reads 0 throughout, and 0 is no setpoint."""
        word = self.scanner.word
        return not (
            word(rows.SETPOINT, channel) != 0
            or word(rows.TEMPERATURE, channel)
            or (word(rows.ZONE_ALARMS, channel) or 0) & alarms.SENSOR_FAULTS
        )

    def _of_absent_motor(self, slot: Slot) -> bool:
        """It reads 0 throughout. That shows only on an IPC, whose speed setpoint cannot be 0."""
        if slot.row.scope not in ("pump", "flow") or self.scanner.word(*slot.key):
            return False
        setpoints = self._data_list.slots_at.get((rows.SET_SPEED, slot.channel), ())
        return any(it.row.range and it.row.range[0] > 0 and self.scanner.word(*it.key) == 0 for it in setpoints)

    def _publish_slot(self, slot: Slot) -> None:
        if slot.row.scope == "application":
            return
        sample = self.scanner.samples[slot.key]
        value, status = self._value(slot) if sample.words else (None, sample.status)
        for path in (slot.path, *self._copies.get(slot.path, ())):
            if sample.read_at is None:
                self._context.publish(path, value, status, sample.time)
            else:  # The value has waited for its unit and its flags.
                self._context.publish_aged(path, value, status, sample.read_at)

    def _value(self, slot: Slot) -> tuple[Value, int]:
        scale = self.scanner.word(*key) if (key := slot.scale_key) else 0
        if scale is None:
            return None, Status.BadNotSupported
        if (slot.row.scope == "zone" and self._absent(slot.channel)) or self._of_absent_motor(slot):
            return None, Status.BadNotFound
        if self.scanner.absent(slot.row.scope, slot.channel):
            return None, Status.BadNotFound
        try:
            value = decode(slot.row, self.scanner.samples[slot.key].words, scale)
        except UnusableValueError:
            return None, Status.BadNotFound
        if slot.row.index == rows.TEMPERATURE and self._sensor_failed(slot.channel, value):
            return None, Status.BadSensorFailure
        return value, Status.Good

    def _sensor_failed(self, channel: int, temperature: float) -> bool:
        # The alarm word is read after the temperature, so the first one after a repair may still be from before it.
        was_broken = channel in self._broken
        if (self.scanner.last_answer(rows.ZONE_ALARMS, channel) or 0) & alarms.SENSOR_FAULTS:
            self._broken.add(channel)
            return True
        self._broken.discard(channel)
        return was_broken or not PLAUSIBLE[0] <= temperature <= PLAUSIBLE[1]

    def _publish_zone_settings(self) -> None:
        cells, publish = self._context.cells, self._context.publish
        for zone in self._data_list.zone_of.values():
            setpoint = cells[f"{zone}.{zones.SETPOINT}"]
            difference = cells.get(f"{zone}.{points.STANDBY_DIFFERENCE}") or cells["Heating.StandbyDifference"]
            known = is_good(setpoint.status) and is_good(difference.status)
            lowered = round(setpoint.value - difference.value, 1) if known else None
            if known or max(setpoint.status, difference.status) >= Status.BadInternalError:
                publish(f"{zone}.{zones.STANDBY_SETPOINT}", lowered, max(setpoint.status, difference.status))
            # What this melter cannot change holds for as long as the zone is there.
            for member, value in ((zones.SET_ACTIVE, True), (zones.SET_TYPE, 0), (zones.ACTUAL_TYPE, 0)):
                if (path := f"{zone}.{member}") not in self._data_list.slots and path not in self._copied:
                    publish(path, value, setpoint.status)
