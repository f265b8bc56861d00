"""One way to read and write a parameter, in the encodings of CIP, CoE and PKW."""

import asyncio
import time
from abc import ABC, abstractmethod
from contextlib import suppress

from gateway.core.errors import FrameError, NoAnswerError, NotSentError, RefusedError
from gateway.core.status import Status
from gateway.drivers.nord.image import SharedImage
from gateway.links.exchange.gate import Gate, Priority
from gateway.links.image import CipAddress, ParameterChannel, ParameterRefusedError, RecordAddress, SdoAddress
from gateway.protocols.nord import pkw
from gateway.protocols.nord.parameters import (
    Place,
    Raw,
    cip_address,
    coe_address,
    decode_value,
    encode_value,
    explain_abort,
    target,
)

ANSWER_TIME = 3.0
LATE_ANSWER_TIME = 0.5
RECORD_RETRY = 0.01  # the module's factory setting for the gap between two requests on its system bus
HEAD = (0, 1)  # the slot and subslot that take the records


def _value(data: bytes) -> Raw:
    """The device has answered, so a value of another size is this parameter's fault and not the link's."""
    try:
        return decode_value(data)
    except FrameError as error:
        raise RefusedError(str(error), Status.BadTypeMismatch) from None


class Channel(ABC):
    """Raises RefusedError or CommunicationError. Each request is made in a turn of its `gate`."""

    can_spare_eeprom = False

    def __init__(self) -> None:
        self.gate = Gate()

    async def read_in_turn(self, place: Place, inverter: int, priority: Priority) -> Raw:
        """Waits for its turn at the gate. A refusal names the parameter."""
        try:
            async with self.gate.turn(priority):
                return await self.read(place, inverter)
        except RefusedError as error:
            raise RefusedError(f"{place}: {error}", error.status) from None

    @abstractmethod
    async def read(self, place: Place, inverter: int) -> Raw: ...

    @abstractmethod
    async def write(self, place: Place, inverter: int, raw: Raw, *, ram_only: bool) -> None: ...


class CipChannel(Channel):
    def __init__(self, link: ParameterChannel) -> None:
        super().__init__()
        self._link = link

    async def read(self, place: Place, inverter: int) -> Raw:
        return _value(await self._link.read(CipAddress(*cip_address(place, inverter))))

    async def write(self, place: Place, inverter: int, raw: Raw, *, ram_only: bool) -> None:
        await self._link.write(CipAddress(*cip_address(place, inverter)), encode_value(raw))


class CoeChannel(Channel):
    def __init__(self, link: ParameterChannel) -> None:
        super().__init__()
        self._link = link

    async def read(self, place: Place, inverter: int) -> Raw:
        try:
            return _value(await self._link.read(SdoAddress(*coe_address(place))))
        except ParameterRefusedError as error:
            raise RefusedError(*explain_abort(error.code)) from None

    async def write(self, place: Place, inverter: int, raw: Raw, *, ram_only: bool) -> None:
        try:
            await self._link.write(SdoAddress(*coe_address(place)), encode_value(raw))
        except ParameterRefusedError as error:
            raise RefusedError(*explain_abort(error.code)) from None


class PkwChannel(Channel):
    can_spare_eeprom = True
    cyclic: bool

    async def read(self, place: Place, inverter: int) -> Raw:
        return await self._ask(pkw.read_request(place), place, inverter)

    async def write(self, place: Place, inverter: int, raw: Raw, *, ram_only: bool) -> None:
        await self._ask(pkw.write_request(place, raw, ram_only=ram_only, cyclic=self.cyclic), place, inverter)

    @abstractmethod
    async def _ask(self, request: pkw.Pkw, place: Place, inverter: int) -> Raw: ...


class RecordChannel(PkwChannel):
    cyclic = False

    def __init__(self, link: ParameterChannel) -> None:
        super().__init__()
        self._link = link

    async def _ask(self, request: pkw.Pkw, place: Place, inverter: int) -> Raw:
        record = RecordAddress(*HEAD, target(place, inverter))
        await self._link.write(record, request.encode())
        deadline = time.monotonic() + ANSWER_TIME
        while True:
            late = time.monotonic() > deadline
            try:
                with suppress(ParameterRefusedError):  # the module's way to say that it is still at work
                    if answer := pkw.answer_to(request, await self._link.read(record)):
                        return answer
            except NotSentError as error:  # but the request itself has left
                raise NoAnswerError(str(error)) from None
            if late:
                raise NoAnswerError(f"no answer for {place} in record {record.record} within {ANSWER_TIME:g} s")
            await asyncio.sleep(RECORD_RETRY)


class PpoChannel(PkwChannel):
    """The old answer stays in the image and may look like the new one, so an empty request goes between the two."""

    cyclic = True

    def __init__(self, image: SharedImage) -> None:
        super().__init__()
        self._image = image
        self._abandoned_at: float | None = None

    async def _ask(self, request: pkw.Pkw, place: Place, inverter: int) -> Raw:
        await self._clear(inverter)
        self._image.send_pkw(inverter, request.encode())
        deadline = time.monotonic() + ANSWER_TIME
        try:
            while not (answer := pkw.answer_to(request, await self._image.next_pkw(inverter))):
                if time.monotonic() > deadline:
                    raise NoAnswerError(f"no answer for {place} in the PPO within {ANSWER_TIME:g} s")
        except (asyncio.CancelledError, NoAnswerError):
            self._abandoned_at = time.monotonic()
            raise
        finally:
            with suppress(NotSentError):
                self._image.send_pkw(inverter, pkw.NO_REQUEST)
        return answer

    async def _clear(self, inverter: int) -> None:
        self._image.send_pkw(inverter, pkw.NO_REQUEST)
        deadline = time.monotonic() + ANSWER_TIME
        if self._abandoned_at is not None:  # the area is empty now, and that request's answer may yet appear in it
            await asyncio.sleep(self._abandoned_at + LATE_ANSWER_TIME - time.monotonic())
            self._abandoned_at = None
        try:
            while pkw.decode(await self._image.next_pkw(inverter)).kind:
                if time.monotonic() > deadline:
                    raise NotSentError(f"inverter {inverter} does not clear its PKW answer. Check `ppo`")
        except NoAnswerError as error:
            raise NotSentError(str(error)) from None


CHANNELS: dict[str, type[CipChannel | CoeChannel | RecordChannel]] = {
    "cip": CipChannel,
    "sdo": CoeChannel,
    "record": RecordChannel,
}
