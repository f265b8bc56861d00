"""What an operator can do at a melter, and what can go wrong there."""

from typing import Protocol

SENSOR_BROKEN = 1 << 7


class Machine(Protocol):
    """The parts of a simulated melter that its panel reaches."""

    heaters: bool
    standby: bool
    local: bool
    fault: bool
    words: dict[tuple[int, int], float]

    def advance(self) -> None: ...

    def switch_group(self, group: int, on: bool) -> None: ...


class Panel:
    """Nothing that is done here appears in the melter's `events`, which list what the master changed."""

    def __init__(self, melter: Machine) -> None:
        self._melter = melter

    def switch_heaters(self, on: bool) -> None:
        self._melter.heaters = on
        self._melter.advance()

    def switch_standby(self, on: bool) -> None:
        self._melter.standby = on
        self._melter.advance()

    def set_setpoint(self, zone: int, celsius: float) -> None:
        self._melter.words[115, zone] = celsius

    def switch_zone(self, zone: int, on: bool) -> None:
        self._melter.words[111, zone] = on

    def switch_group(self, group: int, on: bool) -> None:
        self._melter.switch_group(group, on)

    def set_local(self, local: bool) -> None:
        self._melter.local = local

    def set_fahrenheit(self, on: bool) -> None:
        self._melter.words[110, 0] = on

    def set_fault(self, on: bool) -> None:
        self._melter.fault = on
        self._melter.advance()

    def break_sensor(self, zone: int, broken: bool = True) -> None:
        self._melter.words[157, zone] = SENSOR_BROKEN * broken

    def fail(self, index: int, channel: int, failed: bool = True) -> None:
        """Fails an IPC's inverter (index 18), temperature controller (19) or pressure sensor (20 to 22)."""
        self._melter.words[index, channel] = failed
