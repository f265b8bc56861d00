"""Tells a device's reply from the copy of the request that a two-wire adapter returns."""

from typing import Any

from gateway.core.errors import FrameError
from gateway.links.exchange.request import AnyRequest
from gateway.protocols.noise import IDLE_NOISE, MAX_NOISE


class EchoFilter:
    """Learns from the replies whether the adapter echoes, unless the settings say so."""

    def __init__(self, configured: bool | None) -> None:
        self._configured = configured
        self.echoes = configured  # None until a reply has shown it

    def reply_in(self, request: AnyRequest, data: bytes) -> bytes:
        """What is left of `data` without the echo, or without what may still become one."""
        frame = request.frame
        if self.echoes is False and request.mirrored:
            return data
        if self._configured is None and (request.dialect.numbered or not request.dialect.on_wire):
            return data
        start = data.find(frame, 0, MAX_NOISE + len(frame))
        if start >= 0:
            return data[start + len(frame) :]
        if self.echoes is not False and _may_become(frame, data):
            return b""
        return data

    def parse(self, request: AnyRequest, data: bytes) -> Any:
        """Like the request's own parser, for bytes that may begin with an echo."""
        reply = data
        if self.echoes is not False or request.frame in data:
            reply = self.reply_in(request, data)
        if len(reply) < len(data):
            if not request.mirrored and request.frame in data:
                if self._configured is False:
                    raise FrameError("the request came back as an echo. Set `echo: true` on the link")
                self.echoes = True
            return request.parse(reply) if reply else None
        if self._configured:
            raise FrameError("no echo of the request came first. Look for a second master, or set `echo: false`")
        try:
            result = request.parse(data)
        except FrameError:
            if _may_become(request.frame, data):
                return None  # the first piece of an echo that was not expected
            raise
        if result is not None and request.dialect.on_wire and not request.dialect.numbered:
            self.echoes = False
        return result


def _may_become(frame: bytes, data: bytes) -> bool:
    if frame.startswith(data):
        return True
    return len(data) < MAX_NOISE + len(frame) and frame.startswith(data.lstrip(IDLE_NOISE))
