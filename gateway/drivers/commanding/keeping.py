"""Keeps the orders on disk."""

import asyncio
from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary

from gateway.core.errors import StorageError
from gateway.drivers.base import SavedState
from gateway.drivers.commanding.orders import Order, Orders
from gateway.drivers.commanding.settings import CommandingSettings

FORMAT = 1  # It is part of each key.

# What counts and is not on the disk. It outlives a reload, or the next driver would undo a switch-off.
_unwritten: WeakKeyDictionary[SavedState, dict[str, Any]] = WeakKeyDictionary()


class SavedOrders:
    """A write is saved before it counts. A switch-off counts at once, and is saved as soon as the disk allows."""

    def __init__(self, saved: SavedState, settings: CommandingSettings) -> None:
        self._saved = saved
        self._unwritten = _unwritten.setdefault(saved, {})
        self._settings = settings
        self._prefix = f"{settings.driver.lower()}/{FORMAT}/"
        self.unsaved: set[int] = set()  # These zones still run on `initial`.
        self.owed: set[int] | None = None  # The zones that a failed save has left out, beside the device's switches.

    def load(self) -> Orders:
        zones = {}
        for zone in range(1, self._settings.zones + 1):
            if order := self._get(f"zone/{zone}"):
                zones[zone] = Order(**order)
            else:
                initial = self._settings.initial_of(zone)
                zones[zone] = Order(None if initial.setpoint is None else round(initial.setpoint, 1), initial.active)
                self.unsaved.add(zone)
        if self._unwritten:
            self.owed = zones.keys() - self.unsaved
        return Orders(zones, self._get("power", True), self._get("standby"))

    async def save(self, orders: Orders, zones: Iterable[int]) -> None:
        """For orders that do not count yet. Raises StorageError."""
        zones = set(zones)
        old = {key: self._saved.get(key) for key in self._entries(orders, zones)}
        try:
            await self._put(orders, zones)
        except asyncio.CancelledError:
            # The commit goes on, but the client is answered Bad: the next start must not send this.
            await self._saved.put(old)
            raise

    async def try_to_save(self, orders: Orders, zones: Iterable[int]) -> None:
        """For orders that count already."""
        zones = set(zones) | (self.owed or set())
        try:
            await self._put(orders, zones)
        except StorageError:
            self.owed = zones
            self._unwritten.update(self._entries(orders, zones))
        else:
            self.owed = None

    def _get(self, name: str, default: Any = None) -> Any:
        key = self._prefix + name
        return self._unwritten.get(key, self._saved.get(key, default))

    async def _put(self, orders: Orders, zones: set[int]) -> None:
        entries = self._entries(orders, zones)
        if any(self._saved.get(key) != value for key, value in entries.items()):
            await self._saved.put(entries)
        self.unsaved -= zones
        for key in entries:
            self._unwritten.pop(key, None)

    def _entries(self, orders: Orders, zones: set[int]) -> dict[str, Any]:
        return {self._prefix + key: value for key, value in orders.as_json(zones).items()}
