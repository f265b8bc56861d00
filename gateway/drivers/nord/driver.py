"""The `nord` driver."""

import asyncio
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from gateway.core.delivery import only_reading
from gateway.core.errors import CommunicationError, GatewayError, NotSentError, RefusedError
from gateway.core.point import Description, Refresh, Value
from gateway.core.status import Status, is_good
from gateway.core.stop import Stop
from gateway.drivers.base import Driver, DriverContext, DriverFacts
from gateway.drivers.nord import alarms, last_sent, points, table
from gateway.drivers.nord.axis import Axis
from gateway.drivers.nord.config import image_link, inverter_config, layout_of, module_settings
from gateway.drivers.nord.control import StopMode
from gateway.drivers.nord.module import Connection, Module
from gateway.drivers.nord.parameters import Parameters
from gateway.drivers.nord.scaling import Scaling
from gateway.drivers.nord.setpoints import Setpoints
from gateway.drivers.nord.settings import NordSettings
from gateway.drivers.nord.signals import ACTUAL_FREQUENCY, SET_FREQUENCY
from gateway.drivers.nord.watcher import Watcher
from gateway.drivers.settings_pass import SettingsPass
from gateway.links.base import LinkSettings
from gateway.links.exchange.gate import Priority
from gateway.links.image import AnyImageLink, ImageLink
from gateway.protocols.nord import process
from gateway.protocols.nord.parameters import Place

STOP_CONNECT_TIME = 5.0  # a stop that has waited longer for a connection is given up, so that its caller knows
_STOPS = {points.STOP: StopMode.RAMP, points.QUICK_STOP: StopMode.QUICK, points.COAST_STOP: StopMode.COAST}


