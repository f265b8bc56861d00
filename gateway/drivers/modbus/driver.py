"""Any Modbus RTU or TCP device, from a point table."""

from collections.abc import Iterable

from gateway.core.alarm import Alarm
from gateway.core.errors import GatewayError, NoAnswerError, RefusedError, SettingError
from gateway.core.point import Description, Refresh, Value
from gateway.core.status import Status
from gateway.core.stop import Stop
from gateway.drivers.base import Driver, DriverContext, DriverFacts
from gateway.drivers.discovery import Found
from gateway.drivers.modbus import discovery
from gateway.drivers.modbus.members import ZONE_ALARMS
from gateway.drivers.modbus.reader import Publish, Reader, SignOfLife
from gateway.drivers.modbus.rows import Row
from gateway.drivers.modbus.scaled import ScaledReader
from gateway.drivers.modbus.settings import ModbusSettings
from gateway.drivers.modbus.table import PRODUCT_CODE, REVISION, describe_table, table_warnings
from gateway.drivers.modbus.writer import Writer, as_stored, refusal
from gateway.drivers.modbus.zones import Zones
from gateway.drivers.readback import takes_back
from gateway.drivers.settings_pass import SettingsPass
from gateway.drivers.zones.alarms import ZoneAlarm
from gateway.drivers.zones.points import split_path, zone_path
from gateway.links.base import LinkSettings
from gateway.links.exchange import AnyExchangeLink, ExchangeLink
from gateway.links.exchange.gate import Priority
from gateway.links.exchange.modbus import ModbusClient
from gateway.protocols.modbus import AnyFraming, ModbusError, read_identification

DEFAULT_SEVERITY = 800
MISSING_SEVERITY = 400
_SOURCES_SHOWN = 100


