"""Each zone is a Modbus unit of its own, so a scan is one request a zone."""

from collections.abc import Callable, Iterable, Sequence

from gateway.core.delivery import only_reading
from gateway.core.errors import RefusedError
from gateway.core.point import Description, DeviceType, Value
from gateway.core.status import Status
from gateway.core.units import to_fahrenheit
from gateway.drivers.base import DriverContext, DriverFacts
from gateway.drivers.discovery import Found
from gateway.drivers.procontrol import discovery, table
from gateway.drivers.procontrol.decoding import MEASURED, Registers, Tolerances, reading_of, state_of, tolerances_of
from gateway.drivers.procontrol.settings import ProControlSettings
from gateway.drivers.readback import reading_first
from gateway.drivers.settings_pass import SettingsPass
from gateway.drivers.zones import points
from gateway.drivers.zones.driver import ZoneDriver
from gateway.drivers.zones.emulation import emulated_members, emulated_operation
from gateway.drivers.zones.load import bus_load_warnings
from gateway.drivers.zones.machine import ZoneState
from gateway.drivers.zones.table import ZoneReading, ZoneTable
from gateway.links.base import LinkSettings
from gateway.links.exchange import AnyExchangeLink
from gateway.links.exchange.gate import Priority
from gateway.links.exchange.modbus import ModbusClient, Prepared
from gateway.protocols import modbus
from gateway.protocols.modbus import Framing, ModbusError

# A change between °C and °F moves any temperature above freezing by at least 32 degrees.
UNIT_CHANGE_JUMP = 200
SCALE_READS = 3  # A setpoint that is being turned at the panel jumps between any two readings.
POLL_CHARACTERS = 25  # A zone's request and its reply.

_READ_UNIT = modbus.read_registers(table.UNIT, 1)
_READ_TEMPERATURES = modbus.read_registers(table.ACTUAL, 2)
_READ_PROCESS = modbus.read_registers(table.ACTUAL, 6)
_READ_LIMITS = modbus.read_registers(table.UPPER_LIMIT, 2)
_TOLERANCES = {points.UPPER_TOLERANCE: table.UPPER_LIMIT, points.LOWER_TOLERANCE: table.LOWER_LIMIT}


class _Unit:
    """One zone's requests, and its latest raw values, by which a change between °C and °F shows."""

    def __init__(self, client: ModbusClient) -> None:
        self.client = client
        self.process = client.prepare(_READ_PROCESS)
        self.probe = client.prepare(_READ_PROCESS, retries=0)
        self.tolerances = client.prepare(_READ_LIMITS)
        self.actual: int | None = None
        self.setpoint: int | None = None
        self.limits: tuple[int, ...] | None = None

    @property
    def shows_scale(self) -> bool:
        """The numbers for "off" and for a sensor fault are the same in °C and °F."""
        measures = self.actual is not None and self.actual < table.FIRST_SENSOR_FAULT
        return measures and self.setpoint != table.SWITCHED_OFF

    def has_jumped(self, actual: int, setpoint: int) -> bool:
        """Spares each poll a read of the temperature unit, which the panel can change at any time."""
        return self.actual is not None and (setpoint != self.setpoint or abs(actual - self.actual) >= UNIT_CHANGE_JUMP)

    def has_other_limits(self, limits: Registers) -> bool:
        return self.limits not in (None, limits)