class NordDriver(Driver[NordSettings, AnyImageLink]):
    """One inverter. `control.py` decides what it is sent."""

    settings_model = NordSettings
    link_class = ImageLink
    facts = DriverFacts(
        devices="NORD NORDAC BASE, FLEX and LINK inverters behind an SK CU4-ETH or SK TU4-ETH bus module",
        nodes="state, status bits, setpoints and actual values, start and stop, parameter sets, parameters, errors",
        tested_against="the examples of manual BU 2900, and our simulator, which pycomm3 reads too; no hardware",
        provisional="the inverter's parameters but P102, its fault and function numbers, the scale of speed, current "
        "and position, the order in assemblies 110 and 111, and the sub-index of a parameter set in CoE",
    )

    def __init__(self, settings: NordSettings, link: AnyImageLink, context: DriverContext) -> None:
        super().__init__(settings, link, context)
        self._config = inverter_config(settings, link.settings)
        self._module = link.shared(("nord", _station(settings)), lambda: Module(link, settings.station))
        self._module.join(self._config, self._pending_stop, lambda: last_sent.load(context.saved))
        self._connection: Connection | None = None
        self._parameters = Parameters(self._config, self._module, context, self._connected)
        self._scaling = Scaling(self._config, self._parameters)
        self._watcher = Watcher(self._config, self._module, self._parameters, context)
        self._setpoints = Setpoints(self._config, self._module, self._scaling, context)
        self._rescaling = asyncio.Lock()  # keeps a poll from pairing a setpoint with the 100 % that it had before
        self._constants_read = False

    @classmethod
    def describe(cls, settings: NordSettings, link: LinkSettings | None) -> Description:
        assert link is not None
        config = inverter_config(settings, link)
        image_link(link).check_device(link, layout_of(config.format), settings.station, control=config.control)
        return points.describe(config)

    @classmethod
    def claims(cls, settings: NordSettings) -> Iterable[str]:
        return [f"inverter {settings.inverter}" + ("" if settings.station is None else f" at {_station(settings)}")]

    @classmethod
    def shares(cls, settings: NordSettings, link: LinkSettings) -> Iterable[tuple[str, str, object]]:
        module = "the bus module" + ("" if settings.station is None else f" at {_station(settings)}")
        return [(module, key, value) for key, value in module_settings(inverter_config(settings, link)).items()]

    async def connect(self) -> None:
        self._scaling.forget()
        self._constants_read = False
        if self._config.cyclic:
            self._connection = await self._module.connect(self._config)
        await self._check_module()
        with self._releasing_in_silence():
            await self._take_over()

    async def poll(self) -> None:
        with self._releasing_in_silence():
            await self._poll()
        await self._save_last_sent()

    async def _poll(self) -> None:
        await self._check_module()
        await self._take_over()
        watcher, axis = self._watcher, self._axis_if_cyclic()
        async with self._rescaling:
            read_at = time.monotonic()  # Without an image each word is a request, and any of them may need retries.
            status = await watcher.status(axis)
            active = process.parameter_set(status.word)
            scale = await self._scaling.of_set(active, Priority.PROCESS)
            if axis is not None:  # Meanwhile a command may have been confirmed.
                status = await axis.status()
                read_at = time.monotonic()
            watcher.require_status(axis, status)
            watcher.publish_status(status.word, read_at)
            if process.parameter_set(status.word) == active:
                watcher.publish_actual_values(status, scale, read_at)
                if axis is not None and self._config.control:
                    axis.control.frequency_at = self._frequency_at()
                    watcher.set_alarms(await self._setpoints.poll_own(axis, scale), "setpoints")
                elif self._config.style:
                    await self._setpoints.poll_masters(status, scale)
            await watcher.poll_inverter_errors(status)
        await watcher.poll_frequency_parameter()
        await self._setpoints.poll_module_outputs()
        await self._parameters.poll()

    async def poll_settings(self) -> None:
        self._scaling.forget()
        with SettingsPass() as reads:
            with reads.step():
                await self._parameters.poll_in_background(Refresh.SETTING)
            if not self._constants_read:
                await self._parameters.poll_in_background(Refresh.CONNECTION)
                await self._parameters.poll_device_name()
                self._constants_read = True

    async def write(self, path: str, value: Value) -> None:
        with self._explaining(path):
            try:
                await self._write(path, value)
            finally:
                await self._save_last_sent()

    async def call(self, path: str, arguments: tuple[Value, ...]) -> tuple[Value, ...]:
        with self._explaining(path):
            results = await self._call(path, arguments)
        await self._save_last_sent()
        return results

    async def stop(self, stop: Stop) -> None:
        with self._explaining(stop.path):
            await self._stop(_STOPS[stop.path])

    def undoes(self, stop_path: str, path: str, value: Value) -> bool:
        if path in points.FUNCTION_BITS:
            return bool(value)  # P480 can make such a bit an enable.
        if path == points.WRITE_PARAMETER:
            return bool(value[0] == table.CONTROL_SOURCE)
        if place := self._parameters.places.get(path):
            return place.number == table.CONTROL_SOURCE
        return path in (points.START, points.RESET_ALL, points.RESET_BY_ID)

    async def close(self) -> None:
        await self._module.leave(self._config)

    @contextmanager
    def _explaining(self, path: str) -> Iterator[None]:
        """A status code cannot name the state that was in the way, so a node does."""
        try:
            yield
        except GatewayError as error:
            self.context.publish(points.LAST_REFUSAL, f"{path}: {error}")
            raise

    @contextmanager
    def _releasing_in_silence(self) -> Iterator[None]:
        """Behind a converter, an unanswered PPO request is the only sign that the inputs are an old copy."""
        try:
            yield
        except CommunicationError:
            if self._config.route == "ppo" and self._config.style is None and self._connection is not None:
                self._connection.axes[self.settings.inverter].report_missing()
            raise

    async def _save_last_sent(self) -> None:
        if self._config.control and self._config.style is None and self._connection is not None:
            await last_sent.save(self.context.saved, self._connection.axes[self.settings.inverter].control.last_sent)

    async def _write(self, path: str, value: Value) -> None:
        axis = self._live_axis()
        shown = self.context.cells[path].value
        if path == points.PARAMETER_SET:
            async with self._rescaling:
                try:
                    await self._setpoints.select_set(axis, value, shown)
                finally:
                    await self._publish_status(axis)
        elif path in points.FUNCTION_BITS:
            await self._setpoints.write_function_bit(axis, points.FUNCTION_BITS[path], value)
        elif path in points.MODULE_OUTPUTS:
            await self._setpoints.write_module_output(axis, path, value)
        elif signal := self._config.signal(path):
            await self._setpoints.write(axis, signal, value, shown)
        else:
            place = self._parameters.places[path]
            if value == shown:
                await self._parameters.check_write_back(place, value)
            else:
                await self._write_parameter(axis, place, round(value / self._parameters.row(place).scale))

    async def _call(self, path: str, arguments: tuple[Value, ...]) -> tuple[Value, ...]:
        if path in _STOPS:
            await self._stop(_STOPS[path])
        elif path == points.READ_PARAMETER:
            return (await self._parameters.read(self._parameters.resolve(*arguments), Priority.COMMAND),)
        elif path == points.WRITE_PARAMETER:
            *where, value = arguments
            await self._write_parameter(self._live_axis(), self._parameters.resolve(*where), value)
        elif path == points.START:
            await self._start(self._live_axis())
        else:
            await self._reset(self._live_axis(), *arguments)
        return ()

    def _connected(self) -> Connection:
        if self._connection is None or not self._connection.live:
            reason = self._connection.image.session.lost if self._connection else None
            raise NotSentError(reason or "the bus module is not connected")
        return self._connection

    def _live_axis(self) -> Axis:
        return self._connected().axes[self.settings.inverter]

    def _axis_if_cyclic(self) -> Axis | None:
        return self._live_axis() if self._config.cyclic else None

    async def _check_module(self) -> None:
        axis = self._axis_if_cyclic()
        await self._watcher.poll_module_errors()  # first, as they may say why the inverter is missing
        await self._watcher.require_inverter(axis, Priority.PROCESS)

    def _pending_stop(self) -> StopMode | None:
        return max((_STOPS[stop.path] for stop in self.context.pending_stops), default=None)

    async def _take_over(self) -> None:
        if self._config.control and (axis := self._live_axis()).control.telegram is None:
            if self._config.route == "ppo":  # Only an answer shows that the inputs come from the inverter.
                with suppress(RefusedError):
                    await self._parameters.read(Place(table.MAX_FREQUENCY, 1), Priority.PROCESS)
            word = (await axis.status()).word
            active = process.parameter_set(word)
            words = await self._scaling.frequency_words(active) if process.output_is_on(word) else None
            frequency = None
            if words and (signal := self._config.signal(SET_FREQUENCY)):
                with suppress(RefusedError):
                    frequency = await self._setpoints.of_set(signal, active)
            # Without a telegram in P873 the module holds zeros. If it lacks P873, 0 Hz is harmless; position 0 is not.
            only_frequency = [signal.path for signal in self._config.setpoints] == [SET_FREQUENCY]
            safe = self._connected().knows_orders or (self._config.style is not None and only_frequency)
            await axis.take_over(zeros_are_safe=safe, frequency_words=words, frequency=frequency)

    async def _start(self, axis: Axis) -> None:
        active = process.parameter_set((await axis.status()).word)
        setpoints = [await self._setpoints.of_set(signal, active) for signal in self._config.setpoints]
        await axis.start(setpoints, self.settings.state_timeout)
        await self._publish_status(axis)

    async def _stop(self, mode: StopMode) -> None:
        """It comes at any time. While the connection stands, nothing is awaited before the command is in the image."""
        if not self._config.control:  # A stop may be pending from before a reload.
            raise RefusedError("a monitor sends no stop", Status.BadNotWritable)
        try:
            async with asyncio.timeout(STOP_CONNECT_TIME):
                axis = (await self._module.connect(self._config)).axes[self.settings.inverter]
        except (TimeoutError, CommunicationError) as error:
            raise NotSentError(f"the stop was not sent: {str(error) or 'the module does not answer'}") from None
        await axis.stop(mode, self.settings.state_timeout, self.settings.stop_timeout)
        await self._publish_status(axis)

    def _frequency_at(self) -> int | None:
        """None where no actual value is known to be the frequency."""
        signal = self._config.signal(ACTUAL_FREQUENCY)
        if signal is None or not is_good(self.context.cells[signal.path].status):
            return None
        return signal.words[0]

    async def _reset(self, axis: Axis, alarm_id: str | None = None) -> None:
        if alarm_id is not None:
            if not self._watcher.is_active(alarm_id):
                raise RefusedError(f"there is no active error {alarm_id!r}", Status.BadInvalidArgument)
            if not alarm_id.startswith((alarms.FAULT_PREFIX, alarms.MODULE_PREFIX)):
                raise RefusedError(f"{alarm_id} needs no reset: it ends with its cause")
        await axis.reset(self.settings.state_timeout)
        async with self._rescaling:
            status = await axis.status()
            self._watcher.publish_status(status.word, time.monotonic())
            await self._watcher.poll_inverter_errors(status)
            await self._watcher.poll_module_errors()
        if alarm_id is not None and self._watcher.is_active(alarm_id):
            raise RefusedError(f"{alarm_id} is still active. Remove its cause")

    async def _publish_status(self, axis: Axis) -> None:
        with suppress(CommunicationError):  # the command is confirmed; a loss after that is for the poll to report
            word = (await axis.status()).word
            if word and not self._watcher.missing:
                self._watcher.publish_status(word, time.monotonic())

    async def _write_parameter(self, axis: Axis, place: Place, value: int) -> None:
        self._parameters.check_write(place, value)
        if place.number not in table.ONLY_AT_STANDSTILL:
            await self._parameters.write(place, value)
            self._scaling.forget()
            return
        with only_reading():
            if await self._parameters.read(place, Priority.COMMAND) == value:
                return
        async with self._rescaling:
            word = (await axis.status()).word
            active = process.parameter_set(word)
            if process.output_is_on(word) and place.set in (0, active):
                raise RefusedError(f"{place} could change the speed in {process.state_of(word).name}. Stop the drive")
            rescales = place == Place(table.MAX_FREQUENCY, active) and word & process.BUS_CONTROL
            signal = self._config.signal(SET_FREQUENCY) if rescales else None
            frequency = None
            if signal:
                setpoint = await self._setpoints.of_set(signal, active)
                frequency = axis.control.value(signal, setpoint.reference)
            await self._parameters.write(place, value)
            self._scaling.forget()
            if signal and frequency:  # it is a percentage of P105, and is to stay the same in Hz
                # The inverter has the parameter, so a setpoint that is refused must not make that write Bad.
                # Start checks the limits again.
                with suppress(RefusedError):
                    highest = await self._scaling.require(signal, active)
                    await self._setpoints.write(axis, signal, max(-highest, min(frequency, highest)))


def _station(settings: NordSettings) -> str:
    return str(settings.station).lower()
