"""Writes to a melter's data list: what is checked before, and what is read back after."""

import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from gateway.core.alarm import Alarm
from gateway.core.errors import CommunicationError, NoAnswerError, RefusedError
from gateway.core.point import Value
from gateway.core.status import Status
from gateway.drivers.base import DriverContext
from gateway.drivers.nordson import points, rows
from gateway.drivers.nordson.commands import changed_at_panel_error, local_mode_error
from gateway.drivers.nordson.control import PATIENCE
from gateway.drivers.nordson.conversion import UnusableValueError, bit_of, decode, encode
from gateway.drivers.nordson.data_list import Block, DataList, Slot
from gateway.drivers.nordson.publisher import Publisher
from gateway.drivers.nordson.session import MelterSession, RejectedError
from gateway.drivers.readback import before_sending, reading_back
from gateway.drivers.zones import points as zones
from gateway.links.exchange.gate import Priority

CHANGEOVER = "Tank.ChangeoverActive"  # It acts on edges.


class Writer:
    """`also_changes` has the indexes that a write to another one alters."""

    def __init__(
        self,
        data_list: DataList,
        publisher: Publisher,
        context: DriverContext,
        local_mode: int,
        also_changes: Mapping[int, tuple[int, ...]],
    ) -> None:
        self._data_list = data_list
        self._publisher = publisher
        self._scanner = publisher.scanner
        self._context = context
        self._local_mode = local_mode
        self._also_changes = also_changes
        self._limit_alarm: Alarm | None = None

    async def write(self, session: MelterSession, path: str, value: Value, *, writes_back: bool) -> None:
        slots = self._slots_behind(path)
        if writes_back or not slots:
            await self._confirm_unchanged(session, path, value, slots)
        elif slots[0].row.scope == "application":
            await self._switch_group(session, slots[0], value)
        elif path.endswith(zones.STANDBY_SETPOINT):
            await self._write_standby_setpoint(session, value, *slots)
        else:
            await self._write_slot(session, slots[0], value, Priority.COMMAND)

    async def switch_zone_off(self, session: MelterSession, path: str) -> None:
        (slot,) = self._slots_behind(path)
        try:
            await self._write_slot(session, slot, False, Priority.URGENT)
        except RefusedError as error:
            if error.status == Status.BadDeviceFailure:  # It was sent and is not confirmed, so it stays pending.
                raise NoAnswerError(str(error)) from None
            raise

    async def explained(self, session: MelterSession, error: RejectedError, status: Status) -> RefusedError:
        """The melter has one error bit for local mode and for a bad value."""
        if error.unknown:
            return error
        with suppress(CommunicationError, RejectedError):
            mode = await session.round_trip()
            if mode == self._local_mode:
                return local_mode_error()
            if mode is None:
                return RefusedError(f"{error}. It may be in local mode")
        return RefusedError(str(error), status)

    def require_within_limits(self, path: str, value: Value) -> None:
        if not self._within_limits(path, value):
            raise RefusedError(f"this would set {path} to {value:g}, which is outside its limits", Status.BadOutOfRange)

    def watch_limits(self, alarm: Alarm) -> None:
        """Raises the alarm for as long as any setting is outside its configured limits."""
        self._limit_alarm = alarm
        self.review_limits()

    def review_limits(self) -> None:
        if self._limit_alarm is None:
            return
        cells = self._context.cells
        if all(self._within_limits(path, cells[path].value) for path in self._data_list.slots):
            self._limit_alarm = None
        self._context.set_alarms([self._limit_alarm] if self._limit_alarm else [], "limits")

    def _within_limits(self, path: str, value: Value) -> bool:
        """Only configured limits count. The melter's own range differs a little from unit to unit."""
        limits, slot = self._context.cells[path].point.range, self._data_list.slots.get(path)
        if value is None or limits is None or (slot is not None and slot.row.range == limits):
            return True
        return bool(limits[0] <= value <= limits[1])

    def _slots_behind(self, path: str) -> list[Slot]:
        """The rows that a point shows. A zone whose controller type is fixed has none for it."""
        slots = self._data_list.slots
        if path in slots:
            return [slots[path]]
        number, member = zones.split_path(path)
        zone = zones.zone_path(number)
        if member == zones.SET_ACTIVE:
            return [slots[points.pair_path(number)]]
        if member == zones.STANDBY_SETPOINT:
            return [slots[f"{zone}.{zones.SETPOINT}"], slots[f"{zone}.{points.STANDBY_DIFFERENCE}"]]
        return []

    def _setpoints_set_by(self, slot: Slot) -> list[str]:
        channels = rows.SET_ALL.get(slot.row.index, ())
        return [f"{zone}.{zones.SETPOINT}" for channel, zone in self._data_list.zone_of.items() if channel in channels]

    async def _confirm_unchanged(self, session: MelterSession, path: str, value: Value, slots: list[Slot]) -> None:
        """A write-back is only compared. If it were sent, it could undo the panel, or round a value up."""
        cells, data_list = self._context.cells, self._data_list
        members = [member for slot in slots for member in self._setpoints_set_by(slot)]
        is_group = any(slot.row.scope == "application" for slot in slots)
        blocks = [data_list.block_of[slot.key] for slot in slots] + data_list.blocks_of(rows.CONTROL_MODE)
        if members:
            blocks += data_list.blocks_of(rows.SETPOINT)
        if is_group:
            blocks += data_list.blocks_of(rows.ZONE_STATE)
        await self._read_first(session, dict.fromkeys(blocks))
        if is_group:
            self._publisher.publish_groups(session.status)
        if self._scanner.word(rows.CONTROL_MODE) == self._local_mode:
            raise local_mode_error()
        if slots and cells[path].value != value:
            raise changed_at_panel_error()
        if any(cells[member].value not in (value, None) for member in members):
            raise RefusedError(f"{path} shows this value already, so it was not sent. Write the zones' own setpoints")

    async def _read_first(self, session: MelterSession, blocks: Iterable[Block]) -> None:
        with before_sending():
            await session.refresh()
            await self._scanner.scan(session, list(blocks), Priority.COMMAND)

    async def _write_standby_setpoint(
        self, session: MelterSession, value: float, setpoint: Slot, difference: Slot
    ) -> None:
        await self._read_first(session, [self._data_list.block_of[setpoint.key]])
        present = self._context.cells[setpoint.path].value
        low, high = self._context.cells[difference.path].point.range or (0, 0)
        if present is None or not low <= present - value <= high:
            raise RefusedError(f"standby lies {low:g} to {high:g} K below the setpoint", Status.BadOutOfRange)
        await self._write_slot(session, difference, present - value, Priority.COMMAND)

    async def _switch_group(self, session: MelterSession, slot: Slot, on: bool) -> None:
        groups, states = self._publisher.groups, self._data_list.blocks_of(rows.ZONE_STATE)
        await self._send(session, slot, (int(not on),), Priority.COMMAND)
        with reading_back():
            await self._scanner.scan(session, states, Priority.COMMAND)
        before = groups.lowered_zones()
        await self._send(session, slot, (int(on),), Priority.COMMAND)
        deadline = time.monotonic() + PATIENCE * session.timeout
        while time.monotonic() < deadline:
            with reading_back():
                await self._scanner.scan(session, states, Priority.COMMAND)
            after = groups.lowered_zones()
            switched = before - after if on else after - before
            if switched:
                groups.members[slot.channel] = switched
            if switched or groups.active(slot.channel, session.status) is on:
                self._publisher.publish_groups(session.status)
                return
        raise NoAnswerError("the melter has acknowledged the switch, and no zone's state shows it. See its panel")

    async def _write_slot(self, session: MelterSession, slot: Slot, value: Value, priority: Priority) -> None:
        row, word, block_of = slot.row, self._scanner.word, self._data_list.block_of
        accepted = self._data_list.melter.accepted.get(row.index)
        if accepted is not None and value not in accepted:
            raise RefusedError(f"{slot.path} can be set to {', '.join(map(str, accepted))}", Status.BadOutOfRange)
        # The unit may have been changed at the panel since it was last read, and so may a bit's neighbours.
        needed = slot.key if bit_of(row) is not None else slot.scale_key
        if needed in block_of:
            await self._read_first(session, [block_of[needed]])
        present = word(*needed) if needed else 0
        try:
            if present is None:
                raise UnusableValueError("the melter does not give the value that it rests on")
            scale = present if slot.scale_key else 0
            words = encode(row, value, scale, present=present)
        except UnusableValueError as error:
            raise RefusedError(f"{slot.path} cannot be written: {error}", Status.BadNotSupported) from None
        if row.range:
            self._require_limits_behind(slot, decode(row, words, scale))
        if slot.path == CHANGEOVER:
            await self._send(session, slot, encode(row, not value, present=present), priority)
        await self._send(session, slot, words, priority)
        also = self._data_list.blocks_of(*self._also_changes.get(row.index, ()))
        with reading_back():
            await self._scanner.scan(session, [block_of[slot.key], *also], priority)
        if slot.scale_key and word(*slot.scale_key) != scale:
            raise NoAnswerError(f"the unit was changed at the panel during the write. Check {slot.path}")
        read = self._scanner.samples[slot.key].words
        if not read:
            raise NoAnswerError("the melter acknowledged the write, and refuses to read it back")
        if not _holds(slot, read, words, scale):
            held = self._context.cells[slot.path].value
            raise RefusedError(f"the melter acknowledged the write, and holds {held}", Status.BadDeviceFailure)

    def _require_limits_behind(self, slot: Slot, rounded: float) -> None:
        """The limits bind the value as it goes out, and every other point that it sets."""
        same_word = [other.path for other in self._data_list.slots_at[slot.key]]
        for path in (*same_word, *self._setpoints_set_by(slot)):
            self.require_within_limits(path, rounded)

    async def _send(self, session: MelterSession, slot: Slot, words: Sequence[int], priority: Priority) -> None:
        try:
            await session.write(slot.row, slot.channel, words, priority)
        except RejectedError as error:
            status = Status.BadOutOfRange if slot.row.range else Status.BadInvalidState
            raise await self.explained(session, error, status) from None


def _holds(slot: Slot, read: Sequence[int], written: tuple[int, ...], scale: int) -> bool:
    if scale > 0 and slot.row.type in ("temperature", "difference", "pressure"):
        # In °F, psi or kPa, a melter that keeps the value in another unit gives it back rounded.
        return abs(read[0] - written[0]) <= 1
    mask = 0xFFFF if (bit := bit_of(slot.row)) is None else 1 << bit
    return [word & mask for word in read][: len(written)] == [word & mask for word in written]
