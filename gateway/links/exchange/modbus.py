"""A Modbus master on an exchange link."""

import asyncio
import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Generic, TypeVar
from weakref import WeakKeyDictionary

from gateway.core.errors import NoAnswerError
from gateway.links.exchange.gate import Priority
from gateway.links.exchange.link import AnyExchangeLink
from gateway.links.exchange.request import Dialect, Line, Request
from gateway.protocols import modbus
from gateway.protocols.modbus import AnyFraming, ModbusError, Query

T = TypeVar("T")

# The seconds before each new try after exception 6. A busy device has done nothing, so a write may go again too.
BUSY_PAUSES = (0.01, 0.05, 0.15)


def _dialect(framing: AnyFraming, **fields: Any) -> Dialect:
    return Dialect(
        explain_request=partial(modbus.explain, framing, False),
        explain_reply=partial(modbus.explain, framing, True),
        **fields,
    )


RTU = _dialect("rtu")
ASCII = _dialect("ascii", line=Line(parity="even", data_bits=7))
MBAP = _dialect("mbap", numbered=True, explain_timeout=modbus.mbap_fault)
LENIENT_MBAP = _dialect("mbap", on_wire=False)

_transaction_numbers: WeakKeyDictionary[AnyExchangeLink, Iterator[int]] = WeakKeyDictionary()


class ModbusClient:
    """One unit. Queries come from gateway.protocols.modbus: `await client.ask(modbus.read_registers(0, 10))`."""

    def __init__(
        self,
        link: AnyExchangeLink,
        unit: int,
        framing: AnyFraming = "rtu",
        *,
        device: str = "",
        rtu: Dialect = RTU,
        lenient: bool = False,
    ) -> None:
        """With `lenient`, the transaction id and the length in an MBAP reply are not looked at."""
        self.link = link
        self.unit = unit
        self.framing = framing
        self.device = device
        self.label = f"unit {unit}"
        self.numbers = _transaction_numbers.setdefault(link, itertools.count(1))
        self.frame: Callable[[int, bytes], bytes]
        self.parse: Callable[[int, Query[Any], bytes], Any]
        if framing == "rtu":
            self.dialect, self.frame, self.parse = rtu, modbus.rtu_frame, modbus.parse_rtu
        elif framing == "ascii":
            self.dialect, self.frame, self.parse = ASCII, modbus.ascii_frame, modbus.parse_ascii
        else:
            # A lenient client keeps one transaction id, so that the link knows a repeated poll by its frame.
            self.frame, self.parse = partial(modbus.mbap_frame, 0), modbus.parse_lenient_mbap
            self.dialect = LENIENT_MBAP if lenient else MBAP

    def prepare(self, query: Query[T], *, retries: int | None = None) -> "Prepared[T]":
        """For what is asked in every poll: its frame is built once."""
        return Prepared(self, query, retries)

    async def ask(self, query: Query[T], priority: Priority = Priority.PROCESS, *, retries: int | None = None) -> T:
        """Raises ModbusError for an exception reply, and what ExchangeLink.transact raises."""
        return await Prepared(self, query, retries).ask(priority)


class Prepared(Generic[T]):
    """A query with its frame."""

    __slots__ = ("_client", "_query", "_request")

    def __init__(self, client: ModbusClient, query: Query[T], retries: int | None) -> None:
        self._client = client
        self._query = query
        self._request: Request[T] = Request(
            client.frame(client.unit, query.pdu),
            partial(client.parse, client.unit, query),
            client.dialect,
            client.label,
            client.device,
            retries,
            mirrored=query.reply_start == query.pdu,
            only_reads=query.only_reads,
        )

    async def ask(
        self, priority: Priority = Priority.PROCESS, follow: "Callable[[T], Prepared[T] | None] | None" = None
    ) -> T:
        """`follow` is like that of a Request."""
        asked, busy = self, 0

        def next_request(result: T) -> "Request[T] | None":
            nonlocal asked
            if follow is None or (following := follow(result)) is None:
                return None
            asked = following
            return asked._next_request()

        while True:
            request = asked._next_request()
            if follow is not None and not busy:
                request = replace(request, follow=next_request)
            try:
                return await self._client.link.transact(request, priority)
            except ModbusError as error:
                if error.code in (modbus.NO_PATH, modbus.TARGET_SILENT):
                    # A Modbus gateway speaks here, and not the unit.
                    raise NoAnswerError(str(error), error.status) from None
                if error.code != modbus.BUSY or busy == len(BUSY_PAUSES) or request.retries == 0:
                    raise
            await asyncio.sleep(BUSY_PAUSES[busy])
            busy += 1

    def _next_request(self) -> Request[T]:
        client, request = self._client, self._request
        if client.dialect is not MBAP:
            return request
        number = next(client.numbers) & 0xFFFF
        frame = modbus.mbap_frame(number, client.unit, self._query.pdu)
        parse = partial(modbus.parse_mbap, number, client.unit, self._query)
        return Request(frame, parse, MBAP, request.unit, request.device, request.retries, request.mirrored)
