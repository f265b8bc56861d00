"""The one path of writes and calls: authorise, validate, queue, send, confirm, publish, audit."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from gateway.core.caller import AuditEntry, AuditSink, Caller, Outcome
from gateway.core.errors import GatewayError, NotSentError, RefusedError
from gateway.core.point import Command, Point, Refresh, Value
from gateway.core.status import Status
from gateway.core.stop import is_switch
from gateway.core.tasks import cancel_and_wait
from gateway.drivers.base import AnyDriver
from gateway.drivers.settings import DeviceSettings
from gateway.runtime.common import SET_MACHINE_TIME, TIME_ZONE
from gateway.runtime.held import HeldPoints
from gateway.runtime.queue import CommandQueue, Job
from gateway.runtime.stops import RequestedStop, Stops
from gateway.runtime.supervisor import Supervisor
from gateway.runtime.validation import validated
from gateway.runtime.values import Values
from gateway.runtime.write_backs import WriteBacks

MAX_PENDING = 2000
LONGEST_WAIT = 30.0  # In the queue. A command older than this is no longer what its sender wants.
DRAIN_TIME = 5.0
# The answer leaves this part of the client's timeout early, and no command begins in as much time again before it.
ANSWER_MARGIN = 0.1
LONGEST_MARGIN = 1.0

Result = TypeVar("Result")
LocalCall = Callable[[tuple[Value, ...], Caller], Awaitable[None]]


@dataclass(slots=True)
class _Request:
    """A job with its sender, and what the audit log gets."""

    job: Job
    caller: Caller
    action: str
    answer_by: float | None
    old: Value = None
    outcome: Outcome | None = None


class CommandPath:
    """`write` and `call` take their place in the queue before they return, so the order of calls is the order on
    the wire. The future that they return never raises, and cancelling it does not interrupt the command.

    Their `timeout` is how long the client will wait, and the future is done before that. A command that has not begun
    by then is never sent. One that is in flight goes on and is answered BadTimeout; the audit log gets its true result.
    """

    def __init__(
        self,
        name: str,
        owner: str,
        settings: DeviceSettings,
        commands: Mapping[str, Command],
        values: Values,
        held: HeldPoints,
        driver: AnyDriver,
        supervisor: Supervisor,
        queue: CommandQueue,
        stops: Stops,
        audit: AuditSink | None,
        write_backs: WriteBacks,
    ) -> None:
        self.local_calls: dict[str, LocalCall] = {}  # The gateway carries these commands out itself.
        self.on_written: Callable[[str, float], None] = lambda path, asked_at: None
        self._name = name
        self._owner = owner
        self._settings = settings
        self._commands = commands
        self._values = values
        self._held = held
        self._driver = driver
        self._supervisor = supervisor
        self._queue = queue
        self._stops = stops
        self._audit = audit
        self._write_backs = write_backs
        write_backs.follow(name, values.cells)
        self._pending: set[asyncio.Task[None]] = set()

    def refusal(self, target: Point | Command, caller: Caller | None = None) -> RefusedError | None:
        """Why this caller, or with None anybody, may not write the point or call the command."""
        if isinstance(target, Command) and target.reads_only:
            return None
        if isinstance(target, Point) and not target.writable:
            return RefusedError(f"{target.path} is read-only", Status.BadNotWritable)
        if self._settings.access != "control":
            return RefusedError(f"{self._name} is only monitored. Set `access: control`", Status.BadNotWritable)
        if target.provisional and not self._settings.allow_provisional_writes:
            problem = f"no manual confirms how {target.path} is written. Set `allow_provisional_writes: true`"
            return RefusedError(problem, Status.BadNotWritable)
        if caller is not None and not caller.may_operate(self._owner):
            return RefusedError(f"{caller.user} may not operate {self._owner}", Status.BadUserAccessDenied)
        return None

    def write(
        self,
        path: str,
        value: Value,
        caller: Caller,
        timeout: float | None = None,
        *,
        action: str = "write",
        audited: bool = True,
        wanted: Callable[[], bool] = lambda: True,
        insist: bool = False,
    ) -> asyncio.Future[Outcome]:
        """`wanted` is asked when the write's turn has come. With `insist`, no error ends a switch-off."""
        asked_at = time.monotonic()
        cell, node = self._values.cells[path], f"{self._name}.{path}"
        request = _request(path, value, caller, action, timeout)
        request.old = cell.value
        job = request.job

        async def send() -> None:
            if not wanted():
                raise RefusedError("withdrawn before it was sent", Status.BadRequestCancelledByClient)
            if job.writes_back and cell.value != job.value:
                # Sent now, it would undo what an operator or another client has just done.
                raise RefusedError(f"{path} has changed while this write of its old value waited. Read it again")
            request.old = cell.value
            with self._stops.withdrawn_by(job):
                await self._driver.write(path, job.value)
            if action != "write" or not self._write_backs.is_cyclic(caller, node):
                self.on_written(path, asked_at)

        async def carry_out() -> Outcome:
            self._authorise(cell.point, caller)
            job.value = validated(cell.point, value)
            job.writes_back = job.value == request.old
            outdated = False
            if action == "write":
                outdated = self._write_backs.is_outdated(caller, node, cell, job.value, was_shown=job.writes_back)
            if cell.point.refresh is Refresh.HELD:
                self._begin_locally(job)
                await self._held.write(path, job.value)
            elif job.value is False and is_switch(path):
                await self._stop(request, insist)
            elif outdated:
                raise RefusedError(f"{path} has just changed, and this client writes its old value. Read it again")
            else:
                self._require_room()
                await self._counted(self._queue.run(job, send))
            return Outcome(Status.Good)

        return self._start(request, carry_out, audited)

    def call(
        self,
        path: str,
        arguments: Sequence[Value],
        caller: Caller,
        timeout: float | None = None,
        *,
        instead: LocalCall | None = None,
    ) -> asyncio.Future[Outcome]:
        """`instead` does the command's work in another way, with the command's checks and audit entry."""
        command = self._commands[path]
        request = _request(path, tuple(arguments), caller, "call", timeout)

        async def carry_out() -> Outcome:
            self._authorise(command, caller)
            checked = _check_arguments(command, arguments)
            if isinstance(checked, Outcome):
                return checked
            request.job.value = checked
            outputs = await self._call(command, request, instead or self.local_calls.get(path))
            if path == SET_MACHINE_TIME and self._values.cells[TIME_ZONE].point.refresh is Refresh.HELD:
                await self._held.write(TIME_ZONE, checked[1])
            return Outcome(Status.Good, outputs=outputs)

        return self._start(request, carry_out, audited=True)

    async def close(self) -> None:
        """Refuses what waits, and lets the commands in flight finish."""
        self._queue.closed = True
        if self._pending:
            await asyncio.wait(self._pending, timeout=DRAIN_TIME)
            await cancel_and_wait(*self._pending)
        await self._stops.close()

    async def _call(self, command: Command, request: _Request, local: LocalCall | None) -> tuple[Value, ...]:
        job = request.job

        async def send() -> tuple[Value, ...]:
            with self._stops.withdrawn_by(job):
                return await self._driver.call(job.path, job.value)

        if local is not None:
            self._begin_locally(job)
            await local(job.value, request.caller)
            return ()
        if command.urgent and not command.inputs and not command.outputs:
            await self._stop(request, insist=False)
            return ()
        if command.urgent:
            job.started = True
            return await self._counted(self._stops.call_once(job))
        self._require_room()
        if command.reads_only:
            job.reads_only = True
            return await self._queue.run(job, send)
        return await self._counted(self._queue.run(job, send))

    async def _stop(self, request: _Request, insist: bool) -> None:
        request.job.started = True
        stop = RequestedStop(request.job.path, caller=request.caller, action=request.action, pending=insist)
        await self._counted(self._stops.send(stop))

    def _authorise(self, target: Point | Command, caller: Caller) -> None:
        if refusal := self.refusal(target, caller):
            raise refusal

    def _require_room(self) -> None:
        self._queue.require_open()
        if len(self._pending) > MAX_PENDING:
            raise NotSentError(f"more than {MAX_PENDING} commands wait for {self._name}", Status.BadTooManyOperations)

    def _begin_locally(self, job: Job) -> None:
        self._require_room()
        if time.monotonic() >= job.start_by:
            raise self._queue.too_late()
        job.started = True

    async def _counted(self, sending: Awaitable[Result]) -> Result:
        try:
            result = await sending
        except Exception:
            self._values.count("Communication.FailedWrites")
            raise
        self._values.count("Communication.Writes")
        return result

    def _start(
        self, request: _Request, carry_out: Callable[[], Awaitable[Outcome]], audited: bool
    ) -> asyncio.Future[Outcome]:
        loop = asyncio.get_running_loop()
        answer: asyncio.Future[Outcome] = loop.create_future()
        job = request.job
        asked_for = job.value

        async def run() -> None:
            outcome = request.outcome = await self._outcome_of(carry_out)
            if self._audit is not None and audited:
                target = f"{self._name}.{job.path}"
                who, status, message = request.caller, outcome.status, outcome.message
                entry = AuditEntry(time.time(), request.action, who, status, target, request.old, asked_for, message)
                await self._audit.record(entry)

        def give_answer(_: object = None) -> None:
            if not answer.done():
                answer.set_result(request.outcome or self._outcome_so_far(job))

        task = asyncio.create_task(run(), name=f"command {self._name}.{job.path}")
        self._pending.add(task)
        task.add_done_callback(self._pending.discard)
        task.add_done_callback(give_answer)
        if request.answer_by is not None:
            timer = loop.call_later(request.answer_by - time.monotonic(), give_answer)
            task.add_done_callback(lambda _: timer.cancel())
        return answer

    async def _outcome_of(self, carry_out: Callable[[], Awaitable[Outcome]]) -> Outcome:
        try:
            return await carry_out()
        except asyncio.CancelledError:
            return Outcome(Status.BadTimeout, f"{self._name} was stopped before it confirmed")
        except Exception as error:
            status = error.status if isinstance(error, GatewayError) else Status.BadInternalError
            return Outcome(status, self._supervisor.explain(error))

    def _outcome_so_far(self, job: Job) -> Outcome:
        if job.started:
            return Outcome(Status.BadTimeout, f"{self._name} has not confirmed it within the client's timeout")
        job.start_by = 0  # The loop's timers may be a little early, and the answer must stay true.
        error = self._queue.too_late()
        return Outcome(error.status, str(error))


def _request(path: str, value: Value, caller: Caller, action: str, timeout: float | None) -> _Request:
    now = time.monotonic()
    if not timeout:
        return _Request(Job(path, value, now + LONGEST_WAIT), caller, action, None)
    margin = min(timeout * ANSWER_MARGIN, LONGEST_MARGIN)
    start_by = now + min(timeout - 2 * margin, LONGEST_WAIT)
    return _Request(Job(path, value, start_by), caller, action, now + timeout - margin)


def _check_arguments(command: Command, arguments: Sequence[Value]) -> tuple[Value, ...] | Outcome:
    if len(arguments) != len(command.inputs):
        status = Status.BadArgumentsMissing if len(arguments) < len(command.inputs) else Status.BadTooManyArguments
        return Outcome(status, f"{command.path} takes {len(command.inputs)} arguments")
    checked, statuses, problems = [], [], []
    for point, argument in zip(command.inputs, arguments, strict=True):
        try:
            checked.append(validated(point, argument))
            statuses.append(int(Status.Good))
        except RefusedError as error:
            statuses.append(error.status)
            problems.append(str(error))
    if problems:
        return Outcome(Status.BadInvalidArgument, "; ".join(problems), argument_statuses=tuple(statuses))
    return tuple(checked)
