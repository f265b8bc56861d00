"""The one object through which the fronts reach the history."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import aclosing

from gateway.config.history import HistorySettings
from gateway.core.errors import StorageError
from gateway.core.point import Point
from gateway.core.status import Status
from gateway.core.tasks import Turn
from gateway.history import tables
from gateway.history.archive import Archive
from gateway.history.events import encode
from gateway.history.journal import JournalFilter, read_journal
from gateway.history.recorder import Recorder
from gateway.history.tables import Label, Table
from gateway.history.trend import Trend, read_trend
from gateway.runtime.acknowledgement import AlarmState
from gateway.runtime.plant import Plant
from gateway.storage.samples import pack

_PAST_BATCH = 600  # seconds


class History:
    """It lives as long as the service, while reloads start and stop the recording.

    Times are Unix times. Reads raise StorageError, and QueryError for a request that makes no sense.
    """

    def __init__(self, plant: Plant) -> None:
        self.alarms = plant.alarms
        self._plant = plant
        self._recorder: Recorder | None = None

    @property
    def enabled(self) -> bool:
        return self._recorder is not None

    @property
    def recorder(self) -> Recorder:
        if self._recorder is None:
            raise StorageError("history is switched off. Set `history: true` in the configuration")
        return self._recorder

    @property
    def archive(self) -> Archive:
        return self.recorder.archive

    async def apply(self, settings: HistorySettings | None) -> None:
        """Starts, changes or ends the recording."""
        recorder = self._recorder
        if recorder and settings:
            await recorder.apply(settings)
        elif recorder:
            self._recorder = None
            await recorder.stop()
        elif settings:
            recorder = Recorder(self._plant, settings)
            await recorder.start()
            self._recorder = recorder

    async def stop(self) -> None:
        await self.apply(None)

    async def flush(self) -> None:
        """Writes what waits in memory, for another process that is about to read the file."""
        if self._recorder is not None:
            await self._recorder.flush()

    def is_recorded(self, device: str, point: Point) -> bool:
        return self._recorder is not None and self._recorder.is_recorded(device, point)

    async def trend(self, device: str, paths: Sequence[str], start: float, end: float, steps: int) -> Trend:
        return await read_trend(self.archive, device, paths, start, end, steps, time.time())

    async def journal(self, wanted: JournalFilter, limit: int = 500) -> list[AlarmState]:
        """The newest first. While history is off, it holds only the active alarms."""
        found = []
        async with aclosing(read_journal(self._archive_if_on(), self.alarms.active(), wanted)) as entries:
            async for entry in entries:
                found.append(entry)
                if len(found) >= limit:
                    break
        return found

    def labels(self, device: str) -> dict[str, Label]:
        if (live := self._plant.devices.get(device)) is None:
            return {}
        return tables.labels_of(live.description.points, lambda point: live.cells[point.path].value)

    async def values_table(self, device: str, paths: Sequence[str] | None, start: float, end: float) -> Table:
        """Without paths, it has all recorded variables of the device."""
        return await tables.values_table(self.archive, device, paths, start, end, self.labels(device))

    def alarms_table(self, wanted: JournalFilter, translate: Callable[[str], str] = str) -> Table:
        return tables.alarms_table(self._archive_if_on(), self.alarms.active(), wanted, translate)

    def audit_table(self, start: float, end: float, device: str | None = None) -> Table:
        return tables.audit_table(self._plant.state_dir, start, end, device)

    async def fill_past(
        self, device: str, values: Mapping[str, Iterable[tuple[float, float | None]]], alarms: Iterable[AlarmState] = ()
    ) -> None:
        """Stores made-up values by path, each with its time, under a status that says so. None starts a gap."""
        batches: dict[float, dict[str, bytearray]] = defaultdict(lambda: defaultdict(bytearray))
        turn = Turn()
        for path, series in values.items():
            for at, value in series:
                status = Status.BadNoCommunication if value is None else Status.UncertainSimulatedValue
                batches[at // _PAST_BATCH][path] += pack(at, value, status)
            if turn.over:
                await turn.next()
        for _, records in sorted(batches.items()):
            await self.recorder.add_past({device: records}, ())
        ended = [state.changed(state.went or state.came) for state in alarms]
        await self.recorder.add_past({}, [encode(state) for state in ended])

    def _archive_if_on(self) -> Archive | None:
        if self._recorder is None:
            return None
        return self._recorder.archive
