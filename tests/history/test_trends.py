"""Trends, and the summaries from which the long ones are drawn."""

import math
import random
import sqlite3
import time
from contextlib import closing
from dataclasses import replace
from itertools import pairwise

import pytest

from gateway.core.status import Status
from gateway.history import QueryError, trend
from gateway.history.archive import Archive
from gateway.history.summaries import summarise
from gateway.history.trend import read_trend
from gateway.storage import samples
from gateway.storage.database import connect
from gateway.storage.history import FORMAT, Batch, HistoryFile, Span
from gateway.storage.history_pieces import FOREVER
from tests.support.desk import ACTUAL, SETPOINT, desk
from tests.support.history import stored
from tests.support.wait import until

START, HOUR, DAY, YEAR = 1_700_000_123.0, 3600, 86400, 365 * 86400
LOST, STALE = Status.BadNoCommunication, Status.UncertainNoCommunicationLastUsableValue
VERSION_1 = replace(FORMAT, migrations=FORMAT.migrations[:1])


@pytest.fixture
async def archive(tmp_path, clean_loop):
    made = Archive(HistoryFile(tmp_path))
    yield made
    await made.close()


async def write(archive, listed, size=100, max_size=10**9):
    async with archive.file() as file:
        for index in range(0, len(listed), size):
            records = bytearray(b"".join(samples.pack(*sample) for sample in listed[index : index + size]))
            await file.write(Batch({"d": {"other": records[:24], "x": records}}, (), 1.0), YEAR, max_size)


async def line(archive, start, end, steps, now=math.inf):
    found = await read_trend(archive, "d", ["x"], start, end, steps, now)
    return found.edges, found.lines["x"]


def wandering(seed, length):
    """Bursts, long silences, gaps, times on the summaries' grid, and a clock that is set back once."""
    chance, at, listed = random.Random(seed), START, []
    while at < START + length:
        at += chance.choice((0, 1, 1, 3, 3, 7, 7, 11, 20 - at % 20, 500))
        status = chance.choices((0, LOST, STALE, Status.UncertainSubNormal), (100, 1, 1, 1))[0]
        listed.append((at, None if status == LOST else round(chance.gauss(200, 5), 1), status))
        if len(listed) == 1000:
            at -= 2 * HOUR
    return listed


def by_definition(listed, edges):
    listed, steps = sorted(listed, key=lambda sample: sample[0]), []
    for start, end in pairwise(edges):
        within = [sample for sample in listed if start <= sample[0] < end]
        if not within or within[0][0] > start:
            before = [sample for sample in listed if sample[0] < start] or [(start, None, Status.BadNoData)]
            within.insert(0, before[-1])
        shown = [None if status == STALE else value for _, value, status in within]
        numbers = [value for value in shown if value is not None]
        steps.append((min(numbers, default=None), max(numbers, default=None), shown[-1], max(s[2] for s in within)))
    return steps


async def test_a_value_holds_and_a_gap_is_a_gap(archive):
    await write(archive, [(5, 1.0, 0), (12, 9.0, 0), (13, 2.0, 0), (34, 2.0, STALE), (36, None, LOST), (50, 3.0, 0)], 2)
    edges, found = await line(archive, 10, 80, 7, now=65)
    assert edges == [10, 20, 30, 40, 50, 60, 70, 80]
    assert found.minimum == [1, 2, 2, None, 3, 3, None]
    assert found.maximum == [9, 2, 2, None, 3, 3, None]
    assert found.last == [2, 2, None, None, 3, 3, None]
    assert found.status == [0, 0, LOST, LOST, 0, 0, Status.BadNoData]


async def test_what_is_no_number_is_a_gap(archive):
    await write(archive, [(1, math.nan, 0), (2, math.inf, 0), (3, 4.0, 0)])
    assert (await line(archive, 1, 4, 3))[1].maximum == [None, None, 4]


async def test_summaries_give_exactly_the_trend_of_the_raw_values(archive, tmp_path, monkeypatch):
    monkeypatch.setattr(trend, "_MOST_SAMPLES", 500 * 24)
    listed = wandering(1, 3.2 * DAY)
    await write(archive, listed, 40)
    chance = random.Random(2)
    asked = [(START - HOUR, START + 4 * DAY, 60), (START + 7, START + 3 * DAY + 7, 1)]
    for width in (3, 20, 47, 47, 300, 1234.5, 5000):
        start = START + chance.uniform(0, HOUR * 14)
        asked.append((start, start + 150 * width, 150 if width < 5000 else 20))
    before = [await line(archive, *each) for each in asked]
    await summarise(archive, 10**9)
    assert {piece.level for piece in (await archive.view("d", ["x"], 2, 0, FOREVER)).pieces} >= {1, 2}
    for each, (edges, found) in zip(asked, before, strict=True):
        assert list(zip(*found, strict=True)) == by_definition(listed, edges)
        assert await line(archive, *each) == (edges, found)
    made = stored(tmp_path, "summary_blocks")
    await summarise(archive, 10**9)
    assert stored(tmp_path, "summary_blocks") == made


