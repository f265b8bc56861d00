"""A TCP connection to a device, or to a serial server in front of a bus."""

import asyncio
import fcntl
import socket
import termios
import time
from collections import defaultdict
from contextlib import suppress
from typing import Annotated

from pydantic import Field

from gateway.core.settings import Duration
from gateway.links.exchange.network import NetworkLink, NetworkSettings
from gateway.links.exchange.request import Line
from gateway.links.exchange.settings import Baud
from gateway.links.reset import NO_LINGER

SILENT_TRANSACTIONS = 2  # in a row, before the connection itself is suspected
NEW_CONNECTION_GRACE = 3.0
LONGEST_SILENCE = 30.0


class TcpSettings(NetworkSettings):
    """A TCP connection to a device or a serial server."""

    baud: Baud | None = None
    """For a serial server: the baud rate behind it, so that the silent gap and the frames' time are allowed for."""
    pause_after_connect: Annotated[Duration, Field(le=30)] | None = None
    """How long to wait before the first request, for a device that drops a connection that asks at once."""
    close_when_idle: Annotated[Duration, Field(ge=0.01, le=3600)] | None = None
    """Closes the connection after this long without a request, for a device that takes only one client at a time."""

    def line(self, default: Line) -> Line | None:
        return default._replace(baud=self.baud) if self.baud else None


class TcpLink(NetworkLink[TcpSettings]):
    """A mute socket and a dead unit look alike. The socket is replaced only when no device speaks through it."""

    settings_model = TcpSettings
    socket_type = socket.SOCK_STREAM

    def __init__(self, name: str, settings: TcpSettings) -> None:
        super().__init__(name, settings)
        self._alive = defaultdict[str, set[str]](set)  # By device, its units that answer on this connection.
        self._silences = 0
        self._opened = 0.0
        self._closes_after_each_reply = False
        self._idle_timer: asyncio.TimerHandle | None = None

    async def _open(self, line: Line | None) -> int:
        descriptor = await super()._open(line)
        if pause := self.settings.pause_after_connect:
            try:
                await asyncio.sleep(pause)
            except asyncio.CancelledError:
                self._release()
                raise
            self._opened = time.monotonic()
        if idle := self.settings.close_when_idle:
            self._idle_timer = asyncio.get_running_loop().call_later(idle, self._close_if_idle, idle)
        return descriptor

    def _close_if_idle(self, idle: float) -> None:
        left = self._last_byte + idle - time.monotonic()
        if self._gate.busy or self._flight is not None:
            left = idle
        if left > 0:
            self._idle_timer = asyncio.get_running_loop().call_later(left + 0.001, self._close_if_idle, idle)
            return
        # No request is open, so the close is an orderly one, and the link still counts as connected.
        self._idle_timer = None
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._disconnect()

    def _on_read_error(self, error: Exception) -> None:
        if self._replies:
            self._closes_after_each_reply = self._replies == 1
            super()._on_read_error(error)
            return
        cause = f"{self.name} was lost before its first reply: {getattr(error, 'strerror', None) or error}"
        remedy = "Set or raise `pause_after_connect`, and check that no other client holds the only connection"
        self._lose(f"{cause}. {remedy}", by_peer=True)

    def _prepare(self, new: socket.socket) -> None:
        new.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._alive.clear()
        self._silences = 0
        self._opened = time.monotonic()

    def _read(self) -> bytes:
        if data := self._socket.recv(4096):
            return data
        raise EOFError("the other end closed the connection")

    def _holds_unsent_bytes(self) -> bool:
        try:
            return fcntl.ioctl(self._socket, termios.TIOCOUTQ, bytes(4)) != bytes(4)
        except OSError:
            return False

    def _release(self) -> None:
        if self._idle_timer is not None:
            self._idle_timer.cancel()
        # A reset: after an orderly close the kernel would go on delivering a write that was reported as failed.
        with suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, NO_LINGER)
        super()._release()

    def _recall(self) -> None:
        if self._descriptor is not None and self._holds_unsent_bytes():
            self._lose("the host does not acknowledge")

    def _answered(self, device: str, unit: str) -> None:
        self._alive[device].add(unit)
        self._silences = 0
        if self._replies == 2:
            self._closes_after_each_reply = False

    def _before_only_try(self) -> None:
        """A write that crossed the device's close would be lost, and nobody could tell whether it had arrived."""
        if self._closes_after_each_reply and self._replies and self._flight is None:
            self._disconnect()

    def _unanswered(self, device: str, unit: str) -> None:
        if unit in self._alive.get(device, ()):  # the silence of a zone that is known to be dead tells nothing
            del self._alive[device]
        self._silences += 1
        if self._silences < SILENT_TRANSACTIONS:
            return
        silent_for = time.monotonic() - max(self._last_byte, self._opened)
        if silent_for >= self._patience():
            self._lose("the connection is mute")

    def _patience(self) -> float:
        if self._alive:
            return LONGEST_SILENCE
        if self._replies:
            return 0.0
        return NEW_CONNECTION_GRACE
