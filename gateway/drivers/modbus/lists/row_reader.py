"""Makes a checked row of a record."""

import math
import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeVar

from gateway.core.errors import SettingError
from gateway.core.point import Refresh
from gateway.core.sheet_numbers import CellError, fold, is_hex, parse_number, parse_whole
from gateway.drivers.modbus.codec import TYPES, Codec, Order
from gateway.drivers.modbus.lists.formula import Linear
from gateway.drivers.modbus.lists.record import Record
from gateway.drivers.modbus.lists.scaling import ScalingError, read_scaling
from gateway.drivers.modbus.lists.spellings import ACCESS, ORDERS, TABLES, TYPE_NAMES, YES_NO, keyword
from gateway.drivers.modbus.rows import LAST_ADDRESS, MAX_ZONES, Numbering, Row, Table, referenced_address

T = TypeVar("T")

MAX_NAME = 100
MAX_STRING_REGISTERS = 120  # one write carries 123
POLL_CLASSES = {"process": Refresh.PROCESS, "setting": Refresh.SETTING, "once": Refresh.CONNECTION}
_SEVERITIES = {"information": 200, "info": 200, "warning": 500, "alarm": 800}
_IS_WIDE = {"16": False, "32": True}
# Only symbols whose other spelling is no unit of its own: mW is not MW.
_UNITS = {unit.lower(): unit for unit in ("°C", "°F", "V", "A", "W", "kW", "kWh", "Hz", "bar", "rpm")} | {"oc": "°C"}


@dataclass(frozen=True, slots=True)
class Conventions:
    """What holds for a whole table."""

    file: str
    numbering: Numbering | None
    order: Order
    decimal_mark: str | None


