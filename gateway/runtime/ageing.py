"""Takes Good from values that have outlived their time. It has no I/O, and the caller gives the time."""

from collections.abc import Sequence
from operator import attrgetter

from gateway.core.reading import Cell
from gateway.core.status import Status, is_good

STALE = Status.UncertainNoCommunicationLastUsableValue


class Ageing:
    """The cells that share one lifetime.

    Under overload, values expire one after the other. A look at all cells for each of them would add to that load,
    and could keep it up for good. So the cells that are past half of their life are listed once, in order.
    """

    def __init__(self, cells: Sequence[Cell], lifetime: float) -> None:
        self.lifetime = lifetime
        self.due = 0.0  # No value expires before this time.
        self._cells = cells
        self._listed: list[Cell] = []  # The oldest is last.
        self._horizon = 0.0  # The list has every Good cell that was read before this time.

    def sweep(self, now: float) -> None:
        self._expire_listed(now)
        if not self._listed:
            self._horizon = horizon = now - self.lifetime / 2
            self._listed = [cell for cell in self._cells if cell.fresh_at < horizon and is_good(cell.status)]
            self._listed.sort(key=attrgetter("fresh_at"), reverse=True)
            self._expire_listed(now)

    def note_aged(self, read_at: float) -> None:
        """A cell has got a value that was read some time ago."""
        if read_at < self._horizon:
            self._listed.clear()
            self.due = min(self.due, read_at + self.lifetime)

    def _expire_listed(self, now: float) -> None:
        while self._listed:
            cell = self._listed[-1]
            if cell.fresh_at < self._horizon and is_good(cell.status):
                self.due = cell.fresh_at + self.lifetime
                if self.due > now:
                    return
                cell.set(cell.value, STALE, cell.source_time)
            self._listed.pop()
        self.due = self._horizon + self.lifetime
