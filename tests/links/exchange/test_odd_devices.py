"""Devices and lines that bend the Modbus standard."""

import asyncio

import pytest

from gateway.core.errors import NoAnswerError
from gateway.links.exchange.gate import Priority
from gateway.links.exchange.modbus import ModbusClient
from gateway.protocols import modbus
from gateway.protocols.modbus import ModbusError, read_registers, write_register
from gateway.sim.links.exchange import Fault
from gateway.sim.modbus_slave import SlaveError
from tests.support.wait import until


def spoil(bank, change):
    respond = bank.respond
    bank.respond = lambda request: (reply := respond(request)) and change(request, reply)


HEADERS = {
    "swapped id": (lambda request, reply: reply[1::-1] + reply[2:], "transaction id"),
    "id 0": (lambda request, reply: b"\0\0" + reply[2:], "transaction id"),
    "the request's length": (lambda request, reply: request[:6] + reply[6:], "MBAP length"),
    "a counted spare byte": (lambda _, reply: reply[:5] + bytes([reply[5] + 1]) + reply[6:] + b"\0", "MBAP length"),
    "a spare byte in front": (lambda request, reply: b"\0" + reply, "spare byte"),
}


@pytest.mark.parametrize("fault", HEADERS)
async def test_a_broken_header_is_named_and_lenient_bears_it(bus, fault):
    change, field = HEADERS[fault]
    b = await bus("tcp-mbap", timeout="200ms", quiet="5ms", retries=0)
    spoil(b.banks[0], change)
    for count in (1, 4):
        with pytest.raises(NoAnswerError, match=f"{field}.*`lenient: true`"):
            await b.one.ask(read_registers(0, count))
    lenient = ModbusClient(b.link, 1, "mbap", lenient=True)
    assert await lenient.ask(write_register(1, 7))
    assert await lenient.ask(modbus.write_registers(2, [8, 9]))
    assert await lenient.ask(read_registers(0, 4)) == (1000, 7, 8, 9)
    with pytest.raises(ModbusError, match="exception 2"):
        await lenient.ask(read_registers(900, 1))


async def test_a_lenient_client_takes_no_late_reply_for_the_next_one(bus):
    b = await bus("tcp-mbap", timeout="200ms", quiet="5ms", retries=0)
    lenient = ModbusClient(b.link, 1, "mbap", lenient=True)
    b.end.inject(Fault.LATE, delay=0.3)
    with pytest.raises(NoAnswerError):
        await lenient.ask(read_registers(0, 1))
    assert await lenient.ask(read_registers(1, 1), retries=2) == (1001,)


@pytest.mark.parametrize("noise", [b"\x00", b"\xff\x00\x00\xff\x00\x00", b"\xfe", b"\x01\xf8"])
@pytest.mark.parametrize("framing", ["rtu", "ascii"])
async def test_noise_before_a_reply_is_passed_over(bus, framing, noise):
    b = await bus(f"serial-{framing}", timeout="2s", retries=0)
    spoil(b.banks[0], lambda request, reply: noise + reply)
    for b.end.split in (0, 1):
        assert await b.one.ask(read_registers(0, 2)) == (1000, 1001)
        assert await b.one.ask(write_register(5, 1))
        with pytest.raises(ModbusError):
            await b.one.ask(read_registers(900, 1))


async def test_an_echo_behind_noise_is_no_acknowledgement(bus):
    b = await bus("serial", timeout="100ms", retries=0)
    b.banks[0].respond = lambda request: b"\x00" + request
    with pytest.raises(NoAnswerError):
        await b.one.ask(write_register(5, 1))


def test_literal_frames_of_ascii_and_of_a_mask_write():
    assert modbus.ascii_frame(1, read_registers(0, 1).pdu) == b":010300000001FB\r\n"
    assert modbus.parse_ascii(1, read_registers(0, 1), b":01030203E80F\r\n") == (1000,)
    assert modbus.mask_write(4, 0xF2, 0x25).pdu == bytes.fromhex("16 0004 00F2 0025")


async def test_a_busy_device_is_asked_again_but_not_for_ever(bus):
    b = await bus("tcp-mbap", timeout="2s")
    read, busy = b.banks[0].read, [6] * 6

    def read_when_ready(*arguments):
        if busy:
            raise SlaveError(busy.pop())
        return read(*arguments)

    b.banks[0].read = read_when_ready
    with pytest.raises(ModbusError, match="busy"):
        await b.one.ask(read_registers(0, 1))
    assert await b.one.ask(read_registers(0, 1)) == (1000,)
    assert len(b.end.requests) == 7


async def test_a_device_that_needs_a_pause_after_the_connect(bus):
    hasty = await bus("tcp-mbap", timeout="2s")
    hasty.end.ready_after = 60
    with pytest.raises(NoAnswerError, match="`pause_after_connect`"):
        await hasty.one.ask(read_registers(0, 1))
    patient = await bus("tcp-mbap", timeout="2s", pause_after_connect="300ms")
    patient.end.ready_after = 0.1
    assert await patient.one.ask(read_registers(0, 1)) == (1000,)


@pytest.mark.parametrize("kind", ["tcp", "tcp-mbap"])
async def test_a_device_that_takes_one_request_on_each_connection_gets_each_write_once(bus, kind):
    b = await bus(kind, timeout="2s", retries=0)
    respond, served = b.banks[0].respond, set()

    def answer_once_and_close(request):
        if b.end.accepted not in served:
            served.add(b.end.accepted)
            return respond(request)
        for connection in b.end.connections:
            connection.transport.close()
        return None

    b.banks[0].respond = answer_once_and_close
    for value in range(3):
        assert [await b.one.ask(read_registers(0, 1)) for _ in range(2)] == [(1000,)] * 2
        assert await b.one.ask(write_register(5, value), retries=0)
    assert b.banks[0].writes == [(5, [value]) for value in range(3)]

    b.banks[0].respond = respond
    await b.one.ask(read_registers(0, 1))
    accepted = b.end.accepted
    assert await b.one.ask(write_register(5, 9), retries=0)
    assert b.end.accepted == accepted


async def test_an_idle_connection_is_closed_for_other_clients(bus):
    b = await bus("tcp-mbap", timeout="2s", retries=0, close_when_idle="20ms")
    b.end.inject(Fault.LATE, delay=0.1)
    for _ in range(3):
        assert await b.one.ask(read_registers(0, 1)) == (1000,)
        await until(lambda: not b.end.connections)
    assert (b.end.accepted, b.link.health.connected, b.link.health.last_error) == (3, True, "")


async def test_a_stop_does_not_wait_for_the_retries_of_a_silent_unit(bus):
    b = await bus("tcp", timeout="200ms", quiet="5ms", retries=2)
    b.end.dead.append(b.banks[1])
    poll = asyncio.create_task(b.two.ask(read_registers(0, 1)))
    await until(lambda: b.end.requests)
    await b.one.ask(modbus.write_registers(0, [0]), Priority.URGENT)
    with pytest.raises(NoAnswerError):
        await poll
    assert [request[0] for request in b.end.requests] == [2, 1, 2, 2]
