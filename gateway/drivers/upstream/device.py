"""The driver of one mirrored device. It passes writes, calls and stops on to the server.

A stop stays pending while the server is unreachable, or answers that it cannot reach the machine. It is then sent
again, unless the server is a gateway that keeps it pending itself. To that gateway each repeat would be a new stop,
which would switch off again what an operator has switched on since.
"""

import asyncio
import ctypes
import math
import time
from contextlib import suppress

from asyncua import ua

from gateway.core.delivery import only_reading
from gateway.core.errors import GatewayError, NoAnswerError, NotSentError, RefusedError
from gateway.core.point import INTEGER_RANGES, Description, Kind, Point, Value
from gateway.core.reading import Reading
from gateway.core.status import Status, is_bad, is_good
from gateway.core.stop import Stop, is_switch
from gateway.drivers.base import Driver, DriverContext
from gateway.drivers.readback import takes_back
from gateway.drivers.upstream.mirror import Binding, Mirror
from gateway.drivers.upstream.settings import UpstreamSettings
from gateway.drivers.upstream.values import status_name
from gateway.links.base import LinkSettings

# A device that is given up waits for its server inside `connect`, and so is back the moment that the server is.
LONG_WAIT = 60.0
READ_BACK_PAUSE = 0.1
# With these a server says that it cannot carry a command out now, and not that it will not.
_TEMPORARY = frozenset(
    getattr(ua.StatusCodes, f"Bad{name}")
    for name in (
        *("Timeout", "NoCommunication", "CommunicationError", "NotConnected", "ServerNotConnected", "OutOfService"),
        *("ResourceUnavailable", "OutOfMemory", "TooManyOperations", "TcpServerTooBusy", "WaitingForInitialData"),
        *("Shutdown", "ServerHalted", "SessionIdInvalid", "SessionClosed", "SessionNotActivated"),
        *("SecureChannelIdInvalid", "SecureChannelClosed", "ConnectionClosed", "NodeIdUnknown"),
    )
)


