"""A run of reads, in which the link sends each request from the callback of the last reply."""

import asyncio

import pytest

from gateway.core.errors import NoAnswerError
from gateway.links.exchange.gate import MAX_RUN_OVERTAKES, Priority
from gateway.protocols.modbus import ModbusError, read_registers, write_register
from gateway.sim.links.exchange import Fault
from tests.support.wait import until

without_a_gap = pytest.mark.parametrize("kind", ["tcp", "udp", "tcp-mbap"])
PATIENT = "5s"


class Run:
    """Reads these addresses. `on_result` is called with the number of results that have been taken."""

    def __init__(self, client, addresses, on_result=lambda count: None):
        self.taken = []
        self._queries = [client.prepare(read_registers(address, 1)) for address in addresses]
        self._on_result = on_result

    async def ask(self):
        (last,) = await self._queries[0].ask(follow=self._follow)
        return last

    def _follow(self, result):
        if len(self.taken) + 1 == len(self._queries):
            return None
        self.taken += result
        self._on_result(len(self.taken))
        return self._queries[len(self.taken)]


def asks_for(address):
    return lambda request: bytes((3, 0, address, 0, 1)) in request


@without_a_gap
async def test_each_result_is_taken_once_and_the_last_is_returned(bus, kind):
    b = await bus(kind, timeout=PATIENT)
    run = Run(b.one, range(4))
    assert (await run.ask(), run.taken) == (1003, [1000, 1001, 1002])
    assert b.link.health.requests == len(b.end.requests) == 4


@pytest.mark.parametrize(("kind", "settings"), [("serial", {}), ("tcp", {"baud": 19200}), ("udp", {"gap": "2ms"})])
async def test_a_line_that_needs_a_gap_has_no_runs(bus, kind, settings):
    b = await bus(kind, timeout=PATIENT, **settings)
    run = Run(b.one, range(4))
    assert (await run.ask(), run.taken) == (1000, [])


@without_a_gap
async def test_only_the_request_that_failed_is_repeated(bus, kind):
    b = await bus(kind, timeout="300ms", retries=1)
    b.end.inject(Fault.DROP_REQUEST, when=asks_for(2))
    run = Run(b.one, range(5))
    assert (await run.ask(), run.taken) == (1002, [1000, 1001])
    assert sum(map(asks_for(2), b.end.requests)) == 2


@without_a_gap
async def test_an_error_is_that_of_the_latest_request(bus, kind):
    b = await bus(kind, timeout="300ms", retries=0)
    run = Run(b.one, (0, 1, 900, 3))
    with pytest.raises(ModbusError):
        await run.ask()
    assert run.taken == [1000, 1001]
    b.end.inject(Fault.DROP_REQUEST, when=asks_for(11))
    run = Run(b.one, range(10, 14))
    with pytest.raises(NoAnswerError):
        await run.ask()
    assert run.taken == [1010]


@without_a_gap
async def test_a_stop_waits_for_one_request_and_not_for_the_run(bus, kind):
    b = await bus(kind, timeout=PATIENT)
    stops = []

    def stop_after_two(count):
        if count == 2:
            stops.append(asyncio.ensure_future(b.two.ask(write_register(7, 0), Priority.URGENT)))

    run = Run(b.one, range(100), stop_after_two)
    assert await run.ask() in (1002, 1003)  # The stop's task may begin in the loop's turn after the next reply.
    assert await stops[0]
    assert b.banks[1].writes == [(7, [0])]


@pytest.mark.parametrize(
    ("priority", "last"), [(Priority.PROCESS, 1000), (Priority.BACKGROUND, 1000 + MAX_RUN_OVERTAKES)]
)
async def test_a_run_passes_only_a_lower_class_and_only_so_often(bus, priority, last):
    b = await bus("tcp", timeout=PATIENT)
    results = await asyncio.gather(Run(b.one, range(100)).ask(), b.two.ask(read_registers(50, 1), priority))
    assert results == [last, (2050,)]


@without_a_gap
async def test_a_cancelled_run_sends_no_more(bus, kind):
    b = await bus(kind, timeout=PATIENT)
    run = Run(b.one, range(100), lambda count: count == 2 and task.cancel())
    task = asyncio.create_task(run.ask())
    await until(task.done)
    assert await b.two.ask(read_registers(50, 1)) == (2050,)
    assert (run.taken, len(b.end.requests)) == ([1000, 1001], 4)


async def test_a_fault_in_the_callers_code_reaches_the_caller_and_frees_the_link(bus):
    b = await bus("tcp", timeout=PATIENT)
    with pytest.raises(ZeroDivisionError):
        await Run(b.one, range(4), lambda count: 1 / 0).ask()
    assert await b.one.ask(read_registers(50, 1)) == (1050,)
