"""A versioned SQLite file that is used from one thread of its own, so that no query blocks the event loop."""

import asyncio
import os
import sqlite3
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from gateway.core.errors import StorageError

T = TypeVar("T")


@dataclass(frozen=True)
class Format:
    name: str
    application_id: int
    # Script n takes a file from version n to n + 1. Released scripts never change; a new version appends one.
    migrations: Sequence[str]
    exclusive: bool = False  # held against every other process while open
    synchronous: str = "FULL"
    check_on_open: bool = True  # reads the whole file, so large ones go without


def explain(path: Path, error: sqlite3.Error | OSError) -> StorageError:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return StorageError(
            f"{path} is locked. Stop the other gateway or program that uses it, or set another state_dir"
        )
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        return _damaged(path, str(error))
    if code == sqlite3.SQLITE_FULL:
        return StorageError(f"{path} cannot grow: the disk is full. Free some space")
    # SQLite calls this an I/O error. It is what a start under sudo leaves behind.
    if os.access(path, os.F_OK, effective_ids=True) and not os.access(path, os.W_OK, effective_ids=True):
        return StorageError(
            f"{path} is read-only for this user. Run as its owner, or hand over all of state_dir with `chown -R`. "
            "Or else the disk is mounted read-only"
        )
    return StorageError(f"{path} cannot be used: {error}. Check the disk, and that this user may write to state_dir")


def _damaged(path: Path, detail: str) -> StorageError:
    return StorageError(
        f"{path} is damaged ({detail}) and was left as it is. "
        "Restore it from a backup, or move it away to start without what it held"
    )


def connect(path: Path, file_format: Format) -> sqlite3.Connection:
    """Opens or makes the file, and migrates it. Blocks."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # SQLite takes an empty file for a new one. Only a file that nobody else makes at the same time can tell.
        if file_format.exclusive and path.is_file() and not path.stat().st_size:
            raise _damaged(path, "it is empty")
        if file_format.exclusive and not path.exists():
            _create(path, file_format)
        connection = sqlite3.connect(path, timeout=1.0)
    except (sqlite3.Error, OSError) as error:
        raise explain(path, error) from error
    try:
        _prepare(connection, path, file_format)
    except BaseException as error:
        connection.close()
        if isinstance(error, sqlite3.Error):
            raise explain(path, error) from error
        raise
    return connection


def _create(path: Path, file_format: Format) -> None:
    """Under another name first, so that a crash at the first start leaves no empty file."""
    draft = path.with_suffix(".new")
    with closing(sqlite3.connect(draft, timeout=1.0)) as connection:
        _prepare(connection, draft, file_format)
    for leftover in ("-wal", "-shm"):  # of a damaged file that was moved away
        if (journal := Path(f"{path}{leftover}")).exists():
            journal.replace(f"{journal}.orphaned")
    draft.rename(path)


def _prepare(connection: sqlite3.Connection, path: Path, file_format: Format) -> None:
    if file_format.exclusive:
        connection.execute("PRAGMA locking_mode = EXCLUSIVE")
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    (application_id,) = connection.execute("PRAGMA application_id").fetchone()
    (tables,) = connection.execute("SELECT count(*) FROM sqlite_master").fetchone()
    if tables and application_id != file_format.application_id:
        raise _damaged(path, f"it is not a {file_format.name} file")
    if version > len(file_format.migrations):
        raise StorageError(
            f"{path} has format version {version}, and this release reads up to {len(file_format.migrations)}. "
            "Run the newer release that wrote it"
        )
    if file_format.check_on_open and (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise _damaged(path, " ".join(verdict.split()))
    if not tables:
        connection.execute("PRAGMA auto_vacuum = INCREMENTAL")  # possible only before the first table
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA journal_size_limit = 4000000")
    connection.execute(f"PRAGMA synchronous = {file_format.synchronous}")
    for number, script in enumerate(file_format.migrations[version:], start=version + 1):
        connection.executescript(
            f"BEGIN IMMEDIATE; {script}; PRAGMA application_id = {file_format.application_id};"
            f"PRAGMA user_version = {number}; COMMIT"
        )
    if file_format.exclusive:
        connection.executescript("BEGIN EXCLUSIVE; COMMIT")  # takes the lock now, not at the first write


def _inode(path: Path) -> int | None:
    """None if there is no such file."""
    try:
        return path.stat().st_ino
    except FileNotFoundError:
        return None
    except OSError as error:
        raise explain(path, error) from error


def _step_back() -> None:
    with suppress(OSError):  # A sandbox may forbid it.
        os.nice(5)  # On Linux this concerns the calling thread alone.


class Database:
    def __init__(self, path: Path, file_format: Format, *, in_background: bool = False) -> None:
        """A thread `in_background` gets a quarter of a core that it shares with the polls, and not half of it."""
        self.path = path
        self._format = file_format
        self._thread = ThreadPoolExecutor(1, file_format.name, _step_back if in_background else None)
        self._connection: sqlite3.Connection | None = None
        self._inode: int | None = None

    async def run(self, work: Callable[[sqlite3.Connection], T]) -> T:
        """Runs `work` as one transaction, and opens the file first if need be. Raises StorageError."""
        return await asyncio.get_running_loop().run_in_executor(self._thread, self._transact, work)

    async def release(self) -> None:
        """The next transaction opens the file anew. The thread stays, as each new one would get a heap of its own."""
        await asyncio.get_running_loop().run_in_executor(self._thread, self._close)

    async def close(self) -> None:
        await self.release()
        self._thread.shutdown(wait=False)

    def _transact(self, work: Callable[[sqlite3.Connection], T]) -> T:
        if self._connection is None:
            self._connection = connect(self.path, self._format)
            self._inode = _inode(self.path)
        try:
            self._require_file(self._connection)
            with self._connection:
                return work(self._connection)
        except sqlite3.Error as error:
            raise explain(self.path, error) from error

    def _require_file(self, connection: sqlite3.Connection) -> None:
        """A deleted file keeps its space, and swallows all writes, for as long as it is open."""
        if _inode(self.path) != self._inode:
            # A moved file gets what is still in its journal, which must not be applied to a file that takes its place.
            with suppress(sqlite3.Error):
                connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            remedy = "Move it back, or restart the gateway" if self._format.exclusive else "It is opened anew"
            raise StorageError(f"{self.path} was removed or replaced while it was in use. {remedy}")

    def _close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None
