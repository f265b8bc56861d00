"""The bus module: the one connection and the one parameter channel that its inverters share."""

import asyncio
import time
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import NamedTuple

from gateway.core.errors import CommunicationError, NoAnswerError, NotSentError, RefusedError
from gateway.core.tasks import cancel_and_wait
from gateway.drivers.nord import table
from gateway.drivers.nord.axis import Axis
from gateway.drivers.nord.channels import CHANNELS, PpoChannel
from gateway.drivers.nord.config import InverterConfig, layout_of, shared_format, slot_format
from gateway.drivers.nord.control import LastSent, StopMode
from gateway.drivers.nord.image import SharedImage
from gateway.links.exchange.gate import Priority
from gateway.links.image import AnyImageLink, Station
from gateway.protocols.nord import pkw
from gateway.protocols.nord.parameters import Place
from gateway.protocols.nord.process import LEFT, MAX_VALUES, SET_BITS, VALID, ImageFormat, Telegram

CYCLIC_COMMUNICATION = 0x0002  # in P872
FIRST_INVERTER_BIT = 8  # of P872
READ_ATTEMPTS = 3
# How long an inverter keeps its telegram after its driver has gone. A reload brings the next driver within this
# time, and a shutdown ends the connection, so neither clears the slot, which would erase the setpoints in P873.
HANDOVER_TIME = 2.0

PendingStop = Callable[[], StopMode | None]


class LastOutputs(NamedTuple):
    """What P873 holds from the master before us."""

    of_module: int
    orders: dict[int, Telegram]  # the valid ones, by inverter


class Connection:
    """Everything that must die with the session."""

    def __init__(
        self,
        image: SharedImage,
        last: LastOutputs | None,
        stops: Mapping[int, PendingStop],
        last_sent: Mapping[int, LastSent | None],
    ) -> None:
        self._stops = stops
        self.image = image
        self.knows_orders = last is not None
        found = last.orders if last else {}
        self.axes = {
            number: Axis(image, number, found.get(number), last_sent.get(number))
            for number in range(1, image.format.inverters + 1)
        }
        self.ppo = {number: PpoChannel(image) for number in self.axes}
        self.abandoned: dict[int, float] = {}  # inverters whose driver has gone, and when
        self._watcher = asyncio.create_task(self._watch(), name="watch inverters") if image.session.control else None
        image.session.on_device_lost = self._withdraw

    @property
    def live(self) -> bool:
        return self.image.session.lost is None

    def serves(self, config: InverterConfig) -> bool:
        fits = config.settings.inverter in self.axes and slot_format(config.format) == slot_format(self.image.format)
        return fits and (self.image.session.control or not config.control)

    async def close(self) -> None:
        try:
            await self.image.session.close()
        finally:
            await cancel_and_wait(self._watcher)

    def _withdraw(self) -> None:
        """Leaves nothing but stops in the image that a converter keeps for the module's return."""
        for number, axis in self.axes.items():
            axis.report_missing()
            if self.image.format.pkw:
                self.image.send_pkw(number, pkw.NO_REQUEST)

    async def _watch(self) -> None:
        with suppress(CommunicationError):
            while True:
                inputs = await self.image.session.next_input()
                for number, axis in self.axes.items():
                    pending_stop = self._stops[number]() if number in self._stops else None
                    axis.watch(self.image.format.decode(inputs, number), pending_stop)
                    if number in self.abandoned and time.monotonic() - self.abandoned[number] > HANDOVER_TIME:
                        del self.abandoned[number]
                        axis.release()


