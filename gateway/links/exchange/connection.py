"""The port or socket of an exchange link: opening it, moving bytes, and losing it.

| State   | Sign                | Event                                   | Next    |
|---------|---------------------|-----------------------------------------|---------|
| closed  | no `_descriptor`    | a request needs the link                | opening |
| opening | `_opening` is a task| `_open` returns                         | open    |
|         |                     | `_open` raises NotSentError             | closed  |
| open    | a `_descriptor`     | `_lose`: an I/O error, or a mute socket | closed  |
| ended   | `_closed`           | none; `close` leads here from any state |         |

Nothing reconnects in the background. The polls of the devices are what opens a link again.
"""

import asyncio
import time
from abc import abstractmethod

from gateway.core.errors import NotSentError
from gateway.core.tasks import cancel_and_wait
from gateway.links.base import Link, SettingsT
from gateway.links.exchange.request import Line

SLOW_FAILURE = 0.25  # seconds
LONGEST_HOLD_OFF = 0.5


class Connection(Link[SettingsT]):
    """Knows nothing of requests. Subclasses supply a non-blocking descriptor."""

    def __init__(self, name: str, settings: SettingsT) -> None:
        super().__init__(name, settings)
        self._descriptor: int | None = None
        self._opening: asyncio.Task[None] | None = None
        self._closed = False
        self._unreachable_until = 0.0
        self._replies = 0  # The valid replies on the present or latest connection.

    async def close(self) -> None:
        self._closed = True
        await cancel_and_wait(self._opening)
        self._lose("the link was closed")

    @abstractmethod
    async def _open(self, line: Line | None) -> int:
        """Returns the descriptor, in bounded time. Raises NotSentError with the cause and the remedy."""

    @abstractmethod
    def _read(self) -> bytes:
        """Raises BlockingIOError if nothing waits, and EOFError or OSError if the other end is gone."""

    @abstractmethod
    def _write(self, frame: bytes) -> int:
        """Returns how many bytes the kernel took. The others must never be sent."""

    @abstractmethod
    def _release(self) -> None:
        """Closes the descriptor without blocking, and drops what it has not sent."""

    @abstractmethod
    def _on_bytes(self, data: bytes) -> None: ...

    @abstractmethod
    def _on_lost(self, cause: str, by_peer: bool) -> None: ...

    def _watch(self, descriptor: int) -> None:
        asyncio.get_running_loop().add_reader(descriptor, self._on_readable)

    def _unwatch(self, descriptor: int) -> None:
        asyncio.get_running_loop().remove_reader(descriptor)

    async def _reopen(self, line: Line | None) -> None:
        if self._closed:
            raise NotSentError(f"{self.name} is closed")
        if time.monotonic() >= self._unreachable_until:
            # It runs in a task, so that a cancelled caller leaves no descriptor behind.
            self._opening = asyncio.create_task(self._connect(line), name=f"open {self.name}")
            await asyncio.wait([self._opening])
        if self._descriptor is None:
            raise NotSentError(self.health.last_error or f"{self.name} is closed")

    async def _connect(self, line: Line | None) -> None:
        started = time.monotonic()
        try:
            self._descriptor = await self._open(line)
        except NotSentError as error:
            self.health.connected = False
            self.health.last_error = str(error)
            took = time.monotonic() - started
            if took > SLOW_FAILURE:
                # Those who queued behind a slow failure share it, and do not each wait for their own.
                self._unreachable_until = time.monotonic() + min(took, LONGEST_HOLD_OFF)
        else:
            self._watch(self._descriptor)
            self._replies = 0
            self.health.connected = True
            self.health.connects += 1
        finally:
            self._opening = None

    def _transmit(self, frame: bytes) -> None:
        """The frame leaves whole, or this raises NotSentError."""
        try:
            if self._write(frame) < len(frame):
                raise BlockingIOError
        except OSError as error:
            cause = "it takes no data" if isinstance(error, BlockingIOError) else error.strerror
            self._lose(f"cannot send on {self.name}: {cause}")
            raise NotSentError(f"cannot send on {self.name}: {cause}") from None

    def _on_readable(self) -> None:
        if self._descriptor is None:
            return
        try:
            data = self._read()
        except BlockingIOError:
            return
        except (OSError, EOFError) as error:
            self._on_read_error(error)
            return
        self._on_bytes(data)

    def _on_read_error(self, error: Exception) -> None:
        self._lose(f"{self.name} was lost: {getattr(error, 'strerror', None) or error}", by_peer=True)

    def _lose(self, cause: str, *, by_peer: bool = False) -> None:
        self._disconnect()
        self._on_lost(cause, by_peer)

    def _disconnect(self) -> None:
        """Closes the descriptor. The next request opens a new one."""
        if self._descriptor is not None:
            self._unwatch(self._descriptor)
            self._descriptor = None
            self._release()
