"""Restarts, crashes, retention, and a disk that fails."""

import asyncio
import math
import random
import shutil
import sqlite3
import threading
import time
from contextlib import closing
from itertools import accumulate, groupby
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.config.loader import load
from gateway.config.problems import ConfigError
from gateway.core.alarm import Alarm
from gateway.history import recorder
from gateway.storage import history, samples
from gateway.storage.history import Batch, HistoryFile, Span, StoredEvent
from gateway.storage.history_pieces import FOREVER
from tests.support.desk import ACTUAL, SETPOINT, desk
from tests.support.history import events, raw, request, stored, values
from tests.support.plants import hot_runners
from tests.support.process import GatewayProcess
from tests.support.rig import with_defaults, write_config
from tests.support.wait import until

QUICK = {"write_every": 0.02}
ALL = Span(-FOREVER, FOREVER, 1, 1_000_000)
YEAR = 365 * 86400


def batch(*times, events=()):
    noise = random.Random(times[0])
    records = bytearray(b"".join(samples.pack(at, noise.random(), 0) for at in times))
    return Batch({"d": {"x": records}}, events, 1.0)


@pytest.fixture
async def file(tmp_path, clean_loop):
    made = HistoryFile(tmp_path)
    yield made
    await made.close()


async def size_of(file):
    await file._database.run(lambda connection: connection.execute("PRAGMA wal_checkpoint").fetchone())
    return file.path.stat().st_size


async def until_stored(plant, value):
    plant.device.publish(ACTUAL, value)
    reader = HistoryFile(plant.directory)
    try:
        await until(lambda: reader.samples("d", ACTUAL, ALL, b""))
    finally:
        await reader.close()


async def until_errors(plant, expected):
    async def listed():
        return await plant.error_ids("d") == expected

    await until(listed)


@given(
    st.lists(
        st.tuples(
            st.floats(0, 2**33),
            st.none() | st.floats(allow_nan=False) | st.integers(-(2**63), 2**64 - 1),
            st.integers(0, 2**32 - 1),
        ),
        min_size=1,
    )
)
def test_samples_come_back_exactly(listed):
    records = b"".join(samples.pack(*sample) for sample in listed)
    assert list(samples.unpack(samples.expand(samples.compress(records)))) == listed
    assert list(samples.times(records)) == [at for at, _, _ in listed]


@given(st.binary(max_size=100))
def test_any_block_gives_whole_records_or_a_value_error(block):
    try:
        records = samples.expand(block)
    except ValueError:
        return
    assert len(records) % samples.RECORD.size == 0


def test_the_stored_form_of_version_1():
    block = bytes.fromhex("6360606050487070f8f32724e4e64d47476306186c66c8fee1500f946660e86168005140d00000")
    assert list(samples.unpack(samples.expand(block))) == [(1700000000.5, 220.1, 0), (1700000001.5, None, 0x808C0000)]


async def test_a_stop_writes_what_waits_and_marks_the_gap(tmp_path):
    async with desk(tmp_path, history=True) as plant:
        plant.device.publish(ACTUAL, 200.0)
        plant.device.set_alarms([Alarm("Hot", "Too hot", 800)])
        await until_errors(plant, ["Hot"])
        assert stored(tmp_path, "blocks") == 0
    async with desk(tmp_path, history=True) as plant:
        plant.device.publish(ACTUAL, 200.0)
        assert await values(plant) == [200, "BadShutdown", 200]
        raised, ended = await events(plant)
        assert (raised["ActiveState/Id"], ended["ActiveState/Id"]) == (True, False)
        assert "may still be there" in ended["Comment"].Text


async def test_a_stop_hurries_a_batch_that_rests_between_its_turns(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "BACKGROUND_TURN", 0.0)
    monkeypatch.setattr(history, "_VARIABLES_AT_ONCE", 1)
    monkeypatch.setattr(recorder, "BATCH_REST", 0.5)
    monkeypatch.setattr("gateway.core.tasks._IDLE_PASS", 0.0)  # The loop always counts as busy.
    async with desk(tmp_path, history=QUICK) as plant:
        for number in range(1, 13):
            for member in ("ActualValue", "SetValue", "UpperTolerance"):
                plant.device.publish(f"Zones.Zone_{number}.Temperature.{member}", 200.0)
        await until(lambda: ACTUAL in plant.service.history._recorder._backlog.taken.records.get("d", ()))
    async with desk(tmp_path, history=True) as plant:
        assert await values(plant) == [200, "BadShutdown"]


async def test_a_crash_keeps_what_was_written_and_marks_the_gap(rig):
    r = await rig(hot_runners("m") | {"history": {"write_every": "50ms"}}, start=False)
    zone = r.sim.devices["m"].zones[1]
    zone.setpoint = 180.0
    state = r.directory / "state"
    async with GatewayProcess("run", r.path) as gateway:
        await until(lambda: stored(state, "batches") > 5 and stored(state, "variables") > 15)
        await gateway.kill()
    zone.setpoint = 190.0
    await r.start()
    await r.until_value(f"m.{SETPOINT}", 190.0)
    shown = [value for value in await values(r, f"m.{SETPOINT}") if value in (180, "BadDataLost", 190)]
    assert [value for value, _ in groupby(shown)] == [180, "BadDataLost", 190]


