"""The time domain of a HistoryRead, and how far a client has come in it (OPC 10000-11)."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from asyncua import ua

from gateway.opcua.model.values import UNIX_EPOCH
from gateway.storage.history import Span
from gateway.storage.history_pieces import FOREVER

Details = ua.ReadRawModifiedDetails | ua.ReadEventDetails
_SECOND = 1_000_000


def unix_microseconds(moment: datetime) -> int:
    return (moment - UNIX_EPOCH) // timedelta(microseconds=1)


@dataclass(slots=True)
class Cursor:
    """It holds a time and no row number, so it stays right while batches are written and deleted. Times are in µs."""

    node: ua.NodeId
    kind: type
    position: int
    end: int | None  # as the client gave it
    stop: int  # the first time outside the domain
    direction: int
    page: int  # the most values for one response; 0 for any number
    remaining: int  # the most values for all responses together
    bounds: bool
    passed: int = 0  # entries at `position` that are dealt with
    started: bool = False

    @classmethod
    def of(cls, node: ua.NodeId, details: Details) -> "Cursor":
        start, end, count = given_time(details.StartTime), given_time(details.EndTime), int(details.NumValuesPerNode)
        bounds = isinstance(details, ua.ReadRawModifiedDetails) and bool(details.ReturnBounds)
        if start is not None and end is not None:
            stop = end + 1 if start == end else end  # equal times ask for what is at that very time
            return cls(node, type(details), start, end, stop, 1 if stop > start else -1, count, FOREVER, bounds)
        if start is not None:
            return cls(node, type(details), start, None, FOREVER, 1, 0, count or FOREVER, bounds)
        if end is not None:
            return cls(node, type(details), end, None, -FOREVER, -1, 0, count or FOREVER, bounds)
        # The standard has no such request, but it is how asyncua's clients ask for the newest entries.
        return cls(node, type(details), FOREVER, None, -FOREVER, -1, 0, count or FOREVER, bounds=False)

    def span(self, count: int) -> Span:
        """It gives `passed` entries first that are to be dropped."""
        return Span(self.position, self.stop, self.direction, self.passed + count)

    def includes(self, at: int) -> bool:
        return at * self.direction < self.stop * self.direction

    def advance(self, at: int) -> None:
        self.passed = self.passed + 1 if at == self.position else 1
        self.position = at

    def missing_end(self, latest: int) -> int:
        """The timestamp of an end bound that was not found."""
        return latest + self.direction * _SECOND if self.end is None else self.end


def given_time(moment: datetime | None) -> int | None:
    """A time that is left out travels as the start of 1601."""
    return None if moment is None or moment.year <= 1601 else unix_microseconds(moment)
