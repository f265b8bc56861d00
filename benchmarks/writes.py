"""A mould's 48 setpoints in one Write on a 19,200 baud line, and a switch-off in the middle of them."""

import asyncio
import random
import statistics
import time

from asyncua import ua

from benchmarks.harness import Result, bench
from benchmarks.line import wire_time
from benchmarks.wire import ZONE_READ
from tests.support.access import ClientAccess

ZONES = range(1, 49)
POWER = "a.Operation.EnablePower"
LAST_TEMPERATURE = "a.Zones.Zone_48.Temperature.ActualValue"
STATE_READ = wire_time(8, 9)
# The read before the write shows a zone that the panel has switched off, or a change to °F.
SAFE_WRITE = STATE_READ + wire_time(8, 8) + STATE_READ
READS_STATE = bytes.fromhex("03 0001 0002").hex()
SWITCHES_OFF = bytes.fromhex("06 0002 FFEC").hex()


def mould():
    device = {"driver": "procontrol-modbus", "link": "line", "zones": len(ZONES), "serial_number": "a"}
    settings = {
        "links": {"line": {"type": "serial", "port": "tty", "baud": 19200}},
        "devices": {"a": device | {"poll": "1s", "access": "control"}},
    }
    return bench(settings, "benchmarks.line")


async def write_setpoints(access, celsius):
    value = ua.DataValue(ua.Variant(float(celsius), ua.VariantType.Double))
    nodes = [ua.NodeId(f"a.Zones.Zone_{zone}.Temperature.SetValue", 6) for zone in ZONES]
    items = [ua.WriteValue(node, ua.AttributeIds.Value, Value=value) for node in nodes]
    for status in await access.client.uaclient.write(ua.WriteParameters(NodesToWrite=items)):
        status.check()


class Doubts:
    """Counts the notifications that are not Good."""

    count = 0

    def datachange_notification(self, node, value, data):
        self.count += not data.monitored_item.Value.StatusCode.is_good()


async def setpoints(seconds):
    pauses, durations, doubts = random.Random(1), [], Doubts()
    async with mould() as run:
        access = await ClientAccess.connect(run.endpoint)
        await access.until_status(LAST_TEMPERATURE)
        subscription = await access.client.create_subscription(100, doubts)
        temperatures = [access.node(f"a.Zones.Zone_{zone}.Temperature.ActualValue") for zone in ZONES]
        await subscription.subscribe_data_change(temperatures, queuesize=10, sampling_interval=0)
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            started = time.monotonic()
            await write_setpoints(access, 180 + len(durations) % 40)
            durations.append(time.monotonic() - started)
            await asyncio.sleep(pauses.uniform(2, 3))
        await access.close()
    took = statistics.median(durations)
    yield Result(f"48 setpoints in one Write, median of {len(durations)}", took * 1000, "ms")
    yield Result("... against the wire time of read, write and read-back", took / (len(ZONES) * SAFE_WRITE), "x", 1.25)
    yield Result("... the slowest Write, against the same", max(durations) / (len(ZONES) * SAFE_WRITE), "x")
    yield Result("... temperatures that lost Good", doubts.count, "", 0)


async def switch_off(seconds):
    pauses, asked = random.Random(1), []
    async with mould() as run:
        writer, stopper = [await ClientAccess.connect(run.endpoint) for _ in range(2)]
        await writer.until_status(LAST_TEMPERATURE)
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            writing = asyncio.create_task(write_setpoints(writer, 180 + len(asked) % 40))
            await asyncio.sleep(pauses.uniform(0.2, 1))
            asked.append(time.monotonic())
            assert await stopper.write(POWER, ua.Variant(False)) == "Good"
            await writing
            assert await stopper.write(POWER, ua.Variant(True)) == "Good"
        await writer.close()
        await stopper.close()
        record = await run.device_record()
    reads, offs = zip(*(_first_frames(record, moment) for moment in asked), strict=True)
    goal = 1000 * ZONE_READ + 10
    yield Result(f"From EnablePower false to its first frame, slowest of {len(asked)}", max(reads), "ms", goal)
    yield Result("... to the first off frame, median", statistics.median(offs), "ms", goal + 1000 * STATE_READ)
    yield Result("... slowest", max(offs), "ms")


def _first_frames(record, moment):
    """The milliseconds until the read that saves the first zone's setpoint, and until that zone's off frame."""
    off = next(entry for entry in record if entry["request"] == SWITCHES_OFF and entry["arrived"] > moment)
    before = [entry for entry in record if entry["unit"] == off["unit"] and entry["arrived"] < off["arrived"]]
    read = [entry for entry in before if entry["request"] == READS_STATE][-1]
    return 1000 * (read["arrived"] - moment), 1000 * (off["arrived"] - moment)
