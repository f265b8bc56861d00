"""The rows of a point table, checked and typed."""

from dataclasses import dataclass
from enum import Enum
from typing import Literal

from gateway.core.point import Refresh
from gateway.drivers.modbus.codec import Codec

Access = Literal["r", "rw", "w", "call"]
Numbering = Literal["zero-based", "one-based", "modicon"]

LAST_ADDRESS = 0xFFFF
MAX_ZONES = 512


class Table(Enum):
    """The value is the digit in front of a Modicon reference such as 40001."""

    COIL = 0
    DISCRETE = 1
    INPUT = 3
    HOLDING = 4

    @property
    def has_bits(self) -> bool:
        return self in (Table.COIL, Table.DISCRETE)

    @property
    def for_writes(self) -> "Table":
        return Table.COIL if self.has_bits else Table.HOLDING


@dataclass(frozen=True, slots=True)
class Row:
    """One value of the device: where it is, and how it is read and written."""

    name: str
    table: Table
    address: int  # as on the wire
    codec: Codec
    access: Access = "r"
    refresh: Refresh = Refresh.PROCESS
    unit: str = ""
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[tuple[int, str], ...] = ()
    description: str = ""
    alarm: str = ""
    severity: int | None = None
    value: float = 1  # what a `call` row writes
    member: str = ""
    off: float | None = None  # the raw setpoint that switches a zone off
    stride: int = 0  # in bits: 16 for each register, and also for each coil
    zones: tuple[int, int] | None = None  # the first and the last
    write_address: int | None = None  # of a holding register or a coil, if writes do not go to `address`
    wide: bool = False  # each address holds 32 bits
    scale_register: str = ""  # the name of the row that holds the power of ten
    exponent: "Row | None" = None  # that row

    @property
    def count(self) -> int:
        """How many addresses the value takes."""
        return self.codec.registers // 2 if self.wide else self.codec.registers

    @property
    def end(self) -> int:
        return self.address + self.count

    @property
    def limits(self) -> tuple[float, float]:
        """For a number: what its registers can hold, narrowed by `min` and `max`."""
        low, high = self.codec.limits
        if self.minimum is not None:
            low = max(low, self.minimum)
        if self.maximum is not None:
            high = min(high, self.maximum)
        return low, high


def referenced_address(number: int, table: Table) -> int | None:
    """The address that a number stands for if it is a Modicon reference of five or six digits."""
    for base, count in ((table.value * 10_000, 9_999), (table.value * 100_000, LAST_ADDRESS + 1)):
        if base < number <= base + count:
            return number - base - 1
    return None