class MirrorDriver(Driver[UpstreamSettings, None]):
    """Values are pushed, so a poll only shows whether they still are."""

    def __init__(self, settings: UpstreamSettings, mirror: Mirror, context: DriverContext) -> None:
        super().__init__(settings, None, context)
        self._mirror = mirror
        self._unconfirmed: dict[str, Value] = {}  # By path, the writes to a folder that may still act.

    @classmethod
    def describe(cls, settings: UpstreamSettings, link: LinkSettings | None) -> Description:
        raise TypeError("a mirrored device is described by its server")

    async def connect(self) -> None:
        mirror, state = self._mirror, self.context.cells["Communication.State"]
        is_given_up = (state.point.choices or {}).get(state.value) == "Offline"
        with suppress(TimeoutError):
            async with asyncio.timeout(LONG_WAIT):
                await (mirror.live if is_given_up else mirror.tried).wait()
        mirror.require()
        mirror.context = self.context
        mirror.show()

    async def poll(self) -> None:
        try:
            binding = self._mirror.require()
            self._mirror.doubt_overdue(binding)
            # If a written value is put back before the server samples it, no notification will ever correct ours.
            for path, (_, read_at) in list(binding.ahead.items()):
                if time.monotonic() - read_at > binding.subscription.delay:
                    await self._mirror.read_back(binding, path)
        except Exception:
            await self.close()
            raise

    async def write(self, path: str, value: Value) -> None:
        binding = self._mirror.require()
        if value == self.context.cells[path].value:
            await self._check_write_back(binding, path, value)
            if not takes_back(value, self._unconfirmed.get(path)):
                return
        try:
            await self._write(binding, path, value)
        except NoAnswerError:
            if self._mirror.is_folder:
                self._unconfirmed[path] = value
            raise
        self._unconfirmed.pop(path, None)

    async def call(self, path: str, arguments: tuple[Value, ...]) -> tuple[Value, ...]:
        return await self._call(self._mirror.require(), path, arguments)

    async def stop(self, stop: Stop) -> None:
        binding = self._mirror.binding  # A stop does not wait for the first values.
        if binding is None or self._mirror.served != binding.blueprint.description:
            raise NoAnswerError(self._mirror.problem)
        if binding.kept_upstream.get(stop.path) is stop:
            if await binding.lists_pending_stop() is not False:
                raise NoAnswerError("the upstream gateway keeps the stop pending")
            return
        # A server may carry requests out in any order, so a start that it has not answered could follow the stop.
        unanswered = binding.session.abandoned_commands(binding.blueprint.paths)
        if unanswered:
            with suppress(GatewayError):
                await self._send_stop(binding, stop)
            await asyncio.wait(unanswered)
        await self._send_stop(binding, stop)

    def undoes(self, stop_path: str, path: str, value: Value) -> bool:
        is_call = path not in self.context.cells
        if self._mirror.is_folder:
            # A folder may hold many machines, so a stop concerns only its own branch.
            stopped, commanded = _branch(stop_path), _branch(path)
            if not (stopped.startswith(commanded) or commanded.startswith(stopped)):
                return False
        if stop_path.endswith("Operation.EnablePower"):
            return is_switch(path) or (is_call and path.endswith(("Start", "StartAll")))
        return super().undoes(stop_path, path, value)

    async def close(self) -> None:
        if self._mirror.context is self.context:
            self._mirror.context = None

    async def _check_write_back(self, binding: Binding, path: str, value: Value) -> None:
        """What we show is a moment old. Sent on, it could undo what an operator has just done at the panel."""
        try:
            with only_reading():
                reading = await self._mirror.read_back(binding, path)
        except NoAnswerError as error:
            raise NotSentError(str(error)) from None
        if not is_good(reading.status):
            raise RefusedError(f"the upstream server shows {path} as {status_name(reading.status)}, so it is not sent")
        if reading.value != value:
            raise RefusedError(f"{path} has just changed upstream, so its old value is not sent. Read it again")

    async def _send_stop(self, binding: Binding, stop: Stop) -> None:
        try:
            if is_switch(stop.path):
                await self._write(binding, stop.path, False)
            else:
                await self._call(binding, stop.path, ())
        except GatewayError as error:
            if not is_bad(error.status):
                return  # It is carried out, with a remark such as GoodCompletesAsynchronously.
            if isinstance(error, RefusedError) and error.status not in _TEMPORARY:
                raise
            if isinstance(error, _UpstreamTimeoutError) and await binding.lists_pending_stop():
                binding.kept_upstream[stop.path] = stop
            raise NoAnswerError(str(error)) from None

    async def _write(self, binding: Binding, path: str, value: Value) -> None:
        point, (node, wire_type) = binding.points[path], binding.blueprint.variables[path]
        before = self.context.cells[path].value
        result = await binding.session.write(node, binding.translator.outward(point, wire_type, value))
        _require_good(result)
        try:
            if int(result.value) == Status.Good:
                await self._await_value(binding, point, value, before)
                return
            reading = await self._mirror.read_back(binding, path)
        except (NotSentError, RefusedError) as error:
            raise NoAnswerError(f"written, but not read back: {error}") from None
        if is_switch(path) and value is False and reading.value is not False:
            raise NoAnswerError(f"the upstream server answers {result.name}, and does not show it yet")
        # With a status such as GoodClamped, the server has said what it made of the value.
        raise GatewayError(f"the upstream server answers {result.name}", result.value)

    async def _await_value(self, binding: Binding, point: Point, value: Value, before: Value) -> None:
        deadline = time.monotonic() + self.settings.timeout
        while not self._confirms(point, value, before, reading := await self._mirror.read_back(binding, point.path)):
            if time.monotonic() < deadline:
                await asyncio.sleep(READ_BACK_PAUSE)
            elif is_bad(reading.status):
                raise NoAnswerError(f"the upstream server took {value!r}, but shows {status_name(reading.status)}")
            elif reading.value == before:  # The new value may still arrive.
                raise NoAnswerError(f"the upstream server took {value!r}, but still shows {before!r}")
            else:
                problem = f"the upstream server took {value!r}, but shows {reading.value!r}"
                raise GatewayError(problem, Status.BadDeviceFailure)

    async def _call(self, binding: Binding, path: str, arguments: tuple[Value, ...]) -> tuple[Value, ...]:
        command = next(command for command in binding.blueprint.description.commands if command.path == path)
        method, translator = binding.blueprint.methods[path], binding.translator
        inputs = list(map(translator.outward, command.inputs, method.input_types, arguments))
        result = await binding.session.call(method.owner, method.node, inputs)
        _require_good(result.StatusCode)
        outputs = result.OutputArguments or []
        if command.outputs and len(outputs) != len(command.outputs):
            problem = f"the call was carried out, but gave {len(outputs)} of {len(command.outputs)} results"
            raise GatewayError(problem, Status.BadDeviceFailure)
        return tuple(map(translator.inward, command.outputs, outputs))

    def _confirms(self, point: Point, written: Value, before: Value, reading: Reading) -> bool:
        """Texts and arrays need only have changed. A controller may well show a default for an empty name."""
        if reading.status == Status.BadNotReadable:
            return True
        if point.array or point.kind is Kind.STRING:
            return bool(reading.value != before or written == before or not written or before is None)
        if point.kind not in (Kind.BOOL, Kind.DOUBLE, *INTEGER_RANGES):
            return True
        if is_bad(reading.status):
            return False
        if point.kind is not Kind.DOUBLE:
            return bool(reading.value == written)
        if self._mirror.is_folder:
            return _is_same_or_rounded(reading.value, written, before)
        # OPC UA does not tell the resolution. A controller keeps whole degrees, or whole seconds of a time in ms.
        step = 1000.0 if point.path.endswith("Time") else max(1.0, 1e-6 * abs(written))
        if "LowerTolerance" in point.path:
            return bool(abs(abs(reading.value) - abs(written)) < step)
        return bool(abs(reading.value - written) < step)


class _UpstreamTimeoutError(NoAnswerError):
    """The server answered that the machine behind it did not."""


def _require_good(result: ua.StatusCode) -> None:
    problem = f"the upstream server answers {result.name}"
    if int(result.value) == Status.BadTimeout:
        raise _UpstreamTimeoutError(problem)
    if not result.is_good():
        raise RefusedError(problem, result.value)


def _is_same_or_rounded(shown: float, written: float, before: Value) -> bool:
    """Nothing is known of a PLC's scale. A rounded value counts only if it has changed, and so shows the write."""
    if shown == before:
        return shown in (written, ctypes.c_float(written).value)
    candidates = [written, *(round(written, digits) for digits in range(6))]
    return any(math.isclose(shown, candidate, rel_tol=1e-6) for candidate in candidates)  # A Float has 7 digits.


def _branch(path: str) -> str:
    """The object that a point or command acts on, with a dot behind it."""
    return path.rpartition(".")[0].removesuffix(".Operation") + "."
