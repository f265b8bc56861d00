"""The large plant under an MQTT broker, and under an upper gateway."""

import asyncio
import json
import math
import random
import signal
import sqlite3
import time
from contextlib import AsyncExitStack, asynccontextmanager, closing
from datetime import datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.harness import Result, Subscriber, bench, cpu_seconds, lag_p99_ms, late_polls, load_of, memory_mb
from benchmarks.scale import ZONES, plant
from gateway.mqtt.batch import Batch
from gateway.mqtt.sparkplug.payload import Payload
from gateway.storage.outbox import OutboxFile
from tests.support.access import ClientAccess
from tests.support.mqtt import Mosquitto, listening
from tests.support.process import GatewayProcess
from tests.support.rig import with_defaults, write_config
from tests.support.tools import free_port
from tests.support.wait import until

CONTROLLERS = 50
FORMATS = {"json": "JSON", "sparkplug": "Sparkplug"}
PATHS = [f"Zones.Zone_{zone}.Temperature.ActualValue" for zone in range(1, ZONES + 1)]
HOUR = 3600


class Tally:
    """Counts the values that a subscriber gets."""

    def __init__(self):
        self.delivered = self.historical = self.bytes = 0
        self.live_delays = []

    def __call__(self, message):
        if message.topic.matches("hall/+/data"):
            values, historical = message.payload.count(b'"path"'), message.payload.endswith(b'"historical":true}')
            if not historical:
                newest = max(datetime.fromisoformat(each["time"]) for each in json.loads(message.payload)["values"])
                self.live_delays.append(time.time() - newest.timestamp())
        elif message.topic.matches("spBv1.0/hall/DDATA/#"):
            metrics = Payload.FromString(message.payload).metrics
            values, historical = len(metrics), metrics[0].is_historical
            if not historical:
                self.live_delays.append(time.time() - metrics[-1].timestamp / 1000)
        else:
            return
        self.bytes += len(message.payload)
        if historical:
            self.historical += values
        else:
            self.delivered += values


class Cost(NamedTuple):
    cores: float
    memory: float
    broker_cores: float
    bytes_a_second: float


@asynccontextmanager
async def _broker():
    tally = Tally()
    with TemporaryDirectory(prefix="hrd-broker-") as directory:
        async with Mosquitto(Path(directory)) as broker, listening(broker, on_message=tally):
            yield broker, tally


def _publishing(url, form):
    return {"mqtt": {"url": url, "topic": "hall", "format": form}}


async def _cost(form, seconds):
    async with _broker() as (broker, tally):
        settings = plant(CONTROLLERS) | (_publishing(broker.url, form) if form else {})
        async with bench(settings) as run:
            await asyncio.sleep(10)
            size, started = tally.bytes, time.monotonic()
            (cores, rate), (broker_cores, _) = await asyncio.gather(
                load_of(run.pid, [tally], seconds), load_of(broker.process.pid, [], seconds)
            )
            assert not form or rate > 0.95 * CONTROLLERS * ZONES, f"only {rate:.0f} changes a second were delivered"
            return Cost(cores, memory_mb(run.pid), broker_cores, (tally.bytes - size) / (time.monotonic() - started))


async def mqtt_load(seconds):
    for form, name in FORMATS.items():
        # Side by side, as the machine's speed varies from one minute to the next by more than MQTT costs.
        without, cost = await asyncio.gather(_cost(None, seconds), _cost(form, seconds))
        yield Result("2,400 zones a second without MQTT: CPU", without.cores, "cores")
        yield Result(f"With {name}: more CPU", cost.cores - without.cores, "cores", 0.15)
        yield Result("... more peak memory", cost.memory - without.memory, "MB")
        yield Result("... payload", cost.bytes_a_second / 1000, "kB/s")
        yield Result("... the broker's CPU", 100 * cost.broker_cores, "% of a core")


async def _store_backlog(state_dir, minutes):
    """As the gateway stores it: a batch for each controller and second. One noisy minute is repeated."""
    file, chance, began = OutboxFile(state_dir), random.Random(1), time.time() - HOUR
    for second in range(60):
        batches = []
        for number in range(CONTROLLERS):
            at = began + second
            changes = [
                (path, "double", chance.randrange(2000, 2100) / 10, 0, at + chance.random() / 10) for path in PATHS
            ]
            batches.append((len(changes), Batch(f"m{number}", changes).body()))
        await file.append(batches, 10**10)
    with closing(sqlite3.connect(file.path)) as connection, connection:
        minute = connection.execute("SELECT count, body FROM batches").fetchall()
        connection.executemany("INSERT INTO batches (count, body) VALUES (?, ?)", minute * (minutes - 1))
    usage = await file.remove(())
    await file.close()
    return usage


class Drain(NamedTuple):
    what: str
    seconds: float
    cpu: float
    live_delay: float
    late_polls: float
    lag: float