async def test_a_full_disk_stops_history_with_an_alarm_and_it_resumes(tmp_path, monkeypatch):
    async with desk(tmp_path, history=QUICK) as plant:
        await until_stored(plant, 1.0)
        with monkeypatch.context() as full:
            full.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(total=8e9, free=40e6))
            await until_errors(plant, ["HistoryStopped"])
            blocks = stored(tmp_path, "blocks")
            plant.device.publish(ACTUAL, 2.0)
            plant.device.publish(ACTUAL, 3.0)
            assert await plant.write(f"d.{SETPOINT}", 210.0) == "Good"

            async def dropped():
                return await values(plant) == [1, "BadDataLost", 3]

            await until(dropped)
            assert stored(tmp_path, "blocks") == blocks
        await until_errors(plant, [])
        await until(lambda: stored(tmp_path, "events") == 2)
        assert await values(plant) == [1, "BadDataLost", 3]
        assert "the disk is full" in (await events(plant))[0]["HelpText"].Text


async def test_a_write_that_runs_out_of_room_leaves_the_file_sound(file):
    await file.write(batch(1.0), YEAR, 10**8)
    await file._database.run(lambda connection: connection.execute("PRAGMA max_page_count = 20").fetchone())
    large = Batch({"d": {"y": batch(*range(2, 20_000)).records["d"]["x"]}}, (), 1.0)
    with pytest.raises(history.StorageError, match="the disk is full"):
        await file.write(large, YEAR, 10**8)
    await file.write(large, YEAR, 10**8)
    assert [len(await file.samples("d", path, ALL, b"")) for path in "xy"] == [1, 19_998]


async def test_a_disk_that_hangs_costs_history_and_no_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "LARGEST_BATCH", 50_000)
    async with desk(tmp_path, history=QUICK) as plant:
        await until_stored(plant, 0.5)
        free, hanging, real = threading.Event(), threading.Event(), shutil.disk_usage
        monkeypatch.setattr(shutil, "disk_usage", lambda path: (hanging.set(), free.wait(60), real(path))[2])
        try:
            await until(hanging.is_set)
            for value in range(5000):
                plant.device.publish(ACTUAL, float(value))
            await until_errors(plant, ["HistoryStopped"])
        finally:
            free.set()
        await until_errors(plant, [])
        assert await values(plant) == [0.5, "BadDataLost", 4999]


@pytest.mark.parametrize("fault", ["damaged", "format version 9"])
async def test_a_file_that_cannot_be_used_is_left_alone_and_the_gateway_serves(tmp_path, fault):
    path = tmp_path / "history.db"
    if fault == "damaged":
        path.write_bytes(b"not a database" * 100)
    else:
        with closing(sqlite3.connect(path)) as connection:
            connection.execute("PRAGMA user_version = 9")
    content = path.read_bytes()
    async with desk(tmp_path, history=QUICK) as plant:
        await until_errors(plant, ["HistoryStopped"])
        assert fault in plant.device.cells["Operation.ActiveErrors"].value[0].help
        assert (await request(plant, raw(), f"d.{ACTUAL}"))[0].StatusCode.name == "BadDataUnavailable"
        plant.device.publish(ACTUAL, 7.0)
        assert path.rename(tmp_path / "kept").read_bytes() == content
        await until_errors(plant, [])
        assert (await values(plant))[-1] == 7


async def test_a_file_that_is_deleted_is_started_anew(tmp_path):
    async with desk(tmp_path, history=QUICK) as plant:
        await until_stored(plant, 1.0)
        (tmp_path / "history.db").unlink()
        await until((tmp_path / "history.db").exists)
        await until(lambda: not plant.device.cells["Operation.ActiveErrors"].value)
        assert await values(plant) == ["BadDataLost", 1]


@pytest.mark.parametrize("block", [b"\xff\xff", *(samples.pack(time, 1.0, 0) for time in (math.nan, -1.0, 1e300))])
async def test_a_damaged_block_hides_no_other(file, block):
    for start in (10, 20, 30):
        await file.write(batch(start, start + 1), YEAR, 10**8)
    damage = "UPDATE blocks SET records = ? WHERE id >> 24 = 2"
    await file._database.run(lambda db: db.execute(damage, (block,)).rowcount)
    assert [sample.time for sample in await file.samples("d", "x", ALL, b"")] == [10, 11, 30, 31]


def test_a_damaged_wide_integer_is_no_value():
    assert list(samples.unpack(samples.RECORD.pack(1.0, math.inf, 0, 1))) == [(1.0, None, 0)]


