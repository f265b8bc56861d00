"""What the gateway holds for its devices: `state.db`."""

import asyncio
import json
import sqlite3
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gateway.core.errors import StorageError
from gateway.core.tasks import pass_over_failure
from gateway.storage.database import Database, Format

STATE_FILE = "state.db"
FORMAT = Format(
    "state",
    application_id=0x48524453,
    migrations=["CREATE TABLE held (device TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (device, key))"],
    exclusive=True,  # also keeps a second gateway off the same buses
)


class DeviceState:
    def __init__(self, database: Database, device: str) -> None:
        self._database = database
        self._device = device
        self.values: dict[str, Any] = {}

    def get(self, key: str, default: Any = None) -> Any:
        return self.values.get(key, default)

    async def put(self, values: Mapping[str, Any]) -> None:
        # Shielded, so that memory and file agree even if the caller is cancelled during the commit.
        commit = asyncio.create_task(self._commit({key: json.dumps(value) for key, value in values.items()}))
        commit.add_done_callback(pass_over_failure)  # A caller that was cancelled relies on nothing.
        await asyncio.shield(commit)

    async def _commit(self, texts: dict[str, str]) -> None:
        def work(connection: sqlite3.Connection) -> None:
            for key, text in texts.items():
                if text == "null":
                    connection.execute("DELETE FROM held WHERE device = ? AND key = ?", (self._device, key))
                else:
                    connection.execute("REPLACE INTO held VALUES (?, ?, ?)", (self._device, key, text))

        await self._database.run(work)
        for key, text in texts.items():
            if text == "null":
                self.values.pop(key, None)
            else:
                self.values[key] = json.loads(text)


class StateStore:
    def __init__(self, state_dir: Path) -> None:
        self._database = Database(state_dir / STATE_FILE, FORMAT)
        self._devices: dict[str, DeviceState] = {}

    async def open(self) -> None:
        rows = await self._database.run(lambda c: c.execute("SELECT device, key, value FROM held").fetchall())
        for device, key, text in rows:
            try:
                self.of(device).values[key] = json.loads(text)
            except (ValueError, TypeError):
                raise StorageError(
                    f"{self._database.path} is damaged: {key} of {device} cannot be read. Restore it from a backup"
                ) from None

    async def snapshot(self) -> bytes:
        """The whole file as of now. No other process can read it while it is open."""
        return await self._database.run(lambda connection: connection.serialize())

    async def move(self, source: str, target: str) -> None:
        """Gives one device's values to another. Where both have a key, the target's value is newer and stays."""

        def work(connection: sqlite3.Connection) -> None:
            connection.execute("UPDATE OR IGNORE held SET device = ? WHERE device = ?", (target, source))
            connection.execute("DELETE FROM held WHERE device = ?", (source,))

        await self._database.run(work)
        self.of(target).values = self.of(source).values | self.of(target).values
        self.of(source).values = {}

    def of(self, device: str) -> DeviceState:
        if device not in self._devices:
            self._devices[device] = DeviceState(self._database, device)
        return self._devices[device]

    async def close(self) -> None:
        await self._database.close()
