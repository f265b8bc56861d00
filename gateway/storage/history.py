"""history.db: the changes of variables in one block for each variable and batch, and the alarm events.

A block's row id is its batch and then its variable, so every write appends. An index by variable would dirty a page of
flash for each variable in each batch. Instead, a read looks up its variable's block batch by batch.
"""

import math
import shutil
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from gateway.core.errors import StorageError
from gateway.core.tasks import BACKGROUND_TURN, Turn
from gateway.storage import history_pieces, samples
from gateway.storage.database import Database, Format, explain
from gateway.storage.history_pieces import FOREVER, VARIABLE_BITS, Block, Piece
from gateway.storage.samples import Sample, microseconds

FILE_NAME = "history.db"
FORMAT = Format(
    "history",
    0x48524448,
    [
        # `clock` is the gateway's running time in seconds. `earliest`, `latest` and `time` are Unix time in µs.
        """CREATE TABLE variables (
            id INTEGER PRIMARY KEY, device TEXT NOT NULL, path TEXT NOT NULL, UNIQUE (device, path)
        );
        CREATE TABLE batches (
            id INTEGER PRIMARY KEY, clock REAL NOT NULL, earliest INTEGER, latest INTEGER, open_since REAL
        );
        CREATE INDEX batches_forward ON batches (earliest, latest);
        CREATE INDEX batches_backward ON batches (latest, earliest);
        CREATE TABLE blocks (id INTEGER PRIMARY KEY, records BLOB NOT NULL);
        CREATE TABLE events (
            id INTEGER PRIMARY KEY, clock REAL NOT NULL, device TEXT NOT NULL, time INTEGER NOT NULL, body TEXT NOT NULL
        );
        CREATE INDEX events_by_time ON events (time);
        CREATE INDEX events_by_device ON events (device, time)""",
        """CREATE TABLE summaries (
            id INTEGER PRIMARY KEY, level INTEGER NOT NULL, first_batch INTEGER NOT NULL, last_batch INTEGER NOT NULL,
            earliest INTEGER NOT NULL, latest INTEGER NOT NULL
        );
        CREATE TABLE summary_blocks (id INTEGER PRIMARY KEY, records BLOB NOT NULL)""",
    ],
    check_on_open=False,
)
_ROW_OVERHEAD, _EVENT_OVERHEAD = 16, 120
_BYTES_FOR_AN_EVENT = 6000  # ten times what one takes, so that events fill about a tenth of the file at most
_LARGEST_RESERVE = 50_000_000
_PAGES_AT_ONCE = 500
_VARIABLES_AT_ONCE = 16
_LAST_BATCH_TURN = 0.01  # The gateway is stopping, and does not wait long for this batch.
_ROWS_AT_ONCE = 300  # SQLite before 3.32 takes 999 parameters

_BLOCKS = f"batches CROSS JOIN blocks ON blocks.id = (batches.id << {VARIABLE_BITS}) + :variable"
# The plus makes SQLite walk the index of the order, instead of fetching and sorting all blocks first.
_BLOCKS_BY_DIRECTION = {
    1: f"SELECT earliest, batches.id, records FROM {_BLOCKS} WHERE +latest >= :start ORDER BY earliest",
    -1: f"SELECT latest, batches.id, records FROM {_BLOCKS} WHERE +earliest <= :start ORDER BY latest DESC",
}


class StoredEvent(NamedTuple):
    device: str
    time: int  # µs
    body: str


class Batch(NamedTuple):
    records: Mapping[str, Mapping[str, bytearray]]  # by device and path
    events: Sequence[StoredEvent]
    open_since: float | None  # when the recording of the next batch began; None if the gateway stops


class _Packed(NamedTuple):
    blocks: dict[str, dict[str, bytes]]  # by device and path
    size: int  # of their rows
    span: tuple[int, int] | tuple[None, None]  # the earliest and the latest time
    events: Sequence[StoredEvent]
    open_since: float | None


class Span(NamedTuple):
    """From `start` up to, but without, `end`. Both are in µs."""

    start: int
    end: int
    direction: int  # 1, or -1 for the newest first
    limit: int


