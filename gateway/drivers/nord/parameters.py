"""One inverter's parameters and its module's: polling them, and the rules for writing them."""

from collections.abc import Callable

from gateway.core.delivery import only_reading
from gateway.core.errors import NoAnswerError, NotSentError, RefusedError
from gateway.core.point import INTEGER_RANGES, Kind, Refresh
from gateway.core.status import Status
from gateway.drivers.base import DriverContext
from gateway.drivers.nord import points, table
from gateway.drivers.nord.channels import Channel
from gateway.drivers.nord.config import InverterConfig
from gateway.drivers.nord.control import refuse_outdated_write_back
from gateway.drivers.nord.eeprom import EepromBudget
from gateway.drivers.nord.module import Connection, Module
from gateway.drivers.nord.table import Row
from gateway.drivers.settings_pass import SettingsPass
from gateway.links.exchange.gate import Priority
from gateway.protocols.nord.parameters import Place, Raw

MAX_NAME_LENGTH = 240
_PLAIN = Row(0, "")
_PROCESS_DATA = Row(0, "", kind=Kind.UINT16)


class Parameters:
    def __init__(
        self, config: InverterConfig, module: Module, context: DriverContext, connection: Callable[[], Connection]
    ) -> None:
        self.places = {path: place for row in config.rows.values() for path, place in row.places()}
        self._paths = {place: path for path, place in self.places.items()}
        self._config = config
        self._module = module
        self._context = context
        self._connection = connection
        self._inverter = config.settings.inverter
        self._budget = EepromBudget(context.saved, config.settings.eeprom_burst, config.settings.eeprom_interval)
        self._polled = {
            refresh: [(path, place) for path, place in self.places.items() if self.row(place).refresh is refresh]
            for refresh in Refresh
        }

    def row(self, place: Place) -> Row:
        unlisted = _PROCESS_DATA if place.number in (table.BUS_IN, table.BUS_OUT) else _PLAIN
        return self._config.rows.get(place.number, unlisted)

    def resolve(self, number: int, parameter_set: int, element: int) -> Place:
        """A method's arguments. For a parameter whose shape is known, a 1 may stand for a dimension that it lacks."""
        if not self._config.route_to(number):
            raise RefusedError(f"this link cannot reach P{number:03}", Status.BadNotSupported)
        if row := self._config.rows.get(number):
            dimensions = ((parameter_set, row.sets), (element, row.elements))
            if any(given == 0 if exists else given > 1 for given, exists in dimensions):
                shape = f"{'a' if row.sets else 'no'} Set and {'an' if row.elements else 'no'} Element"
                raise RefusedError(f"P{number:03} takes {shape}", Status.BadIndexRangeInvalid)
            parameter_set, element = parameter_set * row.sets, element * bool(row.elements)
        try:
            return Place(number, parameter_set, element)
        except ValueError as error:
            raise RefusedError(str(error), Status.BadIndexRangeInvalid) from None

    async def read(self, place: Place, priority: Priority) -> int:
        """In steps of its resolution. Its node, if it has one, gets the value too."""
        return self.row(place).integer(await self._read(place, priority))

    async def measure(self, place: Place, priority: Priority) -> float:
        """One that the driver needs itself, in its unit."""
        row = self._config.rows[place.number]
        return row.scaled(await self.read(place, priority))

    async def poll(self) -> None:
        for path, place in self._polled[Refresh.PROCESS]:
            await self._poll_one(path, place, Priority.PROCESS)

    async def poll_in_background(self, refresh: Refresh) -> None:
        with SettingsPass() as reads:
            for path, place in self._polled[refresh]:
                with reads.step():
                    await self._poll_one(path, place, Priority.BACKGROUND)

    async def poll_device_name(self) -> None:
        """P854 holds one character in each element, and a 0 after the last."""
        if points.DEVICE_NAME not in self._context.cells:
            return
        name = ""
        for element in range(1, MAX_NAME_LENGTH + 1):
            try:
                code = await self.read(Place(table.DEVICE_NAME, element=element), Priority.BACKGROUND)
            except RefusedError as error:
                if not name:
                    self._context.publish(points.DEVICE_NAME, None, error.status)
                    return
                break
            if not ord(" ") <= code <= ord("~"):
                break
            name += chr(code)
        self._context.publish(points.DEVICE_NAME, name)

    async def check_write_back(self, place: Place, shown: float) -> None:
        """A write of the shown value sends nothing. It is refused if the panel has changed the parameter since."""
        try:
            with only_reading():
                actual = await self.measure(place, Priority.COMMAND)
        except NoAnswerError as error:
            raise NotSentError(str(error)) from None
        refuse_outdated_write_back(str(place), shown, shown, actual)

    def check_write(self, place: Place, integer: int) -> None:
        """WriteParameter is no way around what the parameter's node refuses."""
        if place.number in table.PROTECTED:
            raise RefusedError(f"{place} could cut the link or reset the device. Use NORDCON", Status.BadNotWritable)
        row = self._config.rows.get(place.number)
        if row is not None and not row.writable:
            raise RefusedError(f"{place} is read-only", Status.BadNotWritable)
        provisional = row is None or row.provisional
        if provisional and not self._config.settings.allow_provisional_writes:
            problem = f"no manual confirms how {place} is written. Set `allow_provisional_writes: true`"
            raise RefusedError(problem, Status.BadNotWritable)
        if row is not None:
            path = self._paths.get(place)
            bounds = self._context.cells[path].point.range if path else row.range  # with the configured limits
            low, high = bounds or (row.scaled(bound) for bound in INTEGER_RANGES[row.kind])
            if not low <= row.scaled(integer) <= high:
                raise RefusedError(f"{place} takes {low:g} to {high:g}", Status.BadOutOfRange)

    async def write(self, place: Place, integer: int) -> None:
        try:
            with only_reading():
                old = await self._read(place, Priority.COMMAND)  # also tells whether it is a word or a double word
        except NoAnswerError as error:
            raise NotSentError(str(error)) from None
        span = 1 << 8 * old.size
        if not -span // 2 <= integer < span:
            raise RefusedError(f"{integer} does not fit the {8 * old.size} bits of {place}", Status.BadOutOfRange)
        new = Raw(integer % span, old.size)
        if new == old:
            return
        channel = self._channel(place)
        ram_only = channel.can_spare_eeprom and not self._config.settings.store_parameters
        if not ram_only:
            await self._budget.spend()
        try:
            async with channel.gate.turn(Priority.COMMAND):
                await channel.write(place, self._inverter, new, ram_only=ram_only)
        except (RefusedError, NotSentError):
            if not ram_only:
                await self._budget.refund()
            raise
        try:
            found = await self._read(place, Priority.COMMAND)
        except NotSentError as error:  # but the write itself has left
            raise NoAnswerError(f"{place} could not be read back: {error}") from None
        if found != new:
            problem = f"{place} reads back as {self.row(place).integer(found)}, not {integer}"
            raise RefusedError(problem, Status.BadDeviceFailure if found == old else Status.BadOutOfRange)

    async def _poll_one(self, path: str, place: Place, priority: Priority) -> None:
        try:
            await self._read(place, priority)
        except RefusedError as error:  # inverter series differ in their parameters
            self._context.publish(path, None, error.status)

    def _channel(self, place: Place) -> Channel:
        if self._config.route_to(place.number) == "ppo":
            return self._connection().ppo[self._inverter]
        assert self._module.channel is not None
        return self._module.channel

    async def _read(self, place: Place, priority: Priority) -> Raw:
        raw = await self._channel(place).read_in_turn(place, self._inverter, priority)
        if path := self._paths.get(place):
            row = self.row(place)
            integer = row.integer(raw)
            low, high = INTEGER_RANGES[row.kind]
            status = Status.Good if low <= integer <= high else Status.BadConfigurationError  # a double word after all
            self._context.publish(path, row.scaled(integer), status)
        return raw
