"""Unconnected explicit messages over one TCP connection, which opens on demand."""

import asyncio
import os
import socket
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

from gateway.core.delivery import note_sent
from gateway.core.errors import CommunicationError, FrameError, NoAnswerError, NotSentError
from gateway.core.tasks import cancel_and_wait
from gateway.links.base import LinkHealth
from gateway.links.image.ethernetip.settings import EthernetIpSettings
from gateway.links.reset import reset_connection
from gateway.links.trace import FrameTrace
from gateway.protocols.cip.encapsulation import (
    PROTOCOL_VERSION,
    Command,
    Packet,
    decode_unconnected,
    encode_unconnected,
    take_packet,
)
from gateway.protocols.cip.messages import Reply, Request, Service, decode_reply
from gateway.protocols.cip.status import explain_encapsulation

_SLICES = 5
_READS = (Service.GET_ATTRIBUTE_SINGLE, Service.GET_ATTRIBUTES_ALL)


async def done_within(future: asyncio.Future[Any], timeout: float) -> bool:
    """Waits in slices, so that a stall of our own loop uses up one slice and not the peer's whole time."""
    for _ in range(_SLICES):
        if not future.done():
            await asyncio.wait([future], timeout=timeout / _SLICES)
    return future.done()


class Route(NamedTuple):
    local: str
    remote: str


class _ClosedError(NoAnswerError):
    """The adapter closed the TCP connection while a request was out."""


class _Stream(asyncio.Protocol):
    transport: asyncio.Transport
    route: Route

    def __init__(self, trace: FrameTrace) -> None:
        self.session = 0
        self.closed = False
        self._trace = trace
        self._buffer = bytearray()
        self._context = 0
        self._reply: asyncio.Future[Packet | None] | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        # The names are None if the connection has ended already.
        local, peer = (transport.get_extra_info(name) or ("",) for name in ("sockname", "peername"))
        self.route = Route(local[0], peer[0])

    def data_received(self, data: bytes) -> None:
        self._trace.record("rx", data, "explicit reply")
        self._buffer += data
        while packet := take_packet(self._buffer):
            # The reply to a request that was cancelled has an older context.
            if packet.context == self._context and packet.command != Command.NOP:
                self._answer(packet)

    def connection_lost(self, exc: Exception | None) -> None:
        self.closed = True
        self._answer(None)

    def send(self, command: Command, body: bytes) -> asyncio.Future[Packet | None]:
        self._context += 1
        self._reply = asyncio.get_running_loop().create_future()
        data = Packet(command, self.session, body, self._context).encode()
        self._trace.record("tx", data, "explicit request")
        self.transport.write(data)
        return self._reply

    def reset(self) -> None:
        if not self.closed:
            self.closed = True
            reset_connection(self.transport)

    def _answer(self, packet: Packet | None) -> None:
        if self._reply is not None and not self._reply.done():
            self._reply.set_result(packet)


class ExplicitClient:
    def __init__(self, settings: EthernetIpSettings, health: LinkHealth, trace: FrameTrace) -> None:
        self.peer = f"{settings.host}:{settings.port}"
        self._settings = settings
        self._health = health
        self._trace = trace
        self._turn = asyncio.Lock()
        self._stream: _Stream | None = None
        self._closed = False

    async def route(self) -> Route:
        async with self._turn:
            return (await self._connected()).route

    async def request(
        self, request: Request, extra: Sequence[tuple[int, bytes]] = ()
    ) -> tuple[Reply, dict[int, bytes]]:
        """The reply, whatever its status, and the items that came with it. Raises CommunicationError."""
        async with self._turn:
            old = self._stream
            stream = await self._connected()
            try:
                return await self._ask(stream, request, extra)
            except _ClosedError:
                # Adapters close idle connections, and that can cross a request. Only a read is safe to repeat.
                if stream is not old or request.service not in _READS:
                    raise
                self._health.retries += 1
                return await self._ask(await self._connected(), request, extra)

    async def close(self) -> None:
        self._closed = True
        stream, self._stream = self._stream, None
        if stream is not None and not stream.closed:
            stream.send(Command.UNREGISTER_SESSION, b"")
            stream.transport.abort()
            await asyncio.sleep(0)  # the socket closes in the next turn of the loop

    async def _ask(
        self, stream: _Stream, request: Request, extra: Sequence[tuple[int, bytes]]
    ) -> tuple[Reply, dict[int, bytes]]:
        self._health.requests += 1
        if request.service == Service.SET_ATTRIBUTE_SINGLE:
            note_sent()
        try:
            packet = await self._exchange(stream, Command.SEND_RR_DATA, encode_unconnected(request.encode(), extra))
            message, items = decode_unconnected(packet.body)
            return decode_reply(message, request.service), items
        except asyncio.CancelledError:
            if request.service == Service.SET_ATTRIBUTE_SINGLE:
                stream.reset()
            raise
        except CommunicationError as error:
            self._health.bad_frames += isinstance(error, FrameError)
            self._note_failure(error)
            stream.reset()  # it may be half open, and only a new one can tell
            raise

    async def _exchange(self, stream: _Stream, command: Command, body: bytes) -> Packet:
        if stream.closed or stream.transport.is_closing():
            raise _ClosedError(f"{self.peer} closed the connection")
        reply = stream.send(command, body)
        if not await done_within(reply, self._settings.request_timeout):
            self._health.timeouts += 1
            raise NoAnswerError(f"{self.peer} did not answer within {self._settings.request_timeout:g} s")
        packet = reply.result()
        if packet is None:
            raise _ClosedError(f"{self.peer} closed the connection")
        if packet.status:
            raise CommunicationError(f"{self.peer} rejected the request: {explain_encapsulation(packet.status)}")
        return packet

    async def _connected(self) -> _Stream:
        if self._closed:
            raise NotSentError("the link is closed")
        if self._stream is not None and not self._stream.closed and not self._stream.transport.is_closing():
            return self._stream
        stream = _Stream(self._trace)
        try:
            await self._dial(stream)
            stream.session = (await self._exchange(stream, Command.REGISTER_SESSION, PROTOCOL_VERSION)).session
            if self._closed:
                raise NotSentError("the link is closed")
        except BaseException as error:
            if hasattr(stream, "transport"):
                stream.reset()
            if not isinstance(error, CommunicationError):
                raise
            self._note_failure(error)
            raise NotSentError(str(error)) from None
        self._stream = stream
        self._health.connects += 1
        self._health.connected = True
        return stream

    async def _dial(self, stream: _Stream) -> None:
        settings = self._settings
        local = (str(settings.local_address), 0) if settings.local_address else None
        dialling = asyncio.ensure_future(
            asyncio.get_running_loop().create_connection(
                lambda: stream, settings.host, settings.port, family=socket.AF_INET, local_addr=local
            )
        )
        try:
            if not await done_within(dialling, settings.request_timeout):
                raise NotSentError(f"cannot reach {self.peer}: no answer. Check the address, cable and power")
            dialling.result()
        except (OSError, UnicodeError) as error:
            number = getattr(error, "errno", None) or 0
            reason = os.strerror(number) if number > 0 else str(error)
            origin = f" from {settings.local_address}" if local else ""
            raise NotSentError(f"cannot reach {self.peer}{origin}: {reason}") from None
        finally:
            await cancel_and_wait(dialling)

    def _note_failure(self, error: Exception) -> None:
        self._health.connected = False
        self._health.last_error = str(error)
