"""One attempt: a frame goes out on a silent line, and the bytes that come back are judged.

| State     | Sign                      | Event                                              | Next      |
|-----------|---------------------------|----------------------------------------------------|-----------|
| resting   | `_quiet_until` or the gap | bytes come: they are discarded, and the gap starts | resting   |
|           | lies ahead                | the time has passed                                | free      |
| free      | no `_flight`              | `_send`                                            | in flight |
| in flight | a `_flight`               | a part of the reply comes: the deadline moves on   | in flight |
|           |                           | the reply comes, and `_go_on` sends the next frame | in flight |
|           |                           | the reply or a refusal comes                       | resting   |
|           |                           | a bad frame, the deadline or a lost connection:    | resting,  |
|           |                           | the reply is owed from now on (late.py)            | for longer|

Replies are parsed in the loop's read callback, so an attempt needs no task and no timer of its own.
"""

import asyncio
import math
import time
from abc import abstractmethod
from typing import Any, TypeVar

from gateway.core.delivery import note_sent
from gateway.core.errors import FrameError, NoAnswerError, NotSentError, RefusedError
from gateway.links.exchange.connection import Connection
from gateway.links.exchange.echo import EchoFilter
from gateway.links.exchange.gate import Gate
from gateway.links.exchange.late import OwedReplies
from gateway.links.exchange.request import AnyRequest, Dialect, Follow, GarbledError, Line, SilenceError
from gateway.links.exchange.settings import ExchangeSettings

SettingsT = TypeVar("SettingsT", bound=ExchangeSettings)

MAX_RECEIVED = 8192
LATE_REPLY_TIMEOUTS = 25  # for this many timeouts, an unanswered request's reply is still looked out for


def whole_milliseconds(seconds: float) -> float:
    """Rounded up, as uvloop would round to the nearest and so cut a gap short."""
    return math.ceil(seconds * 1000) / 1000


class RepeatError(NoAnswerError):
    """The attempt failed through no fault of the device, so it uses up no retry."""


class Flight:
    """One frame on the wire. It outlives a cancelled caller, as the line is not free before it has ended."""

    __slots__ = ("deadline", "ended", "error", "follow", "is_probe", "request", "result")

    def __init__(self, request: AnyRequest, deadline: float, ended: asyncio.Future[None], is_probe: bool) -> None:
        self.request = request
        self.deadline = deadline
        self.ended = ended
        self.is_probe = is_probe  # It goes to a device that is taken for dead.
        self.follow: Follow[Any] | None = None
        self.result: Any = None
        self.error: Exception | None = None


