"""Values to registers and back. No I/O."""

import math
import struct
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from fractions import Fraction
from typing import Any

from gateway.core.errors import RefusedError
from gateway.core.point import INTEGER_RANGES, Kind, Value
from gateway.core.status import Status

# What `struct` makes of a field, as its value. None says that the device marks the value as invalid.
Decoder = Callable[[Any], Value]
GroupDecoder = Callable[[Sequence[Any], list[int]], list[Value]]  # takes raw fields, and the indexes of those to decode

_FLOAT_LIMITS = {"float32": 3.4028234663852886e38, "float64": 1.7976931348623157e308}
# Devices mark "no value" with the largest float, or with that number as their manual rounds it.
_FLOAT_MARK = 3.399e38
_BCD_LIMITS = {"bcd16": 9999, "bcd32": 99_999_999}
_FORMATS = {
    "bool": "H",
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
    "float32": "f",
    "float64": "d",
    "bcd16": "H",
    "bcd32": "I",
}
MAX_EXPONENT = 10
TYPES = (*_FORMATS, "string")


class Order(Enum):
    """The order on the wire of a number's bytes, where A is the most significant."""

    ABCD = "abcd"
    CDAB = "cdab"
    BADC = "badc"
    DCBA = "dcba"

    @property
    def prefix(self) -> str:
        """For `struct`, once the data has been through `arrange`."""
        return ">" if self in (Order.ABCD, Order.BADC) else "<"

    def arrange(self, data: bytes) -> bytes:
        """Makes the two mixed orders plain big- or little-endian, and back: it is its own inverse."""
        if self in (Order.ABCD, Order.DCBA):
            return data
        words = array("H", data)
        words.byteswap()
        return words.tobytes()


