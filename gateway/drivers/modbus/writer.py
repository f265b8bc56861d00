"""Writes one row, and reads it back.

A write without an answer is never repeated. It may have arrived, and an operator may have changed the register since.
"""

import asyncio
import struct
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, AsyncExitStack, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

from gateway.core.errors import GatewayError, NoAnswerError, RefusedError
from gateway.core.point import Value
from gateway.core.status import Status
from gateway.drivers.modbus.reader import row_query
from gateway.drivers.modbus.rows import Row
from gateway.drivers.modbus.scaled import exponent_in
from gateway.drivers.modbus.settings import ModbusSettings
from gateway.drivers.readback import before_sending
from gateway.links.exchange.gate import Priority
from gateway.links.exchange.modbus import BUSY_PAUSES, ModbusClient
from gateway.protocols import modbus
from gateway.protocols.modbus import ModbusError

Limits = tuple[float, float] | None

# A PLC or an I/O module shows a write only after its next cycle. The pauses between two read-backs grow.
FIRST_PAUSE = 0.02
LONGEST_PAUSE = 0.25


class Writer:
    """The commands of one device. A stop may use it while another write is under way."""

    def __init__(self, client: ModbusClient, settings: ModbusSettings) -> None:
        self._client = client
        self._settings = settings
        # Two writes to bits of one register must not overlap, or the later one would put the other's old bit back.
        self._register_locks: defaultdict[int, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def read_first(self, row: Row, priority: Priority = Priority.COMMAND) -> bytes:
        with before_sending():
            return await self._client.ask(row_query(row), priority)

    async def with_exponent(self, row: Row) -> Row:
        """The row with the power of ten that the device has now."""
        if row.exponent is None:
            return row
        exponent = exponent_in(row.exponent.codec.decode(await self.read_first(row.exponent)))
        if exponent is None:
            raise RefusedError(f"{row.scale_register} holds no valid power of ten", Status.BadDeviceFailure)
        return replace(row, codec=row.codec.with_exponent(exponent), exponent=None)

    async def send(self, row: Row, value: Value, within: Limits = None) -> None:
        """For a row that is not read back."""
        async with self._lock_for(row):
            await self._send(row, value, within, Priority.COMMAND)

    async def write(
        self, row: Row, value: Value, within: Limits = None, *, priority: Priority = Priority.COMMAND
    ) -> Value:
        """Returns what the device shows afterwards, which `refusal` judges.

        A device that still shows its old value may only be slow, so that is a NoAnswerError and no refusal.
        """
        row.codec.encode(value, within=within)  # A value that does not fit costs no request.
        old = None
        if priority is not Priority.URGENT and not self._shares_register(row):
            old = await self._old_registers(row, priority)
        async with AsyncExitStack() as lock:
            await lock.enter_async_context(self._lock_for(row))
            old = await self._send_when_not_busy(row, value, within, priority) or old
            if priority is not Priority.URGENT:
                await lock.aclose()  # Only a stop keeps the register until a slow device shows the new bit.
            is_confirmed = partial(_confirms, row, value, within, old)
            try:
                shown = await self._read_back(row, is_confirmed, priority)
            except GatewayError as error:
                raise NoAnswerError(f"written, but not read back: {error}") from None
        if not is_confirmed(shown) and (old is None or row.codec.decode(old) == shown):
            waited = f"{self._settings.read_back:g} s"
            problem = f"the device acknowledged {value!r}, and still shows {shown!r} after {waited}"
            raise NoAnswerError(f"{problem}. Raise `read_back` if it is slow; otherwise check its limits and mode")
        return shown

    async def read_after_silence(self, row: Row) -> Value:
        """Perhaps only the acknowledgement of a write was lost. Gives None if the device stays silent."""
        try:
            return row.codec.decode(await self._client.ask(row_query(row), Priority.COMMAND, retries=0))
        except GatewayError:
            return None

    def _shares_register(self, row: Row) -> bool:
        """Whether a write must read the register, and put its other bits back."""
        return row.codec.bits is not None and not self._settings.mask_writes

    def _lock_for(self, row: Row) -> AbstractAsyncContextManager[object]:
        return self._register_locks[row.address] if self._shares_register(row) else nullcontext()

    async def _send_when_not_busy(self, row: Row, value: Value, within: Limits, priority: Priority) -> bytes:
        """A busy device has done nothing. Each try reads the register's other bits anew."""
        for pause in BUSY_PAUSES:
            try:
                return await self._send(row, value, within, priority)
            except ModbusError as error:
                if error.code != modbus.BUSY:
                    raise
            await asyncio.sleep(pause)
        return await self._send(row, value, within, priority)

    async def _send(self, row: Row, value: Value, within: Limits, priority: Priority) -> bytes:
        """All of a value's registers go in one request. Returns the register that it has read first, if any."""
        current = b""
        data = row.codec.encode(value, within=within)
        if self._shares_register(row):
            current = await self.read_first(row, priority)
            data = row.codec.encode(value, current, within)
        await self._client.ask(self._write_query(row, data), priority, retries=0)
        return current

    async def _old_registers(self, row: Row, priority: Priority) -> bytes | None:
        try:
            return await self.read_first(row, priority)
        except ModbusError:
            return None  # The device is there, and its answer to the write will tell more.

    async def _read_back(self, row: Row, is_confirmed: Callable[[Value], bool], priority: Priority) -> Value:
        deadline = time.monotonic() + self._settings.read_back
        pause = FIRST_PAUSE
        while True:
            is_last = time.monotonic() >= deadline
            try:
                shown = row.codec.decode(await self._client.ask(row_query(row), priority))
                if is_last or is_confirmed(shown):
                    return shown
            except ModbusError as error:
                if is_last or error.code not in (modbus.BUSY, modbus.ACKNOWLEDGE):
                    raise
            await asyncio.sleep(min(pause, max(deadline - time.monotonic(), 0.001)))
            pause = min(3 * pause, LONGEST_PAUSE)

    def _write_query(self, row: Row, data: bytes) -> modbus.Query[Any]:
        address = row.address if row.write_address is None else row.write_address
        single_writes = self._settings.single_writes
        if row.table.has_bits and single_writes:
            return modbus.write_coil(address, any(data))
        if row.table.has_bits:
            return modbus.write_coils(address, [any(data)])
        if row.codec.bits and self._settings.mask_writes:
            low, high = row.codec.bits
            field = row.codec.layout.arrange(struct.pack(f"{row.codec.layout.prefix}H", (2 << high) - (1 << low)))
            return modbus.mask_write(address, int.from_bytes(field) ^ 0xFFFF, int.from_bytes(data))
        if row.wide:
            return modbus.write_wide(address, data)
        if len(data) == 2 and single_writes:
            return modbus.write_register(address, int.from_bytes(data))
        return modbus.write_bytes(address, data)


def as_stored(row: Row, value: Value, within: Limits) -> Value:
    return row.codec.decode(row.codec.encode(value, within=within))


def _confirms(row: Row, written: Value, within: Limits, old: bytes | None, shown: Value) -> bool:
    """A device may round a number, but its old value confirms only a write of that very value."""
    if old is not None and shown == row.codec.decode(old) and shown != as_stored(row, written, within):
        return False
    return refusal(row, written, shown) is None


def refusal(row: Row, written: Value, shown: Value) -> RefusedError | None:
    if row.codec.agrees(written.rstrip(" ") if isinstance(written, str) else written, shown):
        return None
    status = Status.BadOutOfRange if row.codec.is_number and shown is not None else Status.BadDeviceFailure
    return RefusedError(f"the device acknowledged {written!r}, and has {shown!r}. Check its limits and mode", status)