class Module:
    def __init__(self, link: AnyImageLink, station: Station) -> None:
        style = link.parameter_style
        self.channel = CHANNELS[style](link.parameters(station)) if style else None
        self._link = link
        self._station = station
        self._members: list[InverterConfig] = []
        self._connection: Connection | None = None
        self._opening = asyncio.Lock()
        self._stops: dict[int, PendingStop] = {}
        self._saved: dict[int, Callable[[], LastSent | None]] = {}
        self._last_sent: dict[int, LastSent | None] = {}  # On the connections before this one.
        self.bus_state = 0  # P872, or 0 where it cannot be read
        self.exchanging = True  # as of the latest reading of P872

    def join(self, config: InverterConfig, pending_stop: PendingStop, saved: Callable[[], LastSent | None]) -> None:
        if config.control:
            self._saved[config.settings.inverter] = saved
            self._stops[config.settings.inverter] = pending_stop
        if config.cyclic:
            self._members.append(config)
        if config.control and self._connection is not None:
            self._connection.abandoned.pop(config.settings.inverter, None)

    async def leave(self, config: InverterConfig) -> None:
        if config not in self._members:
            return
        self._members.remove(config)
        if not any(other.control and other.settings.inverter == config.settings.inverter for other in self._members):
            self._stops.pop(config.settings.inverter, None)
            self._saved.pop(config.settings.inverter, None)
        if (connection := self._connection) is None:
            return
        if any(other.control or not connection.image.session.control for other in self._members):
            connection.abandoned.setdefault(config.settings.inverter, time.monotonic())
        else:
            await self._close()

    async def connect(self, config: InverterConfig) -> Connection:
        """The connection that stands, without a wait, or else a new one."""
        if connection := self._serving(config):
            return connection
        async with self._opening:
            if connection := self._serving(config):
                return connection
            old = self._connection
            if old and old.live and any(axis.control.output_on for axis in old.axes.values()):
                problem = f"the open connection does not suit inverter {config.settings.inverter}"
                raise NotSentError(f"{problem}. It is renewed when the module's other drives stand still")
            while True:
                wanted = self._wanted()
                await self._close()
                connection = self._connection = await self._open(*wanted)
                if wanted == self._wanted():  # or a reload has added an inverter meanwhile
                    return connection

    async def read(self, place: Place, priority: Priority) -> int:
        assert self.channel is not None
        return (await self.channel.read_in_turn(place, 0, priority)).value

    async def has(self, inverter: int, priority: Priority) -> bool | None:
        """None if the module cannot be asked."""
        state = await self._bus_state(priority)
        return None if state is None else bool(state >> FIRST_INVERTER_BIT + inverter - 1 & 1)

    async def gets_outputs(self, priority: Priority) -> bool:
        """True also if the module cannot be asked. Inputs prove nothing: they flow before the first output arrives."""
        await self._bus_state(priority)
        return self.exchanging

    async def process_word(self, number: int, inverter: int, at: int, priority: Priority) -> int:
        """From P873 or P874. Word 0 is the control or status word."""
        return await self.read(Place(number, element=2 + (inverter - 1) * (1 + MAX_VALUES) + at), priority) & 0xFFFF

    async def telegram(self, number: int, inverter: int, groups: Collection[tuple[int, ...]]) -> Telegram:
        """The first word, and the values at these places. The other values are given as 0.

        Each word is a request of its own. So the first one is read again, as it gives the values' sign and scale.
        """
        word = await self.process_word(number, inverter, 0, Priority.PROCESS)
        for _ in range(READ_ATTEMPTS):
            values = await self._values(number, inverter, groups)
            before, word = word, await self.process_word(number, inverter, 0, Priority.PROCESS)
            if not (before ^ word) & (LEFT | SET_BITS):
                return Telegram(word, values)
        raise NoAnswerError(f"direction or parameter set of inverter {inverter} changed during every reading")

    async def _bus_state(self, priority: Priority) -> int | None:
        state = None
        if self.channel is not None:
            with suppress(RefusedError):
                state = await self.read(Place(table.BUS_STATE), priority)
        self.bus_state = state or 0
        self.exchanging = state is None or bool(state & CYCLIC_COMMUNICATION)
        return state

    async def _values(self, number: int, inverter: int, groups: Collection[tuple[int, ...]]) -> tuple[int, ...]:
        async def value(at: int) -> int:
            return await self.process_word(number, inverter, at + 1, Priority.PROCESS)

        values = [0] * MAX_VALUES
        for low, *high in groups:
            if not high:
                values[low] = await value(low)
                continue
            # Two requests can straddle a carry. The low word's top bit tells on which side of it that was read.
            before, values[low], after = await value(high[0]), await value(low), await value(high[0])
            rose = (after - before) & 0xFFFF < 0x8000
            values[high[0]] = before if rose == (values[low] >= 0x8000) else after
        return tuple(values)

    def _serving(self, config: InverterConfig) -> Connection | None:
        connection = self._connection
        return connection if connection and connection.live and connection.serves(config) else None

    def _wanted(self) -> tuple[ImageFormat, bool]:
        return shared_format(self._members), any(config.control for config in self._members)

    async def _close(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            self._last_sent = {number: axis.control.last_sent for number, axis in connection.axes.items()}
            await connection.close()

    async def _open(self, image_format: ImageFormat, control: bool) -> Connection:
        # Idle packets carry zeros, which a module may put into P873. CIP can read it before the first of them.
        last = await self._last_outputs(image_format) if control and self._link.parameter_style == "cip" else None
        image = SharedImage(
            await self._link.open(layout_of(image_format), self._station, control=control), image_format
        )
        try:
            if self.channel is not None:
                await self._check_byte_order(image)
                if control and (later := await self._last_outputs(image_format)):
                    # The master before us may have sent more until it let go.
                    last = last._replace(orders=last.orders | later.orders) if last else later
            if last and image_format.module_io:
                image.keep_module_outputs(last.of_module)
            last_sent = {number: saved() for number, saved in self._saved.items()} | self._last_sent
            return Connection(image, last, self._stops, last_sent)
        except BaseException:
            await image.session.close()
            raise

    async def _check_byte_order(self, image: SharedImage) -> None:
        """The manual does not give it for every bus. P874 has the status word in an order that is certain."""
        for inverter in range(1, image.format.inverters + 1):
            cyclic = (await image.next_status(inverter)).word
            swapped = int.from_bytes(cyclic.to_bytes(2, "big"), "little")
            if swapped == cyclic:
                continue
            with suppress(RefusedError):
                if swapped == await self.process_word(table.BUS_OUT, inverter, 0, Priority.PROCESS):
                    other = "big" if image.format.byte_order == "little" else "little"
                    raise NotSentError(f"the process data has its bytes swapped. Set `byte_order: {other}`")
            return

    async def _last_outputs(self, image_format: ImageFormat) -> LastOutputs | None:
        """None if the module refuses P873. All slots are read, as our first image replaces every one."""
        own, orders, count = 0, {}, image_format.values
        try:
            if image_format.module_io:
                own = await self.read(Place(table.BUS_IN, element=1), Priority.PROCESS) & 0xFFFF
            for inverter in range(1, image_format.inverters + 1):
                if await self.process_word(table.BUS_IN, inverter, 0, Priority.PROCESS) & VALID:
                    word, values = await self.telegram(table.BUS_IN, inverter, [(at,) for at in range(count)])
                    if word & VALID:  # or an idle packet has replaced it meanwhile
                        orders[inverter] = Telegram(word, values[:count])
        except RefusedError:
            if not orders:
                return None
        return LastOutputs(own, orders)
