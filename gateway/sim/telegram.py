"""The device end of the envelope of HB-Therm and ARBURG TTY, written apart from the gateway's codec."""

from abc import ABC, abstractmethod

from gateway.sim.controller import Controller

_DIGITS = b"0123456789:;<=>?"
_TO_WIRE = bytes.maketrans(b"0123456789abcdef", _DIGITS)
_FROM_WIRE = bytes.maketrans(_DIGITS, b"0123456789abcdef")


def _checksum(data: bytes) -> bytes:
    return (b"%02x" % (sum(data) % 256)).translate(_TO_WIRE)


def tenths(value: float) -> bytes:
    return b"%04d" % min(9999, max(-999, round(value * 10)))


class TelegramController(Controller, ABC):
    def __init__(self, address: int, zones: int) -> None:
        super().__init__(address, zones)
        self.naks = 0  # so many of the next telegrams are answered NAK
        self.silent_addresses: set[int] = set()
        self.replies_before_acting = False  # No manual says whether a reply shows the mode of its own request.

    @abstractmethod
    def has_address(self, address: int) -> bool: ...

    @abstractmethod
    def answer(self, address: int, body: bytes) -> bytes:
        """Raises ValueError for a body that it cannot read."""

    def request_length(self, data: bytes) -> int | None:
        if not 0xB1 <= data[0] <= 0xBF or data[1:4].strip(_DIGITS):
            return 0
        if len(data) < 4:
            return None
        length = int(data[1:4].translate(_FROM_WIRE), 16)
        if not 7 <= length <= 200:
            return 0
        return length if len(data) >= length else None

    def respond(self, request: bytes) -> bytes | None:
        address = request[0] & 0x0F
        if not self.has_address(address) or address in self.silent_addresses:
            return None
        content = self._content(address, request)
        head = bytes([0x30 | address]) + (b"%03x" % (len(content) + 6)).translate(_TO_WIRE) + content
        return head + _checksum(head)

    def _content(self, address: int, request: bytes) -> bytes:
        if self.naks:
            self.naks -= 1
        elif request[4:5] == b"A" and request[-2:] == _checksum(request[:-2]):
            try:
                return b"A" + self.answer(address, request[5:-2])
            except ValueError:
                pass
        return b"\x7f"
