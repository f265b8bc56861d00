"""What a device offers: points, commands and the description that lists them.

A path is the browse path below the device with dots between its names, such as
`Zones.Zone_1.Temperature.ActualValue`. Objects along a path need no entry: the server finds each name in the
device's type, and makes a plain object or variable for a name that the type lacks.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

from gateway.core.units import Unit

Value = Any  # its Python type follows from the point's Kind; an array is a tuple


class TimeZone(NamedTuple):
    offset_minutes: int
    daylight_saving: bool


class Kind(Enum):
    BOOL = "bool"
    INT8 = "int8"
    UINT8 = "uint8"
    INT16 = "int16"
    UINT16 = "uint16"
    INT32 = "int32"
    UINT32 = "uint32"
    INT64 = "int64"
    UINT64 = "uint64"
    DOUBLE = "double"
    STRING = "string"  # also what the model declares as LocalizedText
    BYTES = "bytes"
    DATETIME = "datetime"  # with a time zone
    TIME_ZONE = "time_zone"
    ALARMS = "alarms"  # a tuple of Alarm
    VARIANT = "variant"  # an upstream server's value of any other type, passed through untouched


INTEGER_RANGES = {
    Kind.INT8: (-(2**7), 2**7 - 1),
    Kind.UINT8: (0, 2**8 - 1),
    Kind.INT16: (-(2**15), 2**15 - 1),
    Kind.UINT16: (0, 2**16 - 1),
    Kind.INT32: (-(2**31), 2**31 - 1),
    Kind.UINT32: (0, 2**32 - 1),
    Kind.INT64: (-(2**63), 2**63 - 1),
    Kind.UINT64: (0, 2**64 - 1),
}


class Refresh(Enum):
    """Where a value comes from, and so when it stops being Good."""

    PROCESS = "process"  # published by every Driver.poll; ages after three `poll` periods
    SETTING = "setting"  # published by every Driver.poll_settings; ages after three `poll_settings` periods
    CONNECTION = "connection"  # read on connect or pushed by the device; Good while the device answers
    LOCAL = "local"  # a constant or the gateway's own knowledge; does not depend on the device
    HELD = "held"  # like LOCAL, but the runtime takes the writes and saves them; the driver never sees them


@dataclass(frozen=True, slots=True)
class Point:
    path: str
    kind: Kind
    refresh: Refresh = Refresh.PROCESS
    writable: bool = False
    unit: Unit | None = None
    range: tuple[float, float] | None = None  # EURange; a write outside it is refused
    choices: Mapping[int, str] | None = None  # the supported values of an enumeration; others are refused
    initial: Value = None  # the first value of a LOCAL or HELD point
    array: bool = False
    description: str = ""
    provisional: bool = False  # no manual confirms it, so a write needs `allow_provisional_writes`
    setpoint: bool = False  # a temperature setpoint outside the zones, to which `limits: {setpoints: ...}` applies
    wire: Any = field(default=None, repr=False)  # the driver's own, comparable, row for this point

    @property
    def type_name(self) -> str:
        if self.array:
            return f"{self.kind.value}[]"
        return self.kind.value


@dataclass(frozen=True, slots=True)
class Command:
    """A method. Each argument is a Point whose path is the argument's name."""

    path: str
    inputs: tuple[Point, ...] = ()
    outputs: tuple[Point, ...] = ()
    description: str = ""
    provisional: bool = False
    # A stop. It skips the device's queue, so it may reach the driver while another command is in flight,
    # and it cancels the calls that wait there: a start that it overtook must not follow it.
    urgent: bool = False
    reads_only: bool = False  # commands nothing, so viewers may call it, also on a `monitor` device
    wire: Any = field(default=None, repr=False)


class DeviceType(Enum):
    """The object type of a device's root node."""

    HOT_RUNNER = "HRD_InterfaceType"
    MELTER = "MelterType"
    DRIVE = "DriveType"
    GENERIC = "PointDeviceType"


_PREFIXES = {DeviceType.DRIVE: "Drive", DeviceType.GENERIC: "Device"}


@dataclass(frozen=True, slots=True)
class Description:
    """A device's points and commands. The runtime adds those common to all devices, unless they are listed here."""

    type: DeviceType
    manufacturer: str
    model: str
    serial_number: str
    points: tuple[Point, ...]
    commands: tuple[Command, ...] = ()
    # The type's name for an object on some path that the device's own type does not declare.
    object_types: Mapping[str, str] = field(default_factory=dict)
    # A hot runner gets the object Moulds, unless this is false.
    offers_moulds: bool = True

    @property
    def browse_name(self) -> str:
        return f"{_PREFIXES.get(self.type, 'HRD')}_{self.manufacturer}_{self.serial_number}"

    @property
    def zones(self) -> tuple[str, ...]:
        """The zones' paths, such as `Zones.Zone_1`, in the order of the points."""
        paths = (point.path.split(".", 2) for point in self.points if point.path.startswith("Zones.Zone_"))
        return tuple(dict.fromkeys(f"Zones.{names[1]}" for names in paths))
