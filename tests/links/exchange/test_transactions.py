"""The transaction, over real ptys and sockets."""

import asyncio
import time

import pytest

from gateway.core.errors import NoAnswerError, NotSentError
from gateway.links.exchange.gate import Priority
from gateway.links.exchange.modbus import ModbusClient
from gateway.links.exchange.request import GarbledError, SilenceError
from gateway.protocols.modbus import ModbusError, read_registers, write_register, write_registers
from gateway.sim.links.exchange import Fault
from tests.support.wait import until

RTU = ["serial", "tcp", "udp"]
every_link = pytest.mark.parametrize("kind", [*RTU, "tcp-mbap"])
PATIENT = "5s"  # where a test needs no timeout, none may come from a loaded machine


async def read(client, address, **options):
    (value,) = await client.ask(read_registers(address, 1), **options)
    return value


async def read_until_answered(client, address):
    for _ in range(30):
        try:
            return await read(client, address)
        except NoAnswerError:
            continue
    raise AssertionError("never answered")


@every_link
async def test_units_share_a_link(bus, kind):
    b = await bus(kind, timeout=PATIENT)
    values = await asyncio.gather(*(read(client, n) for n in range(10) for client in (b.one, b.two)))
    assert values == [1000 * unit + n for n in range(10) for unit in (1, 2)]
    assert (b.link.health.connects, b.link.health.requests, b.link.health.retries) == (1, 20, 0)


@every_link
async def test_a_refusal_is_not_repeated(bus, kind):
    b = await bus(kind, timeout=PATIENT)
    with pytest.raises(ModbusError, match="exception 2: it does not have this address"):
        await read(b.one, 900)
    assert len(b.end.requests) == 1


@pytest.mark.parametrize("kind", ["serial", "tcp"])
@pytest.mark.parametrize("echo", [True, None])
async def test_an_echo_may_be_cut_anywhere(bus, kind, echo):
    b = await bus(kind, echo=echo, timeout=PATIENT)
    b.end.echo = True
    for b.end.split in range(12):
        assert await read(b.one, 5) == 1005
        assert await b.one.ask(write_register(7, b.end.split))
        assert await b.one.ask(write_registers(8, [1, 2]))
        assert await read(b.one, 7) == b.end.split
    assert (b.link.echoes, b.link.health.bad_frames, b.link.health.retries) == (True, 0, 0)


@pytest.mark.parametrize("kind", RTU)
@pytest.mark.parametrize(("echo", "read_first"), [(True, False), (None, True), (None, False)])
async def test_the_echo_of_a_write_is_not_its_acknowledgement(bus, kind, echo, read_first):
    b = await bus(kind, echo=echo)
    b.end.echo = True
    if read_first:
        await read_until_answered(b.one, 0)
    b.end.silent = True
    with pytest.raises(SilenceError, match="echo"):
        await b.one.ask(write_register(7, 1))


async def test_a_wrong_echo_setting_is_named(bus):
    b = await bus("serial", echo=False, retries=0, timeout=PATIENT)
    b.end.echo = True
    with pytest.raises(GarbledError, match="Set `echo: true`"):
        await read(b.one, 0)
    b = await bus("tcp", echo=True, retries=0, timeout=PATIENT)
    with pytest.raises(GarbledError, match="set `echo: false`"):
        await read(b.one, 0)


async def test_another_adapter_is_noticed(bus):
    b = await bus("serial", timeout=PATIENT)
    for b.end.echo in (False, True, False):
        assert await read(b.one, 3) == 1003
        assert b.link.echoes is b.end.echo


@every_link
@pytest.mark.parametrize("retries", [0, 1])
@pytest.mark.parametrize("timeouts_late", [1.5, 2.5, 4.5])
async def test_a_late_reply_never_answers_another_request(bus, kind, retries, timeouts_late):
    b = await bus(kind, timeout="50ms", retries=retries)
    await read_until_answered(b.one, 0)
    b.end.inject(Fault.LATE, delay=0.05 * timeouts_late)
    assert [await read_or_none(b.one, n) in (None, 1000 + n) for n in range(1, 9)] == [True] * 8
    assert await read_until_answered(b.one, 9) == 1009


@pytest.mark.parametrize("kind", ["serial", "tcp"])
async def test_a_very_late_reply_to_the_same_poll_is_not_taken_as_fresh(bus, kind):
    """The register counts the requests, so a value shows which one it answers."""
    b = await bus(kind, timeout="200ms", retries=5)
    await read_until_answered(b.one, 0)
    b.end.requests.clear()
    b.banks[0].read = lambda *_: [len(b.end.requests)]
    b.end.inject(Fault.LATE, delay=0.9)  # while the third attempt waits
    b.end.inject(Fault.LATE, delay=0.02)
    assert await read_until_answered(b.one, 0) > 1


