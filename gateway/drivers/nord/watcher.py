"""Reads an inverter's process data and errors, and publishes them."""

from contextlib import suppress
from functools import partial

from gateway.core.alarm import Alarm
from gateway.core.errors import NotSentError, RefusedError
from gateway.core.status import Status
from gateway.drivers.base import DriverContext
from gateway.drivers.nord import alarms, points, table
from gateway.drivers.nord.axis import Axis
from gateway.drivers.nord.config import InverterConfig
from gateway.drivers.nord.module import Module
from gateway.drivers.nord.parameters import Parameters
from gateway.drivers.nord.scaling import Scale
from gateway.drivers.nord.signals import ACTUAL_FREQUENCY, FAULT_NUMBER, Signal
from gateway.links.exchange.gate import Priority
from gateway.protocols.nord import process
from gateway.protocols.nord.parameters import Place
from gateway.protocols.nord.process import State, Telegram, state_of

_CURRENT, _WARNING, _EXTENDED = 1, 2, 3  # elements of P700 and P170


class Watcher:
    def __init__(self, config: InverterConfig, module: Module, parameters: Parameters, context: DriverContext) -> None:
        self.missing = False
        self._config = config
        self._module = module
        self._parameters = parameters
        self._context = context
        self._inverter = config.settings.inverter
        self._alarms: dict[str, list[Alarm]] = {}

    def is_active(self, alarm_id: str) -> bool:
        return any(alarm.id == alarm_id for group in self._alarms.values() for alarm in group)

    async def require_inverter(self, axis: Axis | None, priority: Priority) -> None:
        """Raises NotSentError if the module lacks it."""
        present = await self._module.has(self._inverter, priority)
        if present is None or (present and self.missing):  # An inverter sets some bit of its status word.
            present = (await self.status(axis)).word != 0
        self.set_alarms(alarms.of_bus_state(self._module.bus_state), "bus")
        if not present:
            self._report_missing(axis)

    def require_status(self, axis: Axis | None, status: Telegram) -> None:
        """The manual gives P872's bits no polarity, so a status word of 0 counts as missing whatever they say."""
        if status.word == 0:
            self._report_missing(axis)
        self.missing = False
        self.set_alarms([], "presence")

    def _report_missing(self, axis: Axis | None) -> None:
        self.missing = True
        self.set_alarms([alarms.missing(self._inverter)], "presence")
        if axis is not None:
            axis.report_missing()
        raise NotSentError(f"the bus module answers, and does not see inverter {self._inverter}")

    async def status(self, axis: Axis | None) -> Telegram:
        if axis is not None:
            return await axis.status()
        groups = [signal.words for signal in self._config.actual_values]
        return await self._module.telegram(table.BUS_OUT, self._inverter, groups)

    def publish_status(self, word: int, read_at: float) -> None:
        publish = partial(self._context.publish_aged, status=Status.Good, read_at=read_at)
        publish(points.STATE, state_of(word).value)
        publish(points.STATUS_WORD, word)
        publish(points.PARAMETER_SET, process.parameter_set(word))
        for path, (bit, level) in points.STATUS_BITS.items():
            publish(path, word >> bit & 1 == level)

    def publish_actual_values(self, status: Telegram, scale: Scale, read_at: float) -> None:
        for signal in self._config.actual_values:
            self._publish(signal, status, scale, read_at)
        wrong = tuple(
            path
            for path, found in scale.items()
            if isinstance(found, RefusedError) and found.status == Status.BadConfigurationError
        )
        self.set_alarms([alarms.wrong_function(wrong)] if wrong else [], "functions")

    async def poll_frequency_parameter(self) -> None:
        """For an inverter whose process data has no frequency."""
        if self._config.route and not self._config.signal(ACTUAL_FREQUENCY):
            try:
                frequency = await self._parameters.measure(Place(table.ACTUAL_FREQUENCY), Priority.PROCESS)
                self._context.publish(ACTUAL_FREQUENCY, frequency)
            except RefusedError as error:
                self._context.publish(ACTUAL_FREQUENCY, None, error.status)

    async def poll_inverter_errors(self, status: Telegram) -> None:
        found = []
        if state_of(status.word) in (State.Fault, State.FaultActive):
            number = await self._code(table.INVERTER_ERROR, _CURRENT)
            if not self._config.route and (signal := self._config.signal(FAULT_NUMBER)):
                number = status.values[signal.words[0]]
            found.append(alarms.fault(number))
        if status.word & process.WARNING:
            found.append(alarms.warning(await self._code(table.INVERTER_ERROR, _WARNING)))
        self.set_alarms(found, "inverter")

    async def poll_module_errors(self) -> None:
        codes = await self._code(table.MODULE_ERROR, _CURRENT), await self._code(table.MODULE_ERROR, _EXTENDED)
        self.set_alarms([alarms.module_error(*codes)] if any(codes) else [], "module")

    async def _code(self, number: int, element: int) -> int:
        """0 where it cannot be read."""
        if self._config.route_to(number):
            with suppress(RefusedError):
                return await self._parameters.read(Place(number, element=element), Priority.PROCESS)
        return 0

    def _publish(self, signal: Signal, telegram: Telegram, scale: Scale, read_at: float) -> None:
        reference = scale[signal.path]
        if isinstance(reference, RefusedError):
            self._context.publish(signal.path, None, reference.status)
        else:
            self._context.publish_aged(signal.path, signal.decode(telegram, reference), Status.Good, read_at)

    def set_alarms(self, found: list[Alarm], group: str) -> None:
        self._alarms[group] = found
        self._context.set_alarms(found, group)