class ProControlDriver(ZoneDriver[ProControlSettings]):
    """A pro CONTROL that speaks the FANUC protocol."""

    settings_model = ProControlSettings
    scan_plan = discovery.PLAN
    facts = DriverFacts(
        devices="EWIKON pro CONTROL, FANUC protocol (Modbus RTU on serial or TCP, or MBAP)",
        nodes="temperature, setpoint, tolerances, status, output, current, alarms; on/off and standby by the gateway",
        tested_against="the manual's frames; our simulator, which mbpoll reads; pymodbus's server. No hardware",
        provisional=(
            "writing SetValueManualOutput; the framing on port 503; "
            "the control mode, which cannot be read, shows as closed loop"
        ),
    )

    def __init__(self, settings: ProControlSettings, link: AnyExchangeLink, context: DriverContext) -> None:
        super().__init__(settings, link, context)
        self._units = {
            zone: _Unit(ModbusClient(link, unit, settings.framing, device=context.name, rtu=table.DIALECT))
            for zone, unit in enumerate(settings.units, start=1)
        }
        self._fahrenheit = False

    @classmethod
    def table(cls, settings: ProControlSettings) -> ZoneTable:
        return ZoneTable(keeps_setpoint=False, members=table.MEMBERS, measured=MEASURED)

    @classmethod
    def describe(cls, settings: ProControlSettings, link: LinkSettings | None) -> Description:
        settings.check_units()
        members = (*table.MEMBERS, *emulated_members(settings.standby))
        zones = points.zone_points(settings.zones, members, settings.zone_names)
        listed = (*emulated_operation(settings.standby), *zones)
        return Description(DeviceType.HOT_RUNNER, "EWIKON", "pro CONTROL", settings.serial_number, listed)

    @classmethod
    def claims(cls, settings: ProControlSettings) -> Iterable[str]:
        return [f"unit {unit}" for unit in settings.units]

    @classmethod
    def warnings(cls, settings: ProControlSettings, link: LinkSettings | None) -> Iterable[str]:
        return bus_load_warnings(link, table.DIALECT, settings.poll, settings.zones, settings.zones * POLL_CHARACTERS)

    @classmethod
    async def discover(cls, link: AnyExchangeLink, address: int, framing: Framing = "rtu") -> Found | None:
        return await discovery.discover(link, address, framing)

    async def identify(self, zones: Sequence[int]) -> None:
        await self._read_scale(self._units[zones[0]], Priority.PROCESS)

    async def read(self, zones: Sequence[int], priority: Priority) -> Sequence[ZoneReading]:
        return await self.read_on(zones, priority, lambda reading: None)

    async def read_on(
        self, zones: Sequence[int], priority: Priority, hand_in: Callable[[ZoneReading], int | None]
    ) -> Sequence[ZoneReading]:
        unit = self._units[zones[0]]

        def follow(registers: Registers) -> "Prepared[Registers] | None":
            nonlocal unit
            actual, setpoint = registers[:2]
            if unit.has_jumped(actual, setpoint):
                return None
            unit.actual, unit.setpoint = actual, setpoint
            if (zone := hand_in(reading_of(registers, self._fahrenheit))) is None:
                return None
            unit = self._units[zone]
            return unit.process

        if self.report.misses[zones[0]]:
            await unit.probe.ask(priority)  # It is only a sign of life, as the reply may be a late one.
        registers = await unit.process.ask(priority, follow)
        registers = await self._in_known_scale(unit, unit.process, registers, priority)
        return (reading_of(registers, self._fahrenheit),)

    async def _in_known_scale(
        self, unit: _Unit, request: Prepared[Registers], registers: Registers, priority: Priority
    ) -> Registers:
        """After a jump, the temperature unit counts only if it was read between two readings that agree."""
        for _ in range(SCALE_READS):
            if not unit.has_jumped(registers[0], registers[1]):
                break
            await self._read_scale(unit, priority)
            unit.actual, unit.setpoint = registers[:2]
            registers = await request.ask(priority)
        unit.actual, unit.setpoint = registers[:2]
        return registers

    async def read_state(self, zone: int, priority: Priority) -> ZoneState:
        unit = self._units[zone]
        # A switch-off comes back to a silent zone later, and must not keep the other zones waiting.
        retries = 0 if priority is Priority.URGENT else None
        registers = await unit.client.ask(_READ_TEMPERATURES, priority, retries=retries)
        if unit.actual is None:
            unit.actual, unit.setpoint = registers[0], None  # Before a write, a first reading counts as a jump.
        request = unit.client.prepare(_READ_TEMPERATURES)
        _, setpoint = await self._in_known_scale(unit, request, registers, priority)
        return state_of(setpoint, self._fahrenheit)

    async def read_value(self, zone: int, member: str, priority: Priority) -> Value:
        unit = self._units[zone]
        return (await self._in_celsius(unit, await unit.tolerances.ask(priority), priority))[member]

    async def write_value(self, zone: int, member: str, value: Value, priority: Priority) -> None:
        unit = self._units[zone]
        if member == points.SET_ACTIVE:
            register, raw = table.SETPOINT, table.SWITCHED_OFF
        elif member == points.SETPOINT:
            if not unit.shows_scale:  # Otherwise the read just before this has shown any change of it.
                await self._read_scale_first(unit, priority)
            register, raw = table.SETPOINT, self._to_raw(value)
        elif member == points.MANUAL_OUTPUT:
            register, raw = table.OUTPUT, round(value)
        elif member in _TOLERANCES:
            await self._read_scale_first(unit, priority)
            register, raw = _TOLERANCES[member], self._to_raw(value, difference=True)
        else:
            return  # SetValueType has one choice, so there is nothing to send.
        query = modbus.write_register(register, raw)
        if self.settings.write_function == "multiple":
            query = modbus.write_registers(register, [raw])
        await unit.client.ask(query, priority, retries=0)
        if register == table.SETPOINT:
            unit.setpoint = raw

    def resolution(self, zone: int, member: str) -> float:
        return 1 if member == points.MANUAL_OUTPUT else 0.1

    async def poll_settings(self) -> None:
        """Both tolerances come in one request."""
        healthy = [zone for zone in self._units if not self.report.misses[zone]]
        if healthy:
            await self._read_scale(self._units[healthy[0]], Priority.BACKGROUND)
        asked: set[int] = set()
        with SettingsPass() as reads:
            async for zone in self.answering_zones():
                if zone not in asked:
                    with reads.step():
                        await self._poll_tolerances(zone, asked)

    async def _poll_tolerances(self, zone: int, asked: set[int]) -> None:
        """Goes on with the next zones while the link allows it, and adds them to `asked`."""
        units, misses = self._units, self.report.misses

        def follow(limits: Registers) -> "Prepared[Registers] | None":
            nonlocal zone
            if units[zone].has_other_limits(limits) or zone + 1 not in units or misses[zone + 1]:
                return None
            self._show_tolerances(zone, self._take_limits(units[zone], limits))
            zone += 1
            asked.add(zone)
            return units[zone].tolerances

        try:
            limits = await units[zone].tolerances.ask(Priority.BACKGROUND, follow)
            self._show_tolerances(zone, await self._in_celsius(units[zone], limits, Priority.BACKGROUND))
        except ModbusError as error:
            self._show_tolerances(zone, dict.fromkeys(_TOLERANCES), error.status)

    def _show_tolerances(self, zone: int, tolerances: Tolerances, absent: int = Status.BadDeviceFailure) -> None:
        for member, value in tolerances.items():
            self.report.publish(zone, member, value, absent)

    async def _in_celsius(self, unit: _Unit, limits: Registers, priority: Priority) -> Tolerances:
        """As in `_in_known_scale`, new numbers count only after a read of the temperature unit."""
        for _ in range(SCALE_READS):
            if not unit.has_other_limits(limits):
                break
            await self._read_scale(unit, priority)
            unit.limits = limits
            limits = await unit.tolerances.ask(priority)
        return self._take_limits(unit, limits)

    def _take_limits(self, unit: _Unit, limits: Registers) -> Tolerances:
        unit.limits = limits
        return tolerances_of(limits, self._fahrenheit)

    async def _read_scale_first(self, unit: _Unit, priority: Priority) -> None:
        with only_reading(), reading_first():
            await self._read_scale(unit, priority)

    async def _read_scale(self, unit: _Unit, priority: Priority) -> None:
        (scale,) = await unit.client.ask(_READ_UNIT, priority)
        if scale not in (table.CELSIUS, table.FAHRENHEIT):
            problem = f"unit {unit.client.unit} has {scale} in register 94, so it is no pro CONTROL. Check `address`"
            raise RefusedError(problem, Status.BadConfigurationError)
        if self._fahrenheit == (scale == table.FAHRENHEIT):
            return
        self._fahrenheit = not self._fahrenheit
        # Should the panel go back to the former unit, the next raw values would look unchanged.
        for other in self._units.values():
            other.setpoint = None
            if other.limits:
                other.limits = ()

    def _to_raw(self, celsius: float, *, difference: bool = False) -> int:
        raw = round(10 * (to_fahrenheit(celsius, difference=difference) if self._fahrenheit else celsius))
        if not 0 <= raw <= table.HIGHEST_TEMPERATURE:
            raise RefusedError(f"{celsius:g} °C is outside the controller's 0 to 999 °F", Status.BadOutOfRange)
        return raw
