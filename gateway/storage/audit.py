"""The audit log: who wrote, called or logged in, and what came of it."""

import asyncio
import json
import logging
import math
import sqlite3
from collections.abc import Callable
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from gateway.core.caller import AuditEntry
from gateway.core.errors import StorageError
from gateway.core.status import Status, status_name
from gateway.core.text import printable
from gateway.storage.database import Database, Format, connect, explain

log = logging.getLogger(__name__)

FILE_NAME = "audit.db"
FORMAT = Format(
    "audit",
    0x48524441,
    [
        """CREATE TABLE entries (
            id INTEGER PRIMARY KEY, series INTEGER NOT NULL, number INTEGER NOT NULL,
            time REAL NOT NULL, action TEXT NOT NULL, user TEXT NOT NULL, host TEXT NOT NULL, session TEXT NOT NULL,
            application TEXT NOT NULL, target TEXT NOT NULL, old TEXT NOT NULL, new TEXT NOT NULL,
            status INTEGER NOT NULL, message TEXT NOT NULL
        );
        CREATE INDEX entries_by_series ON entries (series, number)"""
    ],
    check_on_open=False,
)
MAX_TEXT = 500  # characters of any one text
MAX_ELEMENTS = 32  # of an array
MAX_WAITING = 10_000  # entries held in memory while the file cannot be written
LONGEST_WAIT = 2.0  # a disk that hangs must not hold back the answer to a write
RETRY_DELAY = 5.0

_WITHOUT_RIGHT = (Status.BadUserAccessDenied, Status.BadNotWritable, Status.BadNodeIdUnknown)


class Record(NamedTuple):
    """An entry as it is kept. `old` and `new` are JSON."""

    time: float
    action: str
    user: str
    host: str
    session: str
    application: str
    target: str
    old: str
    new: str
    status: int
    message: str


_COLUMNS = ", ".join(Record._fields)
_OF_DEVICE = "(:device IS NULL OR substr(target || '.', 1, length(:device) + 1) = :device || '.')"


def _text(text: str) -> str:
    """Bounded, and valid Unicode even if a client's bytes were not."""
    return (text if len(text) <= MAX_TEXT else text[:MAX_TEXT] + "…").encode(errors="backslashreplace").decode()


def _plain(value: Any, depth: int = 0) -> Any:
    if value is None or isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if isinstance(value, tuple | list):
        if depth > 1:
            return "…"
        return [_plain(each, depth + 1) for each in value[:MAX_ELEMENTS]] + ["…"] * (len(value) > MAX_ELEMENTS)
    if isinstance(value, bytes):
        return _text(value[:MAX_TEXT].hex())
    return _text(value.isoformat() if isinstance(value, datetime) else str(value))


def _json(value: Any) -> str:
    text = json.dumps(_plain(value), ensure_ascii=False)
    return text if len(text) <= 2 * MAX_TEXT else json.dumps(_text(text), ensure_ascii=False)


def _record(entry: AuditEntry) -> Record:
    who = entry.caller
    return Record(
        entry.time,
        entry.action,
        _text(who.user),
        who.host,
        _text(who.session_name),
        _text(who.application),
        _text(entry.target),
        _json(entry.old),
        _json(entry.new),
        int(entry.status),
        _text(entry.message),
    )


def _series(entry: AuditEntry) -> int:
    """0 for what can change a machine, 1 for the rest. Each has its own bound, so that a client without rights cannot
    push out the record of a change."""
    return int(entry.action == "login" or not entry.caller.operator or entry.status in _WITHOUT_RIGHT)


