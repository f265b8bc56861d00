"""What the gateway has stored, and reads back after a disk or a person has had it."""

import asyncio
import io
import json
import math
import tempfile
import zipfile
import zlib
from contextlib import closing
from pathlib import Path
from unittest import mock

from benchmarks.fuzz import Target
from gateway.core.errors import StorageError
from gateway.history.series import Series
from gateway.mqtt.outbox import Outbox
from gateway.storage import backup, outbox, samples
from gateway.storage.database import connect

_MANIFEST = b'{"version": 1, "files": ["state.db", "pki/own.der"]}'
_BODY = ["mould1", [["Zones.Zone_1.Temperature.ActualValue", "double", 230.5, 0, 1.7e9]], [], True]
_ROW = zlib.compress(json.dumps(_BODY).encode())


def _archive(manifest, compression=zipfile.ZIP_STORED):
    members = {"manifest.json": manifest, "state/state.db": b"", "state/pki/own.der": b"key", "state/../stray": b""}
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, compression)
    return file.getvalue()


def _restore(content):
    with tempfile.TemporaryDirectory(prefix="hrd-gateway-fuzz-") as folder, mock.patch("os.fsync"):
        state_dir = Path(folder, "state")
        try:
            with tempfile.TemporaryFile() as file:  # A real file refuses a wrong position with an OSError.
                file.write(content)
                backup.restore_backup(file, state_dir, replace=False)
        except StorageError as error:
            assert "rights" not in str(error), "a fault of the file is blamed on the disk"
            assert not any(Path(folder).iterdir())
            return False
        assert list(Path(folder).iterdir()) == [state_dir]
        assert (state_dir / backup.STATE_FILE).is_file()
        return True


def run_backup(data):
    """The input is tried as the file and as its manifest. A refusal leaves nothing, and no file lands outside."""
    return _restore(data) | _restore(_archive(data))


def run_sample_block(data):
    """A block is skipped or gives whole records, from which a trend and a summary can be made."""
    whole = data[: len(data) - len(data) % samples.RECORD.size]
    assert samples.expand(samples.compress(whole)) == whole
    for block in (samples.compress(whole), data):
        records = samples.expand_or_skip(block)
        for sample in samples.unpack(records):
            samples.microseconds(sample.time)
        series = Series(records)
        line = series.line(range(0, 100, 20), now=70)
        assert all(value is None or math.isfinite(value) for value in (*line.minimum, *line.maximum, *line.last))
        assert Series(series.thinned(range(0, 2**36, 20))).line(range(0, 100, 20), now=70) == line
    return records


async def _backlog(state_dir):
    box = Outbox(state_dir, lambda alarms: None)
    box.max_size = 1_000_000
    await box.open()
    try:
        batches, _ = await box.backlog(100)
    finally:
        await box.close()
    return [batch.body() for batch in batches], box.dropped


def run_outbox_row(data):
    """A damaged row counts as dropped, and the rows around it are sent."""
    with tempfile.TemporaryDirectory(prefix="hrd-gateway-fuzz-") as folder:
        with closing(connect(Path(folder, outbox.FILE_NAME), outbox.FORMAT)) as connection, connection:
            rows = [(body,) for body in (_ROW, data, _ROW)]
            connection.executemany("INSERT INTO batches (count, body) VALUES (1, ?)", rows)
        bodies, dropped = asyncio.run(_backlog(Path(folder)))
    assert dropped <= 1 and bodies == [_BODY] * (3 - dropped)
    return not dropped


OUTBOX_ROW = Target(run_outbox_row, [_ROW], longest=200)
BACKUP = Target(
    run_backup,
    [_MANIFEST, _archive(_MANIFEST), _archive(_MANIFEST, zipfile.ZIP_DEFLATED)],
    ['"../stray"', '"pki"', '"."', "null", "NaN", "[[[[", "\\u0000", "\\ud800"],
    longest=1000,
)
_RECORDS = [samples.pack(*sample) for sample in ((1.0, 1.5, 0), (20.0, None, 0x80310000), (21.0, 2**60 + 1, 0))]
SAMPLE_BLOCK = Target(run_sample_block, [_RECORDS[0], samples.compress(b"".join(_RECORDS))], longest=250)