def answer_the_next_request_late(bank):
    """Its reply comes in place of that to the request after it, which the busy device misses."""
    respond, held = bank.respond, []

    def hold_back(request):
        if not held:
            held.append(respond(request))
            return None
        bank.respond = respond
        return held[0]

    bank.respond = hold_back


@pytest.mark.parametrize("retries", [0, None])
@pytest.mark.parametrize("priority", [Priority.URGENT, Priority.COMMAND])
async def test_a_command_takes_no_reply_to_an_equal_request_from_before_it(bus, priority, retries):
    b = await bus("serial", timeout="200ms", retries=0, quiet="10ms")
    await read_until_answered(b.one, 0)
    answer_the_next_request_late(b.banks[0])
    assert await read_or_none(b.one, 0) is None
    b.banks[0].registers[0] = 7
    assert await read(b.one, 0, priority=priority, retries=retries) == 7


async def test_a_poll_without_retries_takes_no_old_reply_for_a_fresh_one(bus):
    b = await bus("serial", timeout="200ms", retries=0, quiet="10ms")
    await read_until_answered(b.one, 0)
    answer_the_next_request_late(b.banks[0])
    assert await read_or_none(b.one, 0) is None
    b.banks[0].registers[0], too_old_at = 7, time.monotonic() + 0.21
    await until(lambda: time.monotonic() > too_old_at)
    assert await read(b.one, 0, retries=0) == 7


async def test_a_write_without_retries_is_not_sent_again_because_an_equal_one_went_unanswered(bus):
    b = await bus("serial", timeout="200ms", quiet="10ms")
    await read_until_answered(b.one, 0)
    b.end.inject(Fault.DROP_REPLY)
    with pytest.raises(NoAnswerError):
        await b.one.ask(write_registers(0, [7]), Priority.COMMAND, retries=0)
    assert await b.one.ask(write_registers(0, [7]), Priority.COMMAND, retries=0)
    assert b.banks[0].writes == [(0, [7])] * 2


async def test_a_reply_from_a_long_backlog_is_not_taken_for_another_request(bus):
    b = await bus("serial", timeout="150ms", retries=0, quiet="5ms")
    await read_until_answered(b.one, 0)
    b.end.inject(Fault.LATE, delay=2.0)
    b.end.inject(Fault.LATE, delay=0.05)  # so that the old reply comes alone
    await read_or_none(b.one, 1)
    assert await read_until_answered(b.one, 2) == 1002


async def test_the_return_after_an_outage_waits_for_no_quiet_time(bus):
    b = await bus("serial", timeout="200ms", retries=0, quiet="10ms")
    b.end.inject(Fault.DROP_REQUEST, 4)
    assert [await read_or_none(b.one, 0) for _ in range(4)] == [None] * 4
    b.link._quiet = 3600
    assert await asyncio.wait_for(read(b.one, 0), 30) == 1000
    assert len(b.end.requests) <= 9


async def read_or_none(client, address):
    try:
        return await read(client, address)
    except NoAnswerError:
        return None


@pytest.mark.parametrize("kind", ["serial", "tcp"])
async def test_a_late_reply_is_not_taken_for_a_request_that_the_busy_device_missed(bus, kind):
    b = await bus(kind, timeout="200ms", retries=0)
    await read_until_answered(b.one, 0)
    b.end.inject(Fault.LATE, delay=0.5)
    b.end.inject(Fault.DROP_REQUEST)
    await read_or_none(b.one, 1)
    assert await read_until_answered(b.one, 2) == 1002


@every_link
@pytest.mark.parametrize("fault", [Fault.DROP_REQUEST, Fault.DROP_REPLY, Fault.CORRUPT, Fault.TRUNCATE])
async def test_a_spoiled_frame_is_asked_for_again(bus, kind, fault):
    b = await bus(kind, retries=3, quiet="20ms")
    b.end.inject(fault)
    assert [await read(b.one, n) for n in range(3)] == [1000, 1001, 1002]
    assert b.link.health.retries >= 1
    assert (b.link.health.bad_frames if fault is Fault.CORRUPT else b.link.health.timeouts) >= 1


@every_link
async def test_a_request_that_must_not_be_repeated_is_sent_once(bus, kind):
    b = await bus(kind, retries=3)
    await read_until_answered(b.one, 0)
    b.end.inject(Fault.DROP_REPLY)
    with pytest.raises(SilenceError):
        await b.one.ask(write_register(7, 1), retries=0)
    assert await read_until_answered(b.one, 7) == 1
    assert b.banks[0].writes == [(7, [1])]


