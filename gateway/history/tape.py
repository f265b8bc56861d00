"""Gathers the changes of one device's variables in memory."""

import struct
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from gateway.core.patterns import matcher
from gateway.core.point import INTEGER_RANGES, Kind, Point, Refresh, Value
from gateway.core.reading import BlockWatcher, Cell, Watcher
from gateway.core.status import is_good
from gateway.runtime.device import Device
from gateway.storage.samples import RECORD, pack

_RECORDED_KINDS = {Kind.BOOL, Kind.DOUBLE, *INTEGER_RANGES}
_POLLED = (Refresh.PROCESS, Refresh.SETTING)
_WIDE = (Kind.INT64, Kind.UINT64)  # a double cannot hold every value of these
_MOST_ROWS = 12  # of one block; more would take memory and save little time


class Records(defaultdict[str, bytearray]):
    """A device's records by path. They are complete only after `settle`."""

    def __init__(self) -> None:
        super().__init__(bytearray)
        self.unsettled: set[BlockWatcher] = set()

    def settle(self) -> None:
        for block in list(self.unsettled):
            block.settle()


def selection(exclude: Iterable[str]) -> Callable[[str, Point], bool]:
    """Tells whether a device's point is recorded."""
    excluded = matcher(exclude)

    def is_recorded(device: str, point: Point) -> bool:
        if point.array or point.kind not in _RECORDED_KINDS:
            return False
        # The counters of Communication change with every poll, and say nothing about the machine.
        if point.path.startswith(("Identification.", "Communication.")) and point.path != "Communication.State":
            return False
        return not excluded(f"{device}.{point.path}")

    return is_recorded


class Tape:
    """A polled Good value keeps its source timestamp. All else gets the time at which the gateway learnt of it: a stale
    value and one from another server carry older timestamps, which would put them before what they replaced."""

    def __init__(self, device: Device, is_recorded: Callable[[str, Point], bool], records: Records) -> None:
        self._cells = [cell for cell in device.cells.values() if is_recorded(device.name, cell.point)]
        self._records = records
        self._watchers = (_quick_watcher(records), self._note)
        self._block_watchers = device.block_watchers
        self._block_watchers["history"] = partial(_BlockTape, self._watchers[0], records)
        for cell, watcher in self._watched():
            cell.watch(watcher)

    def close(self) -> None:
        del self._block_watchers["history"]
        for cell, watcher in self._watched():
            cell.unwatch(watcher)

    def mark(self, status: int, at: float) -> None:
        """From this time on, nothing is known of any variable."""
        self._records.settle()
        record = pack(at, None, status)
        for cell in self._cells:
            self._records[cell.point.path] += record

    def restate(self, not_before: float = 0.0, *, changed_too: bool = True) -> None:
        """Records the present values, whether or not they are new."""
        self._records.settle()
        now = time.time()
        for cell in self._cells:
            if cell.source_time and (changed_too or cell.point.path not in self._records):
                at = cell.source_time if cell.point.refresh in _POLLED and is_good(cell.status) else now
                self._records[cell.point.path] += pack(min(max(at, not_before), now), cell.value, cell.status)

    def _watched(self) -> Iterator[tuple[Cell, Watcher]]:
        quick, general = self._watchers
        for cell in self._cells:
            yield cell, quick if cell.point.refresh in _POLLED and cell.point.kind not in _WIDE else general

    def _note(self, cell: Cell) -> None:
        at = cell.source_time if cell.point.refresh in _POLLED and is_good(cell.status) else time.time()
        self._records[cell.point.path] += pack(at, cell.value, cell.status)


class _BlockTape:
    """The quick watcher for whole replies. It keeps a row for each reply, and sorts several rows by path at once."""

    def __init__(self, quick: Watcher, records: Records, cells: Sequence[Cell]) -> None:
        self.replaces = (quick,)
        self._records = records
        self._paths = [cell.point.path if quick in cell.watchers else "" for cell in cells]
        self._is_recorded = list(map(bool, self._paths))
        self._rows: list[list[bytes]] = []

    def take(self, changed: list[int], values: Sequence[Value], source_time: float) -> None:
        row, is_recorded, pack_good = [b""] * len(values), self._is_recorded, RECORD.pack
        for index in changed:
            if is_recorded[index]:
                try:
                    row[index] = pack_good(source_time, values[index], 0, 0)
                except struct.error:
                    row[index] = pack(source_time, values[index], 0)
        self._rows.append(row)
        self._records.unsettled.add(self)
        if len(self._rows) >= _MOST_ROWS:
            self.settle()

    def settle(self) -> None:
        if not self._rows:
            return
        for path, column in zip(self._paths, zip(*self._rows, strict=True), strict=True):
            if records := b"".join(column):
                self._records[path] += records
        self._rows.clear()
        self._records.unsettled.discard(self)


def _quick_watcher(records: Records) -> Watcher:
    pack_good = RECORD.pack

    def note(cell: Cell) -> None:
        if cell.status:
            records[cell.point.path] += pack(time.time(), cell.value, cell.status)
            return
        try:
            records[cell.point.path].extend(pack_good(cell.source_time, cell.value, 0, 0))
        except struct.error:
            records[cell.point.path] += pack(cell.source_time, cell.value, 0)

    return note
