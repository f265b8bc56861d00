"""Large plants."""

import asyncio
import os
import time
from contextlib import AsyncExitStack, asynccontextmanager
from typing import NamedTuple

from asyncua import Client, ua

from benchmarks.counter import Counter
from benchmarks.harness import (
    Result,
    Subscriber,
    bench,
    cpu_seconds,
    growth,
    lag_p99_ms,
    late_polls,
    load_of,
    memory_mb,
)
from gateway.security.users import UserStore
from tests.support.access import ClientAccess
from tests.support.history import stored
from tests.support.plants import hot_runners
from tests.support.tools import free_port

ZONES = 48


class Load(NamedTuple):
    cores: float
    memory: float
    start: float
    missed: float
    lag: float


def plant(controllers):
    return hot_runners(*(f"m{number}" for number in range(controllers)), zones=ZONES, poll="1s")


def _temperatures(settings):
    zones = [f"{name}.Zones.Zone_{zone}" for name in settings["devices"] for zone in range(1, ZONES + 1)]
    return [f"ns=6;s={zone}.Temperature.ActualValue" for zone in zones]


async def _load(controllers, clients, seconds):
    settings = plant(controllers)
    nodes = _temperatures(settings)
    async with bench(settings) as run, AsyncExitStack() as stack:
        subscribers = [
            await stack.enter_async_context(Subscriber().on(run.endpoint, nodes, 1000)) for _ in range(clients)
        ]
        before = await run.metrics()
        cores, rate = await load_of(run.pid, subscribers, seconds)
        after = await run.metrics()
        missed = late_polls(after) - late_polls(before)
        assert missed or rate > 0.9 * len(nodes) * clients, f"only {rate:.0f} changes a second were delivered"
        return Load(cores, memory_mb(run.pid), run.start_time, missed, lag_p99_ms(before, after))


async def large_plant(seconds):
    usual, large = await _load(5, 5, seconds), await _load(50, 5, seconds)
    yield Result("2,400 zones and five clients: CPU", large.cores, "cores", 0.5)
    yield Result("... peak memory", large.memory, "MB", 250)
    yield Result("... serving after", large.start, "s", 5)
    yield Result("... polls missed or late", large.missed, "", 0)
    yield Result("... loop lag p99, at most", large.lag, "ms", 25)
    yield Result("2,400 zones against 240: CPU", large.cores / usual.cores, "x", 10)
    yield Result("... peak memory", large.memory / usual.memory, "x", 10)
    yield Result("... time to serve", large.start / usual.start, "x", 10)


@asynccontextmanager
async def _keeping_off(core):
    """This process and the simulators that it starts leave the core to the gateway."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, allowed - {core} or allowed)
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


async def most_zones(seconds, controllers=200):
    """Polls are counted from the very start, and for long enough to hold two batches of history."""
    settings, core = plant(controllers), max(os.sched_getaffinity(0))
    async with _keeping_off(core), bench(settings, core=core) as run:
        started, cpu = time.monotonic(), cpu_seconds(run.pid)
        async with Counter().on(run.endpoint, _temperatures(settings), 1000) as subscriber:
            await run.gateway.until_output(" is online", controllers, timeout=120)
            online_after = time.monotonic() - started
            before, since, delivered = await run.metrics(), time.monotonic(), subscriber.delivered
            await asyncio.sleep(2 * seconds + 10)
            periods, delivered = int(time.monotonic() - since), subscriber.delivered - delivered
            after = await run.metrics()
            cores = (cpu_seconds(run.pid) - cpu) / (time.monotonic() - started)
        batches = stored(run.directory / "state", "batches")
        memory = memory_mb(run.pid)
    zones, late = controllers * ZONES, late_polls(after)
    assert late or delivered > 0.95 * zones * periods, f"only {delivered} changes were delivered"
    # A poll that starts late is no overrun, but a period that it drops shows in the count.
    fewest = min(count - before[key] for key, count in after.items() if key[0] == "hrd_device_polls_total")
    yield Result(f"{zones:,} zones each second on one core: polls missed or late", late, "", 0)
    yield Result("... periods that the slowest controller dropped", max(periods - 1 - fewest, 0), "", 0)
    yield Result("... batches of history meanwhile", batches, "")
    yield Result("... CPU", cores, "cores", 1)
    yield Result("... peak memory", memory, "MB", 400)
    yield Result("... serving after", run.start_time, "s")
    yield Result("... all controllers online after a further", online_after, "s")


async def _browse_all(endpoint):
    access = await ClientAccess.connect(endpoint)
    pending, count = [ua.NodeId(5001, 2)], 0
    while pending:
        batch, pending = pending[-500:], pending[:-500]
        wanted = [
            ua.BrowseDescription(
                node, ua.BrowseDirection.Forward, ua.NodeId(ua.ObjectIds.HierarchicalReferences), True, 0, 63
            )
            for node in batch
        ]
        for result in await access.client.uaclient.browse(ua.BrowseParameters(NodesToBrowse=wanted)):
            assert not result.ContinuationPoint
            pending += [ua.NodeId(r.NodeId.Identifier, r.NodeId.NamespaceIndex) for r in result.References or ()]
        count += len(batch)
    await access.close()
    return count


async def _log_in(endpoint, browsing):
    logins = 0
    while not browsing.done():
        client = Client(endpoint, timeout=30, watchdog_intervall=30)
        client.set_user("bench")
        client.set_password("bench password")
        async with client:
            logins += 1
        await asyncio.sleep(0.5)
    return logins


async def cyclic_io(seconds):
    settings = plant(50)
    for name in (f"drive{number}" for number in range(10)):
        settings["links"][name] = {"type": "ethernetip", "host": "127.0.0.1", "port": free_port(), "rpi": "20ms"}
        settings["devices"][name] = {"driver": "nord", "link": name, "serial_number": name, "access": "control"}
    async with bench(settings) as run:
        UserStore(run.directory / "state").add("bench", "bench password")
        await asyncio.sleep(5)
        before, started = await run.metrics(), time.monotonic()
        browsing = asyncio.create_task(_browse_all(run.endpoint))
        logins = await _log_in(run.endpoint, browsing)
        elapsed, after = time.monotonic() - started, await run.metrics()
    drives = {key: value for key, value in after.items() if key[-1].startswith("drive")}
    assert growth(before, drives, "hrd_link_requests_total") > 0.8 * 10 * 50 * elapsed, "the drives did not cycle"
    lost = sum(
        growth(before, drives, f"hrd_{name}_total")
        for name in ("link_timeouts", "link_connects", "device_missed_polls")
    )
    yield Result(
        f"Ten EtherNet/IP drives at 20 ms, {browsing.result()} nodes browsed, {logins} logins: timeouts", lost, "", 0
    )
    yield Result("... the browse took", elapsed, "s")
    yield Result("... loop lag p99, at most", lag_p99_ms(before, after), "ms")