@pytest.mark.parametrize("kind", ["serial", "tcp", "tcp-mbap"])
async def test_a_dead_unit_is_demoted_costs_no_reconnect_and_returns(bus, kind):
    b = await bus(kind, quiet="10ms")
    assert await read_until_answered(b.two, 0) == 2000
    b.end.dead.append(b.banks[0])
    attempts = []
    for _ in range(4):
        b.end.requests.clear()
        with pytest.raises(SilenceError, match="no reply from unit 1 within 150 ms"):
            await read(b.one, 0)
        attempts.append(len(b.end.requests))
    assert attempts == [2, 2, 1, 1]
    assert await read_until_answered(b.two, 1) == 2001
    b.end.heal()
    assert await read_until_answered(b.one, 1) == 1001
    assert b.link.health.connects == 1


@every_link
async def test_a_cancelled_request_keeps_the_line_until_its_reply_has_passed(bus, kind):
    b = await bus(kind, timeout=PATIENT)
    b.end.inject(Fault.LATE, delay=0.1)
    first = asyncio.create_task(read(b.one, 1))
    await until(lambda: b.end.requests)
    first.cancel()
    assert await read(b.one, 2) == 1002
    assert (len(b.end.requests), b.link.health.retries) == (2, 0)


async def test_a_write_that_is_cancelled_while_it_waits_is_never_sent(bus):
    b = await bus("serial", timeout=PATIENT)
    b.end.inject(Fault.LATE, delay=0.1)
    first = asyncio.create_task(read(b.one, 1))
    write = asyncio.create_task(b.one.ask(write_register(7, 1), Priority.COMMAND))
    await asyncio.sleep(0)
    write.cancel()
    await first
    assert await read(b.one, 7) == 1007


async def test_cancelling_the_request_that_opens_the_link_loses_nothing(bus):
    b = await bus("serial", timeout=PATIENT)
    first = asyncio.create_task(read(b.one, 1))
    await asyncio.sleep(0)
    first.cancel()
    assert await read(b.one, 2) == 1002
    assert (b.link.health.connects, len(b.end.requests)) == (1, 1)


async def test_writes_go_ahead_of_polls_and_do_not_starve_them(bus):
    b = await bus("tcp", timeout=PATIENT)
    await read(b.one, 0)
    b.end.requests.clear()
    polls = [read(b.two, n) for n in range(4)]
    await asyncio.gather(*polls, *(b.one.ask(write_register(n, 0), Priority.COMMAND) for n in range(10)))
    assert "".join("w" if request[1] == 6 else "r" for request in b.end.requests) == "rwwwwrwwwwrwwr"


@pytest.mark.parametrize("kind", ["serial", "tcp"])
async def test_the_silent_gap_is_never_cut_short(bus, kind):
    b = await bus(kind, baud=2400, timeout=PATIENT)
    for n in range(10):
        await read(b.one, n)
    assert b.end.shortest_gap >= 3.5 * 10 / 2400


async def test_a_long_frame_on_a_slow_line_does_not_count_against_the_timeout(bus):
    b = await bus("serial", baud=300, timeout="5ms", retries=0)
    b.end.inject(Fault.LATE, delay=0.05)  # the request alone takes 267 ms
    assert await read(b.one, 1) == 1001


async def test_a_reply_that_waited_while_the_loop_stalled_is_no_timeout(bus):
    b = await bus("tcp", timeout="300ms", retries=0)
    answer = b.banks[0].respond

    def answer_and_stall(request):
        asyncio.get_running_loop().call_soon(time.sleep, 0.4)
        return answer(request)

    b.banks[0].respond = answer_and_stall
    assert await read(b.one, 1) == 1001


async def test_a_link_is_not_held_up_by_another(bus):
    stuck, free = await bus("serial", timeout="30s"), await bus("tcp", timeout=PATIENT)
    stuck.end.silent = True
    waiting = asyncio.create_task(read(stuck.one, 0))
    await until(lambda: stuck.end.requests)
    assert await read(free.one, 1) == 1001
    await stuck.link.close()
    with pytest.raises(NoAnswerError, match="closed"):
        await waiting
    with pytest.raises(NotSentError, match="closed"):
        await read(stuck.one, 0)


async def test_the_trace_shows_frames_in_words(bus):
    b = await bus("serial", timeout=PATIENT)
    b.end.echo = True
    b.link.trace.start(60)
    await b.one.ask(read_registers(4, 2))
    assert [(frame.direction, frame.text) for frame in b.link.trace.frames] == [
        ("tx", "unit 1: read holding registers 4-5"),
        ("rx", "echo"),
        ("rx", "unit 1: read holding registers = 1004 1005"),
    ]


async def test_a_modbus_gateway_that_reports_a_silent_unit_is_no_answer(bus):
    b = await bus("tcp-mbap", timeout=PATIENT)
    b.banks[0].respond = lambda request: request[:4] + bytes((0, 3, request[6], 0x83, 11))
    with pytest.raises(NoAnswerError, match="does not answer the Modbus gateway"):
        await read(ModbusClient(b.link, 9, "mbap"), 0)
