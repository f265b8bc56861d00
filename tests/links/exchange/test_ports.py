"""What goes wrong with the port or socket itself."""

import asyncio
import errno
import os
import socket
import termios
import threading

import pytest

from gateway.core.errors import CommunicationError, NoAnswerError, NotSentError, SettingError
from gateway.links.exchange import serial as serial_link
from gateway.links.exchange.modbus import RTU, ModbusClient
from gateway.links.exchange.request import Dialect, Line, Request
from gateway.links.exchange.serial import SerialLink, SerialSettings
from gateway.links.exchange.tcp import TcpLink, TcpSettings
from gateway.protocols.modbus import read_registers, write_register
from gateway.sim.links.exchange import Fault
from gateway.sim.links.serial import SimulatedSerial
from gateway.sim.links.tcp import SimulatedTcp
from tests.support.tools import free_port, open_descriptors
from tests.support.wait import until

FIRST = read_registers(0, 1)


async def answers(client):
    try:
        return await client.ask(FIRST)
    except CommunicationError:
        return None


@pytest.mark.parametrize("kind", ["serial", "tcp", "udp"])
async def test_unplugged_mid_frame_twenty_times(bus, kind):
    b = await bus(kind, timeout="50ms", quiet="5ms", retries=0)
    await until(lambda: answers(b.one))
    before = open_descriptors()
    for _ in range(20):
        b.end.inject(Fault.TRUNCATE)
        asking = asyncio.create_task(answers(b.one))
        await until(lambda: not b.end.pending)
        await b.end.unplug()
        assert await asking is None
        assert await answers(b.one) is None
        assert not b.link.health.connected
        await b.end.plug()
        assert await until(lambda: answers(b.one)) == (1000,)
    await until(lambda: open_descriptors() <= before)


async def test_a_port_that_has_gone_is_no_longer_watched(bus, monkeypatch):
    b = await bus("serial")
    await until(lambda: answers(b.one))
    reads = []
    port = b.link._transport._port
    real = port.read
    monkeypatch.setattr(port, "read", lambda size: reads.append(1) or real(size))
    await b.end.unplug()
    await until(lambda: reads)
    for _ in range(100):
        await asyncio.sleep(0)
    assert len(reads) == 1


async def test_a_port_that_does_not_drain_fails_the_write_and_never_sends_it(bus):
    b = await bus("serial")
    await until(lambda: answers(b.one))
    b.end.block()
    with pytest.raises(NotSentError, match="takes no data"):
        await b.one.ask(write_register(0, 5))
    b.end.block(False)
    assert await until(lambda: answers(b.one)) == (1000,)
    assert b.banks[0].writes == []


@pytest.mark.parametrize("step", ["_open_port", "_close_port"])
async def test_a_driver_that_hangs_does_not_hold_the_loop(bus, monkeypatch, step):
    b = await bus("serial")
    before = open_descriptors()
    released = threading.Event()
    real = getattr(serial_link, step)
    monkeypatch.setattr(serial_link, step, lambda *arguments: released.wait(60) and real(*arguments))
    monkeypatch.setattr(serial_link, "OPEN_TIME", 0.1)
    monkeypatch.setattr(serial_link, "CLOSE_TIME", 0.1)
    if step == "_open_port":
        with pytest.raises(NotSentError, match="driver hangs"):
            await b.one.ask(FIRST)
    else:
        await until(lambda: answers(b.one))
    await b.link.close()
    released.set()  # only a loop that was free gets here
    await asyncio.to_thread(b.link._thread.shutdown)
    assert open_descriptors() <= before


async def test_a_line_that_is_never_silent_is_named(bus):
    b = await bus("serial", gap="1s")
    await until(lambda: answers(b.one))

    async def chatter():
        while True:
            b.end.send(b"?")
            await asyncio.sleep(0.01)

    noise = asyncio.create_task(chatter())
    with pytest.raises(NotSentError, match="second master"):
        await b.one.ask(FIRST)
    noise.cancel()


async def test_a_half_open_connection_is_replaced_though_a_unit_is_dead(bus):
    b = await bus("tcp", quiet="5ms", retries=0)
    await until(lambda: answers(b.one))
    await until(lambda: answers(b.two))
    b.end.dead.append(b.banks[1])
    assert await answers(b.two) is None
    b.end.half_open()
    assert await answers(b.one) is None
    assert await answers(b.one) == (1000,)
    assert b.end.accepted == 2


async def test_a_connection_that_the_device_closes_when_idle_costs_no_request(bus):
    b = await bus("tcp", retries=0, timeout="5s")
    b.end.idle_close = 0.01
    for _ in range(5):
        assert await b.one.ask(FIRST) == (1000,)
        await until(lambda: not b.end.connections)
    assert (b.link.health.last_error, b.link.health.connected, b.end.accepted) == ("", True, 5)


