"""What the run knows of each value: what the device held, what was asked for, and what the client was told."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field


def same(one, other):
    return abs(one - other) < 0.051 if isinstance(one, float) and isinstance(other, float | int) else one == other


@dataclass
class Request:
    value: object
    started: float
    ended: float | None = None
    status: str | None = None  # stays None if the gateway was killed before it answered
    arrived: bool = False
    writes_back: bool = False
    may_act: bool = True


@dataclass(eq=False)
class Signal:
    path: str
    get: Callable[[], object]  # from the simulator
    choose: Callable | None = None  # a new value, from a Random
    put: Callable[[object], None] | None = None  # the process or the panel changes it
    written: bool = False  # the client changes it
    methods: tuple[str, str] | None = None  # which the client calls to make it false and true, in place of a write
    measured: bool = False
    free: Callable[[object], bool] = lambda value: False  # whether it may take this value with nobody asking
    held: deque = field(default_factory=lambda: deque(maxlen=200))  # since when, and what
    requests: deque = field(default_factory=lambda: deque(maxlen=60))
    told: tuple | None = None  # the latest notification: value and status
    told_at: float = 0.0
    stop_pending: bool = False  # a stop or switch-off was answered BadTimeout, and has not ended
    timed_out: list = field(default_factory=list)  # the values answered BadTimeout since the last Good
    standing: list = field(default_factory=list)  # what the polls of a protocol that commands may carry

    def held_since(self, value, since):
        """Whether the device had the value at some moment from `since` on."""
        for began, held in reversed(self.held):
            if same(value, held):
                return True
            if began <= since:
                return False
        return False

    def is_fresher_than(self, moment):
        """The client has a Good value, and if it is a measurement, one that arose after `moment`."""
        if self.told is None or self.told[1] != "Good":
            return False
        return not self.measured or any(began >= moment and same(self.told[0], held) for began, held in self.held)


@dataclass(eq=False)
class Subject:
    """One device."""

    name: str  # in NodeIds
    signals: list[Signal]
    # Empties the simulator's record. Gives the signal and value of each command, or None and the record itself.
    received: Callable[[], Iterable[tuple[Signal | None, object]]]
    repeats: bool = False  # every poll carries the last confirmed command
    power_cycle: Callable[[], None] = lambda: None
    cyclic: bool = False  # a value that has entered its output image stays there
    takes_every_write: bool = False
    lag: float = 0.0  # how long the device itself takes to show a change at its panel
    silence_zone: Callable[[int, bool], None] | None = None
    other_fields: tuple[str, ...] = ()  # what the HMI writes back beside the signals
    shared_register: object = None
    settings: object = None
    disturbed_until: float = 0.0  # the end of the latest fault of the gateway itself that concerns it
