"""A backup of the state directory as one zip file, and the way back. All of it blocks.

The file holds `manifest.json` with the format's version, `state/` with the directory's files, and `configuration/`
with copies for a person to put back. The zip's own checksums show damage.
"""

import json
import os
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from typing import IO

from gateway.core.errors import StorageError
from gateway.storage.database import explain
from gateway.storage.state import STATE_FILE

VERSION = 1
_MANIFEST = "manifest.json"
_MAX_MANIFEST = 4_000_000
_SET_ASIDE = "replaced-"
_STAGING = "restoring-"
# Messages that wait for the broker are left out, as a restore would send them a second time.
_PASSED_OVER = ("outbox", "lost+found", _SET_ASIDE, _STAGING)
_JOURNALS = ("-wal", "-shm", "-journal", ".new", ".orphaned")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, TypeError, NotImplementedError, RuntimeError)


def is_in_use(state_dir: Path) -> bool:
    """Whether a gateway holds the lock of `state.db`."""
    path = state_dir / STATE_FILE
    if not path.is_file():
        return False
    try:
        with closing(sqlite3.connect(path, timeout=0)) as connection:
            connection.execute("PRAGMA user_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)
    return False


def state_files(state_dir: Path) -> Iterator[Path]:
    for path in sorted(state_dir.rglob("*")):
        if path.relative_to(state_dir).parts[0].startswith(_PASSED_OVER):
            continue
        if path.is_file() and not path.name.endswith(_JOURNALS):
            yield path


def write_backup(
    state_dir: Path, target: Path, configuration: Mapping[str, Path], held_state: bytes | None
) -> list[str]:
    """Returns the names of the state's files. `configuration` has files by their names in the backup.

    `held_state` is the running gateway's copy of `state.db`, which it keeps locked.
    """
    sources = {path.relative_to(state_dir).as_posix(): path for path in state_files(state_dir)}
    if STATE_FILE not in sources:
        raise StorageError(f"{state_dir} holds no {STATE_FILE}, so no gateway has run there. Check `state_dir`")
    try:
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            draft = Path(folder) / "backup.zip"
            draft.touch(0o600)  # It holds the private key and the password hashes.
            with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
                archive.writestr(_MANIFEST, json.dumps({"version": VERSION, "files": list(sources)}))
                for name, path in sources.items():
                    _add(archive, name, path, Path(folder), held_state)
                for name, path in configuration.items():
                    archive.write(path, f"configuration/{name}")
            _sync(draft)
            draft.replace(target)
    except OSError as error:
        raise StorageError(f"{target} was not written: {_cause(error)}. Check the path, rights and space") from None
    return list(sources)


def _add(archive: zipfile.ZipFile, name: str, path: Path, folder: Path, held_state: bytes | None) -> None:
    if path.suffix != ".db":
        archive.write(path, f"state/{name}")
        return
    copy = folder / path.name
    copy.touch(path.stat().st_mode & 0o777)
    if name == STATE_FILE and held_state is not None:
        copy.write_bytes(held_state)
    else:
        _copy_database(path, copy)
    archive.write(copy, f"state/{name}")
    copy.unlink()


def _copy_database(path: Path, copy: Path) -> None:
    """A plain copy would miss the newest rows, which lie in the journal."""
    try:
        with closing(sqlite3.connect(path, timeout=5)) as source, closing(sqlite3.connect(copy)) as target:
            source.execute("PRAGMA user_version")  # It fails on a locked file, for which `backup` would wait for ever.
            source.backup(target)
    except sqlite3.Error as error:
        raise explain(path, error) from None


def restore_backup(file: IO[bytes], state_dir: Path, *, replace: bool) -> Path | None:
    """Changes nothing until the whole file is unpacked and checked. Returns where the earlier state was moved to."""
    if is_in_use(state_dir):
        raise StorageError(f"a gateway is running on {state_dir}. Stop it first")
    if not replace and state_dir.is_dir() and any(state_files(state_dir)):
        raise StorageError(f"{state_dir} already holds state. Add --replace to set that aside and restore")
    is_new = not state_dir.exists()
    try:
        state_dir.mkdir(0o700, parents=True, exist_ok=True)
        # The staging folder is inside, because the state directory may be a volume of its own.
        with tempfile.TemporaryDirectory(dir=state_dir, prefix=_STAGING) as staging:
            _unpack(file, Path(staging))
            return _exchange(Path(staging), state_dir)
    except OSError as error:
        raise StorageError(f"the restore failed: {_cause(error)}. Check the rights and the free space") from None
    finally:
        if is_new and state_dir.is_dir() and not any(state_dir.iterdir()):
            state_dir.rmdir()


def _unpack(file: IO[bytes], staging: Path) -> None:
    try:
        with zipfile.ZipFile(file) as archive:
            _check_directory(archive)
            members = {name: archive.getinfo(f"state/{name}") for name in _listed_files(archive)}
            if sum(member.file_size for member in members.values()) > shutil.disk_usage(staging).free:
                raise StorageError(f"the backup does not fit into {staging.parent}. Free some space")
            for name, member in members.items():
                _extract(archive, member, staging / name)
    except (*_DAMAGE, sqlite3.Error) as error:
        raise StorageError(f"the file is damaged or is no backup ({error}). Nothing was changed") from None


def _check_directory(archive: zipfile.ZipFile) -> None:
    """zipfile would meet these with an OSError, which looks like a fault of the disk."""
    for member in archive.infolist():
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it uses a compression other than Deflate")
        if not 0 <= member.header_offset < archive.start_dir:
            raise ValueError("its directory points outside the file")


def _listed_files(archive: zipfile.ZipFile) -> list[str]:
    with archive.open(_MANIFEST) as text:
        manifest = json.loads(text.read(_MAX_MANIFEST))
    if manifest["version"] > VERSION:
        raise StorageError(f"the backup has format version {manifest['version']}. Use the newer release that wrote it")
    names = [PurePosixPath(name) for name in manifest["files"]]
    if any(name.is_absolute() or ".." in name.parts for name in names):
        raise ValueError("it names a file outside the state directory")
    if PurePosixPath(STATE_FILE) not in names:
        raise ValueError(f"it lacks {STATE_FILE}")
    return [str(name) for name in names]


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    permissions = member.external_attr >> 16
    path.touch(0o600 | permissions & 0o044)
    with archive.open(member) as source, path.open("wb") as target:
        shutil.copyfileobj(source, target)
    _sync(path)
    if path.suffix == ".db":
        with closing(sqlite3.connect(path)) as connection:
            (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise ValueError(f"{path.name}: {verdict}")


def _exchange(staging: Path, state_dir: Path) -> Path | None:
    """Files that are not the gateway's, such as a configuration in the same folder, stay where they are."""
    restored = {entry.name for entry in staging.iterdir()}
    earlier = [entry for entry in state_dir.iterdir() if entry.name in restored or entry.match("*.db*")]
    aside = None
    if earlier:
        aside = Path(tempfile.mkdtemp(dir=state_dir, prefix=f"{_SET_ASIDE}{datetime.now(UTC):%Y%m%d-%H%M%S}-"))
        for entry in earlier:
            entry.rename(aside / entry.name)
    for name in restored:
        (staging / name).rename(state_dir / name)
    _sync(state_dir)
    return aside


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _cause(error: OSError) -> str:
    return f"{error.filename}: {error.strerror}" if error.filename else str(error.strerror)
