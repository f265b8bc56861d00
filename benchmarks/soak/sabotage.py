"""Faults put into the gateway on purpose, to show that the run can fail. Each is named after what it breaks."""

import asyncio
import itertools
import os
from contextlib import suppress

from gateway.core.errors import GatewayError, NotSentError
from gateway.drivers.procontrol import ProControlDriver
from gateway.mqtt.json_format import JsonFormat

_kept = []


def _old_values_stay_good():
    take, first = ProControlDriver.take, {}

    def first_only(self, zone, reading):
        take(self, zone, reading._replace(temperature=first.setdefault(zone, reading.temperature)))

    ProControlDriver.take = first_only


def _writes_are_dropped():
    async def drop(self, path, value):
        pass

    ProControlDriver.write = drop


def _refused_writes_are_sent_later():
    write = ProControlDriver.write

    async def later(*arguments):
        await asyncio.sleep(1)
        with suppress(GatewayError):
            await write(*arguments)

    async def refuse(*arguments):
        _kept.append(asyncio.create_task(later(*arguments)))
        raise NotSentError("not now")

    ProControlDriver.write = refuse


def _polls_write():
    poll = ProControlDriver.poll

    async def poll_and_write(self):
        await poll(self)
        await self.write("Zones.Zone_3.Temperature.SetValue", 180.0)

    ProControlDriver.poll = poll_and_write


def _the_device_is_lost_for_good():
    """It outlasts a reload, which would otherwise cure it before the judge's time is up."""
    poll, polls = ProControlDriver.poll, itertools.count()

    async def poll_at_first(self):
        if next(polls) > 5:
            raise NotSentError("never again")
        await poll(self)

    ProControlDriver.poll = poll_at_first


def _polls_leak():
    poll = ProControlDriver.poll

    async def poll_and_leak(self):
        _kept.extend([os.dup(0), b"x" * 2_000_000, asyncio.create_task(asyncio.sleep(3600))])
        await poll(self)

    ProControlDriver.poll = poll_and_leak


def _the_backlog_is_skipped():
    JsonFormat.backlog = lambda self, batches: iter(())


SABOTAGES = {
    "value": _old_values_stay_good,
    "write-dropped": _writes_are_dropped,
    "write-replayed": _refused_writes_are_sent_later,
    "unasked": _polls_write,
    "recovery": _the_device_is_lost_for_good,
    "mqtt": _the_backlog_is_skipped,
    "resources": _polls_leak,
}