class AttemptLink(Connection[SettingsT]):
    """Carries one frame and its reply. Its caller holds the gate, so there is only one at a time."""

    def __init__(self, name: str, settings: SettingsT) -> None:
        super().__init__(name, settings)
        self._gate = Gate()
        self._echo = EchoFilter(settings.echo)
        self._quiet = settings.quiet or settings.timeout
        self._owed = OwedReplies(self._quiet + settings.timeout, LATE_REPLY_TIMEOUTS * settings.timeout)
        # These follow from the protocol of the latest request.
        self._dialect: Dialect | None = None
        self._line: Line | None = None
        self._gap = 0.0
        self._character_time = 0.0
        # These are the state of the line.
        self._flight: Flight | None = None
        self._watchdog: asyncio.TimerHandle | None = None
        self._received = b""
        self._last_byte = 0.0
        self._quiet_until = 0.0

    @property
    def echoes(self) -> bool | None:
        return self._echo.echoes

    async def close(self) -> None:
        await super().close()
        if self._watchdog is not None:
            self._watchdog.cancel()

    @abstractmethod
    def _recall(self) -> None:
        """A request has timed out: whatever of it has not left yet must never leave."""

    def _answered(self, device: str, unit: str) -> None:
        """A valid reply has come."""

    async def _clear_line(self, dialect: Dialect) -> None:
        """Returns when the link is open, has been silent for long enough, and holds no old bytes."""
        if self._flight is not None:
            self._flight.ended = asyncio.get_running_loop().create_future()
            await self._flight.ended
        if self._opening is not None:
            await asyncio.wait([self._opening])
        if dialect is not self._dialect:
            self._adopt(dialect)
        give_up = max(time.monotonic(), self._quiet_until) + self._gap + self.settings.timeout
        give_up += 256 * self._character_time
        while True:
            if time.monotonic() - self._last_byte > 0.001:
                self._on_readable()  # the loop may not yet have seen a late reply, or that the peer has closed
            if self._descriptor is None:
                await self._reopen(self._line)
            now = time.monotonic()
            wait = max(self._quiet_until, self._last_byte + self._gap) - now
            if wait <= 0:
                break
            if now > give_up and now - self._last_byte < self._gap:
                raise NotSentError(f"{self.name} is never silent. Look for a second master, or for missing termination")
            await asyncio.sleep(whole_milliseconds(wait))
        if self._received:
            self.trace.record("rx", self._received, "discarded: nothing was asked")
            self._owed.settle(self._received)
            self._received = b""

    def _adopt(self, dialect: Dialect) -> None:
        line = self.settings.line(dialect.line)
        if line != self._line:
            self._line_changed()
        self._dialect = dialect
        self._line = line
        self._character_time = 0.0
        self._gap = self.settings.gap or 0.0
        if line is not None:
            self._character_time = line.character_time
            self._gap = self.settings.gap or dialect.gap(line)

    def _line_changed(self) -> None:
        """The next request's protocol has another character format than the last one's."""

    def _send(self, request: AnyRequest, is_probe: bool) -> Flight:
        frame = request.frame
        self._transmit(frame)
        note_sent()
        self.trace.record("tx", frame, request.dialect.explain_request)
        loop = asyncio.get_running_loop()
        allowed = self.settings.timeout + len(frame) * self._character_time
        self._flight = Flight(request, time.monotonic() + allowed, loop.create_future(), is_probe)
        if self._watchdog is None:
            self._watchdog = loop.call_later(self.settings.timeout, self._on_watchdog)
        return self._flight

    def _on_bytes(self, data: bytes) -> None:
        self._last_byte = time.monotonic()
        self._received = (self._received + data)[:MAX_RECEIVED]
        if (flight := self._flight) is not None and data:
            flight.deadline += len(data) * self._character_time
            self._judge(flight)

    def _judge(self, flight: Flight) -> None:
        request = flight.request
        try:
            flight.result = self._echo.parse(request, self._received)
            if flight.result is None:
                if len(self._received) < MAX_RECEIVED:
                    return
                raise FrameError("it does not end")
        except RefusedError as refusal:
            flight.error = refusal
        except FrameError as error:
            self.health.bad_frames += 1
            self._fail(flight, GarbledError(f"bad reply from {request.unit}: {error}"))
            return
        except Exception as error:
            self._fail(flight, error)
            return
        self._replies += 1
        self._answered(request.device or request.unit, request.unit)
        reply = self._received
        if self._echo.echoes:
            reply = self._echo.reply_in(request, reply)
            self.trace.record("rx", self._received[: -len(reply)], "echo")
        if self._owed.entries and (rival := self._owed.rival(request, reply)):
            flight.error = RepeatError(f"the reply from {request.unit} may be a late one to an earlier request")
            self.trace.record("rx", reply, "discarded: it may answer an earlier request")
            if not rival.inherited and rival.request.frame != request.frame:
                self._quiet_until = time.monotonic() + self._quiet
        else:
            self.trace.record("rx", reply, request.dialect.explain_reply)
            if flight.follow is not None and self._go_on(flight, flight.follow):
                return
        self._end(flight)

    def _go_on(self, flight: Flight, follow: Follow[Any]) -> bool:
        """Sends the caller's next request without waking its task, which would cost more than the request does."""
        if flight.error is not None or flight.ended.done() or self._owed.entries or not self._gate.keep():
            return False
        self._flight = None
        try:
            request = follow(flight.result)
            if request is None:
                return False
            flight.request = request
            self.health.requests += 1
            self._transmit(request.frame)
        except Exception as error:
            flight.error = error
            return False
        self.trace.record("tx", request.frame, request.dialect.explain_request)
        flight.deadline = time.monotonic() + self.settings.timeout
        self._flight, self._received = flight, b""
        return True

    def _on_watchdog(self) -> None:
        """One timer serves many transactions: it is moved on when it fires, not at each reply."""
        self._watchdog = None
        self._on_readable()  # after a stall of the loop, the reply may be waiting
        if (flight := self._flight) is None:
            return
        if (left := flight.deadline - time.monotonic()) > 0:
            delay = min(left, self.settings.timeout) + 0.001
            self._watchdog = asyncio.get_running_loop().call_later(delay, self._on_watchdog)
            return
        self.health.timeouts += 1
        self._fail(flight, self._timeout_error(flight.request))
        self._recall()

    def _timeout_error(self, request: AnyRequest) -> NoAnswerError:
        if partial := self._echo.reply_in(request, self._received):
            if fault := request.dialect.explain_timeout(request.frame, partial):
                return GarbledError(f"bad reply from {request.unit}: {fault}")
            return GarbledError(f"the reply from {request.unit} broke off after {len(partial)} bytes")
        problem = f"no reply from {request.unit} within {self.settings.timeout * 1000:g} ms"
        if self._received and request.frame[:1] not in self._received:
            return SilenceError(f"{problem}, only noise. Check the line's bias resistors")
        if self._received and self._echo.echoes is None:
            return SilenceError(f"{problem}, or none that can be told from an echo. Set `echo` on the link")
        if self._received:
            problem += ", only the adapter's echo"
        return SilenceError(problem)

    def _fail(self, flight: Flight, error: Exception) -> None:
        """No valid reply came, so it may still come."""
        request = flight.request
        flight.error = error
        if self._received:
            self.trace.record("rx", self._received, str(error))
        if not request.dialect.numbered:
            self._owed.add(request)
        if self._received or not request.dialect.numbered:
            # The probes of a dead unit must cost the live ones little.
            quiet = self._quiet
            if isinstance(error, SilenceError) and flight.is_probe:
                quiet /= 4
            self._quiet_until = time.monotonic() + quiet
        self._end(flight)

    def _end(self, flight: Flight) -> None:
        self._flight = None
        self._received = b""
        if not flight.ended.done():
            flight.ended.set_result(None)

    def _on_lost(self, cause: str, by_peer: bool) -> None:
        flight = self._flight
        # A peer that closes an idle connection is not at fault, even if a request crosses its close.
        if by_peer and flight is None:
            return
        if by_peer and flight is not None and self._replies and not self._received:
            self._fail(flight, RepeatError(cause))
            self._quiet_until = 0.0
            return
        self.health.connected = False
        if flight is not None:
            self._fail(flight, NoAnswerError(cause))