async def _drain(form, minutes, poll):
    settings = plant(CONTROLLERS)
    for device in settings["devices"].values():
        device["poll"] = poll
    async with _broker() as (broker, tally), bench(settings) as run:
        usage = await _store_backlog(run.directory / "state", minutes)
        write_config(run.directory, run.settings | _publishing(broker.url, form))
        await asyncio.sleep(10)
        before, cpu, started = await run.metrics(), cpu_seconds(run.pid), time.monotonic()
        run.gateway.process.send_signal(signal.SIGHUP)
        await until(lambda: tally.historical > usage.values / 10, timeout=HOUR)
        tally.live_delays.clear()
        await until(lambda: tally.historical >= usage.values, timeout=HOUR)
        elapsed, cpu = time.monotonic() - started, cpu_seconds(run.pid) - cpu
        after = await run.metrics()
    what = f"{minutes} minutes of backlog, {usage.values:,} values in {usage.size / 1e6:.0f} MB, as {FORMATS[form]}"
    delay = max(tally.live_delays, default=math.inf)
    return Drain(what, elapsed, cpu, delay, late_polls(after) - late_polls(before), lag_p99_ms(before, after))


async def mqtt_backlog(seconds):
    """Each second that is asked for gives a minute of backlog, so the usual 60 give an hour."""
    minutes = max(1, round(seconds))
    for form in FORMATS:
        drain = await _drain(form, minutes, "1s")
        yield Result(drain.what, drain.seconds, "s", 5 * minutes)
        yield Result("... longest time from a live value's poll to the subscriber", drain.live_delay, "s", 2)
        yield Result("... polls missed or late", drain.late_polls, "", 0)
        yield Result("... loop lag p99, at most", drain.lag, "ms", 25)


async def mqtt_backlog_cpu(seconds):
    """The plant is hardly polled, so the CPU time is that of catching up, also on a machine that is busy otherwise."""
    minutes = max(1, round(seconds))
    for form in FORMATS:
        drain = await _drain(form, minutes, "60s")
        yield Result(f"{drain.what}: CPU time", drain.cpu, "s")
        yield Result("... sent in", drain.seconds, "s")


async def mqtt_outage(seconds):
    async with bench(plant(CONTROLLERS) | _publishing(f"mqtt://127.0.0.1:{free_port()}", "json")) as run:
        await asyncio.sleep(10)
        cores, _ = await load_of(run.pid, [], seconds)
        killed_at = time.time()
        await run.gateway.kill()
        file = OutboxFile(run.directory / "state")
        usage = await file.remove(())
        rows = await file.read(usage.last_id - 100, usage.last_id, usage.values)
        await file.close()
    newest = max(change[4] for row in rows for change in Batch.from_body(row.body, row.id).changes)
    yield Result("2,400 zones a second into the buffer: CPU of the whole gateway", cores, "cores")
    yield Result("... size of a value", usage.size / usage.values, "bytes")
    yield Result("... from the newest stored value to kill -9", killed_at - newest, "s", 1)


async def upper_gateway(seconds):
    """It mirrors a line of 480 zones, and serves every temperature to one client."""
    async with bench(plant(10)) as lower, AsyncExitStack() as stack:
        names = {f"HRD_EWIKON_{name}": name for name in lower.settings["devices"]}
        entry = {"driver": "opcua", "endpoint": lower.endpoint, "security": "none", "names": names, "timeout": "60s"}
        settings = with_defaults({"devices": {"hall": entry}})
        started = time.monotonic()
        path = write_config(lower.directory / "upper", settings)
        upper = await stack.enter_async_context(GatewayProcess("run", path))
        endpoint = settings["server"]["endpoint"]
        access = await ClientAccess.connect(endpoint)
        stack.push_async_callback(access.close)

        async def is_good(name):
            return (await access.read(f"{name}.{PATHS[-1]}")).status == "Good"

        for name in names.values():
            await until(partial(is_good, name), timeout=600)
        mirrored_after = time.monotonic() - started
        nodes = [f"ns=6;s={name}.{each}" for name in names.values() for each in PATHS]
        subscriber = await stack.enter_async_context(Subscriber().on(endpoint, nodes, 1000))
        (cores, rate), (lower_cores, _) = await asyncio.gather(
            load_of(upper.process.pid, [subscriber], seconds), load_of(lower.pid, [], seconds)
        )
        assert rate > 0.9 * len(nodes), f"only {rate:.0f} changes a second were delivered"
        yield Result("An upper gateway over 480 zones: CPU", cores, "cores")
        yield Result("... peak memory", memory_mb(upper.process.pid), "MB")
        yield Result("... every device is Good after", mirrored_after, "s")
        yield Result("... CPU of the lower gateway", lower_cores, "cores")
