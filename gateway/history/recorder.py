"""Records a plant's values and alarm events, and writes them in batches. Its troubles never reach a poll."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress

from gateway.config.history import HistorySettings
from gateway.core.alarm import Alarm
from gateway.core.errors import StorageError
from gateway.core.point import Point
from gateway.core.status import Status
from gateway.core.tasks import cancel_and_wait
from gateway.history.archive import MAX_WAITING_EVENTS, Archive, Backlog
from gateway.history.events import encode
from gateway.history.summaries import summarise
from gateway.history.tape import Records, Tape, selection
from gateway.runtime.acknowledgement import AlarmState
from gateway.runtime.device import Device
from gateway.runtime.plant import Plant
from gateway.storage.history import Batch, HistoryFile, StoredEvent

log = logging.getLogger(__name__)

ALARM_ID = "HistoryStopped"
LARGEST_BATCH = 16_000_000  # bytes in memory; a batch that reaches it is written early
RESTATE_EVERY = 3600.0  # so that a value that never changes outlives retention, and is found without a long search
# A batch that nobody waits for takes only an eighth of a busy loop's time, and the polls keep the rest.
BATCH_REST = 0.007
RETRY_DELAY = 10.0
LONGEST_WAIT = 5.0  # for a disk that hangs, when the gateway stops
SUMMARISE_EVERY = 600.0
_CHECK_EVERY = 4.0


class Recorder:
    """Gathers changes in memory, and writes them in batches."""

    def __init__(self, plant: Plant, settings: HistorySettings) -> None:
        self._plant = plant
        self._settings = settings
        self._is_recorded = selection(settings.exclude)
        self._file = HistoryFile(plant.state_dir)
        self._tapes: dict[str, Tape] = {}
        self._backlog = Backlog()
        self.archive = Archive(self._file, self._backlog)
        self._lost_since: float | None = None  # the start of a gap that the file does not show yet
        self._crashed_at: float | None = None
        self._seen: set[str] = set()  # since that crash; a mirrored device comes long after the start
        self._open_since = time.time()
        self._trouble: str | None = None
        self._summarising: asyncio.Task[None] | None = None
        self._task: asyncio.Task[None] | None = None
        self._writing: asyncio.Task[None] | None = None

    async def start(self) -> None:
        """A file that cannot be used raises the alarm, and is left as it is."""
        try:
            self._lost_since = self._crashed_at = await self._file.open()
        except StorageError as error:
            self._report(str(error))
        await self._plant.add_listener_gradually(self)
        self._plant.alarms.watch(self._record_alarm)
        for state in self._plant.alarms.active():
            self._record_alarm(state)
        self._task = asyncio.create_task(self._run(), name="history")
        self._summarising = asyncio.create_task(self._summarise(), name="history summaries")

    async def stop(self) -> None:
        self._plant.remove_listener(self)
        self._plant.alarms.unwatch(self._record_alarm)
        for state in self._plant.alarms.active():
            self._record_alarm(state.abandoned(time.time()))
        await cancel_and_wait(self._task, self._summarising)
        self._file.turn.rest = 0.0
        for name in list(self._tapes):
            self._end(name, Status.BadShutdown)
            await asyncio.sleep(0)
        with suppress(TimeoutError):
            async with asyncio.timeout(LONGEST_WAIT):
                if self._writing:
                    await self._writing
                await self._write(last=True)
                await self.archive.close()
        self._plant.set_alarms((), "history")

    async def apply(self, settings: HistorySettings) -> None:
        old, self._settings = self._settings, settings
        if settings.exclude != old.exclude:
            self._is_recorded = selection(settings.exclude)
            async for device in self._plant.devices_in_turns():
                self.device_removed(device)
                self.device_added(device)

    def is_recorded(self, device: str, point: Point) -> bool:
        return self._is_recorded(device, point)

    def device_added(self, device: Device) -> None:
        records = self._backlog.records.setdefault(device.name, Records())
        tape = self._tapes[device.name] = Tape(device, self._is_recorded, records)
        if self._crashed_at is not None and device.name not in self._seen:
            self._seen.add(device.name)
            tape.mark(Status.BadDataLost, self._crashed_at)
        tape.restate(time.time())

    def device_removed(self, device: Device) -> None:
        self._end(device.name, Status.BadOutOfService)

    async def flush(self) -> None:
        """Writes a batch now."""
        self._file.turn.rest = 0.0
        while self._writing and not self._writing.done():
            await asyncio.wait([self._writing])
        if not self._task or self._task.done():
            return
        self._writing = asyncio.create_task(self._write(), name="history batch")
        await asyncio.wait([self._writing])

    async def add_past(self, records: Mapping[str, Mapping[str, bytearray]], events: Sequence[StoredEvent]) -> None:
        """Writes a batch that does not come from the plant. Raises StorageError."""
        await self._file.write(
            Batch(records, events, self._open_since), self._settings.max_age, self._settings.max_size
        )

    def _record_alarm(self, state: AlarmState) -> None:
        self._backlog.events.append(encode(state))

    def _end(self, device: str, status: int) -> None:
        if tape := self._tapes.pop(device, None):
            tape.close()
            tape.mark(status, time.time())

    async def _run(self) -> None:
        written = restated = time.monotonic()
        while True:
            settings = self._settings
            period = min(settings.write_every, RETRY_DELAY) if self._trouble else settings.write_every
            await asyncio.sleep(min(period, _CHECK_EVERY))
            size = sum(sum(map(len, records.values())) for records in self._backlog.records.values())
            is_full = (
                size >= min(LARGEST_BATCH, settings.max_size // 2)
                or len(self._backlog.events) > MAX_WAITING_EVENTS // 2
            )
            if self._writing and not self._writing.done():
                if size >= 2 * LARGEST_BATCH:
                    await self._lose(self._open_since, f"{self._file.path} is written too slowly. Check the disk")
            elif time.monotonic() - written >= period or (is_full and not self._trouble):
                if time.monotonic() - restated >= min(RESTATE_EVERY, settings.max_age / 2):
                    restated = time.monotonic()
                    for name in list(self._tapes):
                        if tape := self._tapes.get(name):
                            tape.restate(changed_too=False)
                        await asyncio.sleep(0)
                written = time.monotonic()
                self._file.turn.rest = 0.0 if is_full else BATCH_REST
                self._writing = asyncio.create_task(self._write(), name="history batch")

    async def _summarise(self) -> None:
        while True:
            try:
                await summarise(self.archive, self._settings.max_size)
            except StorageError as error:  # Trends only take longer, and the next batch raises the alarm.
                log.debug("history is not summarised: %s", error)
            await asyncio.sleep(SUMMARISE_EVERY)

    async def _write(self, *, last: bool = False) -> None:
        since, self._open_since = self._open_since, time.time()
        batch = self._backlog.take(self._tapes, None if last else self._open_since)
        try:
            await self._file.write(batch, self._settings.max_age, self._settings.max_size, self._backlog.hand_over)
        except StorageError as error:
            # Events are few and tell the most, so they wait for the next try.
            self._backlog.events = deque((*batch.events, *self._backlog.events), maxlen=MAX_WAITING_EVENTS)
            await self._lose(since, str(error))
        else:
            self._lost_since = None
            self._report(None)

    async def _lose(self, since: float, problem: str) -> None:
        """The next batch starts with the gap, and then with every present value."""
        self._lost_since = since = since if self._lost_since is None else self._lost_since
        self._report(problem)
        for name in list(self._tapes):
            if tape := self._tapes.get(name):
                self._backlog.records[name].settle()
                self._backlog.records[name].clear()
                tape.mark(Status.BadDataLost, since)
                tape.restate(since)
            await asyncio.sleep(0)

    def _report(self, problem: str | None) -> None:
        if problem and not self._trouble:
            log.error("History has stopped: %s", problem)
        elif self._trouble and not problem:
            log.info("History is recorded again")
        self._trouble = problem
        alarms = [Alarm(ALARM_ID, "The gateway cannot record its history", 400, help=problem)] if problem else []
        self._plant.set_alarms(alarms, "history")
