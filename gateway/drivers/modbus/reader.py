"""Reads a set of rows in merged blocks, and finds out which of them the device does not have."""

import struct
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from gateway.core.errors import NoAnswerError
from gateway.core.point import Value
from gateway.core.reading import CellBlock
from gateway.core.status import Status
from gateway.drivers.base import DriverContext
from gateway.drivers.modbus.blocks import Block, BlockLimits, BlockPlan
from gateway.drivers.modbus.rows import Row, Table
from gateway.drivers.modbus.settings import ModbusSettings
from gateway.drivers.settings_pass import SettingsPass
from gateway.links.exchange.gate import Priority
from gateway.links.exchange.modbus import ModbusClient, Prepared
from gateway.protocols import modbus
from gateway.protocols.modbus import ModbusError, Query

Publish = Callable[[str, Value, int, float], None]

_FUNCTIONS = {Table.COIL: 1, Table.DISCRETE: 2, Table.HOLDING: 3, Table.INPUT: 4}
# Devices answer a block that is too long for them with either code.
_SPLIT_ON = (modbus.ILLEGAL_ADDRESS, modbus.ILLEGAL_VALUE)
_BITS_A_WORD = 16
MAX_PROBES = 16  # missing points that one round asks for again
FAILURES_TO_SUSPECT = 2  # of one block in a row, before its rows are suspected and not the line
NOT_THERE = "Compare their addresses and `numbering` with the device's manual."
SILENT = "The device gives no valid reply for them. Compare their addresses with its manual, and try `max_gap: 0`."
WIDE = "The device has registers of 32 bits there. Give these rows `register_bits` 32."
NARROW = "The device has registers of 16 bits there. Leave `register_bits` of these rows empty."


def read_query(table: Table, address: int, count: int, *, wide: bool = False) -> Query[bytes]:
    """Its result is registers as on the wire, with one register for each coil or discrete input."""
    if table.has_bits:
        bits, pack = modbus.read_bits(address, count, _FUNCTIONS[table]), struct.Struct(f">{count}H").pack
        return Query(bits.pdu, bits.reply_start, bits.reply_length, lambda data: pack(*bits.decode(data)))
    if wide:
        return modbus.read_wide(address, count, _FUNCTIONS[table])
    return modbus.read_bytes(address, count, _FUNCTIONS[table])


def row_query(row: Row) -> Query[bytes]:
    return read_query(row.table, row.address, row.count, wide=row.wide)


def _any_width_query(table: Table, address: int, count: int) -> Query[bytes]:
    """Like `read_query`, but it takes a reply with registers of 16 or of 32 bits."""
    if table.has_bits:
        return read_query(table, address, count)
    return modbus.read_any_width(address, count, _FUNCTIONS[table])


