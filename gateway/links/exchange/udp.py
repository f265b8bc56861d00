"""Datagrams to one device."""

import asyncio
import socket

from gateway.core.settings import Port
from gateway.links.exchange.network import NetworkLink, NetworkSettings


class UdpSettings(NetworkSettings):
    """Datagrams to one device."""

    local_port: Port | None = None
    """The port to send from, for a device or firewall that needs a fixed one. Default: a new one for each request."""

    def resource(self) -> str | None:
        return f"UDP port {self.local_port}" if self.local_port else None


class UdpLink(NetworkLink[UdpSettings]):
    """The socket is connected, so the kernel drops datagrams from anyone but the device."""

    settings_model = UdpSettings
    socket_type = socket.SOCK_DGRAM

    def _prepare(self, new: socket.socket) -> None:
        if self.settings.local_port:
            new.bind(("", self.settings.local_port))

    def _read(self) -> bytes:
        return self._socket.recv(8192)

    def _write(self, frame: bytes) -> int:
        if self._replies and not self.settings.local_port:
            self._change_port()
        return super()._write(frame)

    def _change_port(self) -> None:
        """A network may deliver a reply twice, and the copy would pass for the answer to the next request."""
        old = self._socket
        new = socket.socket(old.family, self.socket_type)
        try:
            new.setblocking(False)
            new.connect(old.getpeername())  # while the old one is open, so that its port is not given again
        except OSError:
            new.close()
            raise
        loop = asyncio.get_running_loop()
        loop.remove_reader(old.fileno())
        old.close()
        self._socket, self._descriptor = new, new.fileno()
        loop.add_reader(self._descriptor, self._on_readable)

    def _recall(self) -> None:
        # The next socket has another port, so no reply, however late, can reach it.
        self._lose("no reply")
