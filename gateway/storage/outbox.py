"""`outbox.db`: batches of values that the MQTT broker has not confirmed, oldest first."""

import json
import sqlite3
import zlib
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from gateway.storage.database import Database, Format

FILE_NAME = "outbox.db"
MAX_PAGE_ROWS = 200
_DROPPED_AT_ONCE = 8  # rows

FORMAT = Format(
    "outbox",
    0x4852444D,
    (
        """
        CREATE TABLE batches (id INTEGER PRIMARY KEY AUTOINCREMENT, count INTEGER NOT NULL, body BLOB NOT NULL);
        CREATE TABLE totals (count INTEGER NOT NULL);
        INSERT INTO totals VALUES (0);
        CREATE TRIGGER added AFTER INSERT ON batches BEGIN UPDATE totals SET count = count + new.count; END;
        CREATE TRIGGER removed AFTER DELETE ON batches BEGIN UPDATE totals SET count = count - old.count; END
        """,
    ),
    check_on_open=False,
)


class Row(NamedTuple):
    """One stored batch."""

    id: int
    values: int
    body: Any  # plain JSON data; None if the row is damaged


class Usage(NamedTuple):
    """What the file holds."""

    values: int = 0
    size: int = 0
    last_id: int = 0  # the highest that was ever given


class OutboxFile:
    """Each body is stored as compressed JSON. Every method raises StorageError."""

    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / FILE_NAME
        self._database = Database(self.path, FORMAT)

    async def release(self) -> None:
        """The next call opens the file anew."""
        await self._database.release()

    async def close(self) -> None:
        await self._database.close()

    async def append(self, batches: Sequence[tuple[int, Any]], max_size: int) -> tuple[Usage, int]:
        """Takes the number of values and the body of each batch, whose ids then run up to `last_id`.

        Also returns how many old values were dropped to make room.
        """

        def work(connection: sqlite3.Connection) -> tuple[Usage, int]:
            rows = [(values, _pack(body)) for values, body in batches]
            connection.executemany("INSERT INTO batches (count, body) VALUES (?, ?)", rows)
            before = usage = _usage(connection)
            while usage.size > max_size and usage.values:
                oldest = "SELECT id FROM batches ORDER BY id LIMIT ?"
                connection.execute(f"DELETE FROM batches WHERE id IN ({oldest})", (_DROPPED_AT_ONCE,))
                usage = _usage(connection)
            _give_back_space(connection)
            return usage, before.values - usage.values

        return await self._database.run(work)

    async def remove(self, ids: Collection[int]) -> Usage:
        def work(connection: sqlite3.Connection) -> Usage:
            if ids:
                connection.executemany("DELETE FROM batches WHERE id = ?", [(each,) for each in ids])
                _give_back_space(connection)
            return _usage(connection)

        return await self._database.run(work)

    async def read(self, after: int, through: int, values: int) -> list[Row]:
        """The oldest rows between these ids, until they hold that many values."""

        def work(connection: sqlite3.Connection) -> list[Row]:
            query = "SELECT id, count, body FROM batches WHERE id > ? AND id <= ? ORDER BY id LIMIT ?"
            rows, total = [], 0
            for row_id, count, body in connection.execute(query, (after, through, MAX_PAGE_ROWS)).fetchall():
                rows.append(Row(row_id, count, _unpack(body)))
                total += count
                if total >= values:
                    break
            return rows

        return await self._database.run(work)


def _pack(body: Any) -> bytes:
    return zlib.compress(json.dumps(body, separators=(",", ":")).encode())


def _unpack(packed: bytes) -> Any:
    try:
        return json.loads(zlib.decompress(packed))
    except (zlib.error, TypeError, ValueError):
        return None


def _number(connection: sqlite3.Connection, query: str) -> int:
    return int(connection.execute(query).fetchone()[0] or 0)


def _usage(connection: sqlite3.Connection) -> Usage:
    pages = _number(connection, "PRAGMA page_count") - _number(connection, "PRAGMA freelist_count")
    return Usage(
        _number(connection, "SELECT count FROM totals"),
        pages * _number(connection, "PRAGMA page_size"),
        _number(connection, "SELECT max(seq) FROM sqlite_sequence"),
    )


def _give_back_space(connection: sqlite3.Connection) -> None:
    # Python's sqlite3 steps a statement without result columns only once, and each step frees one page.
    for _ in range(_number(connection, "PRAGMA freelist_count")):
        connection.execute("PRAGMA incremental_vacuum(1)").fetchall()
