"""The changes of one device, as far as they pass the filters."""

import math
import time
from functools import lru_cache
from typing import Any, NamedTuple

from gateway.core.jsonable import value_as_json
from gateway.core.reading import Cell
from gateway.core.status import Status, is_good
from gateway.mqtt.batch import Change
from gateway.mqtt.selection import DEVICE_STATE, Selection
from gateway.runtime.common import State
from gateway.runtime.device import Device

_UNREACHABLE = (State.Connecting, State.Offline)
_ROUNDING = 1e-9  # 230.2 - 230.1 is a little less than 0.1


class _Variable(NamedTuple):
    type: str
    deadband: float
    min_interval: float


# Equal variables share one object, as each object of a large plant lengthens the pauses of the garbage collector.
_shared_variable = lru_cache(maxsize=256)(_Variable)


class Feed:
    """Its watchers run inside the driver's poll, so they only take notes."""

    def __init__(self, device: Device, selection: Selection, first_number: int) -> None:
        self.name = device.name
        self.description = device.description
        self.first_number = first_number  # batches with lower numbers come from an earlier device of this name
        self.points = [cell.point for cell in device.cells.values() if selection.is_published(device.name, cell.point)]
        self.latest: dict[str, Change] = {}  # as of the last `take`
        self.reachable = False  # as of the last `take`
        self._cells = device.cells
        self._variables = {
            point.path: _shared_variable(point.type_name, *selection.thinning(device.name, point))
            for point in self.points
        }
        self._passed: dict[str, Change] = {}
        self._held: dict[str, Change] = {}  # until their least interval is over
        self._next_at: dict[str, float] = {}  # the monotonic time at which that interval is over
        self._changes: list[Change] = []
        self._was_reachable = False
        note = self._note  # Each lookup would make an object of its own.
        for path in self._variables:
            cell = self._cells[path]
            cell.watch(note)
            self._passed[path] = self.latest[path] = self._change(cell)
            if cell.source_time:
                self._changes.append(self.latest[path])
        self._cells[DEVICE_STATE].watch(self._note_state)
        self._note_state(self._cells[DEVICE_STATE])

    def close(self) -> None:
        """What was held back goes into the last `take`."""
        for path in self._variables:
            self._cells[path].unwatch(self._note)
        self._cells[DEVICE_STATE].unwatch(self._note_state)
        self._release(math.inf)

    def take(self) -> tuple[list[Change], bool]:
        """The changes since the last call, and whether the device answered at any time since then."""
        self._release(time.monotonic())
        changes, self._changes = self._changes, []
        for change in changes:
            self.latest[change[0]] = change
        was_reachable = self._was_reachable
        self._was_reachable = self.reachable = self._cells[DEVICE_STATE].value not in _UNREACHABLE
        return changes, was_reachable

    def _note_state(self, cell: Cell) -> None:
        if cell.value not in _UNREACHABLE:
            self._was_reachable = True

    def _change(self, cell: Cell) -> Change:
        path, at = cell.point.path, cell.source_time
        # A stale value keeps the source time of the Good one before it, and would look like a repeat of that.
        if not is_good(cell.status):
            at = time.time()
        return path, self._variables[path].type, value_as_json(cell.value), int(cell.status), at

    def _note(self, cell: Cell) -> None:
        change = self._change(cell)
        path, kind, value, status, at = change
        _, _, last_value, last_status, last_at = self._passed[path]
        variable = self._variables[path]
        self._held.pop(path, None)
        if status != last_status:
            # Another server may give a value that is older than the loss of the connection to it.
            if at < last_at and last_status != Status.BadWaitingForInitialData:
                change = path, kind, value, status, time.time()
            self._pass(change, variable)
        elif value == last_value or _within(variable.deadband, value, last_value):
            return
        elif variable.min_interval and time.monotonic() < self._next_at.get(path, 0.0):
            self._held[path] = change
        else:
            self._pass(change, variable)

    def _pass(self, change: Change, variable: _Variable) -> None:
        self._passed[change[0]] = change
        self._changes.append(change)
        if variable.min_interval:
            self._next_at[change[0]] = time.monotonic() + variable.min_interval

    def _release(self, now: float) -> None:
        for path in [path for path in self._held if self._next_at[path] <= now]:
            self._pass(self._held.pop(path), self._variables[path])


def _within(deadband: float, value: Any, last_value: Any) -> bool:
    if not deadband or value is None or last_value is None:
        return False
    return bool(abs(value - last_value) < deadband * (1 - _ROUNDING))
