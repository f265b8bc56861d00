"""Follows the plant, and cuts each device's changes into batches."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from typing import Any

from gateway.config.mqtt import MqttSettings
from gateway.core.jsonable import timestamp
from gateway.core.status import Status
from gateway.mqtt.batch import MAX_CHANGES, Batch, Change
from gateway.mqtt.feed import Feed
from gateway.mqtt.selection import Selection
from gateway.runtime.acknowledgement import AlarmState
from gateway.runtime.device import Device
from gateway.runtime.plant import Plant

MAX_EVENTS = 100


def alarm_as_json(state: AlarmState) -> dict[str, Any]:
    return {
        "id": state.alarm,
        "source": state.source,
        "zone": state.zone,
        "zone_name": state.zone_name,
        "message": state.message,
        "help": state.help,
        "severity": state.severity,
        "active": state.active,
        "came": timestamp(state.came),
        "went": timestamp(state.went or 0),
        "unwatched": state.unwatched,
        "acknowledged": timestamp(state.acknowledged_at or 0),
        "acknowledged_by": state.acknowledged_by,
        "comment": state.comment,
        "event_id": state.event_id,
        "time": timestamp(state.time),
    }


def _known(feed: Feed) -> list[Change]:
    return [change for change in feed.latest.values() if change[3] != Status.BadWaitingForInitialData]


class Collector:
    """Hands the batches to `deliver` at each `flush`."""

    def __init__(self, plant: Plant, settings: MqttSettings, deliver: Callable[[Batch], None]) -> None:
        self.feeds: dict[str, Feed] = {}
        self.number = 0  # of the latest batch
        self._plant = plant
        self._deliver = deliver
        self._selection = Selection(settings)
        self._events: defaultdict[str, list[dict[str, Any]]] = defaultdict(list)

    async def start(self) -> None:
        await self._plant.add_listener_gradually(self)
        self._plant.alarms.watch(self._note_alarm)
        for state in self._plant.alarms.active():
            self._note_alarm(state)

    async def close(self) -> None:
        self._plant.remove_listener(self)
        self._plant.alarms.unwatch(self._note_alarm)
        for feed in self.feeds.values():
            feed.close()
            await asyncio.sleep(0)
        self.flush()

    async def select(self, settings: MqttSettings) -> None:
        """Takes new filters, with no gap between the old feeds and the new ones."""
        self._selection = Selection(settings)
        async for device in self._plant.devices_in_turns():
            self.device_removed(device)
            self.device_added(device)

    def device_added(self, device: Device) -> None:
        if any(self._selection.is_published(device.name, point) for point in device.description.points):
            self.feeds[device.name] = Feed(device, self._selection, self.number + 1)

    def device_removed(self, device: Device) -> None:
        if feed := self.feeds.pop(device.name, None):
            feed.close()
            self._flush(feed)

    def active_alarms(self, device: str) -> list[dict[str, Any]]:
        return [alarm_as_json(state) for state in self._plant.alarms.active(device)]

    def flush(self) -> None:
        for feed in self.feeds.values():
            self._flush(feed)

    def repeat(self) -> None:
        """Delivers the latest value of every variable once more."""
        for feed in self.feeds.values():
            self._cut(feed.name, _known(feed), feed.reachable)

    def repeat_some(self, device: str, paths: Collection[str]) -> None:
        if feed := self.feeds.get(device):
            self._cut(device, [change for change in _known(feed) if change[0] in paths], feed.reachable)

    def _note_alarm(self, state: AlarmState) -> None:
        if state.device in self.feeds:
            self._events[state.device].append(alarm_as_json(state))

    def _flush(self, feed: Feed) -> None:
        changes, reachable = feed.take()
        self._cut(feed.name, changes, reachable)
        events = self._events.pop(feed.name, [])
        for start in range(0, len(events), MAX_EVENTS):
            self.number += 1
            self._deliver(Batch(feed.name, (), events[start : start + MAX_EVENTS], reachable, self.number))

    def _cut(self, device: str, changes: Sequence[Change], reachable: bool) -> None:
        for start in range(0, len(changes), MAX_CHANGES):
            self.number += 1
            self._deliver(Batch(device, changes[start : start + MAX_CHANGES], (), reachable, self.number))
