"""Recognises an HMI that writes back a value which the gateway has only just stopped showing.

An HMI learns of a change a little later than the gateway. Until then, its cyclic write carries an old value, and
would undo what an operator or another client has just done.
"""

import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from weakref import WeakValueDictionary

from gateway.core.caller import Caller
from gateway.core.point import Value
from gateway.core.reading import Cell

LONGEST_CYCLE = 30.0  # Writes that are further apart are not cyclic.
CATCH_UP_TIME = 6.0  # A client that still writes an old value after this time means it.
CYCLIC_FROM = 2  # One write of the shown value can be chance.
MAX_HABITS = 20_000
MAX_OLD_VALUES = 64


class _Shown:
    """What one node has shown lately. A Bad status replaces no value, as it gives clients nothing new to write."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._latest: Value = None
        self._replaced: deque[tuple[Value, float]] = deque(maxlen=MAX_OLD_VALUES)

    def follow(self, cell: Cell) -> None:
        """A reload gives the node a new cell."""
        if self._note not in cell.watchers:
            cell.watch(self._note)
            self._note(cell)

    def had(self, value: Value, since: float) -> bool:
        return value == self._latest or any(value == old and until >= since for old, until in self._replaced)

    def _note(self, cell: Cell) -> None:
        if cell.value is not None and cell.value != self._latest:
            self._replaced.append((self._latest, self._clock()))
            self._latest = cell.value


@dataclass(slots=True)
class _Habit:
    """One session's unbroken series of write-backs to one node."""

    shown: _Shown
    count: int = 0
    written_at: float = 0.0
    up_to_date_at: float = 0.0


class WriteBacks:
    """The habits of a plant's clients. They outlive a reload, as the sessions do."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._habits: dict[tuple[Caller, str], _Habit] = {}
        self._shown: WeakValueDictionary[str, _Shown] = WeakValueDictionary()

    def follow(self, device: str, cells: Mapping[str, Cell]) -> None:
        """Takes a device's new cells after a reload. They may show several values before a client writes again."""
        for path, cell in cells.items():
            if cell.point.writable and (shown := self._shown.get(f"{device}.{path}")):
                shown.follow(cell)

    def is_cyclic(self, caller: Caller, node: str) -> bool:
        """Whether the caller's latest write was one of a series of write-backs, and so no decision."""
        habit = self._habits.get((caller, node))
        return habit is not None and habit.count >= CYCLIC_FROM

    def is_outdated(self, caller: Caller, node: str, cell: Cell, value: Value, *, was_shown: bool = False) -> bool:
        """Takes every write. `was_shown` says that the node had this value when the write arrived."""
        now = self._clock()
        habit = self._habits.pop((caller, node), None)
        if habit is None or now - habit.written_at > LONGEST_CYCLE:
            habit = _Habit(self._shown.setdefault(node, _Shown(self._clock)))
        habit.shown.follow(cell)
        outdated = bool(value != cell.value)
        if not outdated:
            habit.up_to_date_at = now
        if was_shown or not outdated:
            habit.count += 1
        elif habit.count < CYCLIC_FROM or not habit.shown.had(value, max(now - CATCH_UP_TIME, habit.up_to_date_at)):
            return False  # This is a command, and it ends the series.
        habit.written_at = now
        self._habits[caller, node] = habit
        if len(self._habits) > MAX_HABITS:
            del self._habits[next(iter(self._habits))]
        return outdated
