"""FE3 reads one parameter of all zones at a time, so a scan takes the same few requests for any number of zones."""

import time
from collections.abc import Iterable, Sequence
from contextlib import suppress

from gateway.core.errors import RefusedError, StorageError
from gateway.core.point import Description, Refresh, Value
from gateway.core.status import Status
from gateway.drivers.base import DriverContext, DriverFacts
from gateway.drivers.discovery import Found, ScanPlan
from gateway.drivers.fe3 import table
from gateway.drivers.fe3.client import DIALECT, Fe3Client
from gateway.drivers.fe3.settings import USUAL, Fe3Settings
from gateway.drivers.fe3.table import Wire
from gateway.drivers.settings_pass import SettingsPass
from gateway.drivers.zones import points
from gateway.drivers.zones.driver import ZoneDriver
from gateway.drivers.zones.load import bus_load_warnings
from gateway.drivers.zones.machine import ZoneState
from gateway.drivers.zones.rounds import NoSuchZoneError
from gateway.drivers.zones.table import ZoneReading, ZoneTable
from gateway.links.base import LinkSettings
from gateway.links.exchange import AnyExchangeLink
from gateway.links.exchange.gate import Priority
from gateway.protocols import fe3
from gateway.protocols.fe3 import Mode

_MANUAL_KEY = "fe3/1/manual/{}"  # whether a zone that is off goes back to manual mode; 1 is the format's version
_ENVELOPE_CHARACTERS = 20  # A read request, and its reply without the values.
_VALUE_CHARACTERS = 5


