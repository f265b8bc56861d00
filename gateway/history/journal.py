"""The alarm journal: one entry for each time that an alarm came, in its latest state."""

import heapq
import math
import time
from collections.abc import AsyncGenerator, AsyncIterator, Iterable
from dataclasses import dataclass

from gateway.core.status import Status
from gateway.core.tasks import BACKGROUND_TURN, Turn
from gateway.history.archive import Archive
from gateway.history.events import decode
from gateway.history.query import LATEST
from gateway.runtime.acknowledgement import AlarmState
from gateway.storage.history import Span
from gateway.storage.history_pieces import FOREVER
from gateway.storage.samples import microseconds

_AT_ONCE = 500
_STATES_AT_ONCE = 5
_JUST_NOW = 60.0
_STATE = "Communication.State"
_UNWATCHED = (Status.BadDataLost, Status.BadShutdown, Status.BadOutOfService)

_Key = tuple[str, str, str, float]


@dataclass(frozen=True)
class JournalFilter:
    """Selects the alarms that were active at some time from `start` to `end`, and meet all other conditions."""

    device: str | None = None
    start: float = 0.0
    end: float = math.inf
    zone: int | None = None
    min_severity: int = 0
    text: str = ""  # part of the id, message, zone name, comment or user, in any letter case

    def passes(self, state: AlarmState) -> bool:
        texts = (state.alarm, state.message, state.zone_name, state.comment, state.acknowledged_by)
        return (
            self.device in (None, state.device)
            and self.zone in (None, state.zone)
            and state.came <= self.end
            and (state.went is None or state.went >= self.start)
            and state.severity >= self.min_severity
            and any(self.text.casefold() in text.casefold() for text in texts)
        )


async def read_journal(
    archive: Archive | None, active: Iterable[AlarmState], wanted: JournalFilter
) -> AsyncGenerator[AlarmState, None]:
    """The newest first. Events are read backward, so an entry waits here only until its coming is reached."""
    waiting: list[tuple[float, _Key, AlarmState]] = [(-state.came, _key(state), state) for state in active]
    heapq.heapify(waiting)
    began = time.time()
    seen = {hash(key) for _, key, _ in waiting}  # Hashes take a third of the memory.
    if archive is not None:
        async for state in _events_backward(archive, wanted):
            while waiting and -waiting[0][0] > state.time:
                _, _, entry = heapq.heappop(waiting)
                if wanted.passes(entry):
                    yield entry
            if hash(key := _key(state)) not in seen and state.came <= wanted.end:
                seen.add(hash(key))
                if state.active:
                    state = await _unlisted(archive, state, began)
                heapq.heappush(waiting, (-state.came, key, state))
    for _, _, entry in sorted(waiting):
        if wanted.passes(entry):
            yield entry


def _key(state: AlarmState) -> _Key:
    return state.device, state.alarm, state.source, state.came


async def _events_backward(archive: Archive, wanted: JournalFilter) -> AsyncIterator[AlarmState]:
    position, passed = FOREVER, 0  # `passed` counts the events at `position` that are dealt with.
    stop = microseconds(min(max(wanted.start, 0.0), LATEST)) - 2
    while True:
        events = (await archive.events(wanted.device, Span(position, stop, -1, passed + _AT_ONCE)))[passed:]
        turn = Turn(BACKGROUND_TURN)
        for event in events:
            if event.time != position:
                position, passed = event.time, 0
            passed += 1
            if state := decode(event):
                yield state
            if turn.over:
                await turn.next()
        if len(events) < _AT_ONCE:
            return


async def _unlisted(archive: Archive, state: AlarmState, began: float) -> AlarmState:
    """For an alarm that is not among the active ones, and has no recorded end, as after a crash."""
    position = microseconds(state.time)
    while found := await archive.samples(state.device, _STATE, Span(position, FOREVER, 1, _STATES_AT_ONCE)):
        for sample in found:
            if sample.status in _UNWATCHED:
                return state.abandoned(sample.time)
        position = microseconds(found[-1].time) + 1
    if state.time > began - _JUST_NOW:
        return state  # It came after the active ones were listed.
    return state.abandoned(state.time)