async def test_the_oldest_values_go_to_keep_the_size_and_the_events_stay(file):
    for number in range(60):
        event = StoredEvent("d", number, "x" * 400)
        await file.write(batch(*range(number * 5000, (number + 1) * 5000), events=[event]), YEAR, 2_000_000)

    assert 1_800_000 < await size_of(file) <= 2_000_000
    kept = [sample.time for sample in await file.samples("d", "x", ALL, b"")]
    assert 0 < kept[0] < 200_000 and kept == list(range(int(kept[0]), 300_000))
    assert len(await file.events(None, ALL)) == 60

    await file.write(batch(300_000, events=[StoredEvent("d", 60, "x" * 400)] * 5000), YEAR, 1_000_000)
    assert await size_of(file) <= 1_000_000
    assert 100 < len(await file.events(None, ALL)) < 200


async def test_age_goes_by_running_time_whatever_the_date(tmp_path, monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(history, "time", clock)
    file = HistoryFile(tmp_path)

    async def after(seconds, date):
        clock.now += seconds
        await file.write(batch(date, events=[StoredEvent("d", date, "")]), 100, 10**8)
        dates = [sample.time for sample in await file.samples("d", "x", ALL, b"")]
        assert [event.time for event in await file.events("d", ALL)] == dates
        return dates

    await after(0, 50 * YEAR)
    assert await after(60, 130 * YEAR) == [50 * YEAR, 130 * YEAR]
    await file.close()
    file, clock.now = HistoryFile(tmp_path), -5000.0  # the monotonic clock starts anew with the host
    assert await after(0, 1) == [1, 50 * YEAR, 130 * YEAR]
    assert await after(60, 2) == [1, 2, 130 * YEAR]
    assert await after(60, 3) == [2, 3]
    await file.close()


async def test_a_value_that_never_changes_outlives_retention(tmp_path):
    async with desk(tmp_path, history=QUICK | {"max_age": 0.2}) as plant:
        await plant.write("d.Operation.DeviceMappingNumber", 42)
        written = time.time()

        async def restated():
            await asyncio.sleep(0.05)
            (result,) = await request(plant, raw(), "d.Operation.DeviceMappingNumber")
            kept = result.HistoryData.DataValues
            return kept and kept[0].SourceTimestamp.timestamp() > written and kept[0].Value.Value == 42

        await until(restated)


def test_a_size_that_holds_nothing_is_refused(tmp_path):
    with pytest.raises(ConfigError, match="at least 1MB"):
        load(write_config(tmp_path, with_defaults(hot_runners("m") | {"history": {"max_size": "10kB"}})))


@pytest.mark.parametrize(("changes", "most_bytes"), [(60, 7.5), (1, 40)])
async def test_the_room_that_a_change_takes(file, changes, most_bytes):
    """The figures of docs/history.md: a temperature that wanders by tenths, polled with some jitter."""
    chance, by_path = random.Random(1), {}
    for number in range(500):
        tenths = accumulate(chance.choices((-2, -1, 1, 2), k=changes), initial=2200)
        stamps = (1.8e9 + second + chance.gauss(0, 0.002) for second in range(changes))
        by_path[f"p{number}"] = b"".join(samples.pack(at, n / 10, 0) for at, n in zip(stamps, tenths, strict=False))
    sizes = []
    for _ in range(5):
        await file.write(Batch({"d": by_path}, (), 1.0), YEAR, 10**8)
        sizes.append(await size_of(file))
    assert most_bytes * 0.7 < (sizes[-1] - sizes[0]) / (4 * 500 * changes) < most_bytes


async def test_every_variable_keeps_its_own_values_when_more_join_after_a_restart(tmp_path, clean_loop):
    paths = [f"Zone {number}: Düse" for number in range(2 * history._ROWS_AT_ONCE + 1)]
    value_of = {key: float(n) for n, key in enumerate((device, path) for device in "ab" for path in paths)}
    for at, some in ((1.0, paths[::2]), (2.0, paths)):
        records = {d: {path: bytearray(samples.pack(at, value_of[d, path], 0)) for path in some} for d in "ab"}
        file = HistoryFile(tmp_path)
        await file.write(Batch(records, [], None), YEAR, 10**8)
        found = {key: await file.samples(*key, ALL, b"") for key in value_of}
        await file.close()
    for (device, path), value in value_of.items():
        times = (1.0, 2.0) if path in paths[::2] else (2.0,)
        assert found[device, path] == [(at, value, 0) for at in times]


async def test_a_read_finds_each_value_once_while_its_batch_is_on_the_way(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "BACKGROUND_TURN", 0)
    async with desk(tmp_path, history=True) as plant:
        plant.device.publish(ACTUAL, 1.0)
        plant.device.set_alarms([Alarm("Hot", "Too hot", 800)])
        archive, reads = plant.service.history.archive, 0
        writing = asyncio.create_task(plant.service.history.flush())
        while not writing.done():
            assert [sample.value for sample in await archive.samples("d", ACTUAL, ALL)] == [1]
            assert len(await archive.events("d", ALL)) == 1
            reads += 1
        assert reads and stored(tmp_path, "events") == 1