class ModbusDriver(Driver[ModbusSettings, AnyExchangeLink]):
    """Polls the rows of a point table, and passes writes on to them."""

    settings_model = ModbusSettings
    link_class = ExchangeLink
    facts = DriverFacts(
        devices="Any Modbus RTU, ASCII or TCP device, from a point table in CSV, .xlsx or YAML",
        nodes="Points/<name> for each row, and a whole HRD_* where rows stand for zone members",
        tested_against="pymodbus's server, literal frames and our simulator; no device",
    )
    scan_plan = discovery.PLAN

    def __init__(self, settings: ModbusSettings, link: AnyExchangeLink, context: DriverContext) -> None:
        super().__init__(settings, link, context)
        self._client = ModbusClient(
            link, settings.address, settings.framing_on(link.settings), lenient=settings.lenient
        )
        self._writer = Writer(self._client, settings)
        self._zones = Zones(settings, link, context, self._writer) if settings.zones else None
        take = self._zones.take_row if self._zones else None
        self._publish: Publish = take or context.publish
        self._rows: dict[str, Row] = {point.path: point.wire for point in context.description.points if point.wire}
        self._methods: dict[str, Row] = {command.path: command.wire for command in context.description.commands}
        readable = [row for row in self._rows.values() if row.access != "w"]
        # Process values if there are any: they are read anyway, so reading them does nothing to the device.
        process = [row for row in readable if row.refresh is Refresh.PROCESS]
        self._sign_of_life = SignOfLife(self._client, process or readable)
        self._process = self._readers_for(Refresh.PROCESS, take)
        self._settings = self._readers_for(Refresh.SETTING, take)
        self._once = self._readers_for(Refresh.CONNECTION, take)
        self._readers = [*self._process, *self._settings, *self._once]
        for path, row in self._rows.items():
            if row.access == "w":
                context.publish(path, None, Status.BadNotReadable)
        self._alarms = {
            path: self._alarm(path, row) for path, row in self._rows.items() if row.alarm or row.member in ZONE_ALARMS
        }
        self._raised: set[str] = set()
        # By path, what the device may hold without showing it. A switch at a `write_address` may be on from before.
        self._unconfirmed: dict[str, Value] = {
            path: True for path, row in self._rows.items() if row.write_address is not None and row.codec.type == "bool"
        }

    @classmethod
    def describe(cls, settings: ModbusSettings, link: LinkSettings | None) -> Description:
        if settings.address == 0 and link is not None and settings.framing_on(link) != "mbap":
            raise SettingError("address", "0 is the broadcast, which every unit obeys and none answers", "Use 1 to 247")
        if settings.lenient and link is not None and settings.framing_on(link) != "mbap":
            raise SettingError("lenient", "it concerns the MBAP header, which this framing lacks", "Remove it")
        return describe_table(settings)

    @classmethod
    def warnings(cls, settings: ModbusSettings, link: LinkSettings | None) -> Iterable[str]:
        return table_warnings(settings)

    @classmethod
    async def discover(cls, link: AnyExchangeLink, address: int, framing: AnyFraming = "rtu") -> Found:
        return await discovery.discover(link, address, framing)

    @classmethod
    def claims(cls, settings: ModbusSettings) -> Iterable[str]:
        return (f"unit {settings.address}",)

    async def connect(self) -> None:
        if self._zones:
            await self._zones.save_again()
        await self._scan(self._once)
        if self.settings.identify:
            await self._identify()
        for reader in self._readers:
            reader.show_missing()

    async def poll(self) -> None:
        await self._scan(self._process)
        self._show_alarms()
        if self._zones:
            await self._zones.finish_scan(self._raised)

    async def poll_settings(self) -> None:
        with SettingsPass() as reads:
            for reader in self._readers:
                has_changed = await reader.probe_missing(reads)
                if reader in self._settings or (reader in self._once and (has_changed or reader.failed)):
                    await reader.scan_in_background(reads)

    async def write(self, path: str, value: Value) -> None:
        if self._zones and self._zones.handles(path):
            await self._zones.write(path, value)
            return
        cell = self.context.cells[path]
        writes_back = value == cell.value
        row = await self._writer.with_exponent(self._rows[path])
        if row.access == "w":
            await self._writer.send(row, value, cell.point.range)
            return
        if writes_back:
            # The client has written what the node shows. That may be out of date, so it must not undo the panel.
            await self._show(path, row, row.codec.decode(await self._writer.read_first(row)))
            if cell.value != value:
                raise RefusedError(f"{path} has just changed at the device. Read it again")
            if not takes_back(value, self._unconfirmed.get(path)):
                return
        try:
            await self._write_row(path, row, value)
        except NoAnswerError:
            self._unconfirmed[path] = value
            raise
        self._unconfirmed[path] = None if row.write_address is None else value

    async def stop(self, stop: Stop) -> None:
        if self._zones and self._zones.handles(stop.path):
            await self._zones.stop(stop)
        else:
            await super().stop(stop)

    def undoes(self, stop_path: str, path: str, value: Value) -> bool:
        if self._zones and self._zones.handles(stop_path):
            return self._zones.undoes(stop_path, path, value)
        return super().undoes(stop_path, path, value)

    async def call(self, path: str, arguments: tuple[Value, ...]) -> tuple[Value, ...]:
        """A command register need not keep its value, so it is not read back, and never sent twice."""
        row = self._methods[path]
        await self._writer.send(row, row.value)
        return ()

    def registers(self) -> dict[str, bytes]:
        """For `probe`: by path, the registers from which the latest value was made."""
        return {path: data for reader in self._readers for path, data in reader.registers().items()}

    async def _write_row(self, path: str, row: Row, value: Value) -> None:
        limits = self.context.cells[path].point.range
        if self._zones:
            value = self._zones.to_device(path, value)
        try:
            shown = await self._writer.write(row, value, limits)
        except NoAnswerError:
            shown = await self._writer.read_after_silence(row)
            if shown is None:
                raise
            if shown != as_stored(row, value, limits):
                await self._show(path, row, shown)
                raise
        await self._show(path, row, shown)
        if error := refusal(row, value, shown):
            raise error

    async def _show(self, path: str, row: Row, value: Value) -> None:
        """As in a poll, a value counts only if its power of ten is the same before and after it.

        A write may have gone before, so no error may tell the client that nothing was sent or that it was refused.
        """
        try:
            scaled_now = await self._writer.with_exponent(self._rows[path])
        except GatewayError as error:
            raise NoAnswerError(f"{path} could not be checked at the device: {error}") from None
        if scaled_now != row:
            raise NoAnswerError(f"{row.scale_register} changed while {path} was checked at the device. Read it again")
        self._publish(path, value, Status.BadSensorFailure if value is None else Status.Good, 0.0)

    def _readers_for(self, refresh: Refresh, take: Publish | None) -> list[Reader]:
        rows = [(path, row) for path, row in self._rows.items() if row.refresh is refresh and row.access != "w"]
        kinds = {
            Reader: [(path, row) for path, row in rows if not row.exponent],
            ScaledReader: [(path, row) for path, row in rows if row.exponent],
        }
        return [
            kind(self._client, own, self.settings, self.context, take, self._sign_of_life)
            for kind, own in kinds.items()
            if own
        ]

    async def _scan(self, readers: list[Reader]) -> None:
        requests = 0
        for reader in readers:
            requests += await reader.scan(Priority.PROCESS)
        if not requests:
            await self._sign_of_life.ask(Priority.PROCESS)

    async def _identify(self) -> None:
        try:
            _, product, revision = await self._client.ask(read_identification())
        except (ModbusError, NoAnswerError):
            product = revision = ""
        for path, text in ((PRODUCT_CODE, product), (REVISION, revision)):
            if path not in self._rows:
                self.context.publish(path, text, Status.Good if text else Status.BadNotSupported)

    def _alarm(self, path: str, row: Row) -> Alarm:
        zone, _ = split_path(path)
        known = ZONE_ALARMS.get(row.member) or ZoneAlarm(row.name, row.alarm, DEFAULT_SEVERITY, help=row.description)
        known = known._replace(message=row.alarm or known.message, severity=row.severity or known.severity)
        if f"{zone_path(zone)}{known.source}.ActualValue" not in self.context.cells:
            known = known.at_zone()
        return known.of(zone) if zone else Alarm(known.id, known.message, known.severity, (path,), help=known.help)

    def _show_alarms(self) -> None:
        """A bit that cannot be read leaves its alarm as it was."""
        cells = self.context.cells
        for path in self._alarms:
            if cells[path].value is not None:
                (self._raised.add if cells[path].value else self._raised.discard)(path)
        listed = [alarm for path, alarm in self._alarms.items() if path in self._raised]
        if missing := {path: advice for reader in self._readers for path, advice in reader.missing.items()}:
            message = "The device does not have some points of its table"
            advice = " ".join(dict.fromkeys(missing.values()))
            listed.append(
                Alarm("PointsMissing", message, MISSING_SEVERITY, tuple(missing)[:_SOURCES_SHOWN], help=advice)
            )
        self.context.set_alarms(listed)
