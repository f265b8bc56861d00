"""Killed, hung and orphaned bus processes, and a gateway that stalls."""

import asyncio
import json
import os
import signal
import sys
import time
from pathlib import Path

import pytest

from gateway.core.errors import NoAnswerError
from tests.support.buses import FIELDBUSES, WATCHDOG, cycles, image, until_lost
from tests.support.process import GatewayProcess
from tests.support.tools import ROOT, open_descriptors
from tests.support.wait import until

every_bus = pytest.mark.parametrize("kind", FIELDBUSES)
one_bus = pytest.mark.parametrize("kind", FIELDBUSES[-1:])

PARENT = """
import asyncio, json, sys
from tests.support.buses import LIBRARIES, Bench, image

async def main():
    bench = Bench(json.loads(sys.argv[1]))
    session = await bench.open()
    session.drive(image(1))
    assert not set(LIBRARIES.values()) & set(sys.modules), "a fieldbus library was imported outside the child"
    print("driving", bench.link.pid, flush=True)
    await asyncio.sleep(100)

asyncio.run(main())
"""


def is_gone(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


def other_gateway(bench):
    settings = json.dumps(bench.raw_settings, default=str)
    return GatewayProcess(settings, ready="driving", command=(sys.executable, "-c", PARENT), cwd=ROOT)


async def comes_back_idle(bench):
    session = await bench.open()
    await bench.model.until(image(1), "lost")
    await cycles(session)
    assert bench.model.events == [image(1), "lost"]
    session.drive(image(3))
    await bench.model.until(image(1), "lost", image(3))


@every_bus
async def test_a_killed_child_loses_its_sessions_and_comes_back_idle(bench):
    session = await bench.run(image(1))
    os.kill(first := bench.link.pid, signal.SIGKILL)
    with pytest.raises(NoAnswerError, match="bus process died"):
        await cycles(session)
    await comes_back_idle(bench)
    assert bench.link.pid != first


@every_bus
async def test_a_hung_child_is_ended_and_the_devices_own_watchdog_stops_it(bench):
    session = await bench.run(image(1))
    os.kill(first := bench.link.pid, signal.SIGSTOP)
    session.drive(image(2))
    with pytest.raises(NoAnswerError, match="bus process hung"):
        await cycles(session)
    await until(lambda: is_gone(first))
    await bench.model.until(image(1), "lost")
    await comes_back_idle(bench)


@every_bus
async def test_an_orphan_releases_its_device_and_leaves(bench):
    async with other_gateway(bench) as gateway:
        await bench.model.until(image(1))
        await gateway.kill()
    await bench.model.until(image(1), "lost")
    await until(lambda: is_gone(int(gateway.output.split()[-1])))


@every_bus
async def test_the_child_of_a_stalled_gateway_stops_driving(bench):
    async with other_gateway(bench) as gateway:
        await bench.model.until(image(1))
        gateway.process.send_signal(signal.SIGSTOP)
        try:
            await bench.model.until(image(1), "lost")
            assert not is_gone(int(gateway.output.split()[-1]))
        finally:
            await gateway.kill()


@one_bus
async def test_an_input_that_waited_through_a_stall_is_not_delivered(bench):
    session = await bench.run(image(1))
    waiting = asyncio.create_task(session.next_input())
    await asyncio.sleep(0)
    session.take_input(image(0x99), time.monotonic() - 2 * WATCHDOG)
    assert await waiting == image(0x11)

    waiting = asyncio.create_task(cycles(session, 2))
    await asyncio.sleep(0)
    time.sleep(1.3 * WATCHDOG)  # noqa: ASYNC251
    with pytest.raises(NoAnswerError):
        await waiting
    await until_lost(session)


@one_bus
async def test_a_burst_of_images_does_not_overflow_the_channel(bench):
    session = await bench.run(image(1))
    for number in range(20_000):
        session.drive(image(2 + number % 2))
    await bench.model.until(image(1), image(3))
    assert session.lost is None


@one_bus
async def test_an_abandoned_open_leaves_the_station_free(bench):
    await (await bench.open()).close()
    bench.device.silent = True
    seen = len(bench.sim.requests)
    opening = asyncio.create_task(bench.open())
    await until(lambda: len(bench.sim.requests) > seen)
    opening.cancel()
    bench.device.silent = False
    await bench.run(image(1))
    assert "in use by another device" in await bench.failure()


@one_bus
async def test_a_library_that_fails_to_load_is_named(bench, monkeypatch):
    monkeypatch.setattr(type(bench.link), "master", "no_such_library:Master")
    assert "No module named 'no_such_library'" in await bench.failure()


@one_bus
async def test_restarts_leak_no_descriptor_and_no_process(bench):
    async def life():
        await cycles(await bench.open(), 1)
        pid = bench.link.pid
        await bench.link.close()
        assert is_gone(pid)
        return open_descriptors()

    first = await life()
    assert [await life() for _ in range(2)] == [first, first]