class HistoryFile:
    """Every method raises StorageError. They run in the order in which they are called."""

    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / FILE_NAME
        self.turn = Turn(BACKGROUND_TURN)  # Batches are compressed in these turns.
        self._database = Database(self.path, FORMAT, in_background=True)
        self._variables: dict[str, dict[str, int]] = {}  # only the file's thread uses this and the next
        self._clock_offset: float | None = None

    async def close(self) -> None:
        await self._database.close()

    async def open(self) -> float | None:
        """Returns since when changes were lost, if the last gateway did not stop in order."""

        def last_batch(connection: sqlite3.Connection) -> float | None:
            row = connection.execute("SELECT open_since FROM batches ORDER BY id DESC LIMIT 1").fetchone()
            return row[0] if row else None

        return await self._database.run(last_batch)

    async def write(
        self, batch: Batch, max_age: float, max_size: int, on_queued: Callable[[], None] = lambda: None
    ) -> None:
        """Reads that begin after the call of `on_queued` find the batch in the file, and earlier ones do not."""
        packed = await _pack(batch, Turn(_LAST_BATCH_TURN) if batch.open_since is None else self.turn)
        on_queued()

        def work(connection: sqlite3.Connection) -> None:
            try:
                self._write(connection, packed, max_age, max_size)
            except BaseException:
                self._variables.clear()  # new ids are rolled back
                raise

        try:
            await self._database.run(work)
        except StorageError as error:
            if not isinstance(error, _DiskFullError):
                await self._reopen()
            raise

    async def samples(self, device: str, path: str, span: Span, unwritten: bytes) -> list[Sample]:
        """Those of the span in order, and then the next one if there is one, but at most `span.limit` in all."""
        return await self._database.run(lambda connection: self._samples(connection, device, path, span, unwritten))

    async def events(self, device: str | None, span: Span) -> list[StoredEvent]:
        """Those of one device, or of all."""
        order, before = ("ASC", "<") if span.direction > 0 else ("DESC", ">")
        query = (
            f"SELECT device, time, body FROM events WHERE {'device = :device AND' if device else ''}"
            f" :start {before}= time AND time {before} :end ORDER BY time {order}, id {order} LIMIT :limit"
        )
        rows = await self._database.run(lambda db: db.execute(query, {"device": device, **span._asdict()}).fetchall())
        return [StoredEvent(*row) for row in rows]

    async def variables(self, device: str) -> dict[str, int]:
        """Their ids by path."""
        return await self._database.run(lambda connection: _variables_of(connection, device))

    async def contents(self, device: str, level: int, start: int, end: int) -> tuple[list[Piece], dict[str, int]]:
        """The pieces that cover a time, and the device's variables."""
        return await self._database.run(
            lambda db: (history_pieces.cover(db, level, start, end), _variables_of(db, device))
        )

    async def blocks(self, pieces: Sequence[Piece], variables: Iterable[int]) -> list[Block]:
        return await self._database.run(lambda connection: history_pieces.blocks(connection, pieces, variables))

    async def used_size(self) -> int:
        pages, free, page_size = await self._database.run(_pages)
        return (pages - free) * page_size

    async def unsummarised(self, level: int) -> list[list[Piece]]:
        return await self._database.run(lambda connection: history_pieces.unsummarised(connection, level))

    async def begin_summary(self, summary: Piece) -> range:
        """Deletes what an interrupted attempt has left, and returns the ids of all variables."""

        def work(connection: sqlite3.Connection) -> range:
            _delete_summary(connection, summary.number)
            return range(1, _last_variable(connection) + 1)

        return await self._database.run(work)

    async def add_to_summary(self, summary: Piece, blocks: Mapping[int, bytes], *, complete: bool) -> None:
        """Adds blocks by variable. Readers see a summary only once it is complete."""

        def work(connection: sqlite3.Connection) -> None:
            if self._lacks_room(sum(map(len, blocks.values()))):
                raise _DiskFullError(f"{self.path} has no room for summaries: the disk is full")
            first = summary.number << VARIABLE_BITS
            _insert(connection, "summary_blocks", sorted((first + number, block) for number, block in blocks.items()))
            if complete and connection.execute("SELECT 1 FROM batches WHERE id = ?", (summary.first_batch,)).fetchone():
                _insert(connection, "summaries", [(summary.number, *summary)])
            elif complete:  # Retention has deleted some of its values meanwhile.
                _delete_summary(connection, summary.number)

        await self._database.run(work)

    async def _reopen(self) -> None:
        """The file may be moved away or restored before the next try."""
        self._clock_offset = None
        self._variables = {}
        await self._database.release()

    def _write(self, connection: sqlite3.Connection, batch: _Packed, max_age: float, max_size: int) -> None:
        connection.execute("PRAGMA secure_delete = OFF")  # some builds overwrite what is deleted: twice the wear
        clock = self._clock(connection)
        max_events = max_size // _BYTES_FOR_AN_EVENT
        events = batch.events[-max_events:]
        size = batch.size + sum(len(event.body) + _EVENT_OVERHEAD for event in events)
        _prune(connection, clock - max_age, max_size - size, max_events - len(events))
        connection.commit()  # holds even if the batch finds no room
        if self._lacks_room(size):
            _shrink(connection, 0)
            if self._lacks_room(size):
                raise _DiskFullError(f"{self.path} cannot grow: the disk is full. Free some space, or lower max_size")
        if batch.blocks or events or batch.open_since is None:
            insert = "INSERT INTO batches VALUES (NULL, ?, ?, ?, ?)"
            number = connection.execute(insert, (clock, *batch.span, batch.open_since)).lastrowid or 0
            self._insert_blocks(connection, number << VARIABLE_BITS, batch.blocks)
            connection.executemany("INSERT INTO events VALUES (NULL, ?, ?, ?, ?)", ((clock, *e) for e in events))
            connection.commit()
        _shrink(connection, max_size)

    def _insert_blocks(self, connection: sqlite3.Connection, first: int, blocks: dict[str, dict[str, bytes]]) -> None:
        """Device by device, so that the thread never holds the GIL for long, and by id, so that the rows append."""
        for device, by_path in blocks.items():
            self._learn_variables(connection, device, by_path)
        for device in sorted(blocks, key=lambda device: self._variables[device][next(iter(blocks[device]))]):
            ids = self._variables[device]
            _insert(connection, "blocks", sorted((first + ids[path], block) for path, block in blocks[device].items()))

    def _lacks_room(self, size: int) -> bool:
        """A reserve is left to the saved state and the audit log, which matter more."""
        try:
            disk = shutil.disk_usage(self.path)
        except OSError as error:
            raise explain(self.path, error) from error
        return disk.free < 2 * size + min(disk.total // 20, _LARGEST_RESERVE)  # twice, as it passes through the WAL

    def _clock(self, connection: sqlite3.Connection) -> float:
        """Age goes by running time, so that a wrong date can neither erase the history nor keep it for ever."""
        if self._clock_offset is None:
            row = connection.execute("SELECT clock FROM batches ORDER BY id DESC LIMIT 1").fetchone()
            self._clock_offset = (row[0] if row else 0.0) - time.monotonic()
        return time.monotonic() + self._clock_offset

    def _learn_variables(self, connection: sqlite3.Connection, device: str, paths: Iterable[str]) -> None:
        known = self._variables.setdefault(device, {})
        if unknown := [path for path in paths if path not in known]:
            stored = _variables_of(connection, device)
            last = _last_variable(connection)
            new = {path: n for n, path in enumerate((path for path in unknown if path not in stored), last + 1)}
            _insert(connection, "variables", [(n, device, path) for path, n in new.items()])
            known.update((path, stored.get(path) or new[path]) for path in unknown)

    def _samples(
        self, connection: sqlite3.Connection, device: str, path: str, span: Span, unwritten: bytes
    ) -> list[Sample]:
        nearest = _Nearest(span)
        nearest.add(FOREVER, unwritten)
        if variable := _find(connection, device, path):
            rows = connection.execute(_BLOCKS_BY_DIRECTION[span.direction], {"variable": variable, "start": span.start})
            for near, batch, block in rows:
                if nearest.is_complete_before(near):
                    break
                nearest.add(batch, samples.expand_or_skip(block))
            rows.close()
        return nearest.samples()


async def _pack(batch: Batch, turn: Turn) -> _Packed:
    """On the event loop, in turns. A busy thread would hold up each read and write of every link for the GIL."""
    blocks: dict[str, dict[str, bytes]] = {}
    size, earliest, latest = 0, math.inf, -math.inf
    turn.restart()
    for device, by_path in batch.records.items():
        for paths in _in_parts(list(by_path)):
            records = [bytes(by_path[path]) for path in paths]
            times = sorted(samples.times(b"".join(records)))
            earliest, latest = min(earliest, times[0]), max(latest, times[-1])
            compressed = list(map(samples.compress, records))
            blocks.setdefault(device, {}).update(zip(paths, compressed, strict=True))
            size += sum(map(len, compressed)) + len(paths) * _ROW_OVERHEAD
            if turn.over:
                await turn.next()
    if not blocks:
        return _Packed(blocks, size, (None, None), batch.events, batch.open_since)
    return _Packed(blocks, size, (microseconds(earliest), microseconds(latest)), batch.events, batch.open_since)


def _in_parts(paths: list[str]) -> Iterator[list[str]]:
    return (paths[start : start + _VARIABLES_AT_ONCE] for start in range(0, len(paths), _VARIABLES_AT_ONCE))


class _DiskFullError(StorageError):
    pass


class _Nearest:
    """Picks the first samples of a span from blocks that overlap, as they do after the clock was set back."""

    def __init__(self, span: Span) -> None:
        # Times are negated for a backward read, so that there is only one direction here.
        self._sign = span.direction
        self._start, self._end = span.start * self._sign, span.end * self._sign
        self._limit = span.limit
        self._found: list[tuple[int, int, int, Sample]] = []
        self._horizon = FOREVER  # nothing later is needed

    def add(self, batch: int, records: bytes) -> None:
        sign = self._sign
        for index, sample in enumerate(samples.unpack(records)):
            at = microseconds(sample.time) * sign
            if self._start <= at <= self._horizon:
                self._found.append((at, batch * sign, index * sign, sample))
                if at >= self._end:
                    self._horizon = at
        if len(self._found) >= self._limit:
            self._found.sort()
            del self._found[self._limit :]
            self._horizon = min(self._horizon, self._found[-1][0])

    def is_complete_before(self, at: int) -> bool:
        return at * self._sign > self._horizon

    def samples(self) -> list[Sample]:
        self._found.sort()
        within = sum(at < self._end for at, _, _, _ in self._found)
        return [sample for _, _, _, sample in self._found[: within + 1]]


def _find(connection: sqlite3.Connection, device: str, path: str) -> int | None:
    row = connection.execute("SELECT id FROM variables WHERE device = ? AND path = ?", (device, path)).fetchone()
    return row[0] if row else None


def _last_variable(connection: sqlite3.Connection) -> int:
    last: int = connection.execute("SELECT coalesce(max(id), 0) FROM variables").fetchone()[0]
    return last


def _delete_summary(connection: sqlite3.Connection, number: int) -> None:
    rows = (number << VARIABLE_BITS, (number + 1) << VARIABLE_BITS)
    connection.execute("DELETE FROM summary_blocks WHERE id >= ? AND id < ?", rows)
    connection.execute("DELETE FROM summaries WHERE id = ?", (number,))


def _variables_of(connection: sqlite3.Connection, device: str) -> dict[str, int]:
    """The ids by path. Fetched as one row, for the reason that `_insert` gives."""
    query = "SELECT group_concat(hex(path) || ':' || id, ' ') FROM variables WHERE device = ?"
    pairs = (pair.split(":") for pair in (connection.execute(query, (device,)).fetchone()[0] or "").split())
    return {bytes.fromhex(path).decode(errors="replace"): int(number) for path, number in pairs}


def _insert(connection: sqlite3.Connection, table: str, rows: Sequence[tuple[object, ...]]) -> None:
    """Many rows a statement. sqlite3 hands over the GIL at each step, which costs the event loop more than the row."""
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        some = rows[start : start + _ROWS_AT_ONCE]
        values = ",".join([f"({','.join('?' * len(some[0]))})"] * len(some))
        connection.execute(f"INSERT INTO {table} VALUES {values}", list(chain.from_iterable(some)))


def _pages(connection: sqlite3.Connection) -> tuple[int, int, int]:
    """All, the free ones, and the size of one."""
    pages, free, size = (
        connection.execute(f"PRAGMA {name}").fetchone()[0] for name in ("page_count", "freelist_count", "page_size")
    )
    return pages, free, size


def _prune(connection: sqlite3.Connection, oldest: float, max_size: int, max_events: int) -> None:
    """The latest batch always stays, as it carries the clock."""
    young = "SELECT id FROM events WHERE clock >= ? ORDER BY id LIMIT 1"
    connection.execute(f"DELETE FROM events WHERE id < coalesce(({young}), ?)", (oldest, FOREVER))
    connection.execute("DELETE FROM events WHERE id <= (SELECT max(id) FROM events) - ?", (max_events,))
    while len(batches := connection.execute("SELECT id, clock FROM batches ORDER BY id LIMIT 2").fetchall()) == 2:
        (batch, clock), _ = batches
        pages, free, page_size = _pages(connection)
        if clock >= oldest and (pages - free) * page_size <= max_size:
            break
        connection.execute("DELETE FROM blocks WHERE id < ?", ((batch + 1) << VARIABLE_BITS,))
        connection.execute("DELETE FROM batches WHERE id = ?", (batch,))
        # A summary goes with its first batch, as it must not show what a closer look would not find.
        for (summary,) in connection.execute("SELECT id FROM summaries WHERE first_batch <= ?", (batch,)).fetchall():
            _delete_summary(connection, summary)
        connection.execute("DELETE FROM summary_blocks WHERE id < ?", (2 * batch << VARIABLE_BITS,))  # unfinished ones


def _shrink(connection: sqlite3.Connection, max_size: int) -> None:
    """Free pages are used again, so they go back to the disk only if the file is too large or half empty."""
    while True:
        pages, free, page_size = _pages(connection)
        surplus = min(free, max(pages - max_size // page_size, free - pages // 2))
        if surplus <= 0:
            return
        connection.executescript(f"PRAGMA incremental_vacuum({min(surplus, _PAGES_AT_ONCE)})")
        if _pages(connection)[0] == pages:
            return