class AuditLog:
    """Entries that arrive during one commit share the next one.

    `on_trouble` gets the reason when the file cannot be written, and None when it can again.
    """

    def __init__(
        self, state_dir: Path, max_entries: int, on_trouble: Callable[[str | None], None] = lambda problem: None
    ) -> None:
        self.max_entries = max_entries
        self.on_trouble = on_trouble
        self._database = Database(state_dir / FILE_NAME, FORMAT)
        self._waiting: list[tuple[int, Record]] = []  # each with its series
        self._committed = asyncio.Event()  # set when what waits now has had its attempt
        self._writer: asyncio.Task[None] | None = None
        self._closing = asyncio.Event()
        self._troubled = False
        self._lost = 0

    async def open(self) -> None:
        """A file that is damaged or on a full disk is trouble to report, and no reason to leave a line unserved."""
        try:
            await self._database.run(lambda connection: None)
        except StorageError as error:
            self._set_trouble(str(error))

    async def close(self) -> None:
        self._closing.set()
        if self._writer is not None:
            await self._writer
        await self._database.close()

    async def record(self, entry: AuditEntry) -> None:
        record = _record(entry)
        if self._troubled or self._closing.is_set():
            _log_instead(record)
        if self._closing.is_set():
            return
        if len(self._waiting) >= MAX_WAITING:
            self._lost += 1
            return
        self._waiting.append((_series(entry), record))
        if self._writer is None:
            self._writer = asyncio.create_task(self._write(), name="audit log")
        if not self._troubled:
            try:
                async with asyncio.timeout(LONGEST_WAIT):
                    await self._committed.wait()
            except TimeoutError:
                self._set_trouble(f"{self._database.path} takes over {LONGEST_WAIT:g} s to write. Check the disk")

    async def _write(self) -> None:
        try:
            while self._waiting:
                last_attempt = self._closing.is_set()
                if await self._commit():
                    continue
                if last_attempt:
                    return
                try:
                    async with asyncio.timeout(RETRY_DELAY):
                        await self._closing.wait()
                except TimeoutError:
                    continue
        finally:
            self._writer = None

    async def _commit(self) -> bool:
        committed, self._committed = self._committed, asyncio.Event()
        count, lost = len(self._waiting), self._lost
        batch = self._waiting[:]
        if lost:
            gap = f"{lost} entries were lost while the audit log could not be written"
            when = batch[-1][1].time
            batch.append((0, Record(when, "gap", "", "", "", "", "", "null", "null", StorageError.status, gap)))
        try:
            await self._database.run(lambda connection: self._insert(connection, batch))
        except StorageError as error:
            if not self._troubled:
                for _, record in self._waiting:
                    _log_instead(record)
            self._set_trouble(str(error))
            self._committed.set()
            self._committed = asyncio.Event()
            # The next attempt opens the file anew, so that moving a damaged one away needs no restart.
            await self._database.release()
            return False
        finally:
            committed.set()
        del self._waiting[:count]
        self._lost -= lost
        self._set_trouble(None)
        return True

    def _insert(self, connection: sqlite3.Connection, batch: list[tuple[int, Record]]) -> None:
        newest = "SELECT coalesce(max(number), 0) FROM entries WHERE series = ?"
        numbers = [connection.execute(newest, (series,)).fetchone()[0] for series in (0, 1)]
        rows = []
        for series, record in batch:
            numbers[series] += 1
            rows.append((series, numbers[series], *record))
        marks = ", ".join("?" * len(rows[0]))
        connection.executemany(f"INSERT INTO entries (series, number, {_COLUMNS}) VALUES ({marks})", rows)
        connection.executemany(
            "DELETE FROM entries WHERE series = ? AND number <= ?",
            [(series, number - self.max_entries) for series, number in enumerate(numbers)],
        )

    def _set_trouble(self, problem: str | None) -> None:
        if self._troubled != (problem is not None):
            self._troubled = problem is not None
            if problem:
                log.error("The audit log cannot be written, so its entries appear here until it can: %s", problem)
            else:
                log.info("The audit log is written again")
            self.on_trouble(problem)


def _log_instead(record: Record) -> None:
    text = f"{record.action} {record.target} by {record.user} at {record.host}: {record.old} -> {record.new}"
    log.warning("audit: %s: %s", printable(text), status_name(record.status))


def read_audit(
    state_dir: Path,
    limit: int,
    *,
    since: float = 0.0,
    user: str | None = None,
    action: str | None = None,
    device: str | None = None,
) -> list[Record]:
    """The newest matching entries, oldest first. Blocks, and works while a gateway writes. Raises StorageError."""
    query = f"""SELECT {_COLUMNS} FROM entries WHERE time >= :since
        AND (:user IS NULL OR user = :user) AND (:action IS NULL OR action = :action)
        AND {_OF_DEVICE} ORDER BY id DESC LIMIT :limit"""
    values = {"since": since, "user": user, "action": action, "device": device, "limit": limit}
    return [Record(*row) for row in reversed(_query(state_dir, query, values))]


def read_audit_page(state_dir: Path, after: int, start: float, end: float, device: str | None) -> dict[int, Record]:
    """The next entries behind the row id `after`, by their row ids. Blocks. Raises StorageError."""
    query = f"""SELECT id, {_COLUMNS} FROM entries WHERE id > :after AND time >= :start AND time < :end
        AND {_OF_DEVICE} ORDER BY id LIMIT 500"""
    values = {"after": after, "start": start, "end": end, "device": device}
    return {number: Record(*fields) for number, *fields in _query(state_dir, query, values)}


def _query(state_dir: Path, query: str, values: dict[str, Any]) -> list[Any]:
    path = state_dir / FILE_NAME
    if not path.exists():
        return []
    with closing(connect(path, FORMAT)) as connection:
        try:
            return connection.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise explain(path, error) from error
