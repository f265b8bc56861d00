"""Writes and shows what travels to the inverter beside its commands: setpoints, parameter set and single bits."""

import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress

from gateway.core.alarm import Alarm
from gateway.core.errors import NoAnswerError, NotSentError, RefusedError
from gateway.core.point import Value
from gateway.core.status import Status
from gateway.drivers.base import DriverContext
from gateway.drivers.nord import alarms, points, table
from gateway.drivers.nord.axis import Axis
from gateway.drivers.nord.config import InverterConfig
from gateway.drivers.nord.control import CONTROL_WORD, DIRECTION, refuse_outdated_write_back
from gateway.drivers.nord.module import Module
from gateway.drivers.nord.scaling import Scale, Scaling
from gateway.drivers.nord.signals import SET_FREQUENCY, Setpoint, Signal
from gateway.links.exchange.gate import Priority
from gateway.protocols.nord import process
from gateway.protocols.nord.parameters import Place
from gateway.protocols.nord.process import Telegram

_MODULE_OUTPUTS = Place(table.BUS_IN, element=1)


class Setpoints:
    """A setpoint is Good only while the module has it, and the inverter takes its setpoints from the bus."""

    def __init__(self, config: InverterConfig, module: Module, scaling: Scaling, context: DriverContext) -> None:
        self._config = config
        self._module = module
        self._scaling = scaling
        self._context = context
        self._timeout = config.settings.state_timeout
        self._writing = False

    async def of_set(self, signal: Signal, number: int) -> Setpoint:
        """Raises RefusedError if the inverter gives its word another function."""
        reference = await self._scaling.require(signal, number)
        return Setpoint(signal, reference, self._context.cells[signal.path].point.range)

    async def poll_own(self, axis: Axis, scale: Scale) -> list[Alarm]:
        control = axis.control
        if control.telegram is not None and not self._module.exchanging:
            await axis.round_trip()  # P872 may have been read before the first output.
            await self._module.gets_outputs(Priority.PROCESS)
        if control.unconfirmed and self._module.exchanging and not self._writing:
            await axis.round_trip()
            await self._read_back(axis, tuple(control.unconfirmed), Priority.PROCESS)
        scale = await self._scaling.without_other_sources(scale, Priority.PROCESS)
        if not self._writing:
            self._publish_own(axis, scale)
        if control.local:
            return [alarms.LOCAL_CONTROL]
        if control.telegram is None and control.output_on:
            return [alarms.NOT_TAKEN_OVER]
        outside = tuple(signal.path for signal in self._config.setpoints if self._is_outside_limits(signal))
        return [alarms.outside_limits(outside)] if outside else []

    async def poll_masters(self, status: Telegram, scale: Scale) -> None:
        """For a monitor. P873 keeps the last telegram when its master has gone."""
        signals = self._config.setpoints
        telegram, problem = None, None
        read_at = time.monotonic()
        try:
            groups = [signal.words for signal in signals]
            telegram = await self._module.telegram(table.BUS_IN, self._config.settings.inverter, groups)
        except RefusedError as error:
            problem = error.status
        if telegram is not None and not telegram.word & process.VALID:
            telegram = None
        scale = await self._scaling.without_other_sources(scale, Priority.PROCESS)
        self._publish(telegram, scale, problem or self._problem(telegram, status), {}, read_at)

    async def poll_module_outputs(self) -> None:
        if not self._config.format.module_io:
            return
        word, status = 0, int(Status.Good)
        try:
            word = await self._module.read(_MODULE_OUTPUTS, Priority.PROCESS)
        except RefusedError as error:
            status = error.status
        if not self._module.exchanging:
            status = Status.BadNoCommunication
        for path, bit in points.MODULE_OUTPUTS.items():
            self._context.publish(path, bool(word & bit), status)

    async def write(self, axis: Axis, signal: Signal, value: float, shown: Value = None) -> None:
        setpoint = await self.of_set(signal, process.parameter_set((await axis.status()).word))
        await self._scaling.require_bus_source(signal, Priority.COMMAND)
        with self._then_publishing(axis, {signal.path: setpoint.reference}):
            with axis.sending() as control:
                control.write(setpoint, value, shown)
            await self._confirm(axis, signal.words)

    async def write_function_bit(self, axis: Axis, bit: int, value: bool) -> None:
        await axis.status()
        with self._then_publishing(axis, {}):
            with axis.sending() as control:
                control.change({}, bit, bit * value)
            await self._confirm(axis, (CONTROL_WORD,))

    async def write_module_output(self, axis: Axis, path: str, value: bool) -> None:
        bit = points.MODULE_OUTPUTS[path]
        if not axis.image.format.module_io:
            raise RefusedError("the module's outputs need `assembly: 110`", Status.BadNotSupported)
        await self._module.read(_MODULE_OUTPUTS, Priority.COMMAND)  # A refusal must come before anything is sent.
        axis.image.send_module_output(bit, value)
        deadline = time.monotonic() + self._timeout
        while bool(await self._module.read(_MODULE_OUTPUTS, Priority.COMMAND) & bit) != value:
            if time.monotonic() > deadline:
                raise NoAnswerError("the output did not arrive in the module's P873")
            await axis.status()
        self._context.publish(path, value)

    async def select_set(self, axis: Axis, wanted: int, shown: Value) -> None:
        """Each set has its own P105, so the setpoint is scaled anew to stay the same in Hz.

        The drive may refuse the set. So a smaller percentage goes out with it, and a larger one only after it.
        """
        active = process.parameter_set((await axis.status()).word)
        refuse_outdated_write_back(points.PARAMETER_SET, wanted, shown, active)
        if wanted == active:
            return  # An input may have selected it, and the control word must not hold it after that input.
        scale: Scale = {signal.path: await self._scaling.require(signal, wanted) for signal in self._config.setpoints}
        early: dict[int, int] = {}
        late: dict[int, int] = {}
        if signal := self._config.signal(SET_FREQUENCY):
            old, new = await self.of_set(signal, active), await self.of_set(signal, wanted)
            frequency = axis.control.value(signal, old.reference)
            if frequency is None and axis.control.unconfirmed & set(signal.words):
                raise RefusedError(f"{SET_FREQUENCY} is not confirmed. Write it first")
            if frequency is not None and new.reference < old.reference:
                late = new.encode(frequency)
            elif frequency is not None:
                early = new.encode(frequency)
        scale = await self._scaling.without_other_sources(scale, Priority.COMMAND)
        await self._switch_set(axis, wanted, early, late)
        self._publish_own(axis, scale)

    async def _switch_set(self, axis: Axis, wanted: int, early: dict[int, int], late: dict[int, int]) -> None:
        before = axis.control.telegram
        mask = process.SET_BITS | (DIRECTION if early else 0)
        with self._then_publishing(axis, {}):
            with axis.sending() as control:
                control.change(early, mask, process.set_bits(wanted))
            try:
                await axis.reach_set(wanted, self._timeout)
            except RefusedError:
                # Nothing more of a refused write may be sent.
                word, values = before or control.status
                with suppress(RefusedError), axis.sending():
                    control.change({at: values[at] for at in early}, mask, word & mask)
                raise
            if late:
                with axis.sending():
                    control.change(late, DIRECTION, 0)
            if early or late:
                await self._confirm(axis, (*early, *late))

    @contextmanager
    def _then_publishing(self, axis: Axis, scale: Scale) -> Iterator[None]:
        """Polls leave the setpoints alone meanwhile, so that a write does not make them Bad for a moment."""
        self._writing = True
        try:
            yield
        finally:
            self._writing = False
            if axis.image.session.lost is None:
                self._publish_own(axis, scale)

    async def _confirm(self, axis: Axis, places: Collection[int]) -> None:
        await axis.round_trip()
        deadline = time.monotonic() + self._timeout
        try:
            # P873 keeps what an earlier connection left there.
            while not self._module.exchanging and not await self._module.gets_outputs(Priority.COMMAND):
                if time.monotonic() > deadline:
                    raise NoAnswerError("the module's P872 shows no cyclic communication. Check the way to the module")
                await axis.status()
            while not await self._read_back(axis, places, Priority.COMMAND):
                if time.monotonic() > deadline:
                    raise NoAnswerError("the value did not arrive in the module's P873. It stays in the image")
                await axis.status()
        except NotSentError as error:  # The setpoint itself has left.
            raise NoAnswerError(f"the setpoint could not be read back: {error}") from None

    async def _read_back(self, axis: Axis, places: Collection[int], priority: Priority) -> bool:
        for at in places:
            if (sent := axis.control.telegram) is None:
                return False
            word = (sent.word, *sent.values)[at + 1]  # A module without P873 can be given only the round trip.
            if self._module.channel is not None:
                with suppress(RefusedError):
                    word = await self._module.process_word(table.BUS_IN, axis.inverter, at + 1, priority)
            if not axis.control.confirm(at, word):
                return False
        return True

    def _problem(self, telegram: Telegram | None, status: Telegram) -> int | None:
        """Why the inverter does not follow this telegram."""
        if not status.word & process.BUS_CONTROL:
            return Status.BadInvalidState
        if telegram is not None and not self._module.exchanging:
            return Status.BadNoCommunication
        return None

    def _publish_own(self, axis: Axis, scale: Scale) -> None:
        control = axis.control
        problem = self._problem(control.telegram, control.status)
        doubts: dict[int, int] = dict.fromkeys(control.unconfirmed, Status.BadNoCommunication)
        doubts |= dict.fromkeys(control.unknown, Status.BadWaitingForInitialData)
        self._publish(control.telegram, scale, problem, doubts, time.monotonic())

    def _publish(
        self, telegram: Telegram | None, scale: Scale, problem: int | None, doubts: dict[int, int], read_at: float
    ) -> None:
        def status_of(places: Collection[int]) -> int:
            if problem is not None:
                return problem
            if telegram is None:
                return Status.BadWaitingForInitialData
            return next((status for at, status in doubts.items() if at in places), Status.Good)

        shown = telegram or Telegram(0, (0,) * process.MAX_VALUES)  # A Bad status drops the value.
        for signal in self._config.setpoints:
            reference = scale.get(signal.path)
            if isinstance(reference, RefusedError):
                self._context.publish(signal.path, None, reference.status)
            elif reference is not None:
                value = signal.decode(shown, reference)
                self._context.publish_aged(signal.path, value, status_of(signal.words), read_at)
        for path, bit in points.FUNCTION_BITS.items():
            self._context.publish_aged(path, bool(shown.word & bit), status_of((CONTROL_WORD,)), read_at)

    def _is_outside_limits(self, signal: Signal) -> bool:
        cell = self._context.cells[signal.path]
        return cell.value is not None and not Setpoint(signal, 0, cell.point.range).allows(cell.value)