async def test_a_request_that_crosses_an_idle_close_is_sent_again(bus):
    b = await bus("tcp", retries=0, timeout="5s", quiet="50ms")
    await b.one.ask(FIRST)
    (connection,) = b.end.connections
    b.end.inject(Fault.DROP_REQUEST, when=lambda request: connection.transport.close() or True)
    assert await b.one.ask(read_registers(1, 1)) == (1001,)
    assert await b.one.ask(read_registers(2, 1)) == (1002,)


async def test_bytes_that_the_peer_has_not_taken_are_withdrawn_at_the_timeout():
    with socket.socket() as server:
        server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        server.bind(("127.0.0.1", 0))
        server.listen()
        settings = TcpSettings(type="tcp", host="127.0.0.1", port=server.getsockname()[1], timeout=0.1, retries=0)
        link = TcpLink("bus", settings)
        with pytest.raises(NoAnswerError):
            await link.transact(Request(bytes(8000) + b"END", lambda data: None, RTU, "it"))
        with server.accept()[0] as peer, pytest.raises(ConnectionResetError):
            peer.settimeout(5)
            while b"END" not in (data := peer.recv(10_000)) and data:
                pass
        await link.close()


async def failure_of(link):
    try:
        with pytest.raises(NotSentError) as caught:
            await ModbusClient(link, 1).ask(FIRST)
        assert link.health.last_error == str(caught.value)
        return str(caught.value)
    finally:
        await link.close()


async def test_errors_name_their_cause(bus, tmp_path, monkeypatch):
    def port(path, **more):
        return SerialLink("bus", SerialSettings(type="serial", port=path, **more))

    b = await bus("serial")
    await until(lambda: answers(b.one))
    assert "another program holds it" in await failure_of(port(b.settings.port))
    assert "it does not exist" in await failure_of(port(tmp_path / "absent"))
    (tmp_path / "file").touch()
    assert "no serial port" in await failure_of(port(tmp_path / "file"))
    network = await bus("tcp")
    await network.end.unplug()
    assert "Connection refused. Check the port" in await failure_of(network.link)

    await b.link.close()
    monkeypatch.setattr(serial_link, "_is_pty", lambda path: False)
    assert "Remove `rs485`" in await failure_of(port(b.settings.port, rs485={}))

    def forbidden(*arguments):  # root may open anything
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", forbidden)
        assert "dialout" in await failure_of(port(b.settings.port))


@pytest.mark.parametrize(("configured", "speeds"), [({}, ["B4800", "B19200"]), ({"baud": 9600}, ["B9600", "B9600"])])
async def test_the_driver_supplies_what_the_link_leaves_unset(bus, configured, speeds):
    b = await bus("serial", timeout="5s", **configured)
    with_parity = ModbusClient(b.link, 1, rtu=Dialect(Line(4800, "even", 7)))
    for client, speed in zip((with_parity, b.one), speeds, strict=True):
        assert await client.ask(FIRST) == (1000,)
        assert termios.tcgetattr(b.end._ends[0])[5] == getattr(termios, speed)


async def test_the_simulator_replaces_no_file_and_listens_only_on_loopback(bus, tmp_path):
    (tmp_path / "file").write_text("mine")
    (tmp_path / "alias").symlink_to(tmp_path / "file")
    running = await bus("serial")
    for path in (tmp_path / "file", tmp_path / "alias", running.settings.port):
        with pytest.raises(SettingError, match="not simulated"):
            await SimulatedSerial(SerialSettings(type="serial", port=path), []).start()
    assert (tmp_path / "alias").read_text() == "mine"
    with pytest.raises(SettingError, match="not a loopback address"):
        await SimulatedTcp(TcpSettings(type="tcp", host="192.0.2.1", port=502), []).start()


async def test_the_simulator_takes_over_the_link_that_a_killed_one_left(bus, tmp_path):
    (tmp_path / "tty").symlink_to("/dev/pts/99999")
    b = await bus("serial", timeout="5s")
    assert await b.one.ask(FIRST) == (1000,)


async def test_a_duplicated_datagram_does_not_answer_the_next_request(bus):
    """The copy of each reply comes just before the next reply."""
    b = await bus("udp", timeout="5s")
    transmit, earlier = b.end._transmit, []

    def twice(send, data, start, piece):
        for resend, copy in earlier:
            resend(copy)
        earlier[:] = [(send, data)]
        return transmit(send, data, start, piece)

    b.end._transmit = twice
    assert [await b.one.ask(read_registers(n, 1)) for n in range(20)] == [(1000 + n,) for n in range(20)]
    assert (b.link.health.connects, b.link.health.retries) == (1, 0)


async def test_a_fixed_source_port_is_kept(bus):
    port = free_port()
    b = await bus("udp", timeout="5s", local_port=port)
    for _ in range(2):
        await b.one.ask(FIRST)
        assert b.link._socket.getsockname()[1] == port
