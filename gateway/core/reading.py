"""The live values of points."""

import time
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple, Protocol

from gateway.core.point import Point, Value
from gateway.core.status import Status

PERIODS_TO_STALE = 3  # A value that is older than so many of its poll periods is no longer Good.

Watcher = Callable[["Cell"], None]


class Reading(NamedTuple):
    value: Value  # None while the status is Bad
    status: int
    source_time: float  # Unix time at which the device gave the value; 0 before the first one


class Cell:
    """Holds a point's latest reading, and calls its watchers when value or status change.

    A poll that confirms the old value moves `source_time` and calls nobody. Watchers run inside the driver's
    poll, so they must be quick and must not raise.
    """

    __slots__ = ("block", "fresh_at", "point", "source_time", "status", "value", "watchers")

    def __init__(self, point: Point) -> None:
        self.point = point
        self.value: Value = None
        self.status: int = Status.BadWaitingForInitialData
        self.source_time = 0.0
        self.fresh_at = 0.0  # monotonic, so that a clock jump cannot age or refresh a value
        self.watchers: tuple[Watcher, ...] = ()
        self.block: CellBlock | None = None

    @property
    def reading(self) -> Reading:
        return Reading(self.value, self.status, self.source_time)

    def set(self, value: Value, status: int, source_time: float) -> None:
        self.source_time = source_time
        # NaN differs from itself, and must not count as a change in every poll.
        if status != self.status or (value != self.value and (value == value or self.value == self.value)):
            if self.block is not None:
                self.block.settle()
            self.value = value
            self.status = status
            for watcher in self.watchers:
                watcher(self)

    def watch(self, watcher: Watcher) -> None:
        self.forget_plan()
        self.watchers += (watcher,)

    def unwatch(self, watcher: Watcher) -> None:
        self.forget_plan()
        self.watchers = tuple(other for other in self.watchers if other != watcher)

    def forget_plan(self) -> None:
        """A watcher's needs are changing, so the cell's block has to ask its watchers anew."""
        if self.block is not None:
            self.block.forget_plan()


def confirm(cells: Iterable[Cell], source_time: float) -> None:
    """The device has given the values that these Good cells already hold."""
    now = time.monotonic()
    for cell in cells:
        cell.fresh_at = now
        cell.source_time = source_time


class BlockWatcher(Protocol):
    """Takes the changes of a whole reply in one call, in place of some of the cells' own watchers."""

    @property
    def replaces(self) -> Collection[Watcher]: ...

    def take(self, changed: list[int], values: Sequence[Value], source_time: float) -> None:
        """`changed` holds indexes of `values`, which are all Good. Neither list changes afterwards."""

    def settle(self) -> None:
        """Finishes the work that `take` has put off, so that a single change cannot overtake it."""


BlockWatcherFactory = Callable[[Sequence[Cell]], BlockWatcher]


class CellBlock(list[Cell]):
    """The cells that one reply fills in every poll. `publish_all` takes it like any list, and is quicker with it.

    It pays from about 20 cells on. A cell belongs to the block through which it was last published.
    """

    def __init__(self, cells: Iterable[Cell]) -> None:
        super().__init__(cells)
        self._plan: list[BlockWatcher] | None = None
        self._other_watchers: dict[int, list[Watcher]] = {}  # by the index of their cell

    def publish(self, values: Sequence[Value], source_time: float, factories: Iterable[BlockWatcherFactory]) -> None:
        plan = self._plan
        if plan is None:
            plan = self._make_plan(factories)
        now, good, changed = time.monotonic(), Status.Good, []
        for index, cell, value in zip(range(len(self)), self, values, strict=True):
            cell.fresh_at = now
            cell.source_time = source_time
            if value != cell.value or cell.status:
                cell.value = value
                cell.status = good
                changed.append(index)
        if not changed:
            return
        for block_watcher in plan:
            block_watcher.take(changed, values, source_time)
        if others := self._other_watchers:
            for index in changed:
                for watcher in others.get(index, ()):
                    watcher(self[index])

    def settle(self) -> None:
        for block_watcher in self._plan or ():
            block_watcher.settle()

    def forget_plan(self) -> None:
        self.settle()
        self._plan = None

    def _make_plan(self, factories: Iterable[BlockWatcherFactory]) -> list[BlockWatcher]:
        for cell in self:
            cell.forget_plan()
            cell.block = self
        self._plan = [make(self) for make in factories]
        replaced = {watcher for block_watcher in self._plan for watcher in block_watcher.replaces}
        self._other_watchers = {}
        for index, cell in enumerate(self):
            if others := [watcher for watcher in cell.watchers if watcher not in replaced]:
                self._other_watchers[index] = others
        return self._plan