@dataclass(frozen=True, slots=True)
class Codec:
    """One value in one or more registers. A coil or a discrete input counts as a register that holds 0 or 1."""

    type: str
    order: Order = Order.ABCD
    scale: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)
    bits: tuple[int, int] | None = None  # the lowest and the highest bit of a field within one register
    invert: bool = False
    length: int = 0  # of a string, in registers
    invalid: tuple[tuple[float, float], ...] = ()  # ranges of raw numbers that are not measurements
    has_exponent: bool = False  # another register holds a power of ten, which `with_exponent` puts in

    def with_exponent(self, exponent: int) -> "Codec":
        return replace(self, scale=self.scale * Fraction(10) ** exponent, has_exponent=False)

    @property
    def format(self) -> str:
        return f"{2 * self.length}s" if self.type == "string" else _FORMATS[self.type]

    @property
    def registers(self) -> int:
        return struct.calcsize(f">{self.format}") // 2

    @property
    def layout(self) -> Order:
        """The order to unpack with. Text has no word order, only two characters that may be swapped."""
        if self.type == "string":
            return Order.ABCD if self.order in (Order.ABCD, Order.CDAB) else Order.BADC
        return self.order

    @property
    def is_number(self) -> bool:
        return self.type not in ("bool", "string")

    @property
    def is_float(self) -> bool:
        return self.type in _FLOAT_LIMITS

    @property
    def is_bcd(self) -> bool:
        return self.type in _BCD_LIMITS

    @property
    def is_scaled(self) -> bool:
        return self.scale != 1 or self.offset != 0 or self.has_exponent

    @property
    def kind(self) -> Kind:
        if self.is_float or self.is_scaled:
            return Kind.DOUBLE
        return Kind(self.type.replace("bcd", "uint"))

    @property
    def raw_limits(self) -> tuple[float, float]:
        if self.is_float:
            return -_FLOAT_LIMITS[self.type], _FLOAT_LIMITS[self.type]
        if self.is_bcd:
            return 0, _BCD_LIMITS[self.type]
        return (0, self._mask) if self.bits else INTEGER_RANGES[Kind(self.type)]

    @property
    def limits(self) -> tuple[float, float]:
        """The lowest and the highest value that the registers can hold."""
        if not self.is_scaled:
            return self.raw_limits
        if self.has_exponent:
            return self.with_exponent(MAX_EXPONENT).limits
        largest = Fraction(_FLOAT_LIMITS["float64"])
        ends = [Fraction(raw) * self.scale + self.offset for raw in self.raw_limits]
        low, high = sorted(float(min(max(end, -largest), largest)) for end in ends)
        return low, high

    @property
    def _mask(self) -> int:
        return (1 << (self.bits[1] - self.bits[0] + 1)) - 1 if self.bits else 0xFFFF

    def decoder(self) -> Decoder:
        if self.type == "string":
            return _text
        shift, mask, invert, invalid = self.bits[0] if self.bits else 0, self._mask, self.invert, self.invalid
        if self.type == "bool":
            return lambda raw: (raw >> shift & mask != 0) != invert
        scaled = self._scaler()
        if not invalid and not self.bits and not self.is_bcd:
            return scaled
        in_field, is_bcd = self.bits is not None, self.is_bcd

        def checked(raw: Any) -> Value:
            if in_field:
                raw = raw >> shift & mask
            if is_bcd:
                digits = f"{raw:x}"
                if not digits.isdigit():
                    return None
                raw = int(digits)
            for low, high in invalid:
                if low <= raw <= high:
                    return None
            return scaled(raw)

        return checked

    def group_decoder(self) -> GroupDecoder:
        """For all points of one kind in a reply. The usual kind, a scaled integer, needs no call for each."""
        is_plain_integer = self.is_number and not (self.is_float or self.invalid or self.bits or self.is_bcd)
        if is_plain_integer and self.is_scaled:
            factor, addend, divisor = self._whole_scale()
            if (factor, addend) == (1, 0):  # Most scales are 0.1 or 0.01.
                return lambda fields, indexes: [fields[index] / divisor for index in indexes]
            return lambda fields, indexes: [(fields[index] * factor + addend) / divisor for index in indexes]
        decode = self.decoder()
        return lambda fields, indexes: [decode(fields[index]) for index in indexes]

    def _whole_scale(self) -> tuple[int, int, int]:
        """Factor, addend and divisor, so that 2301 at a scale of 0.1 is 230.1 and not 230.10000000000002."""
        divisor = math.lcm(self.scale.denominator, self.offset.denominator)
        return int(self.scale * divisor), int(self.offset * divisor), divisor

    def _scaler(self) -> Decoder:
        if not self.is_scaled:
            return _measured if self.is_float else int
        factor, addend, divisor = self._whole_scale()
        if self.is_float:
            return lambda raw: None if _measured(raw) is None else (raw * factor + addend) / divisor
        return lambda raw: (raw * factor + addend) / divisor

    def unpack(self, data: bytes) -> Any:
        return struct.unpack(self.layout.prefix + self.format, self.layout.arrange(data))[0]

    def decode(self, data: bytes) -> Value:
        return self.decoder()(self.unpack(data))

    def encode(self, value: Value, current: bytes = b"\0\0", within: tuple[float, float] | None = None) -> bytes:
        """The registers for a value. A bit field keeps the other bits of `current`. Raises RefusedError.

        A number is rounded to the nearest step that does not leave `within`.
        """
        if self.type == "string":
            raw: Any = self._characters(value)
        elif self.type == "bool":
            raw = int(bool(value) != self.invert)
        else:
            raw = self._raw(value, within)
        if self.bits:
            raw = self.unpack(current) & ~(self._mask << self.bits[0]) | raw << self.bits[0]
        return self.layout.arrange(struct.pack(self.layout.prefix + self.format, raw))

    def agrees(self, written: Value, read: Value) -> bool:
        """Whether a read-back confirms a write. A count, a code or a mask has no resolution: it must be equal."""
        if read is None or not (self.is_float or self.is_scaled):
            return bool(read == written)
        if self.is_float:
            return math.isclose(written, read, rel_tol=1e-6, abs_tol=1e-6 * abs(self.offset))
        return bool(abs(read - written) <= abs(self.scale) * (1 + 1e-9))

    def _raw(self, value: float, within: tuple[float, float] | None) -> float:
        exact = (Fraction(str(value)) - self.offset) / self.scale
        raw = exact if self.is_float else Fraction(round(exact))
        if within and not within[0] <= float(raw * self.scale + self.offset) <= within[1]:
            raw += 1 if exact > raw else -1 if exact < raw else 0
        low, high = self.raw_limits
        if not low <= raw <= high:
            raise RefusedError(f"{value:g} does not fit the device's {self.type}", Status.BadOutOfRange)
        if any(first <= raw <= last for first, last in self.invalid) or abs(raw) >= _FLOAT_MARK:
            raise RefusedError(f"{value:g} is the device's mark for an invalid value", Status.BadOutOfRange)
        if self.is_bcd:
            return int(str(raw), 16)
        return float(raw) if self.is_float else int(raw)

    def _characters(self, text: str) -> bytes:
        data = text.encode(errors="replace")
        if len(data) > 2 * self.length or b"\0" in data:
            raise RefusedError(f"the device holds at most {2 * self.length} bytes of text", Status.BadOutOfRange)
        return data


def _measured(raw: float) -> float | None:
    """NaN and the infinities fail the comparison too."""
    return raw if -_FLOAT_MARK < raw < _FLOAT_MARK else None


def _text(raw: bytes) -> str:
    data = raw.partition(b"\0")[0].rstrip(b" ")
    try:
        return data.decode()
    except UnicodeError:
        return data.decode("latin-1")