class RowReader:
    """Reads one record. Each mistake becomes an entry of `errors`, and the reading goes on."""

    def __init__(self, record: Record, conventions: Conventions) -> None:
        self.errors: list[SettingError] = []
        self._record = record
        self._cells = record.cells
        self._conventions = conventions

    def read(self) -> Row | None:
        name = self._required("name", _name)
        table = self._required("table", _table)
        if table is None:
            return None
        type_name = self._cell("type", _type, "bool") if table.has_bits else self._required("type", _type)
        address = self._required("address", lambda text: self._address(text, table))
        if name is None or type_name is None or address is None:
            return None
        codec = self._codec(type_name, table)
        row = Row(
            name,
            table,
            address,
            codec,
            access=self._cell("access", lambda text: keyword(text, ACCESS, "r, rw, w or call"), "r"),
            refresh=self._cell(
                "poll", lambda text: keyword(text, POLL_CLASSES, "process, setting or once"), Refresh.PROCESS
            ),
            unit=self._cell("unit", lambda text: "" if text == "-" else _UNITS.get(fold(text), text), ""),
            minimum=self._cell("min", self._real, None),
            maximum=self._cell("max", self._real, None),
            choices=self._cell("choices", self._choices, ()),
            description=self._cells.get("description", ""),
            alarm=self._cells.get("alarm", ""),
            severity=self._cell("severity", self._severity, None),
            value=self._cell("value", self._real, 1.0),
            member=self._cells.get("member", ""),
            off=self._cell("off", lambda text: self._off(text, codec), None),
            stride=self._cell("stride", self._stride, 0),
            zones=self._cell("zones", lambda text: self._span(text, 1, MAX_ZONES), None),
            write_address=self._cell("write_address", lambda text: self._address(text, table.for_writes), None),
            wide=self._cell("register_bits", lambda text: keyword(text, _IS_WIDE, "16 or 32"), False),
            scale_register=self._cell("scale_register", _name, ""),
        )
        if not self.errors:
            self._check(row)
        return None if self.errors else row

    def _codec(self, type_name: str, table: Table) -> Codec:
        order = self._cell("order", lambda text: keyword(text, ORDERS, "ABCD, CDAB, BADC or DCBA"), None)
        scaling = self._scaling(type_name)
        codec = Codec(
            type_name,
            Order.ABCD if table.has_bits else order or self._conventions.order,
            scale=scaling.scale,
            offset=scaling.offset,
            bits=self._cell("bit", lambda text: self._span(text, 0, 15), None),
            invert=self._cell("invert", lambda text: keyword(text, YES_NO, "yes or no"), False),
            length=self._cell("length", lambda text: self._whole(text, 1, MAX_STRING_REGISTERS), 0),
            has_exponent="scale_register" in self._cells,
        )
        return replace(codec, invalid=self._cell("invalid", lambda text: self._invalid(text, codec), ()))

    def _scaling(self, type_name: str) -> Linear:
        try:
            return read_scaling(self._cells, self._conventions.decimal_mark, is_float=type_name.startswith("float"))
        except ScalingError as error:
            self._fail(error.column, error.problem, error.remedy)
            return Linear()

    def _check(self, row: Row) -> None:
        self._check_layout(row)
        self._check_access(row)
        self._check_meaning(row)

    def _check_layout(self, row: Row) -> None:
        codec = row.codec
        if row.table.has_bits and (codec.type != "bool" or codec.bits):
            self._fail("type", "a coil or a discrete input is a single bit", "Write `bool`, and leave `bit` empty")
        elif codec.bits and codec.type not in ("bool", "uint16"):
            self._fail("bit", f"a {codec.type} cannot be a part of a register", "Use bool or uint16")
        elif codec.bits and codec.type == "bool" and codec.bits[0] != codec.bits[1]:
            self._fail("bit", "a bool is a single bit", "Name one bit, or use uint16")
        if codec.type == "string" and not codec.length:
            self._fail("length", "a string needs its length", "Give the number of registers, at two characters each")
        elif codec.length not in (0, codec.registers, row.count):
            self._fail("length", f"a {codec.type} takes {codec.registers} registers", "Leave it empty")
        if row.wide and (row.table.has_bits or codec.registers % 2):
            self._fail("register_bits", f"this {codec.type} does not fill a register of 32 bits", "Use a 32-bit type")
        if max(row.address, row.write_address or 0) + row.count > LAST_ADDRESS + 1:
            self._fail("address", f"the value would end beyond address {LAST_ADDRESS}", "Correct it")

    def _check_access(self, row: Row) -> None:
        codec = row.codec
        if row.write_address is not None and row.access == "r":
            self._fail("write_address", "the row is read-only", "Give it the access `rw`, or leave this empty")
        if row.access == "w" and (codec.bits or row.alarm or row.member):
            self._fail("access", "a bit of a register, an alarm or a member must be readable", "Use `r` or `rw`")
        if row.access != "r" and row.table is not row.table.for_writes and row.write_address is None:
            self._fail("access", f"Modbus cannot write the {row.table.name.lower()} table", "Write `r`")
        if row.access == "call" and (codec.type == "string" or row.alarm):
            self._fail("access", "a `call` row writes a number or a bit, and is never read", "Use `r` or `rw`")

    def _check_meaning(self, row: Row) -> None:
        codec, cells = row.codec, self._cells
        if row.stride % 16 and not codec.bits:
            self._fail("stride", "only a row with a `bit` can step in bits", "Count registers, or coils")
        if "value" in cells and row.access != "call":
            self._fail("value", "only a `call` row writes a fixed value", "Leave it empty")
        if (row.alarm or codec.invert) and codec.type != "bool":
            self._fail("alarm" if row.alarm else "invert", "it needs a bool", "Use type `bool`, with a `bit`")
        if row.alarm and row.refresh is Refresh.CONNECTION:
            self._fail("poll", "an alarm that is read once would never end", "Use `process`")
        if codec.is_number:
            self._check_number(row)
        elif codec.is_scaled or row.choices:
            column = next((name for name in ("choices", "scale_register", "offset") if name in cells), "scale")
            self._fail(column, f"a {codec.type} is not a number", "Leave it empty")

    def _check_number(self, row: Row) -> None:
        if row.codec.scale == 0:
            self._fail("scale", "a scale of 0 would hide every value", "Leave it empty for 1, or show more decimals")
            return
        lowest, highest = row.limits
        if lowest > highest:
            low, high = row.codec.limits
            self._fail(
                "min", f"min and max leave nothing of {low:g} to {high:g}", "Give them in the unit, after scaling"
            )
        if row.choices and (row.codec.is_float or row.codec.is_scaled):
            self._fail("choices", "only a whole number without scale can be a choice", "Leave it empty")

    def _address(self, text: str, table: Table) -> int:
        numbering = self._conventions.numbering
        if numbering == "one-based":
            return self._whole(text, 1, LAST_ADDRESS + 1) - 1
        number = self._whole(text, 0, 999_999)
        referenced = None if is_hex(text) else referenced_address(number, table)
        if numbering == "modicon" or (numbering is None and referenced is not None and number > LAST_ADDRESS):
            if referenced is None:
                example = f"{table.value}0001 or {table.value}00001"
                raise CellError(f"{text!r} is no Modicon reference to that table", f"Its first address is {example}")
            return referenced
        # Every coil's address is also a Modicon reference; only the leading zeros of 00001 give one away.
        padded = len(text) >= 5 and text.startswith("0")
        if numbering is None and referenced is not None and (table is not Table.COIL or padded):
            raise _AmbiguousAddressError(
                f"{text} is ambiguous: it may be address {number}, or the Modicon reference to address {referenced}",
                "Give the device `numbering: modicon`, `numbering: zero-based` or `numbering: one-based`",
            )
        return self._whole(text, 0, LAST_ADDRESS)

    def _invalid(self, text: str, codec: Codec) -> tuple[tuple[float, float], ...]:
        ranges = []
        for part in re.split(r"\s*[|;]\s*", text):
            if codec.is_float and fold(part) == "nan":
                continue  # It is never a value.
            number = self._raw(part.removeprefix(">=").removeprefix("<=").strip(), codec)
            if not math.isfinite(number):
                continue
            ranges.append((-math.inf if part.startswith("<") else number, math.inf if part.startswith(">") else number))
        return tuple(ranges)

    def _raw(self, text: str, codec: Codec) -> float:
        number = self._real(text)
        if not codec.is_number:
            raise CellError(f"a {codec.type} is not a number", "Leave it empty")
        if codec.is_float and is_hex(text) and number >= 1 << 16 * (codec.registers - 1):
            return _float_of_bits(int(number), codec)
        if codec.is_bcd and is_hex(text):
            digits = f"{int(number):x}"
            if not digits.isdigit():
                return math.nan  # Digits that are not decimal are never a value.
            number = int(digits)
        if codec.type.startswith("int") and is_hex(text) and number > codec.raw_limits[1]:
            number -= 1 << 16 * codec.registers  # manuals print -32768 as 8000h
        if codec.is_float and math.isclose(abs(number), codec.raw_limits[1], rel_tol=1e-3):
            return math.copysign(codec.raw_limits[1], number)
        if not codec.raw_limits[0] <= number <= codec.raw_limits[1] or (number % 1 and not codec.is_float):
            raise CellError(f"a {codec.type} never holds {text}", "Give the raw number, before scaling")
        if codec.type == "float32":
            return float(struct.unpack("f", struct.pack("f", number))[0])
        return number

    def _off(self, text: str, codec: Codec) -> float:
        number = self._raw(text, codec)
        if not math.isfinite(number):
            raise CellError(f"{text} marks an invalid value", "Give the raw number that switches the zone off")
        return number

    def _stride(self, text: str) -> int:
        number, bits, _ = fold(text).partition("bit")
        return self._whole(number.strip(), 0, LAST_ADDRESS) * (1 if bits else 16)

    def _choices(self, text: str) -> tuple[tuple[int, str], ...]:
        choices = {}
        for part in re.split(r"\s*[|;]\s*", text):
            number, _, label = part.partition("=")
            if not label.strip():
                raise CellError(f"{part!r} is not a number with a name", "Write them like 0=Off|1=On")
            choices[self._whole(number.strip(), -(2**63), 2**63 - 1)] = label.strip()
        return tuple(choices.items())

    def _severity(self, text: str) -> int:
        if text[0].isdigit():
            return self._whole(text, 1, 1000)
        return keyword(text, _SEVERITIES, "information, warning, alarm or a number from 1 to 1000")

    def _span(self, text: str, low: int, high: int) -> tuple[int, int]:
        ends = [self._whole(end, low, high) for end in re.split(r"\s*(?:-|\.\.)\s*", fold(text), maxsplit=1)]
        return min(ends), max(ends)

    def _number(self, text: str) -> Fraction:
        return parse_number(text, self._conventions.decimal_mark)

    def _real(self, text: str) -> float:
        number = self._number(text)
        return int(number) if number.denominator == 1 else float(number)

    def _whole(self, text: str, low: int, high: int) -> int:
        return parse_whole(text, self._conventions.decimal_mark, low, high)

    def _required(self, column: str, parse: Callable[[str], T]) -> T | None:
        if column not in self._cells:
            self._fail(column, f"the row has no {column}", "Fill it in, or start the row with # if it is a remark")
        return self._cell(column, parse, None)

    def _cell(self, column: str, parse: Callable[[str], T], default: T) -> T:
        if column in self._cells:
            try:
                return parse(self._cells[column])
            except _AmbiguousAddressError as error:
                self.errors.append(self._error("numbering", column, error.problem, error.remedy))
            except CellError as error:
                self._fail(column, error.problem, error.remedy)
        return default

    def _fail(self, column: str, problem: str, remedy: str) -> None:
        self.errors.append(self._error(f"points.{column}", column, problem, remedy))

    def _error(self, key: str, column: str, problem: str, remedy: str) -> SettingError:
        return SettingError(key, problem, remedy, file=self._conventions.file, line=self._record.line_of(column))


class _AmbiguousAddressError(CellError):
    """The remedy is a setting of the device, and not a change to the cell."""


def _float_of_bits(bits: int, codec: Codec) -> float:
    """Manuals print a float's mark as its bit pattern, such as 7F7FFFFFh."""
    if bits >> 16 * codec.registers:
        raise CellError(f"a {codec.type} has only {16 * codec.registers} bits", "Correct it")
    return float(struct.unpack(f">{codec.format}", bits.to_bytes(2 * codec.registers))[0])


def _table(text: str) -> Table:
    return keyword(text, TABLES, "holding, input, coil or discrete")


def _type(text: str) -> str:
    return keyword(text, TYPE_NAMES, ", ".join(TYPES[:-1]) + " or string")


def _name(text: str) -> str:
    if len(text) > MAX_NAME:
        raise CellError(f"the name is longer than {MAX_NAME} characters", "Move the rest to `description`")
    return text.replace(".", "_")  # a dot separates the names in a NodeId
