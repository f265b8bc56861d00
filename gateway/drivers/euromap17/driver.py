"""EUROMAP 17 has one request for each value, so a scan is four requests a zone."""

import time
from collections.abc import Iterable, Sequence
from contextlib import suppress

from gateway.core.delivery import only_reading
from gateway.core.errors import FrameError, NoAnswerError, RefusedError
from gateway.core.point import Description, Value
from gateway.core.status import Status
from gateway.core.units import to_celsius, to_fahrenheit
from gateway.drivers.base import DriverContext, DriverFacts
from gateway.drivers.discovery import Found, ScanPlan
from gateway.drivers.euromap17 import table
from gateway.drivers.euromap17.client import DIALECT, Euromap17Client
from gateway.drivers.euromap17.table import Euromap17Settings
from gateway.drivers.readback import reading_first
from gateway.drivers.zones import points
from gateway.drivers.zones.driver import ZoneDriver
from gateway.drivers.zones.load import bus_load_warnings
from gateway.drivers.zones.machine import ZoneState
from gateway.drivers.zones.rounds import NoSuchZoneError
from gateway.drivers.zones.table import ZoneReading, ZoneTable
from gateway.links.base import LinkSettings
from gateway.links.exchange import AnyExchangeLink
from gateway.links.exchange.gate import Priority
from gateway.protocols import euromap17
from gateway.protocols.euromap17 import DEVICE, StatusWord

POLL_REQUESTS = 4
POLL_CHARACTERS = 84  # A zone's requests and their replies.
INFORMATION_TRIES = 3  # after each connect: a controller that ignores a mnemonic must not cost timeouts for ever


def _number(text: str) -> float | None:
    """None for what a controller may send in place of a value, such as dashes for a broken sensor."""
    try:
        return float(euromap17.parse_number(text))
    except FrameError:
        return None


def _word(text: str) -> int:
    return int(euromap17.parse_number(text))


