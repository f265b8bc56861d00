"""The transaction on a link that carries one request at a time: serial, TCP or UDP.

The link has three layers, each with its own account of states: connection.py holds the port or socket, attempt.py
sends one frame and judges its reply, and this module decides whose turn it is and how often to try.

| A transaction is | Event                                     | Next                                     |
|------------------|-------------------------------------------|------------------------------------------|
| waiting          | the gate gives it the turn                | trying                                   |
| trying           | a reply or a refusal                      | done; its device counts as alive         |
|                  | a failure, with a retry left              | trying; waiting, if a stop is queued     |
|                  | a failure, with none left                 | failed; its device has one more failure  |
| either           | its caller is cancelled                   | done; it is not sent again               |

A device with FAILURES_TO_DEMOTE failures in a row is demoted: its polls go last, and get no retries.
"""

import time
from typing import Any, TypeVar

from gateway.core.errors import NoAnswerError, NotSentError, RefusedError
from gateway.links.exchange.attempt import AttemptLink, RepeatError, SettingsT, whole_milliseconds
from gateway.links.exchange.gate import Priority
from gateway.links.exchange.late import MAX_OWED
from gateway.links.exchange.request import AnyRequest, Request, SilenceError

T = TypeVar("T")

FAILURES_TO_DEMOTE = 2


class ExchangeLink(AttemptLink[SettingsT]):
    """A link that several devices share. Drivers use `transact`."""

    def __init__(self, name: str, settings: SettingsT) -> None:
        super().__init__(name, settings)
        self._failures: dict[str, int] = {}

    async def transact(self, request: Request[T], priority: Priority = Priority.PROCESS) -> T:
        """Sends the request and returns what its parser made of the reply.

        Raises NotSentError if nothing left, NoAnswerError if the device may have got it, and the parser's
        RefusedError. Once this has raised or was cancelled, the request is not sent again.
        """
        device = request.device or request.unit
        if priority is Priority.PROCESS and self._is_demoted(device):
            priority = Priority.BACKGROUND
        try:
            result: T = await self._attempts(request, device, priority)
        except RefusedError:
            self._failures.pop(device, None)
            raise
        except NoAnswerError as error:
            self._failures[device] = self._failures.get(device, 0) + 1
            self.health.last_error = str(error)
            raise
        if self._failures:
            self._failures.pop(device, None)
        return result

    def _unanswered(self, device: str, unit: str) -> None:
        """A transaction has ended in silence."""

    def _before_only_try(self) -> None:
        """The next request cannot be sent again."""

    def _is_demoted(self, device: str) -> bool:
        return self._failures.get(device, 0) >= FAILURES_TO_DEMOTE

    def _end_turn(self) -> None:
        self._gate.release(whole_milliseconds(self._last_byte + self._gap - time.monotonic()))

    async def _attempts(self, request: AnyRequest, device: str, priority: Priority) -> Any:
        retries = self.settings.retries if request.retries is None else request.retries
        if self._is_demoted(device):
            retries = 0
        repeats = MAX_OWED if request.may_repeat else 0
        failure: NoAnswerError | None = None
        await self._gate.acquire(priority)
        self.health.requests += 1
        if priority <= Priority.COMMAND:
            self._owed.outdate()  # A command acts on what it reads, so an old "off" must not confirm a switch-off.
        has_turn = True
        try:
            while True:
                if not request.may_repeat:
                    self._before_only_try()
                await self._clear_line(request.dialect)
                if self._gate.urgent and priority is not Priority.URGENT:
                    # A stop has come while the line rested. It does not wait for a request that has not left.
                    has_turn = False
                    self._end_turn()
                    await self._gate.acquire(priority, first=True)
                    has_turn = True
                    continue
                flight = self._send(request, self._is_demoted(device))
                if failure is None and not self._gap and device not in self._failures:
                    flight.follow = request.follow
                try:
                    await flight.ended
                finally:
                    flight.follow = None
                request = flight.request
                if flight.error is None:
                    return flight.result
                if not isinstance(flight.error, NoAnswerError):
                    raise flight.error
                failure = flight.error
                if isinstance(failure, RepeatError) and repeats:
                    repeats -= 1
                elif retries:
                    retries -= 1
                else:
                    if isinstance(failure, SilenceError):
                        self._unanswered(device, request.unit)
                    raise failure
                self.health.retries += 1
        except NotSentError as error:
            self.health.last_error = str(error)
            if failure is None:
                raise
            raise NoAnswerError(f"{failure}; then {error}") from None  # The earlier attempt did leave.
        finally:
            if has_turn:
                self._end_turn()


AnyExchangeLink = ExchangeLink[Any]
