"""Publishes each reading of a zone as one block."""

import time
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from gateway.core.point import Value
from gateway.core.reading import Cell, confirm
from gateway.core.status import Status
from gateway.drivers.base import DriverContext
from gateway.drivers.zones import points
from gateway.drivers.zones.alarms import SENSOR_ALARMS, temperature_status
from gateway.drivers.zones.control import ZoneControl
from gateway.drivers.zones.display import Display, Shown
from gateway.drivers.zones.report import SENSOR_LIMIT, ZoneReport
from gateway.drivers.zones.table import ZoneReading, ZoneTable


@dataclass(frozen=True, slots=True)
class _Block:
    """What a zone shows as long as nothing but its measurements changes."""

    basis: tuple[object, ...]
    measured: tuple[Cell, ...]  # The temperature comes first.
    switches: tuple[Cell, ...]
    values: tuple[Value, ...]  # These belong to the switches.


class ZonePublisher:
    """Passes readings to the control, and shows the result. It leaves the paths in `foreign` alone."""

    def __init__(
        self,
        context: DriverContext,
        table: ZoneTable,
        control: ZoneControl,
        display: Display,
        report: ZoneReport,
        foreign: Collection[str],
    ) -> None:
        self._context = context
        self._table = table
        self._control = control
        self._machine = control.machine
        self._display = display
        self._report = report
        self._foreign = foreign
        self._readings: dict[int, ZoneReading] = {}
        self._blocks: dict[int, _Block] = {}
        self._touched: dict[int, bool] = {}  # By zone, whether a switch may show something else than its block has.
        self._faulty_sensors: set[int] = set()

    def take(self, zone: int, reading: ZoneReading) -> None:
        """The hot path. A zone in which only measurements have moved publishes these, and confirms the rest."""
        machine = self._machine
        block = self._blocks.get(zone)
        state, temperature, values, alarms, heating, standby, manual, statuses, read_at = reading
        if (
            block is not None
            and block.basis == (state, alarms, heating, standby, manual, machine.notes[zone], machine.modes)
            and temperature is not None
            and temperature < SENSOR_LIMIT
            and None not in values
            and not statuses
            and read_at is None
        ):
            now = time.time()
            self._context.publish_all(block.measured, (temperature, *values), now)
            if self._touched[zone]:
                self._context.publish_all(block.switches, block.values, now)
                self._touched[zone] = False
            else:
                confirm(block.switches, now)
            return
        self._control.observe(zone, state)
        self._readings[zone] = reading
        self._report.answered(zone, alarms)
        measurements = self._measurements(zone, reading)
        switches = self._switches(zone, reading)
        self._publish(zone, measurements | switches, read_at)
        self._keep_block(zone, reading, measurements, switches)

    def forget(self, zone: int) -> None:
        """The zone's next reading takes the long way, as a miss or a command has come between."""
        self._blocks.pop(zone, None)

    def show_switches(self, zone: int) -> None:
        """After a command, which may have changed what the zone shows with no new reading."""
        if zone not in self._readings or zone in self._control.silent:
            return
        reading = self._readings[zone]._replace(state=self._machine.states[zone])
        source = self._context.cells[points.member_path(zone, points.SET_ACTIVE)]
        if source.status != Status.Good:
            return  # What is out of date does not become fresh by a command.
        for member, (value, status) in self._switches(zone, reading).items():
            path = points.member_path(zone, member)
            if self._context.cells[path].reading[:2] != (value, status):
                self._context.publish(path, value, status)

    def show_device(self) -> None:
        for path, (value, status) in self._display.device().items():
            if path not in self._table.own_switches:
                self._context.publish(path, value, status)
        self._context.set_alarms(self._display.alarms(), "emulation")

    def _measurements(self, zone: int, reading: ZoneReading) -> dict[str, Shown]:
        statuses = reading.statuses or {}
        measured = zip((points.ACTUAL, *self._table.measured), (reading.temperature, *reading.values), strict=True)
        shown: dict[str, Shown] = {}
        if not self._is_ours(zone, points.ACTUAL):
            return shown
        for member, value in measured:
            if value is None:
                shown[member] = None, statuses.get(member, Status.BadNotSupported)
            else:
                shown[member] = value, Status.Good
        # The temperature may have been read before the status. So just after a fault it may still be a substitute.
        was_faulty = zone in self._faulty_sensors
        self._faulty_sensors.discard(zone)
        if any(alarm in SENSOR_ALARMS for alarm in reading.alarms):
            self._faulty_sensors.add(zone)
        if was_faulty or zone in self._faulty_sensors or (reading.temperature or 0) >= SENSOR_LIMIT:
            shown[points.ACTUAL] = None, Status.BadSensorFailure
        return shown

    def _switches(self, zone: int, reading: ZoneReading) -> dict[str, Shown]:
        shown = self._display.zone(zone)
        heating = reading.state.on
        if reading.heating is not None:
            heating = heating and reading.heating
            shown[points.ACTUAL_ACTIVE] = heating, Status.Good
        if reading.standby:
            shown[points.ACTIVE_SET_VALUE] = points.STANDBY, Status.Good
        shown[points.STATUS] = temperature_status(reading.alarms, heating), Status.Good
        mode = points.MANUAL if reading.manual else points.CLOSED_LOOP
        shown[points.SET_TYPE] = shown[points.ACTUAL_TYPE] = mode, Status.Good
        return {member: entry for member, entry in shown.items() if self._is_ours(zone, member)}

    def _is_ours(self, zone: int, member: str) -> bool:
        path = points.member_path(zone, member)
        return path in self._context.cells and path not in self._foreign

    def _publish(self, zone: int, shown: dict[str, Shown], read_at: float | None) -> None:
        for member, (value, status) in shown.items():
            path = points.member_path(zone, member)
            if read_at is None:
                self._context.publish(path, value, status)
            else:
                self._context.publish_aged(path, value, status, read_at)

    def _keep_block(
        self, zone: int, reading: ZoneReading, measurements: dict[str, Shown], switches: dict[str, Shown]
    ) -> None:
        if not measurements or any(status for _, status in (measurements | switches).values()):
            self.forget(zone)
            return
        state, _, _, alarms, heating, standby, manual, *_ = reading
        self._blocks[zone] = block = _Block(
            (state, alarms, heating, standby, manual, self._machine.notes[zone], self._machine.modes),
            self._cells(zone, measurements),
            self._cells(zone, switches),
            tuple(value for value, _ in switches.values()),
        )
        if zone not in self._touched:
            self._watch(zone, block.switches)
        self._touched[zone] = True

    def _watch(self, zone: int, switches: Iterable[Cell]) -> None:
        def touch(_: Cell) -> None:
            self._touched[zone] = True

        for cell in switches:
            cell.watch(touch)

    def _cells(self, zone: int, members: Iterable[str]) -> tuple[Cell, ...]:
        return tuple(self._context.cells[points.member_path(zone, member)] for member in members)
