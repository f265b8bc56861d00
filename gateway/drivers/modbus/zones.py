"""Makes whole zones of the members that a table maps, and supplies the mandatory ones that it does not."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from time import monotonic
from typing import Any

from gateway.core.alarm import Alarm
from gateway.core.errors import RefusedError
from gateway.core.point import Kind, Point, Value
from gateway.core.status import Status
from gateway.core.stop import Stop
from gateway.drivers.base import DriverContext
from gateway.drivers.modbus import members
from gateway.drivers.modbus.rows import Row
from gateway.drivers.modbus.settings import ModbusSettings
from gateway.drivers.modbus.writer import Writer, as_stored
from gateway.drivers.zones import alarms
from gateway.drivers.zones import points as standard
from gateway.drivers.zones.driver import ZoneDriver
from gateway.drivers.zones.emulation import emulated_members, emulated_operation
from gateway.drivers.zones.machine import OFF, ZoneState
from gateway.drivers.zones.points import (
    ACTIVE_SET_VALUE,
    ACTIVE_SET_VALUES,
    ACTUAL,
    ACTUAL_ACTIVE,
    ACTUAL_TYPE,
    ENABLE_POWER,
    SET_ACTIVE,
    SET_TYPE,
    SETPOINT,
    STATUS,
    member_path,
    split_path,
    zone_path,
)
from gateway.drivers.zones.table import ZoneReading, ZoneTable
from gateway.links.exchange import AnyExchangeLink
from gateway.links.exchange.gate import Priority

_TOLERANCE_ALARMS = {alarms.ABOVE_TOLERANCE.id, alarms.BELOW_TOLERANCE.id}
_SWITCHES = (ENABLE_POWER, ACTIVE_SET_VALUES)


def derived_points(mapped: Mapping[str, Point], settings: ModbusSettings) -> dict[str, Point]:
    """The mandatory members, for those that the table leaves out. One is writable only if its rows are."""
    if not settings.zones:
        return {}
    listed = standard.zone_points(settings.zones, emulated_members(settings.standby), settings.zone_names)
    points = {point.path: point for point in listed}
    alarm_bits = _alarm_bits(mapped)
    switchable, settable = [], []
    for number in range(1, settings.zones + 1):
        zone = zone_path(number)
        setpoint, switch = mapped[f"{zone}.{SETPOINT}"], mapped.get(f"{zone}.{SET_ACTIVE}")
        settable.append(setpoint.writable)
        switchable.append(switch.writable if switch else setpoint.writable and setpoint.wire.off is not None)
        changes: dict[str, dict[str, Any]] = {SET_ACTIVE: {"writable": switchable[-1]}, SET_TYPE: {"writable": False}}
        if selection := mapped.get(ACTIVE_SET_VALUES):
            changes[ACTIVE_SET_VALUE] = {"choices": selection.choices}
        if mode := mapped.get(f"{zone}.{SET_TYPE}") or mapped.get(f"{zone}.{ACTUAL_TYPE}"):
            changes |= {SET_TYPE: {"writable": False, "choices": mode.choices}, ACTUAL_TYPE: {"choices": mode.choices}}
        for name, fields in changes.items():
            points[f"{zone}.{name}"] = replace(points[f"{zone}.{name}"], **fields)
        # Without both deviation bits, WITHIN_TOLERANCE would be a guess.
        if {mapped[path].wire.member for path in alarm_bits.get(number, ())} >= _TOLERANCE_ALARMS:
            points[f"{zone}.{STATUS}"] = replace(standard.member(STATUS), path=f"{zone}.{STATUS}")
    power, selection = emulated_operation(settings.standby)
    operation = (replace(power, writable=all(switchable)), replace(selection, writable=all(settable)))
    return {point.path: point for point in operation} | points


def _alarm_bits(points: Mapping[str, Point]) -> dict[int, list[str]]:
    by_zone: dict[int, list[str]] = {}
    for path, point in points.items():
        if point.wire and point.wire.member in members.ZONE_ALARMS:
            by_zone.setdefault(split_path(path)[0], []).append(path)
    return by_zone


class Zones(ZoneDriver[ModbusSettings]):
    """The hot runner within a ModbusDriver, which polls all rows in blocks and passes their values to `take_row`.

    The engine gets the setpoints and the switches. The other members of a zone come from their own rows.
    """

    def __init__(self, settings: ModbusSettings, link: AnyExchangeLink, context: DriverContext, writer: Writer) -> None:
        self._writer = writer
        self._zones = range(1, settings.zones + 1)
        points = {path: cell.point for path, cell in context.cells.items()}
        self._rows: dict[str, Row] = {path: point.wire for path, point in points.items() if point.wire}
        self._codes = {path: codes for path, row in self._rows.items() if (codes := members.codes(row))}
        self._doubles = {path for path in self._rows if points[path].kind is Kind.DOUBLE}
        self._alarm_bits = _alarm_bits(points)
        # Read for the zone's state, and published only once that is whole.
        self._held_back = {path for path, row in self._rows.items() if row.member in (ACTUAL, SETPOINT, SET_ACTIVE)}
        self._readings: dict[str, tuple[Value, int, float]] = {}
        setpoints = {zone: self._rows[member_path(zone, SETPOINT)] for zone in self._zones}
        self._off = {n: row.codec.decoder()(row.off) for n, row in setpoints.items() if row.off is not None}
        table = ZoneTable(
            keeps_setpoint=not self._off,
            step=max(0.01 if row.codec.is_float else float(abs(row.codec.scale)) for row in setpoints.values()),
            own_switches=tuple(path for path in _SWITCHES if path in self._rows),
        )
        self._derived = {zone: self._derived_members(zone) for zone in self._zones}
        foreign = self._rows.keys() - self._held_back
        for zone in self._zones:
            foreign |= {member_path(zone, name) for name in (ACTUAL, STATUS, *self._derived[zone])}
        super().__init__(settings, link, context, table=table, foreign=foreign)

    @classmethod
    def table(cls, settings: ModbusSettings) -> ZoneTable:
        """The rows decide, so each instance makes its own."""
        return ZoneTable(keeps_setpoint=True)

    def handles(self, path: str) -> bool:
        zone, member = split_path(path)
        return path in _SWITCHES or (zone > 0 and member in (SETPOINT, SET_ACTIVE))

    def take_row(self, path: str, value: Value, status: int, time: float | None = None) -> None:
        """What a row has given."""
        if value is not None and path in self._doubles:
            value = float(value)
        elif value is not None and path in self._codes:
            value = self._codes[path].get(value)
            status = Status.BadOutOfRange if value is None else status
        if path in self._held_back:
            self._readings[path] = (value, status, monotonic())
        else:
            self.context.publish(path, value, status, time)

    async def finish_scan(self, raised: set[str]) -> None:
        """`raised` holds the paths of the alarm bits that are set."""
        self.context.set_alarms([alarm for zone in self._zones for alarm in self._settle(zone, raised)], "sensors")
        await self.finish_poll()

    def to_device(self, path: str, value: Value) -> Value:
        codes = self._codes.get(path)
        return next(code for code, number in codes.items() if number == value) if codes else value

    async def write(self, path: str, value: Value) -> None:
        try:
            await super().write(path, value)
        finally:
            self._derive_after_command(path)

    async def stop(self, stop: Stop) -> None:
        try:
            await super().stop(stop)
        finally:
            self._derive_after_command(stop.path)

    async def read(self, zones: Sequence[int], priority: Priority) -> Sequence[ZoneReading]:
        (zone,) = zones
        for path in self._state_paths(zone):
            await self._read_row(path, priority)
        state = self._state(zone)
        if not isinstance(state, ZoneState):
            raise RefusedError(f"zone {zone} does not show its setpoint and switch", Status.BadDeviceFailure)
        return (ZoneReading(state, None),)

    async def read_value(self, zone: int, member: str, priority: Priority) -> Value:
        await self._read_row(member, priority)
        return self.context.cells[member].value

    def show_value(self, zone: int, member: str, value: Value) -> None:
        """`take_row` has published it, with the row's own status."""

    async def write_value(self, zone: int, member: str, value: Value, priority: Priority) -> None:
        path = member_path(zone, member)
        limits = self.context.cells[path].point.range
        if path not in self._rows:
            path, value = member_path(zone, SETPOINT), self._off[zone]  # The table has no switch for the zone.
        elif member == SETPOINT and zone in self._off and as_stored(self._rows[path], value, limits) == self._off[zone]:
            problem = f"{value:g} °C is how the device is told to switch off. Write SetValueActive"
            raise RefusedError(problem, Status.BadOutOfRange)
        self._readings.pop(path, None)  # If the write gets no answer, the old reading must not be shown as new.
        await self._writer.write(self._rows[path], self.to_device(path, value), limits, priority=priority)

    async def _read_row(self, path: str, priority: Priority) -> None:
        row = self._rows[path]
        value = row.codec.decode(await self._writer.read_first(row, priority))
        self.take_row(path, value, Status.BadSensorFailure if value is None else Status.Good)

    def _state_paths(self, zone: int) -> list[str]:
        return [path for name in (SETPOINT, SET_ACTIVE) if (path := member_path(zone, name)) in self._rows]

    def _state(self, zone: int) -> ZoneState | int | None:
        """The state, or the status of the row that does not give it, or None while a write is under way."""
        readings = [self._readings.get(path) for path in self._state_paths(zone)]
        if not all(readings):
            return None
        values, statuses, _ = zip(*filter(None, readings), strict=True)
        if any(statuses):
            return int(max(statuses))
        if zone in self._off and values[0] == self._off[zone]:
            return OFF
        return ZoneState(values[1] if len(values) > 1 else True, values[0])

    def _settle(self, zone: int, raised: set[str]) -> Iterator[Alarm]:
        publish, cells = self.context.publish, self.context.cells
        state = self._state(zone)
        value, status, read_at = self._readings[member_path(zone, ACTUAL)]
        if isinstance(state, ZoneState):
            self.take(zone, ZoneReading(state, None, read_at=read_at))
        elif state is not None:
            self.lose(zone)
            for name in (SETPOINT, SET_ACTIVE, ACTUAL_ACTIVE, ACTIVE_SET_VALUE):
                path = member_path(zone, name)
                if path in self._held_back or path not in self._rows:
                    publish(path, None, state)
        self._derive(zone)
        bits = self._alarm_bits.get(zone, [])
        active = [members.ZONE_ALARMS[self._rows[path].member] for path in bits if path in raised]
        if any(alarm in alarms.SENSOR_ALARMS for alarm in active):
            status = Status.BadSensorFailure
        elif status == Status.BadSensorFailure:
            active.append(alarms.SENSOR_FAULT)
            yield alarms.SENSOR_FAULT.of(zone)
        self.context.publish_aged(member_path(zone, ACTUAL), value, status, read_at)
        if member_path(zone, STATUS) in cells:
            is_on = cells[member_path(zone, ACTUAL_ACTIVE)].value is not False
            worst = max(cells[path].status for path in bits)
            publish(member_path(zone, STATUS), alarms.temperature_status(active, is_on), worst)

    def _derived_members(self, zone: int) -> list[str]:
        """The members that have no row, and of which the engine does not know enough."""
        names = [SET_TYPE, ACTUAL_TYPE]
        if ACTIVE_SET_VALUES in self._rows:
            names.append(ACTIVE_SET_VALUE)
        if ENABLE_POWER in self._rows or not self._has_switch(zone):
            names.append(ACTUAL_ACTIVE)
        return [name for name in names if member_path(zone, name) not in self._rows]

    def _has_switch(self, zone: int) -> bool:
        return zone in self._off or member_path(zone, SET_ACTIVE) in self._rows

    def _derive_after_command(self, path: str) -> None:
        zone, _ = split_path(path)
        for number in (zone,) if zone else self._zones:
            if self.context.cells[member_path(number, SET_ACTIVE)].status == Status.Good:
                self._derive(number)

    def _derive(self, zone: int) -> None:
        cells = self.context.cells
        state = self._state(zone)
        for name in self._derived[zone]:
            path = member_path(zone, name)
            if name in (SET_TYPE, ACTUAL_TYPE):
                twin = member_path(zone, ACTUAL_TYPE if name == SET_TYPE else SET_TYPE)
                if twin in self._rows:
                    self.context.publish(path, cells[twin].value, cells[twin].status)
                else:
                    self.context.publish(path, standard.CLOSED_LOOP)
            elif not isinstance(state, ZoneState):
                continue
            elif name == ACTIVE_SET_VALUE:
                self.context.publish(path, cells[ACTIVE_SET_VALUES].value, cells[ACTIVE_SET_VALUES].status)
            elif ENABLE_POWER in self._rows:
                self.context.publish(path, state.on and cells[ENABLE_POWER].value, cells[ENABLE_POWER].status)
            else:
                self.context.publish(path, None, Status.BadNotSupported)  # No row tells whether the zone heats.
