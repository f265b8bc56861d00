"""What a broker sends, through a real socket."""

import asyncio
import functools
import socket

from benchmarks.fuzz import Target
from gateway.config.mqtt import Broker, MqttSettings
from gateway.mqtt.connection import BrokerError, Connection, Message

_SETTINGS = MqttSettings(url=("mqtt://127.0.0.1",), topic="hall")
_WILL = Message("hall/status", b"")
_PATIENCE = 5.0


@functools.cache
def _broker():
    listener = socket.create_server(("127.0.0.1", 0))
    listener.setblocking(False)
    return asyncio.Runner(), listener


def _close():
    runner, listener = _broker()
    _broker.cache_clear()
    runner.close()
    listener.close()


async def _hear(listener, data):
    loop, faults, messages = asyncio.get_running_loop(), [], []
    loop.set_exception_handler(lambda _, context: faults.append(context))
    connection = Connection(Broker(*listener.getsockname(), tls=False), _SETTINGS, "gateway", _WILL, None)
    await connection.dial()
    broker, _ = await loop.sock_accept(listener)
    with broker:
        await loop.sock_sendall(broker, data)
        broker.shutdown(socket.SHUT_WR)
        try:
            async with asyncio.timeout(_PATIENCE):
                await connection.until_accepted()
                while True:
                    messages.append(await connection.receive())
        except BrokerError:
            pass
        finally:
            connection.drop()
    await asyncio.sleep(0)
    assert not faults, faults
    return messages


def run_packets(data):
    """The broker sends these bytes and closes. The connection must end at once, and with its own error."""
    runner, listener = _broker()
    messages = runner.run(_hear(listener, data))
    assert all(message.payload in data for message in messages)
    return messages


_ACCEPTED = bytes.fromhex("20 02 0000")
_PUBLISHED = [bytes.fromhex(packet) for packet in ("30 06 0001 61 6f6666", "32 07 0001 61 0001 6f6e")]
_ANSWERS = bytes.fromhex("90 03 0001 01  40 02 0001  b0 02 0002  d0 00")  # SUBACK, PUBACK, UNSUBACK and PINGRESP.
PACKETS = Target(
    run_packets, [_ACCEPTED + _PUBLISHED[0], _ACCEPTED + _PUBLISHED[1] + _ANSWERS], longest=100, close=_close
)
