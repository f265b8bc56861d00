"""Keeps every batch until the broker has confirmed it.

A batch starts in memory, as a live one. One that is still there at the next `save` is also written to the disk, so a
healthy connection writes nothing. A written batch leaves the memory at once while there is no session, and otherwise
when it has waited for LIVE_TIME. From then on it is backlog, which is read from the disk in pages, oldest first.
"""

import logging
import math
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from gateway.core.alarm import Alarm
from gateway.core.errors import StorageError
from gateway.mqtt.batch import Batch
from gateway.storage.outbox import OutboxFile, Usage

log = logging.getLogger(__name__)

LIVE_TIME = 5.0
MAX_VALUES_IN_MEMORY = 600_000  # reached only while the disk fails; more than the variables of the largest plant
RETRY_DELAY = 2.0
LOSS_ALARM_TIME = 60.0  # so that a short loss is seen too


class Outbox:
    """A failing disk raises an alarm, and live values go on."""

    def __init__(self, state_dir: Path, set_alarms: Callable[[list[Alarm]], None]) -> None:
        self.max_size = 0
        self.is_served = False  # whether a session takes the live batches
        self.sent = 0
        self.dropped = 0
        self.problem = ""
        self.usage = Usage()
        self._set_alarms = set_alarms
        self._file = OutboxFile(state_dir)
        self._live: dict[Batch, float] = {}  # with the monotonic time of its arrival
        self._live_values = 0
        self._confirmed: set[int] = set()  # rows that are still to be deleted
        self._backlog_after = 0  # the backlog is the rows after this id, up to the next one
        self._backlog_through = 0
        self._retry_at = 0.0
        self._dropped_at: float | None = None

    @property
    def has_backlog(self) -> bool:
        return self._backlog_after < self._backlog_through

    @property
    def is_empty(self) -> bool:
        return not self._live

    @property
    def buffered(self) -> int:
        if self.problem:
            return self.usage.values + sum(batch.size for batch in self._live if batch.row is None)
        return self.usage.values

    def add(self, batch: Batch) -> None:
        self._live[batch] = time.monotonic()
        self._live_values += batch.size
        while self._live_values > MAX_VALUES_IN_MEMORY:
            oldest = next(iter(self._live))
            self._release(oldest)
            if oldest.row is None:
                self.count_dropped(oldest.size)

    def live(self) -> list[Batch]:
        return list(self._live)

    def confirm(self, batches: Iterable[Batch]) -> None:
        """The broker has these live batches."""
        for batch in batches:
            self.sent += batch.size
            self._forget(batch)
            if batch.row is not None:
                self._confirmed.add(batch.row)

    async def backlog(self, values: int) -> tuple[list[Batch], int]:
        """The next page, and its end for `confirm_backlog`. Raises StorageError."""
        through = self._backlog_through
        try:
            rows = await self._file.read(self._backlog_after, through, values)
        except StorageError as error:
            self._fail(error)
            raise
        batches = []
        for row in rows:
            if row.id in self._confirmed:
                continue
            if row.body is None:
                self._confirmed.add(row.id)
                self.count_dropped(row.values)
            else:
                batches.append(Batch.from_body(row.body, row.id))
        if rows:
            return batches, rows[-1].id
        return batches, through

    def confirm_backlog(self, batches: Iterable[Batch], end: int) -> None:
        self.confirm(batches)
        self._backlog_after = min(end, self._backlog_through)

    def count_dropped(self, values: int) -> None:
        if not values:
            return
        if self._dropped_at is None:
            log.error("Values for the MQTT broker are being dropped")
        self.dropped += values
        self._dropped_at = time.monotonic()
        self._report()

    async def open(self) -> None:
        try:
            self._adopt(await self._file.remove(()))
        except StorageError as error:
            self._fail(error)

    async def save(self, came_before: float) -> None:
        """Deletes what the broker has confirmed, and writes the batches that came before this monotonic time."""
        self._end_loss_alarm()
        if self.problem and time.monotonic() < self._retry_at:
            return
        try:
            if self.problem:
                await self._reopen()
            await self._delete_confirmed()
            await self._write([batch for batch, came in self._live.items() if batch.row is None and came < came_before])
        except StorageError as error:
            self._fail(error)
            return
        if self.problem:
            log.info("The MQTT buffer works again")
            self.problem = ""
            self._report()
        for batch, came in list(self._live.items()):
            if batch.row is None or (self.is_served and time.monotonic() - came < LIVE_TIME):
                break
            self._release(batch)

    async def close(self) -> None:
        self._retry_at = 0.0
        await self.save(math.inf)
        if unsaved := sum(batch.size for batch in self._live if batch.row is None):
            log.error("%d values for the MQTT broker are lost: %s", unsaved, self.problem)
        await self._file.close()

    def _forget(self, batch: Batch) -> None:
        if self._live.pop(batch, None) is not None:
            self._live_values -= batch.size

    def _release(self, batch: Batch) -> None:
        self._forget(batch)
        self._backlog_through = max(self._backlog_through, batch.row or 0)

    async def _delete_confirmed(self) -> None:
        if rows := list(self._confirmed):
            self.usage = await self._file.remove(rows)
            self._confirmed.difference_update(rows)

    async def _write(self, batches: list[Batch]) -> None:
        if not batches and self.usage.size <= self.max_size:
            return
        self.usage, dropped = await self._file.append([(batch.size, batch.body()) for batch in batches], self.max_size)
        for row, batch in enumerate(batches, start=self.usage.last_id - len(batches) + 1):
            batch.row = row
            if batch not in self._live:  # It was confirmed or dropped during the write.
                self._confirmed.add(row)
        self.count_dropped(dropped)

    async def _reopen(self) -> None:
        """The user may have moved a damaged file away."""
        await self._file.release()
        usage = await self._file.remove(())
        if usage.last_id != self.usage.last_id:
            self._adopt(usage)

    def _adopt(self, usage: Usage) -> None:
        """All that this file holds is backlog."""
        self.usage = usage
        self._confirmed.clear()
        self._backlog_through = usage.last_id
        self._backlog_after = 0 if usage.values else usage.last_id
        for batch in self._live:
            batch.row = None

    def _fail(self, error: StorageError) -> None:
        if not self.problem:
            log.error("The MQTT buffer has failed: %s", error)
        self.problem = str(error)
        self._retry_at = time.monotonic() + RETRY_DELAY
        self._report()

    def _end_loss_alarm(self) -> None:
        if self._dropped_at is None or self.has_backlog or time.monotonic() - self._dropped_at < LOSS_ALARM_TIME:
            return
        log.warning("No more values for the MQTT broker are dropped; %d were since the start", self.dropped)
        self._dropped_at = None
        self._report()

    def _report(self) -> None:
        alarms = []
        if self.problem:
            message = "The gateway cannot keep values for the MQTT broker on its disk"
            alarms.append(Alarm("MqttBufferFailed", message, 400, help=self.problem))
        if self._dropped_at is not None:
            remedy = "Restore the connection to the broker, or give `mqtt.buffer` more room"
            alarms.append(Alarm("MqttValuesDropped", "Values for the MQTT broker were dropped", 500, help=remedy))
        self._set_alarms(alarms)
