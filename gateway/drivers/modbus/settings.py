"""The settings of the `modbus` driver."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from gateway.core.settings import Duration, RelativePath
from gateway.drivers.modbus.rows import MAX_ZONES, Numbering
from gateway.drivers.settings import Label
from gateway.drivers.zones.settings import StandbySettings
from gateway.links.base import LinkSettings
from gateway.protocols.modbus import MAX_READ_BITS, MAX_READ_REGISTERS, AnyFraming


def check_encoding(name: str | None) -> str | None:
    try:
        if name is not None and b"name,0".decode(name) != "name,0":
            raise LookupError
    except (LookupError, ValueError):
        raise ValueError("it is not a known code page. Write one such as windows-1250 or windows-1252") from None
    return name


class ModbusSettings(StandbySettings):
    points: RelativePath
    """The point table: YAML if its name ends in `.yaml` or `.yml`, and otherwise CSV or an Excel workbook."""
    sheet: Label | None = None
    """The sheet of a workbook in which several hold a table."""
    address: Annotated[int, Field(ge=0, le=255)] = 1
    """The unit id."""
    framing: AnyFraming | None = None
    """`rtu` has a CRC, `mbap` is Modbus TCP, `ascii` is text. Default: `rtu` on a serial link, else `mbap`."""
    lenient: bool = False
    """Accepts a wrong transaction id or length in the device's MBAP headers."""
    manufacturer: Label = "Modbus"
    """Part of the device's browse name."""
    model: Label = "Modbus device"
    """Shown under Identification."""
    numbering: Numbering | None = None
    """How the table counts: from 0 as on the wire, from 1, or with Modicon references such as 40001. Without it,
    addresses count from 0, and one that looks like a reference is refused."""
    order: Literal["ABCD", "CDAB", "BADC", "DCBA"] = "ABCD"
    """The byte order of rows that state none. A is the most significant byte."""
    encoding: str | None = None
    """The code page of a table that is not Unicode, such as `windows-1250`."""
    zones: Annotated[int, Field(ge=0, le=MAX_ZONES)] = 0
    """How many zones the controller has, for a table with zone members."""
    max_registers: Annotated[int, Field(ge=1, le=MAX_READ_REGISTERS)] = MAX_READ_REGISTERS
    """The most registers that one request reads, unless a single value is longer."""
    max_bits: Annotated[int, Field(ge=1, le=MAX_READ_BITS)] = MAX_READ_BITS
    """The most coils or discrete inputs that one request reads."""
    max_gap: Annotated[int, Field(ge=0, le=MAX_READ_REGISTERS)] = 10
    """The most unlisted registers, or words of 16 bits, that are read to save a request."""
    single_writes: bool = True
    """Writes one register with function 6 and one coil with function 5. `false` uses functions 16 and 15."""
    mask_writes: bool = False
    """Writes a bit of a register with function 22, which leaves the other bits to the device."""
    read_back: Annotated[Duration, Field(le=30)] = 0.4
    """How long the device may take to show a value that was written."""
    identify: bool = False
    """Reads the product code and the revision with function 43, and serves them under Identification."""

    def framing_on(self, link: LinkSettings) -> AnyFraming:
        return self.framing or ("rtu" if link.type == "serial" else "mbap")

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        return check_encoding(name)