async def test_a_long_trend_needs_only_the_summaries_and_shows_a_spike(archive, tmp_path):
    listed = [(START + 10 * n, 999.0 if n == 5000 else 200.0 + n % 2, 0) for n in range(3 * 8640)]
    await write(archive, listed, 400)
    await summarise(archive, 10**9)
    with closing(sqlite3.connect(tmp_path / "history.db")) as connection, connection:
        connection.execute("UPDATE blocks SET records = x'ffff' WHERE id >> 24 < 20")
    edges, found = await line(archive, START - 1, START + 3 * DAY, 500)
    (step,) = [index for index, value in enumerate(found.maximum) if value != 201]
    assert found.maximum[step] == 999 and edges[step] <= START + 50_000 < edges[step + 1]


async def test_a_summary_shows_nothing_that_retention_has_deleted(archive, tmp_path):
    noise = random.Random(1)
    listed = [(START + n, noise.random(), 0) for n in range(40 * HOUR)]
    await write(archive, listed[: 26 * HOUR], HOUR // 2)
    await summarise(archive, 10**9)
    await write(archive, listed[26 * HOUR :], HOUR, max_size=1_000_000)
    (oldest,) = await archive.samples("d", "x", Span(0, FOREVER, 1, 1))
    edges, found = await line(archive, START - 1, START + 40 * HOUR, 200)
    assert oldest.time > START + HOUR
    assert [value is not None for value in found.minimum] == [edge > oldest.time for edge in edges[1:]]


async def test_a_file_of_version_1_opens_whole_and_gains_summaries(tmp_path):
    listed = wandering(3, 5 * HOUR)
    with closing(connect(tmp_path / "history.db", VERSION_1)) as db, db:
        db.execute("INSERT INTO variables VALUES (1, 'd', ?)", (ACTUAL,))
        for number, index in enumerate(range(0, len(listed), 30), 1):
            some = listed[index : index + 30]
            block = samples.compress(b"".join(samples.pack(*sample) for sample in some))
            db.execute("INSERT INTO batches VALUES (?, 0, ?, ?, NULL)", (number, some[0][0] * 1e6, some[-1][0] * 1e6))
            db.execute("INSERT INTO blocks VALUES (?, ?)", ((number << 24) + 1, block))
    async with desk(tmp_path, history=True) as plant:
        await until(lambda: stored(tmp_path, "summaries") >= 3)
        kept = await plant.service.history.archive.samples("d", ACTUAL, Span(0, FOREVER, 1, len(listed)))
        found = await plant.service.history.trend("d", [ACTUAL], START, START + 5 * HOUR, 50)
    assert kept == listed
    assert list(zip(*found.lines[ACTUAL], strict=True)) == by_definition(listed, found.edges)


async def test_summaries_of_old_values_do_not_crowd_a_full_file(archive, tmp_path):
    await write(archive, [(START + 60 * n, float(n), 0) for n in range(400)], 20)
    async with archive.file() as file:
        size = await file.used_size()
    await summarise(archive, size)
    assert stored(tmp_path, "summaries") == 1
    await summarise(archive, 10 * size)
    assert stored(tmp_path, "summaries") == 5


async def test_a_trend_joins_the_simulated_past_the_file_and_memory(tmp_path):
    async with desk(tmp_path, history=True) as plant:
        history, now = plant.service.history, time.time()
        await history.fill_past("d", {ACTUAL: [(now - 3000, 100.0), (now - 2500, 101.0), (now - 1500, None)]})
        plant.device.publish(ACTUAL, 200.0)
        await history.flush()
        plant.device.publish(ACTUAL, 210.0)
        found = await history.trend("d", [ACTUAL, SETPOINT, "Unknown"], now - 2900, now + 100, 3)
        assert found.lines[ACTUAL].minimum == [100, 101, 200] and found.lines[ACTUAL].maximum == [101, 101, 210]
        assert found.lines[ACTUAL].status[0] == Status.UncertainSimulatedValue
        assert found.lines["Unknown"].maximum == found.lines[SETPOINT].maximum == [None] * 3


@pytest.mark.parametrize(
    ("start", "end", "steps", "paths"),
    [(5, 5, 1, 1), (math.nan, 5, 1, 1), (0, math.inf, 1, 1), (0, 9, 0, 1), (0, 9, 5001, 1), (0, 9, 5000, 101)],
)
async def test_a_request_past_the_limits_is_refused(archive, start, end, steps, paths):
    with pytest.raises(QueryError):
        await read_trend(archive, "d", ["x"] * paths, start, end, steps, 0)
