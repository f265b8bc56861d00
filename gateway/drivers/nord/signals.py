"""What the setpoints and actual values of the process data mean."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from gateway.core import units
from gateway.core.errors import RefusedError, SettingError
from gateway.core.point import Kind, Point
from gateway.core.status import Status
from gateway.drivers.nord import table
from gateway.protocols.nord import process
from gateway.protocols.nord.process import Telegram, from_percentage, join_position, split_position, to_percentage

SET_FREQUENCY = "Drive.SetFrequency"
ACTUAL_FREQUENCY = "Drive.ActualFrequency"
FAULT_NUMBER = "Drive.FaultNumber"
REVOLUTION = units.Unit("rev", "revolution", "M44")
INCREMENTS = 1000  # of a revolution


@dataclass(frozen=True, slots=True)
class Signal:
    point: Point
    # Its numbers in P546 or P543, low word first. Provisional: BU 2900 leaves them to the inverter's manual.
    functions: tuple[int, ...] = ()
    reference: int | None = None  # the parameter that is its 100 %
    step: float | None = None  # the worth of 1 on the wire, if it is no percentage
    words: tuple[int, ...] = ()  # where it is among the values, counted from 0

    @property
    def path(self) -> str:
        return self.point.path

    def decode(self, telegram: Telegram, reference: float) -> float:
        words = tuple(telegram.values[at] for at in self.words)
        if self.point.kind is Kind.UINT16:
            return words[0]
        if self.step is not None:
            return round(join_position(words) * self.step, 3)
        if self.reference in (table.MAX_FREQUENCY, table.NOMINAL_SPEED):
            speed = process.set_speed if self.path == SET_FREQUENCY else process.actual_speed
            return round(speed(telegram, self.words[0]) * reference / process.FULL_SCALE, 2)
        return round(from_percentage(words[0], reference), 2)

    def encode(self, value: float, reference: float) -> dict[int, int]:
        if self.point.kind is Kind.UINT16:
            words: tuple[int, ...] = (int(value),)
        elif self.step is not None:
            words = split_position(round(value / self.step), len(self.words))
        elif self.reference is not None and abs(value) > reference:
            problem = f"{abs(value):g} is above P{self.reference}, which is {reference:g} in that parameter set"
            raise RefusedError(problem, Status.BadOutOfRange)
        else:
            words = (to_percentage(value, reference),)
        return dict(zip(self.words, words, strict=True))


class Setpoint(NamedTuple):
    """A signal, with its present 100 % and its configured limits."""

    signal: Signal
    reference: float
    limits: tuple[float, float] | None = None

    def allows(self, value: float) -> bool:
        return self.limits is None or self.limits[0] <= value <= self.limits[1]

    def require(self, value: float) -> None:
        if self.limits is not None and not self.allows(value):
            low, high = self.limits
            problem = f"{self.signal.path} is {value:g}, outside {low:g} to {high:g}. Write a value within the limits"
            raise RefusedError(problem, Status.BadOutOfRange)

    def encode(self, value: float) -> dict[int, int]:
        """Takes the next step inwards where rounding would cross a limit."""
        self.require(value)
        words = self.signal.encode(value, self.reference)
        values = tuple(words.get(at, 0) for at in range(process.MAX_VALUES))
        rounded = self.signal.decode(Telegram(0, values), self.reference)
        if not self.allows(rounded) and len(words) == 1:
            words[self.signal.words[0]] += 1 if rounded < value else -1
        return {at: word & 0xFFFF for at, word in words.items()}


def _analog(name: str, unit: units.Unit, low: float, high: float, description: str) -> Point:
    return Point(f"Drive.{name}", Kind.DOUBLE, unit=unit, range=(low, high), description=description)


def _position(name: str, low_word: int, high_word: int) -> Signal:
    point = _analog(name, REVOLUTION, -50_000, 50_000, "In revolutions of the motor")
    return Signal(replace(point, provisional=True), (low_word, high_word), step=1 / INCREMENTS)


def _unnamed(name: str) -> dict[str, Signal]:
    return {
        "percent": Signal(_analog(name, units.PERCENT, -200, 199.99, "100 % is 4000h")),
        "word": Signal(Point(f"Drive.{name}", Kind.UINT16, description="The word as it travels")),
    }


SETPOINTS = {
    "frequency": Signal(
        _analog("SetFrequency", units.HERTZ, -400, 400, "Negative turns left"), (1,), table.MAX_FREQUENCY
    ),
    "torque-limit": Signal(_analog("SetTorqueLimit", units.PERCENT, 0, 100, "Of P112"), (11,)),
    "position-low": _position("SetPosition", 21, 22),
    **_unnamed("SetValue{}"),
}
ACTUAL_VALUES = {
    "frequency": Signal(
        _analog("ActualFrequency", units.HERTZ, -400, 400, "Negative turns left"), (1,), table.MAX_FREQUENCY
    ),
    "speed": Signal(_analog("ActualSpeed", units.RPM, -24000, 24000, "Of the motor"), (2,), table.NOMINAL_SPEED),
    "current": Signal(_analog("ActualCurrent", units.AMPERE, 0, 1000, "Of the motor"), (3,), table.NOMINAL_CURRENT),
    "torque-current": Signal(_analog("ActualTorqueCurrent", units.PERCENT, -200, 200, "Of P112"), (4,)),
    "fault-number": Signal(Point(FAULT_NUMBER, Kind.DOUBLE, description="As in P700; 0 is none"), (9,), step=0.1),
    "position-low": _position("ActualPosition", 6, 13),
    **_unnamed("ActualValue{}"),
}


def place_signals(key: str, chosen: Mapping[int, str], known: Mapping[str, Signal], count: int) -> tuple[Signal, ...]:
    """The signals that the setting `key` puts into a telegram of `count` values. Raises SettingError."""
    functions = dict(chosen) if "frequency" in chosen.values() else {1: "frequency", **chosen}
    names = list(functions.values())
    high = next((number - 1 for number, name in functions.items() if name == "position-high"), None)
    signals = []
    for number, name in sorted(functions.items()):
        if number > count:
            raise SettingError(f"{key}.{number}", f"this PPO type ends with value {count}", "Choose a larger `ppo`")
        if names.count(name) > 1 and name not in ("percent", "word"):
            raise SettingError(f"{key}.{number}", f"{name} is given twice", "Remove one")
        if name == "position-high":
            if "position-low" not in names:
                raise SettingError(f"{key}.{number}", "the position lacks its low word", "Add `position-low`")
            continue
        signal = known[name]
        point, words = replace(signal.point, path=signal.path.format(number)), [number - 1]
        if name == "position-low" and high is not None:
            words.append(high)
        elif name == "position-low":
            point = replace(point, range=(-0x8000 / INCREMENTS, 0x7FFF / INCREMENTS))
        signals.append(replace(signal, point=point, words=tuple(words), functions=signal.functions[: len(words)]))
    return tuple(signals)