class Fe3Driver(ZoneDriver[Fe3Settings]):
    """A controller on the FE3 bus."""

    settings_model = Fe3Settings
    scan_plan = ScanPlan(range(1, 31), (19200, 9600))
    facts = DriverFacts(
        devices="EWIKON and Feller controllers, FE3 bus on RS485 or UDP; up to 99 zones",
        nodes="temperature, setpoint, limits, status, output, current, switches, standby, alarms; any other parameter",
        tested_against="one write request from Feller's FP1600 manual, and our simulator; no hardware",
        provisional="reads, replies, parameter numbers, scales and status bits, and so every write",
    )

    def __init__(self, settings: Fe3Settings, link: AnyExchangeLink, context: DriverContext) -> None:
        super().__init__(settings, link, context)
        self._client = Fe3Client(link, settings.address)
        self._table = settings.table
        self._wires = table.wires(settings)
        self._measured = [self._wires[member] for member in self.table(settings).measured]
        self._switches = table.switch_codes(settings)
        self._modes: dict[int, Mode] = {}
        self._enabled = True
        self._zone_settings: dict[Wire, list[str]] = {}  # both tolerances are one parameter
        self._device_settings: list[str] = []
        for point in context.description.points:
            zone, member = points.split_path(point.path)
            if point.refresh is Refresh.SETTING and zone == 1:
                self._zone_settings.setdefault(point.wire, []).append(member)
            elif point.refresh is Refresh.SETTING and not zone:
                self._device_settings.append(point.path)

    @classmethod
    def table(cls, settings: Fe3Settings) -> ZoneTable:
        wires = table.wires(settings)
        return ZoneTable(
            keeps_setpoint=settings.table.mode is not None,
            measured=tuple(member for member in (points.OUTPUT, points.CURRENT) if member in wires),
            step=wires[points.SETPOINT].scale,
            reads_all_zones=settings.read_all_zones,
            own_switches=tuple(table.switch_codes(settings)),
        )

    @classmethod
    def describe(cls, settings: Fe3Settings, link: LinkSettings | None) -> Description:
        return table.describe(settings)

    @classmethod
    def claims(cls, settings: Fe3Settings) -> Iterable[str]:
        return [f"FE3 address {settings.address}"]

    @classmethod
    def warnings(cls, settings: Fe3Settings, link: LinkSettings | None) -> Iterable[str]:
        zone_table = cls.table(settings)
        requests = parameters = 3 + len(zone_table.measured)
        if not settings.read_all_zones:
            requests *= settings.zones
        requests += len(zone_table.own_switches)
        values = parameters * settings.zones + len(zone_table.own_switches)
        characters = requests * _ENVELOPE_CHARACTERS + values * _VALUE_CHARACTERS
        return bus_load_warnings(link, DIALECT, settings.poll, requests, characters)

    @classmethod
    async def discover(cls, link: AnyExchangeLink, address: int) -> Found | None:
        client = Fe3Client(link, address)
        remark = "FE3 is provisional: compare the values with the panel before you allow writes"
        if temperatures := await client.read_all(USUAL.actual.code, Priority.PROCESS):
            return Found({"address": address, "zones": min(len(temperatures), fe3.MAX_ZONES)}, remark=remark)
        zones = 0
        while zones < fe3.MAX_ZONES and await client.read(USUAL.actual.code, zones + 1, Priority.PROCESS) is not None:
            zones += 1
        return Found({"address": address, "zones": zones, "read_all_zones": False}, remark=remark) if zones else None

    async def identify(self, zones: Sequence[int]) -> None:
        code = self._table.status.code
        if self.settings.read_all_zones:
            answered = bool(await self._client.read_all(code, Priority.PROCESS))
        else:
            answered = await self._client.read(code, zones[0], Priority.PROCESS) is not None
        if not answered:
            problem = f"the controller refuses {code}. Check `parameters`, or set `read_all_zones: false`"
            raise RefusedError(problem, Status.BadConfigurationError)

    async def read(self, zones: Sequence[int], priority: Priority) -> Sequence[ZoneReading | None]:
        wires = (self._wires[points.ACTUAL], *self._measured)
        read_at = time.monotonic()
        columns = [map(wire.decode, await self._read_column(wire.code, zones, priority)) for wire in wires]
        statuses = await self._read_column(self._table.status.code, zones, priority)
        setpoints = await self._read_column(self._table.setpoint.code, zones, priority)
        readings: list[ZoneReading | None] = []
        for zone, status, setpoint, temperature, *values in zip(zones, statuses, setpoints, *columns, strict=True):
            if status is None or setpoint is None:
                readings.append(None)
                continue
            state = self._state(zone, status, setpoint)
            alarms = table.alarms_of(status, self._table.current is not None)
            standby = self._modes[zone] is Mode.STANDBY
            manual = self._is_manual(zone)
            reading = ZoneReading(state, temperature, tuple(values), alarms, self._enabled, standby, manual)
            readings.append(reading._replace(read_at=read_at))
        return readings

    async def read_state(self, zone: int, priority: Priority) -> ZoneState:
        status = await self._client.read(self._table.status.code, zone, priority)
        setpoint = await self._client.read(self._table.setpoint.code, zone, priority)
        if status is None or setpoint is None:
            raise NoSuchZoneError(zone)
        return self._state(zone, status, setpoint)

    async def read_value(self, zone: int, member: str, priority: Priority) -> Value:
        if member not in self._switches:
            wire = self._wire(zone, member)
            return wire.decode(await self._client.read(wire.code, zone or None, priority))
        steps = await self._client.read(self._switches[member], None, priority)
        if member == points.ENABLE_POWER:
            self._enabled = steps != 0
        if steps is None:
            return None
        if member == points.ENABLE_POWER:
            return self._enabled
        return points.STANDBY if steps else points.FIRST

    async def write_value(self, zone: int, member: str, value: Value, priority: Priority) -> None:
        if member in self._switches:
            await self._client.write(self._switches[member], None, int(bool(value)), priority)
        elif member == points.SET_ACTIVE:
            await self._switch_zone(zone, value, priority)
        elif member == points.SET_TYPE:
            await self._write_type(zone, value == points.MANUAL, priority)
        else:
            wire = self._wire(zone, member)
            await self._client.write(wire.code, zone or None, wire.encode(value), priority)

    def resolution(self, zone: int, member: str) -> float:
        return self._wire(zone, member).scale

    def show_value(self, zone: int, member: str, value: Value) -> None:
        if not zone:
            super().show_value(zone, member, value)
            return
        for same in self._zone_settings[self._wire(zone, member)]:
            super().show_value(zone, same, value)

    async def finish_poll(self) -> None:
        await super().finish_poll()
        # A zone that has since run in closed loop must not come back on with a fixed output.
        regulating = (zone for zone, mode in self._modes.items() if mode in (Mode.AUTO, Mode.STANDBY))
        if outdated := [key for key in map(_MANUAL_KEY.format, regulating) if self.context.saved.get(key)]:
            with suppress(StorageError):  # The next poll tries again.
                await self.context.saved.put(dict.fromkeys(outdated))

    async def poll_settings(self) -> None:
        """It reads one parameter of all zones at a time, as a poll does."""
        with SettingsPass() as reads:
            for wire, members in self._zone_settings.items():
                for zones in self.batches:
                    with reads.step():
                        await self._poll_setting(zones, members[0], wire)
            for path in self._device_settings:
                with reads.step():
                    await self.refresh(0, path, Priority.BACKGROUND)

    async def call(self, path: str, arguments: tuple[Value, ...]) -> tuple[Value, ...]:
        if path != table.RESET_ALL_ERRORS or self._table.acknowledge is None:
            return await super().call(path, arguments)
        await self._client.write(self._table.acknowledge.code, None, 1, Priority.COMMAND)
        return ()

    async def _poll_setting(self, zones: Sequence[int], member: str, wire: Wire) -> None:
        misses = self.report.misses
        if all(misses[zone] for zone in zones):
            return
        for zone, steps in zip(zones, await self._read_column(wire.code, zones, Priority.BACKGROUND), strict=True):
            if not misses[zone]:
                self.show_value(zone, member, wire.decode(steps))

    async def _read_column(self, code: str, zones: Sequence[int], priority: Priority) -> Sequence[int | None]:
        """One parameter of one zone, or of all zones."""
        if len(zones) < self.settings.zones or not self.settings.read_all_zones:
            return [await self._client.read(code, zones[0], priority)]
        values = await self._client.read_all(code, priority)
        return [*values[: len(zones)], *[None] * (len(zones) - len(values))]

    def _wire(self, zone: int, member: str) -> Wire:
        wire: Wire = self.context.cells[points.member_path(zone, member)].point.wire
        return wire

    def _state(self, zone: int, status: int, steps: int) -> ZoneState:
        mode = self._modes[zone] = fe3.mode_of(status)
        if self._table.mode is None and not steps:  # Without `mode`, setpoint 0 is the switch.
            return ZoneState(mode is Mode.MANUAL, None)
        return ZoneState(mode is not Mode.OFF, self._wires[points.SETPOINT].decode(steps))

    def _is_manual(self, zone: int) -> bool:
        if self._modes.get(zone) is Mode.OFF and self._table.mode is not None:
            return bool(self.context.saved.get(_MANUAL_KEY.format(zone)))
        return self._modes.get(zone) is Mode.MANUAL

    async def _switch_zone(self, zone: int, on: bool, priority: Priority) -> None:
        manual = self._is_manual(zone)
        if self._table.mode is None:
            if on:
                raise RefusedError(f"zone {zone} is switched off at the panel. Name `mode` in `parameters`")
            if manual:
                problem = f"zone {zone} is in manual mode, which no setpoint stops. Name `mode` in `parameters`"
                raise RefusedError(problem)
            await self._client.write(self._table.setpoint.code, zone, 0, priority)
        elif on:
            await self._client.write(self._table.mode.code, zone, Mode.MANUAL if manual else Mode.AUTO, priority)
        else:
            try:
                await self._client.write(self._table.mode.code, zone, Mode.OFF, priority)
            finally:
                with suppress(StorageError):  # The zone then comes back on in closed loop.
                    await self._remember_manual(zone, manual)

    async def _write_type(self, zone: int, manual: bool, priority: Priority) -> None:
        state = await self.read_zone(zone)
        if manual == self._is_manual(zone):
            return
        if self._table.mode is None:
            raise RefusedError("changing the mode needs `mode` in `parameters`", Status.BadNotSupported)
        if state.on:
            await self._client.write(self._table.mode.code, zone, Mode.MANUAL if manual else Mode.AUTO, priority)
        else:
            await self._remember_manual(zone, manual)  # On the wire, either mode would switch the zone on.

    async def _remember_manual(self, zone: int, manual: bool) -> None:
        key = _MANUAL_KEY.format(zone)
        if manual or self.context.saved.get(key):  # A key that is still there may be on its way out.
            await self.context.saved.put({key: manual or None})
