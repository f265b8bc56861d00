"""A device's cells, and the rules by which they lose Good."""

import asyncio
import time
from collections.abc import Iterable
from contextlib import suppress

from gateway.core.point import Description, Refresh, Value
from gateway.core.reading import PERIODS_TO_STALE, BlockWatcherFactory, Cell, CellBlock
from gateway.core.status import Status, is_bad, is_good
from gateway.runtime.ageing import STALE, Ageing

USUAL_WAIT = 1.0  # Without this floor, a `poll` shorter than a few requests would never give a Good value.
_GOOD = Status.Good


class Values:
    """Publishes to the cells, and ages them."""

    def __init__(self, description: Description, poll: float = 1.0, poll_settings: float = 10.0) -> None:
        self._expires_sooner = asyncio.Event()
        self._sweep_gap = min(poll / 10, 0.1)
        self.cells = {point.path: Cell(point) for point in description.points}
        self.block_watchers: dict[str, BlockWatcherFactory] = {}  # by the name of the part that watches
        self._by_refresh: dict[Refresh, list[Cell]] = {refresh: [] for refresh in Refresh}
        for path, cell in self.cells.items():
            self._by_refresh[cell.point.refresh].append(cell)
            if cell.point.initial is not None:
                self.publish(path, cell.point.initial)
        self._ageing = {
            refresh: Ageing(self.having(refresh), PERIODS_TO_STALE * period)
            for refresh, period in ((Refresh.PROCESS, poll), (Refresh.SETTING, poll_settings))
        }

    def having(self, refresh: Refresh) -> list[Cell]:
        return self._by_refresh[refresh]

    def publish(self, path: str, value: Value, status: int = Status.Good, source_time: float | None = None) -> None:
        cell = self.cells[path]
        cell.fresh_at = time.monotonic()
        cell.set(None if status and is_bad(status) else value, status, source_time or time.time())

    def publish_aged(self, path: str, value: Value, status: int, read_at: float) -> None:
        """For a value that has waited for other requests since `read_at`. That time counts as its age."""
        cell = self.cells[path]
        ageing = self._ageing.get(cell.point.refresh)
        age = time.monotonic() - read_at
        if ageing is not None and is_good(status) and age >= max(ageing.lifetime, USUAL_WAIT):
            status = STALE
        self.publish(path, value, status, time.time() - age)
        cell.fresh_at = read_at
        if ageing is not None:
            due = ageing.due
            ageing.note_aged(read_at)
            if ageing.due < due:
                self._expires_sooner.set()

    def publish_all(self, cells: Iterable[Cell], values: Iterable[Value], source_time: float) -> None:
        """`publish` and `Cell.set` for each, without the cost of their calls."""
        if type(cells) is CellBlock:
            cells.publish(tuple(values), source_time, self.block_watchers.values())
            return
        now = time.monotonic()
        for cell, value in zip(cells, values, strict=True):
            cell.fresh_at = now
            cell.source_time = source_time
            if value != cell.value or cell.status:
                if cell.block is not None:
                    cell.block.settle()
                cell.value = value
                cell.status = _GOOD
                for watcher in cell.watchers:
                    watcher(cell)

    async def age_forever(self) -> None:
        while True:
            now = time.monotonic()
            for ageing in self._ageing.values():
                if ageing.due <= now:
                    ageing.sweep(now)
            self._expires_sooner.clear()
            # On an overloaded bus values expire one by one, so they are swept in batches.
            due = min(ageing.due for ageing in self._ageing.values())
            with suppress(TimeoutError):
                async with asyncio.timeout(max(due - time.monotonic(), self._sweep_gap)):
                    await self._expires_sooner.wait()

    def doubt(self) -> None:
        """A poll was missed: the last values stay, and are no longer Good."""
        for cell in self._from_device():
            if is_good(cell.status):
                cell.set(cell.value, STALE, cell.source_time)

    def give_up(self) -> None:
        now = time.time()
        for cell in self._from_device():
            if cell.status != Status.BadNoCommunication:
                cell.set(None, Status.BadNoCommunication, now)

    def has_news(self) -> bool:
        """Whether the device has given a value since it was given up."""
        return any(is_good(cell.status) for cell in self._from_device())

    def count(self, path: str) -> None:
        self.publish(path, self.cells[path].value + 1)

    def _from_device(self) -> list[Cell]:
        return self.having(Refresh.PROCESS) + self.having(Refresh.SETTING) + self.having(Refresh.CONNECTION)
