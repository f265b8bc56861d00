"""The driver of every hot runner that can be read. A protocol adds a table, a read and a single write."""

import time
from abc import abstractmethod
from collections.abc import AsyncIterator, Callable, Collection, Sequence
from typing import TypeVar

from gateway.core.delivery import only_reading
from gateway.core.errors import CommunicationError, NoAnswerError, NotSentError, RefusedError
from gateway.core.point import Description, Kind, Refresh, Value
from gateway.core.status import Status
from gateway.core.stop import Stop
from gateway.drivers.base import Driver, DriverContext
from gateway.drivers.readback import reading_back, reading_first, was_ignored
from gateway.drivers.settings_pass import SettingsPass
from gateway.drivers.zones import points
from gateway.drivers.zones.control import ZoneControl
from gateway.drivers.zones.controller import ControllerSettings
from gateway.drivers.zones.display import Display
from gateway.drivers.zones.emulation import emulated_members, emulated_operation
from gateway.drivers.zones.machine import ZoneState
from gateway.drivers.zones.pacing import Pacing
from gateway.drivers.zones.points import ENABLE_POWER, SET_ACTIVE, SET_TYPE, SETPOINT, member_path
from gateway.drivers.zones.publisher import ZonePublisher
from gateway.drivers.zones.report import ZoneReport
from gateway.drivers.zones.rounds import NoSuchZoneError
from gateway.drivers.zones.scan import Batch, ZoneScan
from gateway.drivers.zones.settings import StandbySettings
from gateway.drivers.zones.table import ZoneReading, ZoneTable
from gateway.links.base import LinkSettings
from gateway.links.exchange import AnyExchangeLink, ExchangeLink
from gateway.links.exchange.gate import Priority

SettingsT = TypeVar("SettingsT", bound=StandbySettings)


