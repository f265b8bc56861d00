"""The MQTT front as the service sees it: it starts, takes new settings, tells its state and stops."""

import asyncio
import math
import time
from contextlib import suppress
from typing import Any

from gateway.config.mqtt import MqttSettings
from gateway.core.tasks import cancel_and_wait
from gateway.mqtt.brokers import Brokers
from gateway.mqtt.collector import Collector
from gateway.mqtt.outbox import Outbox
from gateway.runtime.plant import Plant

BATCH_PERIOD = 0.25  # A change is confirmed or on the disk after two of these.
LAST_VALUES_TIME = 1.0  # for the broker to confirm what is in memory, when the gateway stops
LONGEST_WAIT = 5.0  # for a disk that hangs
_FILTER_KEYS = ("include", "exclude", "deadband", "min_interval", "overrides")
_KEYS_WITHOUT_RECONNECT = {*_FILTER_KEYS, "buffer", "repeat_every"}


class MqttPublisher:
    """It lives as long as the service, while reloads start and stop the publishing."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._running: _Publishing | None = None

    async def apply(self, settings: MqttSettings | None) -> None:
        """Starts, changes or ends the publishing. It never waits for a broker to come."""
        running = self._running
        if running and settings:
            await running.apply(settings)
        elif running:
            self._running = None
            await running.stop()
        elif settings:
            starting = _Publishing(self._plant, settings)
            await starting.start()
            self._running = starting  # Before this, it has no state that the page could show.

    async def stop(self) -> None:
        await self.apply(None)

    def status(self) -> dict[str, Any] | None:
        if self._running is None:
            return None
        return self._running.status()


class _Publishing:
    def __init__(self, plant: Plant, settings: MqttSettings) -> None:
        self._plant = plant
        self._settings = settings
        self._outbox = Outbox(plant.state_dir, lambda alarms: plant.set_alarms(alarms, "mqtt"))
        self._outbox.max_size = settings.buffer
        self._collector = Collector(plant, settings, self._outbox.add)
        self._brokers = Brokers(plant.state_dir, self._collector, self._outbox)
        self._flushed = asyncio.Event()
        self._flushed_at = 0.0
        self._stopping = False

    async def start(self) -> None:
        await self._collector.start()
        await self._outbox.open()
        self._batching = asyncio.create_task(self._batch_forever(), name="mqtt batches")
        self._saving = asyncio.create_task(self._save_until_stopped(), name="mqtt outbox")
        self._brokers.start(self._settings)

    async def apply(self, settings: MqttSettings) -> None:
        old, self._settings = self._settings, settings
        changed = {key for key in MqttSettings.model_fields if getattr(old, key) != getattr(settings, key)}
        self._outbox.max_size = settings.buffer
        if changed.intersection(_FILTER_KEYS) or list(old.overrides) != list(settings.overrides):
            await self._collector.select(settings)
        if changed - _KEYS_WITHOUT_RECONNECT:
            await self._brokers.stop()
            self._brokers.start(settings)

    async def stop(self) -> None:
        await cancel_and_wait(self._batching)
        await self._collector.close()
        self._brokers.wake()
        deadline = time.monotonic() + LAST_VALUES_TIME
        while self._outbox.is_served and not self._outbox.is_empty and time.monotonic() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        await self._brokers.stop()
        self._stopping = True
        self._flushed.set()
        with suppress(TimeoutError):
            async with asyncio.timeout(LONGEST_WAIT):
                await self._saving
                await self._outbox.close()
        self._plant.set_alarms((), "mqtt")

    def status(self) -> dict[str, Any]:
        return self._brokers.status() | {
            "format": self._settings.format,
            "topic": self._settings.topic,
            "sent_values": self._outbox.sent,
            "buffered_values": self._outbox.buffered,
            "dropped_values": self._outbox.dropped,
            "buffer_bytes": self._outbox.usage.size,
            "buffer_limit": self._outbox.max_size,
            "buffer_error": self._outbox.problem,
        }

    async def _batch_forever(self) -> None:
        repeated_at = time.monotonic()
        while True:
            await asyncio.sleep(BATCH_PERIOD)
            self._flushed_at = now = time.monotonic()
            self._collector.flush()
            period = self._settings.repeat_every
            if period and self._outbox.is_served and now - repeated_at >= period:
                repeated_at = now
                self._collector.repeat()
            self._brokers.wake()
            self._flushed.set()

    async def _save_until_stopped(self) -> None:
        """It has a task of its own, so that a slow disk does not hold back live values."""
        while not self._stopping:
            await self._flushed.wait()
            self._flushed.clear()
            if self._outbox.is_served:
                await self._outbox.save(came_before=self._flushed_at)
            else:
                await self._outbox.save(came_before=math.inf)