class Euromap17Driver(ZoneDriver[Euromap17Settings]):
    """A controller that speaks EUROMAP 17."""

    settings_model = Euromap17Settings
    scan_plan = ScanPlan(range(1, 31), (9600, 4800, 19200))
    facts = DriverFacts(
        devices="EWIKON pro CONTROL set to ARBURG (EUROMAP 17); up to 99 zones",
        nodes="temperature, setpoints, tolerances, status, output, manual mode, switches, alarms, identification",
        tested_against="our simulator alone, which follows the same provisional framing; no hardware",
        provisional="all of the framing, 7E1, and status bits 6 and 16; so every write",
    )

    def __init__(self, settings: Euromap17Settings, link: AnyExchangeLink, context: DriverContext) -> None:
        super().__init__(settings, link, context)
        self._client = Euromap17Client(link, settings.address, settings.address_format == "doubled")
        self._words: dict[int, int] = {}
        self._raw_settings: dict[tuple[int, str], float | None] = {}  # A change between °C and °F shows in these.
        self._fahrenheit = settings.temperature_unit == "fahrenheit"
        self._unread_information: dict[str, int] = {}  # by mnemonic, the tries that are left

    @classmethod
    def table(cls, settings: Euromap17Settings) -> ZoneTable:
        return ZoneTable(keeps_setpoint=True, measured=(points.OUTPUT,))

    @classmethod
    def describe(cls, settings: Euromap17Settings, link: LinkSettings | None) -> Description:
        return table.describe(settings)

    @classmethod
    def claims(cls, settings: Euromap17Settings) -> Iterable[str]:
        return [f"EUROMAP 17 address {settings.address}"]

    @classmethod
    def warnings(cls, settings: Euromap17Settings, link: LinkSettings | None) -> Iterable[str]:
        zones = settings.zones
        return bus_load_warnings(link, DIALECT, settings.poll, zones * POLL_REQUESTS, zones * POLL_CHARACTERS)

    @classmethod
    async def discover(cls, link: AnyExchangeLink, address: int) -> Found | None:
        """Counts the channels that have a status word, as the format of CN is not known."""
        client = Euromap17Client(link, address)
        zones = 0
        with suppress(NoAnswerError):
            while zones < euromap17.MAX_CHANNELS:
                if await client.read(zones + 1, "SW", _word, Priority.PROCESS) is None:
                    break
                zones += 1
        remark = "EUROMAP 17 is provisional: compare the values with the panel before you allow writes"
        return Found({"address": address, "zones": zones}, remark=remark) if zones else None

    async def identify(self, zones: Sequence[int]) -> None:
        if self.settings.temperature_unit is None:
            await self._read_unit(Priority.PROCESS)
        else:
            await self._client.read(zones[0], "SW", str, Priority.PROCESS)
        self._unread_information = dict.fromkeys(table.INFORMATION, INFORMATION_TRIES)

    async def poll(self) -> None:
        await self._read_unit(Priority.PROCESS)
        await super().poll()

    async def poll_settings(self) -> None:
        try:
            await super().poll_settings()
        except NoAnswerError:
            await self._poll_information()
            raise
        await self._poll_information()

    async def read(self, zones: Sequence[int], priority: Priority) -> Sequence[ZoneReading]:
        (zone,) = zones
        fahrenheit = self._fahrenheit
        temperature = await self._read(zone, "PV", priority)
        read_at = time.monotonic()
        state = await self.read_state(zone, priority)
        if fahrenheit != self._fahrenheit:
            temperature = await self._read(zone, "PV", priority)
        word = self._words[zone]
        reading = ZoneReading(
            state,
            temperature,
            (await self._read(zone, "CO", priority),),
            table.alarms_of(word),
            heating=bool(word & (StatusWord.CONTROLLER_ACTIVE | StatusWord.MANUAL)),
            standby=bool(word & StatusWord.STANDBY),
            manual=bool(word & StatusWord.MANUAL),
            read_at=read_at,
        )
        return (reading,)

    async def read_state(self, zone: int, priority: Priority) -> ZoneState:
        word = await self._client.read(zone, "SW", _word, priority)
        if word is None:
            raise NoSuchZoneError(zone)
        setpoint = await self._read_setting(zone, "SA", priority)
        if setpoint is None:
            raise NoSuchZoneError(zone)
        self._words[zone] = word
        return ZoneState(bool(word & StatusWord.ON), setpoint)

    async def read_value(self, zone: int, member: str, priority: Priority) -> Value:
        return await self._read_setting(zone, self._mnemonic(zone, member), priority)

    async def write_value(self, zone: int, member: str, value: Value, priority: Priority) -> None:
        # The mode word cannot be read and holds two things, so its other bit comes from a fresh status word.
        if member == points.SET_ACTIVE:
            manual = bool(self._words.get(zone, 0) & StatusWord.MANUAL)
            await self._client.write(zone, "MW", euromap17.mode_word(value, manual), priority)
        elif member == points.SET_TYPE:
            state = await self.read_zone(zone)
            await self._client.write(zone, "MW", euromap17.mode_word(state.on, value == points.MANUAL), priority)
        else:
            await self._write_number(zone, self._mnemonic(zone, member), value, priority)

    async def _poll_information(self) -> None:
        for mnemonic in [mnemonic for mnemonic, tries in self._unread_information.items() if tries]:
            path = table.INFORMATION[mnemonic][0]
            try:
                text = await self._client.read(DEVICE, mnemonic, str.strip, Priority.BACKGROUND)
            except NoAnswerError:
                self._unread_information[mnemonic] -= 1
                self.context.publish(path, None, Status.BadNoCommunication)
            else:
                self._unread_information[mnemonic] = 0
                self.context.publish(path, text, Status.BadNotSupported if text is None else Status.Good)

    def _mnemonic(self, zone: int, member: str) -> str:
        mnemonic: str = self.context.cells[points.member_path(zone, member)].point.wire
        return mnemonic

    async def _read_unit(self, priority: Priority) -> None:
        if self.settings.temperature_unit is None:
            fahrenheit = await self._client.read(DEVICE, "UN", euromap17.is_fahrenheit, priority)
            if fahrenheit is None:
                problem = "the controller refuses UN, so its unit is not known. Set `temperature_unit`"
                raise RefusedError(problem, Status.BadConfigurationError)
            if fahrenheit != self._fahrenheit:
                self._raw_settings.clear()  # Should the panel change back, they would look unchanged.
            self._fahrenheit = fahrenheit

    def _converts(self, mnemonic: str) -> bool:
        return self._fahrenheit and (mnemonic in table.TEMPERATURES or mnemonic in table.DIFFERENCES)

    def _to_celsius(self, mnemonic: str, value: float | None) -> float | None:
        if value is not None and self._converts(mnemonic):
            return round(to_celsius(value, difference=mnemonic in table.DIFFERENCES), 2)
        return value

    async def _read(self, zone: int, mnemonic: str, priority: Priority) -> float | None:
        return self._to_celsius(mnemonic, await self._client.read(zone, mnemonic, _number, priority))

    async def _read_setting(self, zone: int, mnemonic: str, priority: Priority) -> float | None:
        raw = await self._client.read(zone, mnemonic, _number, priority)
        if raw != self._raw_settings.get((zone, mnemonic)) and self.settings.temperature_unit is None:
            await self._read_unit(priority)
            raw = await self._client.read(zone, mnemonic, _number, priority)
        self._raw_settings[zone, mnemonic] = raw
        return self._to_celsius(mnemonic, raw)

    async def _write_number(self, zone: int, mnemonic: str, value: float, priority: Priority) -> None:
        # The unit can be changed at the panel at any time, and a number in the wrong one reads back as right.
        with only_reading(), reading_first():
            await self._read_unit(priority)
        if self._converts(mnemonic):
            value = to_fahrenheit(value, difference=mnemonic in table.DIFFERENCES)
        await self._client.write(zone, mnemonic, f"{value + 0:.1f}", priority)
