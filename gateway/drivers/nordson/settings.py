"""The settings of the two melter drivers."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from gateway.core.settings import Duration
from gateway.drivers.nordson.all_pumps_bit import Meaning
from gateway.drivers.settings import ImageDeviceSettings

Offset = Annotated[int | None, Field(ge=0, le=32)]


def _as_word(value: object) -> object:
    """Some YAML tools save `on` and `off` as booleans."""
    return {"true": "on", "false": "off"}.get(str(value).lower(), value)


class MelterSettings(ImageDeviceSettings):
    zones: Annotated[int, Field(ge=1, le=54)]
    """The number of temperature channels, counted from the melter's own two."""
    motors: Annotated[int, Field(ge=0, le=12)] = 1
    """The number of pumps."""
    pressure_sensors: Annotated[int | None, Field(ge=0, le=32)] = None
    """With the group `pressure`: the number of sensors (A on an IPC). The default is one for each pump."""
    input_offset: Offset = None
    """Status bytes in front of the input packet. The default is 2 for an IPC on `ethernetip`, and otherwise 0."""
    output_offset: Offset = None
    """Status bytes in front of the output packet, which are sent as 0. The default is that of `input_offset`."""
    reply_timeout: Annotated[Duration, Field(ge=0.05, le=30)] = 1.0
    """How long the melter may take to acknowledge a request. A pump gets three times as long to start or stop."""
    silence_timeout: Annotated[Duration, Field(ge=0.1, le=600)] = 2.0
    """How long the melter may be silent behind a live link until the gateway stops writing and connects afresh."""

    @property
    def sensors(self) -> int:
        return self.motors if self.pressure_sensors is None else self.pressure_sensors

    def offsets(self, usual: int = 0) -> tuple[int, int]:
        """The status bytes in front of the input packet and of the output packet."""
        front = usual if self.input_offset is None else self.input_offset
        return front, front if self.output_offset is None else self.output_offset


class BlueSettings(MelterSettings):
    model: Literal["problue", "durablue", "altablue", "altatouch", "liberty"] = "problue"
    """Decides which rows of the data list apply."""
    protocol: Literal["indexed", "full-map"] = "indexed"
    """`full-map` needs firmware 3.010, and is the only one that can be monitored."""
    zones: Annotated[int, Field(ge=1, le=18)]
    """The number of temperature channels, counted from the tank and the manifold."""
    motors: Annotated[int, Field(ge=0, le=4)] = 1
    """The number of pumps."""
    groups: tuple[Literal["pressure", "flow", "fill", "clock", "packml", "ats"], ...] = ()
    """The optional parts of the data list to serve."""
    pressure_unit: Literal["bar", "psi", "kpa"] | None = None
    """With the group `pressure`: the unit that the panel is set to, which a Blue does not report."""
    flow_channels: Annotated[int | None, Field(ge=1, le=8)] = None
    """With the group `flow`: the number of TruFlow channels. The default is one for each pump."""
    heaters_when_unknown: Annotated[Literal["wait", "on", "off"], BeforeValidator(_as_word)] = "wait"
    """The heater bit of the first indexed packet if the melter does not show its heaters. `wait` sends nothing."""
    all_pumps_bit: Meaning = "unknown"
    """Whether control bit 1 only `permits` each pump's own enable, or `starts` every pump. Try it at the machine."""
    frozen_after: Annotated[Duration, Field(ge=0.1, le=86400)] | None = None
    """A full map unchanged for so long counts as lost. Default: 60s on `modbus-image` with no status or heartbeat."""


class IpcSettings(MelterSettings):
    model: Literal["versablue", "versapail", "versadrum", "versapur-t", "versapur-s"] = "versablue"
    """Decides which rows of the data list apply, and the names of the zones."""
    pump: Literal["gear", "piston"] = "gear"
    """The kind of pump in a VersaPail or VersaDrum."""
    protocol: Literal["standard", "extended"] = "standard"
    """As chosen at the panel. More than 4 motors, a PlusController, OptiStroke and pattern control need `extended`."""
    groups: tuple[Literal["pressure", "flow", "fill", "inert-gas", "clock", "optistroke", "pattern"], ...] = ()
    """The optional parts of the data list to serve."""
    hose_manifold: bool = False
    """A VersaPail or VersaDrum has a separately heated hose manifold, which becomes one more zone."""
    max_temperature: Annotated[float, Field(ge=150, le=250)] = 230
    """The highest setpoint in °C that this melter is built for."""
    pressure_sensors_b: Annotated[int, Field(ge=0, le=12)] = 0
    """With the group `pressure`: the number of B sensors."""
    pressure_sensors_c: Annotated[int, Field(ge=0, le=24)] = 0
    """With the group `pressure`: the number of C sensors."""
    application_groups: Annotated[int, Field(ge=0, le=8)] = 0
    """The number of application groups that are set up at the panel."""
    optistroke_channels: Annotated[int, Field(ge=1, le=32)] = 1
    """With the group `optistroke`: the number of sensors."""
    pattern_channels: Annotated[int, Field(ge=1, le=8)] = 1
    """With the group `pattern`: the number of control modules."""
    recipe_timeout: Annotated[Duration, Field(ge=0.1, le=120)] = 20.0
    """How long saving or loading a recipe may take."""
