"""One connection to one broker, on which `send` returns only when the broker has the messages."""

import asyncio
import logging
import math
import socket
import ssl
from collections import deque
from collections.abc import AsyncIterator, Coroutine, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from typing import Any, NamedTuple

import aiomqtt

from gateway.config.mqtt import Broker, MqttSettings
from gateway.core.errors import GatewayError
from gateway.core.tasks import Turn, pass_over_failure

WINDOW_MESSAGES = 100  # unconfirmed at one time
WINDOW_BYTES = 256_000
MAX_INCOMING = 100
TIME_SLICE = 0.003  # of making messages; a pause after each one would starve them while the event loop is busy
_CHECK_EVERY = 32_000  # bytes at QoS 0
_UNUSED_TOPIC = "hrd-gateway/unused"

# The library reports each failure to its caller too, and that is where it is logged.
_library_log = logging.getLogger(f"{__name__}.library")
_library_log.disabled = True


class BrokerError(GatewayError):
    """The connection is of no more use."""


class Message(NamedTuple):
    """What is published."""

    topic: str
    payload: bytes
    qos: int = 1
    retain: bool = False


class _TlsSocket(ssl.SSLSocket):
    """paho leaves the socket of a failed handshake open."""

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


class _Client(aiomqtt.Client):
    """Adds what aiomqtt 2.5 lacks: a way to drop a connection.

    Its own exit waits for a stalled broker, and a connect that fails or is cancelled leaves the socket open.
    """

    has_dialled = False
    _dropped = False

    async def dial(self, timeout: float) -> None:
        self._client.connect_timeout = min(timeout, self._client.connect_timeout)
        # A thread of its own, as a name server or broker that hangs must not use up those that the links need.
        thread = ThreadPoolExecutor(1, thread_name_prefix="mqtt")
        dialling = self._loop.run_in_executor(thread, self._client_connect)
        thread.shutdown(wait=False)
        dialling.add_done_callback(self._dialled)
        await asyncio.shield(dialling)

    async def until_accepted(self) -> None:
        await asyncio.wait([self._connected, self._disconnected], return_when=asyncio.FIRST_COMPLETED)
        if not self._connected.done():
            raise BrokerError("it closed the connection at once. Check the port, mqtt:// or mqtts://, and the login")
        self._connected.result()

    def drop(self) -> None:
        """Closes the socket without a DISCONNECT, so that the broker publishes the will."""
        self._dropped = True
        if self.has_dialled:
            self._client._sock_close()
        for future in (self._connected, self._disconnected):
            future.add_done_callback(pass_over_failure)

    def _dialled(self, dialling: "asyncio.Future[None]") -> None:
        if dialling.exception() is None:
            self.has_dialled = True
            if self._dropped:
                self.drop()

    def _on_disconnect(self, *arguments: Any, **options: Any) -> None:
        super()._on_disconnect(*arguments, **options)
        if not self._disconnected.done():  # The library passes over a loss before CONNACK.
            self._disconnected.set_result(None)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        def write() -> None:
            try:
                client.loop_write()
            except OSError as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def watch() -> None:
            # The socket may have been closed since, and its number given to a device's link.
            if client.socket() is sock and not self._dropped:
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(watch)


class Connection:
    """Every method raises BrokerError. End it with `drop` in any case."""

    def __init__(
        self, broker: Broker, settings: MqttSettings, client_id: str, will: Message, tls: ssl.SSLContext | None
    ) -> None:
        self._timeout = settings.timeout
        if tls is not None:
            tls.sslsocket_class = _TlsSocket
        self._client = _Client(
            broker.host,
            broker.port,
            username=settings.user,
            password=settings.password.get_secret_value() if settings.password else None,
            identifier=client_id,
            will=aiomqtt.Will(*will),
            clean_session=True,
            keepalive=round(settings.keep_alive),
            tls_context=tls,
            logger=_library_log,
            # With a timeout, the library uses asyncio.wait_for, which can swallow a cancellation.
            timeout=math.inf,
            max_inflight_messages=0,
            max_queued_incoming_messages=MAX_INCOMING,
        )

    async def dial(self) -> None:
        """Opens the socket, with TLS. When this returns, CONNECT is on its way."""
        async with self._answered():
            await self._client.dial(self._timeout)
            if isinstance(opened := self._client._client.socket(), socket.socket):
                opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    async def until_accepted(self) -> None:
        async with self._answered():
            await self._client.until_accepted()

    async def subscribe(self, topic: str) -> bool:
        """Returns whether the broker allows it."""
        async with self._answered():
            (granted,) = await self._client.subscribe(topic, qos=1)
        return not getattr(granted, "is_failure", False)

    async def receive(self) -> Message:
        """Also the way to learn that the connection is lost."""
        try:
            message = await anext(self._client.messages)
        except aiomqtt.MqttError:
            raise BrokerError("the connection was lost") from None
        return Message(message.topic.value, message.payload, message.qos, message.retain)

    async def send(self, messages: Iterable[Message]) -> None:
        """Takes the messages one at a time, so that making them never holds the event loop for long."""
        unconfirmed: deque[tuple[asyncio.Task[None], int]] = deque()
        turn = Turn(TIME_SLICE)

        async def start(call: Coroutine[Any, Any, None], size: int) -> None:
            unconfirmed.append((asyncio.create_task(call), size))
            while len(unconfirmed) >= WINDOW_MESSAGES or sum(size for _, size in unconfirmed) > WINDOW_BYTES:
                await confirm_oldest()
            if turn.over:
                await turn.next()

        async def confirm_oldest() -> None:
            oldest, _ = unconfirmed[0]
            if not oldest.done() or oldest.exception():
                async with self._answered():
                    await oldest
                turn.restart()
            unconfirmed.popleft()

        unchecked = 0
        try:
            for message in messages:
                if message.qos:
                    await start(self._client.publish(*message), len(message.payload))
                    continue
                await start(self._client.publish(*message), 0)
                unchecked += len(message.payload)
                if unchecked >= _CHECK_EVERY:
                    await start(self._check(), unchecked)
                    unchecked = 0
            if unchecked:
                await start(self._check(), unchecked)
            while unconfirmed:
                await confirm_oldest()
        finally:
            for task, _ in unconfirmed:
                task.cancel()
                task.add_done_callback(pass_over_failure)

    async def disconnect(self) -> None:
        """After this, the broker does not publish the will."""
        async with self._answered():
            await self._client.__aexit__(None, None, None)

    def drop(self) -> None:
        self._client.drop()

    async def _check(self) -> None:
        """Nothing confirms a message at QoS 0. But a broker answers any UNSUBSCRIBE, after reading all before it."""
        await self._client.unsubscribe(_UNUSED_TOPIC)

    @asynccontextmanager
    async def _answered(self) -> AsyncIterator[None]:
        try:
            async with asyncio.timeout(self._timeout):
                yield
        except TimeoutError:
            raise BrokerError("it does not answer in time") from None
        except ssl.SSLCertVerificationError as error:
            problem = error.verify_message.rstrip(".")
            raise BrokerError(f"its certificate is not trusted: {problem}. Check `ca` and the host's name") from None
        except ssl.SSLError as error:
            raise BrokerError(f"TLS failed: {error.reason or error}. Check the port and `certificate`") from None
        except OSError as error:
            raise BrokerError(f"it cannot be reached: {error.strerror or error}") from None
        except aiomqtt.exceptions.MqttConnectError as error:
            raise BrokerError(f"it refuses the gateway: {error.rc}. Check `user`, `password` and `client_id`") from None
        except aiomqtt.MqttError:
            raise BrokerError("the connection was lost") from None
