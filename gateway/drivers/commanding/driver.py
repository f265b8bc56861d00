"""The driver for a protocol without a read request.

Polls carry `_orders`. One lock covers each poll telegram from its making to its reply, and each command from its
first telegram to its saving. So no poll carries a write that failed, and none undoes a write that did not.

| Command | It becomes part of `_orders` |
|---|---|
| A switch-off | At once. It is taken out only if every zone answers that it is operated at the panel. |
| Standby | When one zone has confirmed it and it is on disk. Silent zones get it when they return. |
| Any other | When all its zones have confirmed it and it is on disk. |
"""

import asyncio
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from functools import partial
from typing import ClassVar, TypeVar

from gateway.core.errors import (
    AwaitingCommandError,
    CommunicationError,
    GatewayError,
    NoAnswerError,
    NotSentError,
    RefusedError,
)
from gateway.core.point import Point, Value
from gateway.core.status import Status
from gateway.core.stop import Stop, is_switch
from gateway.drivers.base import Driver, DriverContext
from gateway.drivers.commanding.feedback import (
    LOCAL_MODE,
    SETPOINT_REFUSED,
    Answer,
    Feedback,
    difference,
    require_accepted,
    show,
)
from gateway.drivers.commanding.keeping import FORMAT, SavedOrders
from gateway.drivers.commanding.limits import Limits
from gateway.drivers.commanding.orders import Demand, Orders
from gateway.drivers.commanding.settings import CommandingSettings
from gateway.drivers.zones import points
from gateway.drivers.zones.alarms import ZoneAlarm
from gateway.drivers.zones.display import NOT_SAVED
from gateway.drivers.zones.emulation import emulated_members, emulated_operation
from gateway.drivers.zones.report import ZoneReport
from gateway.drivers.zones.rounds import SILENT_IN_A_ROW
from gateway.drivers.zones.scan import ZoneScan
from gateway.links.exchange import AnyExchangeLink, ExchangeLink
from gateway.links.exchange.gate import Priority
from gateway.links.exchange.request import Dialect, Request
from gateway.protocols import telegram
from gateway.protocols.noise import without_noise

__all__ = [
    "ALWAYS_COMMANDS",
    "FORMAT",
    "LOCAL_MODE",
    "SETPOINT_REFUSED",
    "Answer",
    "CommandingDriver",
    "Feedback",
    "Group",
]

SettingsT = TypeVar("SettingsT", bound=CommandingSettings)
Group = tuple[int, ...]  # the zones of one telegram

ALWAYS_COMMANDS = "the protocol has no read request: every poll sends a setpoint and a mode"
NAK_REPEATS = 3
# A controller may make its reply before it acts, so a new mode is looked for in this many replies.
LOOKS = 3
LOOK_PAUSE = 0.1

NO_COMMAND = ZoneAlarm(
    "AwaitingCommand", "The zone has no command and is not polled", 400, help="Write its SetValue, or set `initial`."
)
OUTSIDE_LIMITS = ZoneAlarm(
    "SavedCommandOutsideLimits",
    "The zone's saved command is outside its limits, so the zone is not polled",
    720,
    help="The zone may still heat to the old value. Write its SetValue, or switch it off.",
)
_NAK = Answer(())
_BEGUN = "Operation"  # In Stop.done: the switch-off is part of the orders.