class ZoneDriver(Driver[SettingsT, AnyExchangeLink]):
    """Owns misses, probing, the order of writes, read-back, on and off, standby and stops.

    A subclass gives `table`, `read` and `write_value`, and `read_value` if it has settings. In these, zone 0 stands
    for the device, and its `member` is the whole path.
    """

    link_class = ExchangeLink

    def __init__(
        self,
        settings: SettingsT,
        link: AnyExchangeLink,
        context: DriverContext,
        *,
        table: ZoneTable | None = None,
        foreign: Collection[str] = (),
    ) -> None:
        """`table` replaces the class's own. `foreign` has the paths of members that the subclass publishes itself."""
        super().__init__(settings, link, context)
        self._zone_table = table = table or self.table(settings)
        zones = tuple(range(1, settings.zones + 1))
        self.batches: list[Batch] = [zones] if table.reads_all_zones else [(zone,) for zone in zones]
        self.report = ZoneReport(context, settings.zones)
        self._pacing = Pacing(zones, settings.poll)
        self._scan = ZoneScan(
            self.report, self._poll_batch, on_miss=self.lose, pacing=self._pacing, ask_on=self._poll_on
        )
        self._control = ZoneControl(context, self, settings.zones, settings.standby, table)
        display = Display(self._control, monitor=settings.access == "monitor")
        self._publisher = ZonePublisher(context, table, self._control, display, self.report, foreign)
        self._commands = 0  # It counts the reads and writes of commands, so that a poll knows when it is outdated.
        self._commanded_at = dict.fromkeys(zones, 0)
        if settings.standby is not None:
            for zone in zones:
                context.publish(member_path(zone, points.STANDBY_SETPOINT), self._control.machine.standby_of(zone))

    # What a protocol supplies

    @classmethod
    @abstractmethod
    def table(cls, settings: SettingsT) -> ZoneTable: ...

    @abstractmethod
    async def read(self, zones: Sequence[int], priority: Priority) -> Sequence[ZoneReading | None]:
        """One reading for each zone, or None for a zone that the controller says it does not have."""

    @abstractmethod
    async def write_value(self, zone: int, member: str, value: Value, priority: Priority) -> None:
        """Sends one value, with no retry and no read-back.

        Without `keeps_setpoint`, SetValueActive false is to erase the setpoint. A repeat could then undo the panel.
        """

    async def read_on(
        self, zones: Sequence[int], priority: Priority, hand_in: Callable[[ZoneReading], int | None]
    ) -> Sequence[ZoneReading | None]:
        """A poll's `read`. A protocol with one request for each zone may give its Request a `follow` here.

        It offers each reading to `hand_in`, which gives the next zone. If that gives None, the reading is returned.
        """
        return await self.read(zones, priority)

    async def read_value(self, zone: int, member: str, priority: Priority) -> Value:
        """A setting or one of the `own_switches`. None if the controller does not have it."""
        return None

    async def read_state(self, zone: int, priority: Priority) -> ZoneState:
        """The read before a write. A protocol may have a shorter request for it than for the whole zone."""
        return (await self._read_one(zone, priority)).state

    async def identify(self, zones: Sequence[int]) -> None:
        """The request that shows whether the controller is there."""
        await self._poll_batch(tuple(zones))

    def resolution(self, zone: int, member: str) -> float:
        """By how much a setting may read back differently."""
        return 0.1

    # The driver's contract

    @classmethod
    def describe(cls, settings: SettingsT, link: LinkSettings | None) -> Description:
        """For ControllerSettings. A driver with other settings describes itself."""
        assert isinstance(settings, ControllerSettings)
        members = (*cls.table(settings).members, *emulated_members(settings.standby))
        zones = points.zone_points(settings.zones, members, settings.zone_names)
        return settings.description((*emulated_operation(settings.standby), *zones))

    async def connect(self) -> None:
        await self.save_again()
        await self._scan.connect(self.batches, self.identify)

    async def save_again(self) -> None:
        """What a full disk has refused does not wait for the device to answer."""
        await self._control.keeping.try_to_save(self._control.machine)

    async def poll(self) -> None:
        for path in self._zone_table.own_switches:
            await self.refresh(0, path, Priority.PROCESS)
        await self._scan.poll(self.batches)
        await self.finish_poll()

    async def finish_poll(self) -> None:
        modes = self._control.machine.modes
        await self._control.finish_poll()
        if self._control.machine.modes != modes:  # The panel has ended Standby, which each zone shows too.
            for zone in self.report.misses:
                self._publisher.show_switches(zone)
        self._publisher.show_device()

    async def poll_settings(self) -> None:
        settings = [point.path for point in self.context.description.points if point.refresh is Refresh.SETTING]
        members = [member for zone, member in map(points.split_path, settings) if zone == 1]
        with SettingsPass() as reads:
            async for zone in self.answering_zones():
                for member in members:
                    with reads.step():
                        await self.refresh(zone, member, Priority.BACKGROUND)

    async def write(self, path: str, value: Value) -> None:
        zone, member = points.split_path(path)
        if value is False and (member == SET_ACTIVE or path == ENABLE_POWER):
            await self.stop(Stop(path))
            return
        writes_back = value == self.context.cells[path].value  # The node may change while this waits for the lock.
        with self._pacing.command():
            try:
                if self._is_emulated(path):
                    await self._control.write(path, value)
                elif zone:
                    async with self._control.locks[zone]:
                        await self._write_setting(zone, member, value, writes_back)
                else:
                    await self._write_setting(zone, member, value, writes_back)
            finally:
                self._show_after_command(zone)

    async def stop(self, stop: Stop) -> None:
        try:
            if self._is_emulated(stop.path):
                await self._control.stop(stop)
            else:
                await self._send_setting(0, stop.path, False, Priority.URGENT)
        except NotSentError as error:
            raise NoAnswerError(str(error)) from None  # It stays pending.
        finally:
            self._show_after_command(points.split_path(stop.path)[0])

    def undoes(self, stop_path: str, path: str, value: Value) -> bool:
        if self._is_emulated(stop_path):
            return self._control.undoes(stop_path, path, value)
        return path == stop_path

    # For subclasses

    async def answering_zones(self) -> AsyncIterator[int]:
        """For a pass over the settings. It steps back for commands, for at most one period."""
        latest = time.monotonic() + self.settings.poll_settings
        for zone in self.report.misses:
            await self._pacing.wait(latest)
            if not self.report.misses[zone]:
                yield zone

    async def refresh(self, zone: int, member: str, priority: Priority) -> Value:
        """Reads a member that is not the setpoint or the zone's switch, publishes it and returns it."""
        path = member_path(zone, member)
        if member in self._zone_table.measured or member == SET_TYPE:
            await self.fetch(zone, priority, brief=False)
            return self.context.cells[path].value
        value = await self.read_value(zone, member, priority)
        self.show_value(zone, member, value)
        return value

    def show_value(self, zone: int, member: str, value: Value) -> None:
        self.context.publish(member_path(zone, member), value, Status.BadNotSupported if value is None else Status.Good)

    def take(self, zone: int, reading: ZoneReading) -> None:
        """For a subclass that gets its readings outside `poll`. It calls `finish_poll` after the last one."""
        if not self._control.locks[zone].locked():
            self._publisher.take(zone, reading)

    def lose(self, zone: int) -> None:
        """The zone has given no reading."""
        self._control.lose(zone)
        self._publisher.forget(zone)

    async def read_zone(self, zone: int) -> ZoneState:
        """A read that comes before a write, so silence is BadNoCommunication."""
        with only_reading(), reading_first():
            return await self.read_state(zone, Priority.COMMAND)

    async def write_zone(self, zone: int, wanted: ZoneState, before: ZoneState) -> ZoneState:
        """With `read_zone`, this makes the driver a ZonePort."""
        await self.send(zone, wanted, before, Priority.COMMAND)
        return self._control.machine.states[zone]

    # The wire's side of ZoneControl

    async def fetch(self, zone: int, priority: Priority, *, brief: bool) -> None:
        self._note_command(zone)
        try:
            if brief:
                self._control.observe(zone, await self.read_state(zone, priority))
            else:
                self._take_fresh(zone, await self._read_one(zone, priority))
        except CommunicationError:
            self.report.doubt(zone)
            raise

    async def send(self, zone: int, wanted: ZoneState, before: ZoneState, priority: Priority) -> None:
        """The setpoint goes first and is read back, so that a zone never comes on with the old one."""
        has_switch = self._zone_table.keeps_setpoint or before.setpoint is not None
        switches_on = wanted.on and not before.on
        self._note_command(zone)
        try:
            if before.on and not wanted.on:
                reading = await self._write_state(zone, SET_ACTIVE, False, before, priority)
            elif switches_on and has_switch and wanted.setpoint == before.setpoint:
                reading = await self._write_state(zone, SET_ACTIVE, True, before, priority)
            else:
                reading = await self._write_state(zone, SETPOINT, wanted.setpoint, before, priority)
                if (
                    switches_on
                    and has_switch
                    and self._control.machine.agrees(reading.state, wanted._replace(on=False))
                ):
                    reading = await self._write_state(zone, SET_ACTIVE, True, reading.state, priority)
        except CommunicationError:
            self.report.doubt(zone)
            raise
        self._take_fresh(zone, reading)

    async def _write_state(
        self, zone: int, member: str, value: Value, before: ZoneState, priority: Priority
    ) -> ZoneReading:
        """A write without an answer is repeated only if it cools, and a read shows that nothing has changed."""
        for attempts_left in range(self.link.settings.retries, -1, -1):
            try:
                await self.write_value(zone, member, value, priority)
                break
            except NoAnswerError:
                if not attempts_left or zone in self._control.silent:
                    raise
                with reading_back():
                    reading = await self._read_one(zone, priority)
                if reading.state != before and self._has_arrived(member, value, reading.state):
                    return reading
                if reading.state != before or not _cools(value, before.setpoint):
                    self._control.observe(zone, reading.state)
                    raise
        with reading_back():
            return await self._read_one(zone, priority)

    def _has_arrived(self, member: str, value: Value, state: ZoneState) -> bool:
        if member == SET_ACTIVE:
            return bool(state.on == value)
        return self._control.machine.same(state.setpoint, value)

    # Polls

    async def _poll_batch(self, zones: Batch) -> None:
        await self._poll_on([zones])

    async def _poll_on(self, waiting: list[Batch]) -> None:
        commands, pacing, misses = self._commands, self._pacing, self.report.misses

        def hand_in(reading: ZoneReading) -> int | None:
            if len(waiting) < 2 or misses[waiting[-2][0]] or pacing.busy or self._commands != commands:
                return None
            (zone,) = waiting.pop()
            pacing.read_at[zone] = time.monotonic()
            self.take(zone, reading)
            return waiting[-1][0]

        priority = Priority.PROCESS
        if pacing.is_last_chance(waiting[-1]):
            priority = Priority.COMMAND
        readings = await self.read_on(waiting[-1], priority, hand_in)
        zones, now = waiting[-1], time.monotonic()
        if not any(readings):
            raise NoSuchZoneError(zones[0])
        for zone, reading in zip(zones, readings, strict=True):
            self._pacing.read_at[zone] = now
            if reading is None:
                self.report.missed(zone)
                self.lose(zone)
            elif self._commanded_at[zone] <= commands:  # Otherwise a command has newer facts.
                self.take(zone, reading)

    def _note_command(self, zone: int) -> None:
        self._commands += 1
        self._commanded_at[zone] = self._commands
        self._publisher.forget(zone)

    def _take_fresh(self, zone: int, reading: ZoneReading) -> None:
        self._note_command(zone)
        self._pacing.read_at[zone] = time.monotonic()
        self._publisher.take(zone, reading)

    async def _read_one(self, zone: int, priority: Priority) -> ZoneReading:
        (reading,) = await self.read((zone,), priority)
        if reading is None:
            raise NoSuchZoneError(zone)
        return reading

    # Settings, and the device's own switches

    def _is_emulated(self, path: str) -> bool:
        return self._control.handles(path) and path not in self._zone_table.own_switches

    async def _write_setting(self, zone: int, member: str, value: Value, writes_back: bool) -> None:
        if not writes_back:
            await self._send_setting(zone, member, value, Priority.COMMAND)
            return
        # The client has written what the node shows. That may be out of date, so it is never sent.
        with only_reading(), reading_first():
            found = await self.refresh(zone, member, Priority.COMMAND)
        if found != value:
            raise RefusedError(f"{member_path(zone, member)} has just changed at the controller. Read it again")

    async def _send_setting(self, zone: int, member: str, value: Value, priority: Priority) -> None:
        cell = self.context.cells[member_path(zone, member)]
        before = cell.value
        await self._write_with_retries(zone, member, value, priority)
        with reading_back():
            found = await self.refresh(zone, member, priority)
        if cell.point.kind is not Kind.DOUBLE:
            if found != value:
                raise RefusedError("the controller acknowledged, and did not switch. Check its panel and its inputs")
            return
        step = self.resolution(zone, member)
        if found is None or abs(found - value) > step * 1.001 or was_ignored(value, before, found, step):
            # An output that is measured follows its setting only in manual mode.
            status = Status.BadInvalidState if member in self._zone_table.measured else Status.BadOutOfRange
            problem = f"the controller acknowledged {value:g}, and has {found}. Check its limits and its mode"
            raise RefusedError(problem, status)

    async def _write_with_retries(self, zone: int, member: str, value: Value, priority: Priority) -> None:
        """Only a switch-off is repeated unread. Any other value may have arrived, and been changed at the panel."""
        for _ in range(self.link.settings.retries if value is False else 0):
            try:
                await self.write_value(zone, member, value, priority)
            except NoAnswerError as error:
                if error.status == Status.BadNoCommunication:
                    raise  # It was a read before the write that failed.
            else:
                return
        await self.write_value(zone, member, value, priority)

    def _show_after_command(self, zone: int) -> None:
        for number in (zone,) if zone else self._pacing.read_at:
            self._publisher.show_switches(number)
        if self._control.machine.states:
            self._publisher.show_device()


def _cools(value: Value, before: Value) -> bool:
    """Only such a write is repeated. The first may have arrived, and an operator may have taken it back."""
    if isinstance(value, float) and isinstance(before, float):
        return value < before
    return value is False