class SignOfLife:
    """The least request that shows that the device is there."""

    def __init__(self, client: ModbusClient, rows: Sequence[Row]) -> None:
        self._client = client
        # After a failure another row is asked for, as the fault may lie with the row.
        self._rows = [rows[0], rows[-1], rows[len(rows) // 2]]

    async def ask(self, priority: Priority) -> int:
        """Returns the code of an exception, which is an answer too, or 0. Raises CommunicationError."""
        row = self._rows[0]
        query = _any_width_query(row.table, row.address, row.count)
        try:
            await self._client.ask(query, priority)
        except (ModbusError, NoAnswerError) as error:
            self._rows = [*self._rows[1:], row]
            if isinstance(error, NoAnswerError):
                raise
            return error.code
        return 0


class _Failure(NamedTuple):
    """Why a device that is there has not given a block."""

    status: int
    splits: bool  # smaller blocks may fare better
    lasts: bool
    advice: str = NOT_THERE


class Reader:
    """A row that the device does not give makes its own point Bad. Only the silence of the whole device raises."""

    def __init__(
        self,
        client: ModbusClient,
        rows: Iterable[tuple[str, Row]],
        settings: ModbusSettings,
        context: DriverContext,
        take: Publish | None,
        sign_of_life: SignOfLife,
    ) -> None:
        """`take` gets the values in place of the context, where they need translating."""
        self.failed = False  # the latest scan met silence, or an exception that may pass
        self._client = client
        self._context = context
        self._sign_of_life = sign_of_life
        self._translated = take is not None
        self._publish: Publish = take or context.publish
        self._probes = 0
        self._replies: dict[tuple[Table, bool, int], tuple[Block, bytes]] = {}  # the latest, by where they start
        groups: dict[tuple[Table, bool], list[tuple[str, Row]]] = {}
        for path, row in rows:
            groups.setdefault((row.table, row.wide), []).append((path, row))
        self._plans = [BlockPlan(table, its, _limits(settings, table, wide)) for (table, wide), its in groups.items()]

    @property
    def missing(self) -> dict[str, str]:
        """The paths of the points that the device does not give, each with advice."""
        return {
            path: advice
            for plan in self._plans
            for span, advice in sorted(plan.missing.items())
            for path in plan.paths(span)
        }

    async def scan(self, priority: Priority) -> int:
        """Returns the number of blocks that it asked for."""
        self.failed = False
        count = 0
        for plan in self._plans:
            waiting = plan.blocks[::-1]
            count += len(waiting)
            while waiting:
                await self._read(plan, waiting, priority)
        return count

    async def scan_in_background(self, reads: SettingsPass) -> None:
        self.failed = False
        for plan in self._plans:
            for block in plan.blocks:
                answered = False
                with reads.step():
                    await self._read(plan, [block], Priority.BACKGROUND)
                    answered = True
                self.failed |= not answered

    async def probe_missing(self, reads: SettingsPass) -> bool:
        """Whether one is back. A device that is starting, or has lost a module, refuses what it does have."""
        missing = [(plan, span) for plan in self._plans for span in sorted(plan.missing)]
        for _ in range(min(len(missing), MAX_PROBES)):
            self._probes += 1
            plan, span = missing[self._probes % len(missing)]
            if span not in plan.missing:
                continue
            try:
                await self._ask([plan.block([span])], Priority.BACKGROUND, retries=0)
            except ModbusError:
                continue
            except NoAnswerError:
                break  # Each silence costs the link a timeout, so one is enough for a round.
            plan.forget()
            self._replies.clear()
        return len(missing) > sum(len(plan.missing) for plan in self._plans)

    def show_missing(self) -> None:
        """After an outage, in which every point was BadNoCommunication."""
        for path in self.missing:
            self._publish(path, None, Status.BadConfigurationError, time.time())

    async def _read(self, plan: BlockPlan, waiting: list[Block], priority: Priority) -> bool:
        """Reads and removes the list's last block, and perhaps more. Returns whether the device took the requests."""
        try:
            await self._ask(waiting, priority)
        except ModbusError as error:
            block = waiting.pop()
            failure = await self._judge_exception(block, error, priority)
        except NoAnswerError as error:
            block = waiting.pop()
            failure = await self._judge_silence(block, error, priority)
        else:
            return True
        if failure.splits and len(block.spans) > 1:
            await self._split(plan, block, priority)
            return False
        self.failed |= not failure.lasts
        for span in block.spans:
            if failure.lasts:
                plan.mark_missing(span, failure.advice)
            elif failure.splits:
                plan.isolate(span)
        for path in block.paths:
            self._publish(path, None, failure.status, time.time())
        return False

    async def _judge_exception(self, block: Block, error: ModbusError, priority: Priority) -> _Failure:
        if error.code in (*_SPLIT_ON, modbus.ILLEGAL_FUNCTION):
            return _Failure(Status.BadConfigurationError, splits=error.code in _SPLIT_ON, lasts=True)
        block.failures += 1
        is_suspect = block.failures >= FAILURES_TO_SUSPECT and error.code != modbus.BUSY
        splits = is_suspect and await self._sign_of_life.ask(priority) != error.code
        return _Failure(error.status, splits, lasts=False)

    async def _judge_silence(self, block: Block, error: NoAnswerError, priority: Priority) -> _Failure:
        """Raises unless the device answers another request, and still not this one."""
        block.failures += 1
        if block.failures < FAILURES_TO_SUSPECT:
            raise error
        await self._sign_of_life.ask(priority)
        query = _any_width_query(block.table, block.address, block.count)
        advice = SILENT
        with suppress(NoAnswerError, ModbusError):
            is_wide = len(await self._client.ask(query, priority, retries=0)) == 4 * block.count
            advice = WIDE if is_wide else NARROW
            if is_wide == block.wide:
                advice = ""
        if not advice:
            block.failures = 0  # It was the line after all.
            raise error
        await self._sign_of_life.ask(priority)
        return _Failure(Status.BadConfigurationError, splits=True, lasts=True, advice=advice)

    async def _split(self, plan: BlockPlan, block: Block, priority: Priority) -> None:
        middle = len(block.spans) // 2
        taken = []
        for spans in (block.spans[:middle], block.spans[middle:]):
            half = plan.block(spans)
            half.failures = block.failures
            taken.append(await self._read(plan, [half], priority))
        if all(taken):  # So what it refused lies between them, or was their length.
            plan.cut_before(block.spans[middle])

    async def _ask(self, waiting: list[Block], priority: Priority, retries: int | None = None) -> None:
        """A block that fails stays the last of the list."""

        def follow(data: bytes) -> "Prepared[bytes] | None":
            if len(waiting) < 2:
                return None
            self._take(waiting.pop(), data)
            return self._request(waiting[-1], retries)

        data = await self._request(waiting[-1], retries).ask(priority, follow)
        self._take(waiting.pop(), data)

    def _request(self, block: Block, retries: int | None) -> Prepared[bytes]:
        request: Prepared[bytes] | None = block.request
        if request is None:
            query = read_query(block.table, block.address, block.count, wide=block.wide)
            request = block.request = self._client.prepare(query, retries=retries)
            block.cells = [] if self._translated else CellBlock(self._context.cells[path] for path in block.paths)
        return request

    def _take(self, block: Block, data: bytes) -> None:
        self._replies[block.table, block.wide, block.address] = block, data
        values = block.decode(data)
        block.failures = 0
        now = time.time()
        if block.cells and None not in values:
            self._context.publish_all(block.cells, values, now)
            return
        for path, value in zip(block.paths, values, strict=True):
            self._publish(path, value, Status.BadSensorFailure if value is None else Status.Good, now)

    def registers(self) -> dict[str, bytes]:
        """By path, the registers from which the latest value was made."""
        return {path: own for block, data in self._replies.values() for path, own in block.registers(data)}


def _limits(settings: ModbusSettings, table: Table, wide: bool) -> BlockLimits:
    if table.has_bits:
        return BlockLimits(settings.max_bits, settings.max_gap * _BITS_A_WORD)
    if wide:
        return BlockLimits(min(settings.max_registers, modbus.MAX_READ_REGISTERS // 2), settings.max_gap)
    return BlockLimits(settings.max_registers, settings.max_gap)