class CommandingDriver(Driver[SettingsT, AnyExchangeLink]):
    """A protocol supplies `group`, `address_of`, `encode` and `decode`."""

    link_class = ExchangeLink
    dialect: ClassVar[Dialect]

    def __init__(self, settings: SettingsT, link: AnyExchangeLink, context: DriverContext) -> None:
        super().__init__(settings, link, context)
        self._lock = asyncio.Lock()
        self._report = ZoneReport(context, settings.zones)
        self._scan = ZoneScan(self._report, self._poll_group, silence=(NoAnswerError, telegram.NakError))
        self._limits = Limits(context.cells)
        self._saved = SavedOrders(context.saved, settings)
        self._refusing: set[int] = set()
        self._behind: set[int] = set()  # These zones have not confirmed Standby.
        self._failed_last: Group = ()  # where the latest write that failed did so
        orders = self._saved.load()
        # A full disk may have kept a switch-off from being saved before a reload.
        for stop in context.pending_stops:
            zone, member = points.split_path(stop.path)
            orders = orders.after(zone, member, False, None)
            self._saved.owed = (self._saved.owed or set()) | ({zone} - {0})
        self._adopt(orders)

    @staticmethod
    def points_with(settings: CommandingSettings, members: Iterable[Point]) -> list[Point]:
        settings.check_initial()
        every_zone = [*emulated_members(settings.standby), *members]
        return [
            *emulated_operation(settings.standby),
            *points.zone_points(settings.zones, every_zone, settings.zone_names),
        ]

    @abstractmethod
    def group(self, zones: Sequence[int]) -> list[Group]:
        """Shares the zones that have a command out among telegrams. Those that none can carry are left out."""

    @abstractmethod
    def address_of(self, group: Group) -> int: ...

    @abstractmethod
    def encode(self, address: int, demands: Sequence[Demand]) -> bytes: ...

    @abstractmethod
    def decode(self, address: int, count: int, frame: bytes) -> Answer: ...

    async def connect(self) -> None:
        """With no command there is nothing to ask with, and the first write shows whether the device is there."""
        await self._save_again()
        if self._groups:
            await self._scan.connect(self._groups, self._poll_group)

    async def poll(self) -> None:
        if not self._groups:
            self._show_alarms()
            raise AwaitingCommandError(
                "nothing is sent, as every poll commands and there is no command yet. Write SetValue, or set `initial`"
            )
        await self._scan.poll(self._groups)
        await self._save_again()
        self._publish_device()

    async def close(self) -> None:
        await self._save_again()

    async def _save_again(self) -> None:
        """It must not wait for the device to answer: a restart before it would undo a switch-off."""
        if self._saved.owed is not None:
            async with self._lock:
                await self._saved.try_to_save(self._orders, ())

    async def write(self, path: str, value: Value) -> None:
        if value is False and is_switch(path):
            await self.stop(Stop(path))
            return
        zone, member = points.split_path(path)
        writes_back = value == self.context.cells[path].value  # The poll that holds the lock may change the node.
        async with self._lock:
            wanted = self._orders.after(zone, member, value, self.settings.standby)
            if writes_back and wanted != self._orders:
                # The node of a silent zone still shows what the zone had before a switch-off.
                raise RefusedError(f"{path} shows an old value, and a switch-off is pending. Read it again")
            self._check_limits(wanted, zone)
            groups = self._groups_of(wanted, zone)
            targets = [zone] if zone else [number for group in groups for number in group]
            answers: dict[Group, Answer] = {}
            try:
                if member == points.ACTIVE_SET_VALUES and value == points.STANDBY:
                    await self._deliver_to_those_that_answer(groups, wanted, member, answers)
                else:
                    await self._deliver_to_all(groups, wanted, targets, member, answers)
                await self._saved.save(wanted, [number for group in answers for number in group if number in targets])
            except BaseException:
                self._doubt(number for group in answers for number in group)
                raise
            self._adopt(wanted)
            self._behind.update(number for group in groups for number in group if group not in answers)
            for group, answer in answers.items():
                self._publish(group, answer)
            self._publish_device()
        if silent := [group[0] for group in groups if group not in answers]:
            raise NoAnswerError(f"zone {silent[0]} has not confirmed Standby, and gets it when it answers again")

    async def stop(self, stop: Stop) -> None:
        """Only the first call sends. From then on the polls carry the switch-off, and their replies confirm it."""
        zone, member = points.split_path(stop.path)
        if _BEGUN not in stop.done:
            async with self._lock:
                await self._switch_off(stop, zone, member)
        targets = [zone] if zone else [number for number in self._orders.zones if not self._is_absent(number)]
        left = [str(number) for number in targets or self._orders.zones if points.zone_path(number) not in stop.done]
        if left:
            raise NoAnswerError(f"zone {', '.join(left)} has not reported that it is off")
        self._publish_device(ended=stop)

    async def _switch_off(self, stop: Stop, zone: int, member: str) -> None:
        before = self._orders
        wanted = before.after(zone, member, False, None)
        groups = sorted(self._groups_of(wanted, zone), key=self._misses)
        stop.done.add(_BEGUN)
        self._adopt(wanted)
        # The disk must not delay the telegrams, and a crash must not find the old orders for long.
        saving = asyncio.create_task(self._saved.try_to_save(wanted, {zone} - {0}), name="save orders")
        try:
            local = await self._send_off(stop, groups)
        finally:
            self._publish_device()
            await saving
        targets = {zone} if zone else set(wanted.zones)
        if local >= targets and stop.done == {_BEGUN}:
            self._adopt(before)
            await self._saved.try_to_save(before, {zone} - {0})
            self._publish_device(ended=stop)
            raise RefusedError(f"zone {min(targets)} is operated at the controller. Set that to computer operation")

    async def _send_off(self, stop: Stop, groups: list[Group]) -> set[int]:
        """Returns the zones that are operated at the panel."""
        local: set[int] = set()
        silent_in_a_row = 0
        for _ in range(LOOKS):
            still_on = []
            for group in groups:
                try:
                    answer = await self._ask(self._polls[group[0]][1], Priority.URGENT)
                except CommunicationError:
                    self._doubt(group)
                    silent_in_a_row += 1
                    if silent_in_a_row == SILENT_IN_A_ROW or self._misses(group):
                        break
                    continue
                silent_in_a_row = 0
                self._publish(group, answer)
                local.update(zone for zone, said in zip(group, answer.zones, strict=True) if LOCAL_MODE in said.alarms)
                if _confirm(stop, group, answer) - local:
                    still_on.append(group)
            groups = still_on
            if not groups:
                break
            await asyncio.sleep(LOOK_PAUSE)
        return local

    async def _deliver_to_all(
        self, groups: list[Group], wanted: Orders, targets: Sequence[int], member: str, answers: dict[Group, Answer]
    ) -> None:
        # What is likely to fail goes first, so that a write that fails touches as few zones as it can.
        for group in sorted(groups, key=self._may_fail, reverse=True):
            try:
                answers[group] = await self._deliver(group, wanted, targets, member, sent_before=bool(answers))
            except GatewayError as error:
                if len(groups) == 1:
                    raise
                self._failed_last = group
                remedy = "This write holds for all zones or for none: write the other zones one by one"
                raise GatewayError(f"{error}. {remedy}", error.status) from None

    async def _deliver_to_those_that_answer(
        self, groups: list[Group], wanted: Orders, member: str, answers: dict[Group, Answer]
    ) -> None:
        failures = []
        for group in sorted(groups, key=self._misses):
            try:
                answers[group] = await self._deliver(group, wanted, group, member, sent_before=bool(answers))
            except NoAnswerError as error:
                failures.append(error)
                if len(failures) == SILENT_IN_A_ROW or self._misses(group):
                    break
        if failures and not answers:
            raise failures[0]

    def _groups_for(self, orders: Orders) -> list[Group]:
        complete = (zone for zone, order in orders.zones.items() if order.complete)
        return self.group([zone for zone in complete if not self._limits.block(orders, zone)])

    def _groups_of(self, orders: Orders, zone: int) -> list[Group]:
        """The telegrams of a command for one zone, or with 0 for all."""
        groups = [group for group in self._groups_for(orders) if zone in group or not zone]
        if not groups:
            raise RefusedError(
                f"one telegram carries all zones up to {zone or 1}, and one of them has no command within its limits. "
                "Write the zones in order, or set `initial`"
            )
        if zone:
            return groups
        return [group for group in groups if not self._is_absent(group[0])] or groups

    def _adopt(self, orders: Orders) -> None:
        self._orders = orders
        self._groups = self._groups_for(orders)
        # By the first zone, which stays the same when a telegram gains zones.
        self._polls = {group[0]: (group, self._request(group, orders)) for group in self._groups}
        self._waiting = sorted(orders.zones.keys() - {zone for group in self._groups for zone in group})

    def _misses(self, group: Group) -> int:
        return self._report.misses[group[0]]

    def _may_fail(self, group: Group) -> bool:
        return bool(self._misses(group) or self._refusing.intersection(group) or group == self._failed_last)

    def _is_absent(self, zone: int) -> bool:
        """It was given up and has never confirmed a command, as when `zones` is too high."""
        health = self._report.health
        return zone in self._saved.unsaved and zone in health.given_up and zone not in health.seen

    def _doubt(self, zones: Iterable[int]) -> None:
        """They may have the command of a write that failed, until the next poll takes that back."""
        for zone in zones:
            self._report.doubt(zone)

    def _request(self, group: Group, orders: Orders) -> Request[Answer]:
        address = self.address_of(group)
        frame = self.encode(address, [self._limits.demand(orders, zone) for zone in group])
        parse = partial(self._parse, address, len(group))
        return Request(frame, parse, self.dialect, f"address {address}", device=self.context.name)

    def _parse(self, address: int, count: int, data: bytes) -> Answer | None:
        data = without_noise(data)
        try:
            if telegram.frame_length(data) is None:
                return None
            return self.decode(address, count, data)
        except telegram.NakError:
            return _NAK

    async def _ask(self, request: Request[Answer], priority: Priority) -> Answer:
        for _ in range(1 + NAK_REPEATS):
            if (answer := await self.link.transact(request, priority)) is not _NAK:
                return answer
        raise telegram.NakError(
            f"{request.unit} answered NAK {1 + NAK_REPEATS} times. Check the protocol, the parity and the cable"
        )

    async def _poll_group(self, zones: Group) -> None:
        async with self._lock:
            if zones[0] not in self._polls:
                return  # A switch-off was refused, and the zone is without a command again.
            group, request = self._polls[zones[0]]
            answer = await self._ask(request, Priority.PROCESS)
            self._publish(group, answer)
            for stop in self.context.pending_stops:
                if _BEGUN in stop.done:
                    _confirm(stop, group, answer)
            if confirmed := self._saved.unsaved.intersection(group) - self._refusing:
                await self._saved.try_to_save(self._orders, confirmed)

    async def _deliver(
        self, group: Group, wanted: Orders, targets: Sequence[int], member: str, *, sent_before: bool
    ) -> Answer:
        request = self._request(group, wanted)
        looks = 0
        while True:
            try:
                answer = await self._ask(request, Priority.COMMAND)
            except NotSentError as error:
                if sent_before or looks:
                    raise NoAnswerError(f"sent in part; then {error}") from None
                raise
            except NoAnswerError:
                self._doubt(group)
                raise
            looks += 1
            feedbacks = [(zone, said) for zone, said in zip(group, answer.zones, strict=True) if zone in targets]
            for zone, feedback in feedbacks:
                require_accepted(zone, member, wanted.demand(zone), feedback)
            differences = (difference(zone, member, wanted.demand(zone), feedback) for zone, feedback in feedbacks)
            if (refusal := next(filter(None, differences), None)) is None:
                return answer
            if looks == LOOKS:
                self._doubt(group)
                raise refusal
            await asyncio.sleep(LOOK_PAUSE)

    def _check_limits(self, wanted: Orders, target: int) -> None:
        for zone in (target,) if target else wanted.zones:
            was_blocked = self._limits.block(self._orders, zone)
            if self._limits.block(wanted, zone) and (target or not was_blocked):
                problem = f"zone {zone}'s saved value of {wanted.demand(zone).value:g} is outside its limits"
                raise RefusedError(f"{problem}. Write SetValue or SetValueManualOutput first", Status.BadOutOfRange)

    def _publish(self, group: Group, answer: Answer) -> None:
        for zone, feedback in zip(group, answer.zones, strict=True):
            show(self._report, zone, feedback, self._orders)
            self._behind.discard(zone)
            self._refusing.discard(zone)
            if LOCAL_MODE in feedback.alarms or SETPOINT_REFUSED in feedback.alarms:
                self._refusing.add(zone)
        self.context.set_alarms(answer.alarms, "device")

    def _publish_device(self, ended: Stop | None = None) -> None:
        orders = self._orders
        pending = [stop.path for stop in self.context.pending_stops if stop is not ended]
        status = Status.UncertainSubNormal if points.ENABLE_POWER in pending else Status.Good
        self.context.publish(points.ENABLE_POWER, orders.power, status)
        selected = points.FIRST if orders.standby is None else points.STANDBY
        status = Status.UncertainSubNormal if self._behind else Status.Good
        self.context.publish(points.ACTIVE_SET_VALUES, selected, status)
        for zone in self._waiting:
            self._report.blank(zone, Status.BadWaitingForInitialData)
        self._show_alarms()

    def _show_alarms(self) -> None:
        alarms = [NO_COMMAND.of(zone) for zone in self._waiting]
        alarms += [OUTSIDE_LIMITS.of(zone) for zone in self._waiting if self._limits.block(self._orders, zone)]
        if self._saved.owed is not None:
            alarms.append(NOT_SAVED)
        self.context.set_alarms(alarms, "commands")


def _confirm(stop: Stop, group: Group, answer: Answer) -> set[int]:
    """Notes the stop's zones that report off, and returns those that do not."""
    target, _ = points.split_path(stop.path)
    still_on = set()
    for zone, feedback in zip(group, answer.zones, strict=True):
        if target not in (0, zone):
            continue
        if feedback.on:
            still_on.add(zone)
        else:
            stop.done.add(points.zone_path(zone))
    return still_on
