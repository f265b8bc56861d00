"""The machine: its heaters, pumps and settings, as a Blue and as an IPC."""

import time
from collections import deque
from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple

from gateway.sim.nordson import data
from gateway.sim.nordson.data import MOTORS, ZONES, Item
from gateway.sim.nordson.panel import Panel
from gateway.sim.nordson.readings import USUAL
from gateway.sim.thermal import ThermalZone

READY_BAND = 3.0
TEMPERATURES = (115, 116, 117, 118, 120, 165)
MEASUREMENTS = (36, 61, 62, 63, 92, 106)
DIFFERENCES = (127, 128, 136, 141, 142, 146, 151, 152, 156)


class RejectedError(Exception):
    def __init__(self, bit: int) -> None:
        self.bit = bit  # of the status word: 14 for the request, 15 for its data


class Event(NamedTuple):
    """Something that the master changed."""

    what: str  # heaters, standby, key-to-line, pump, protection, write or action
    which: Any
    value: Any


class Bits(NamedTuple):
    heaters: bool = False
    all_pumps: bool = False
    pumps: frozenset[int] = frozenset()
    standby: bool = False
    key_to_line: bool = False


class Melter:
    """Use `panel`, or set its attributes, to act as an operator or the process would.

    `words` holds every stored index by channel, and `readings` chooses how the manuals are read.
    """

    LOCAL_MODE: ClassVar[int]
    REMOTE_MODE: ClassVar[int]

    def __init__(self, items: dict[int, Item], zones: Iterable[int], motors: int) -> None:
        self.items = items
        self.zones = {zone: ThermalZone(zone, 160) for zone in zones}
        self.motors = range(1, motors + 1)
        self.words: dict[tuple[int, int], float] = {
            (index, channel): item.default for index, item in items.items() for channel in self._channels(item)
        }
        self.panel = Panel(self)
        self.readings = USUAL
        self.in_ready_delay = False
        self.heaters = True
        self.standby = False
        self.running: set[int] = set(self.motors[:1])
        self.protection = False
        self.local = False
        self.warning = self.fault = self.shutdown = False
        self.host_fault = False
        self.blocked: set[int] = set()  # pumps that are locked out at the panel
        self.unknown: set[int] = set()  # indexes that this melter lacks
        self.deaf: set[int] = set()  # indexes whose writes it acknowledges and forgets
        self.line_speeds: dict[int, int] = {}
        self.events: deque[Event] = deque(maxlen=10_000)
        self.bits: Bits | None = None  # of the latest packet
        self._enabled: frozenset[int] = frozenset()
        self._stop_at: dict[int, float] = {}
        self._advanced = 0.0
        self._was_local = False

    @property
    def ready(self) -> bool:
        if not self.heaters or self.standby or self.fault or self.shutdown or self.host_fault:
            return False
        return not self.in_ready_delay and all(
            zone.temperature > target - READY_BAND or self.running
            for channel, zone in self.zones.items()
            if (target := self._target(channel)) is not None
        )

    @property
    def heating_up(self) -> bool:
        return self.heaters and not (self.ready or self.standby or self.fault or self.shutdown or self.host_fault)

    def advance(self) -> None:
        now = time.monotonic()
        if now - self._advanced > 0.1:
            self._advanced = now
            for channel, zone in self.zones.items():
                zone.advance(self._target(channel))
        self.heaters &= not self.shutdown
        self.standby &= self.heaters or self.readings.standby_outlasts_heaters
        for pump in [pump for pump, at in self._stop_at.items() if at <= now]:
            del self._stop_at[pump]
            self.running.discard(pump)
        if self.running and not self.ready:
            self.running.clear()
            self.protection = True

    def lose_master(self) -> None:
        """The watchdog, or command 0."""
        if not self.local:
            self.host_fault = True
            self.advance()
        self.bits, self._enabled = None, frozenset()

    def power_cycle(self) -> None:
        self.heaters = self.standby = self.protection = self.host_fault = False
        self.running.clear()
        self.bits, self._enabled = None, frozenset()

    def control(self, bits: Bits) -> None:
        before, self.bits = self.bits, bits
        if before is None and not self.readings.first_packet_is_edge:
            before = bits
        self.host_fault = False
        enabled = self._enabled_by(bits)
        newly, self._enabled = enabled - self._enabled, enabled
        takes_levels, self._was_local = self._was_local and self.readings.remote_mode_takes_levels, self.local
        if self.local:
            return
        for name in ("heaters", "standby"):
            level = getattr(bits, name)
            acts = before is None or getattr(before, name) != level or (takes_levels and not level)
            if acts and getattr(self, name) != level:
                setattr(self, name, level)
                self.events.append(Event(name, None, level))
        if bits.key_to_line != (before is not None and before.key_to_line):
            self._key_to_line(bits.key_to_line)
        if bits.all_pumps and not (before and before.all_pumps) and self.protection and not self.fault:
            self.protection = False
            self.events.append(Event("protection", None, False))
        self._run_pumps(enabled, newly)

    def switch_group(self, group: int, on: bool) -> None:
        """A group is a hose and its applicator."""
        self.words |= {(111, zone): on for zone in (2 * group + 1, 2 * group + 2) if zone in self.zones}

    def _enabled_by(self, bits: Bits) -> frozenset[int]:
        if not bits.all_pumps:
            return frozenset()
        return bits.pumps & frozenset(self.motors)

    def read(self, index: int, channel: int) -> list[int]:
        self._check(index, channel)
        if index in MEASUREMENTS and (index, channel) not in self.words and self.readings.absent_channel_is_rejected:
            raise RejectedError(15)
        if channel:
            return [
                self.value(index, at) & 0xFFFF if (index, at) in self.words else 0 for at in range(channel, channel + 6)
            ]
        value = self.value(index, 0)
        return [value & 0xFFFF, max(value, 0) >> 16, 0, 0, 0, 0]

    def write(self, index: int, channel: int, value: int) -> None:
        self._check(index, channel)
        item = self.items[index]
        value -= 0x10000 if item.low < 0 and value & 0x8000 else 0
        scale, zero = self._unit(index)
        stored = (value - zero) / scale
        if (
            self.local
            or (index, channel) not in self.words
            or not item.low - 2.5 * (zero > 0) <= stored <= item.high + 5 * (scale != 1)
        ):
            raise RejectedError(15)
        if index not in self.deaf:
            self.words[index, channel] = stored
            self.events.append(Event("write", (index, channel), value))
            self._written(index, channel, stored)

    def value(self, index: int, channel: int) -> int:
        """As on the wire, in the unit that the panel is set to."""
        scale, zero = self._unit(index)
        return round(self._measured(index, channel) * scale + zero)

    def _measured(self, index: int, channel: int) -> float:
        stored = self.words[index, channel]
        match index:
            case 4:
                return self.LOCAL_MODE if self.local else self.REMOTE_MODE
            case 10:
                return self._state()
            case 15:
                return int(stored) | self.host_fault << 1
            case 36:
                return self.words[32, channel] if channel in self.running else 0
            case 38:
                return channel in self._stop_at
            case 61:
                return stored if channel in self.running else 0
            case 120:
                return self.zones[channel].temperature
            case 157:
                return int(stored) | (self._target(channel) is not None)
        return stored

    def _unit(self, index: int) -> tuple[float, int]:
        if self.words[110, 0] and index in TEMPERATURES + DIFFERENCES:
            return 1.8, 32 if index in TEMPERATURES else 0
        if index in (61, 62, 63, 80, 81, 84):
            return (1, 14.5038, 100)[int(self.words.get((60, 0), 0))], 0
        return 1, 0

    def _target(self, channel: int) -> float | None:
        if not self.heaters or not self.words[111, channel] or self.words.get((113, channel)):
            return None
        lowered = self.words.get((127, channel)) or self.words[128, 0]
        return self.words[115, channel] - (lowered if self.standby else 0)

    def _channels(self, item: Item) -> Iterable[int]:
        counted = range(1, item.channels + 1) or [0]
        return self.zones if item.channels == ZONES else self.motors if item.channels == MOTORS else counted

    def _check(self, index: int, channel: int) -> None:
        if index in self.unknown or index not in self.items or (channel == 0) != (self.items[index].channels == 0):
            raise RejectedError(14)

    def _run_pumps(self, enabled: frozenset[int], newly: frozenset[int]) -> None:
        for pump in sorted(self.running - enabled - set(self._stop_at)):
            self._stop_at[pump] = time.monotonic() + self.words.get((37, pump), 0)
            self.events.append(Event("pump", pump, False))
        for pump in newly:
            self._stop_at.pop(pump, None)
        # The enables are levels: a pump that may run does.
        if self.ready and not self.protection:
            for pump in sorted(enabled - self.running - self.blocked):
                if not self._line_stands(pump):
                    self.running.add(pump)
                    self.events.append(Event("pump", pump, True))
        self.running -= {pump for pump in self.running if pump in self.blocked or self._line_stands(pump)}
        self.advance()

    def _line_stands(self, pump: int) -> bool:
        thresholded = self.words[31, pump] and self.words.get((43, pump))
        return bool(thresholded) and self.line_speeds.get(pump, 0) < self.words[45, pump]

    def _key_to_line(self, on: bool) -> None:
        self.events.append(Event("key-to-line", None, on))

    def _written(self, index: int, channel: int, value: float) -> None:
        """What else a write changes."""

    def _state(self) -> int:
        raise NotImplementedError

    def _act(self, index: int, value: Any) -> None:
        if self.local:
            raise RejectedError(15)
        self.events.append(Event("action", index, value))


class Blue(Melter):
    LOCAL_MODE, REMOTE_MODE = 1, 0

    def __init__(self, zones: Iterable[int], motors: int, *, tracking: bool = False) -> None:
        super().__init__(data.BLUE | (data.BLUE_TRACKING if tracking else {}), zones, motors)
        self._tracking_bits = 0

    @property
    def heating_up(self) -> bool:
        if self.in_ready_delay or (self.host_fault and not self.readings.heat_up_in_host_fault):
            return False
        return self.heaters and not (self.ready or self.standby or self.fault or self.shutdown)

    def write(self, index: int, channel: int, value: int) -> None:
        if index not in data.BLUE_ACTIONS:
            super().write(index, channel, value)
            return
        if index == 232 and not self.local:  # its bits act when they change to 1
            value, self._tracking_bits = value & ~self._tracking_bits, value
        if value:
            self._act(index, value)
            if index == 7:
                self.fault = self.warning = False
                self.words[15, 0] = self.words[23, 0] = 0

    def _written(self, index: int, channel: int, value: float) -> None:
        members = {116: range(1, 19), 117: range(3, 19, 2), 118: range(4, 19, 2)}.get(index, range(0))
        self.words |= {(115, zone): value for zone in members if zone in self.zones}
        if index == 112:
            self.switch_group(channel, bool(value))

    def _enabled_by(self, bits: Bits) -> frozenset[int]:
        if not self.readings.all_pumps_bit_starts_all:
            return super()._enabled_by(bits)
        return frozenset(pump for pump in self.motors if bits.all_pumps or pump in bits.pumps)

    def _state(self) -> int:
        states = (
            (self.shutdown, 6),
            (self.fault or self.host_fault, 5),
            (self.standby and self.readings.standby_hides_heaters_off, 7),
            (not self.heaters, 8),
            (self.standby, 7),
            (self.heating_up, 1),
            (self.protection, 2),
            (self.warning, 4),
        )
        return next((state for holds, state in states if holds), 3)


class Ipc(Melter):
    LOCAL_MODE, REMOTE_MODE = 0, 2

    def __init__(self, zones: Iterable[int], motors: int) -> None:
        super().__init__(data.IPC, zones, motors)
        self.recipes: dict[int, dict[tuple[int, int], float]] = {}
        self.recipe_page_open = False
        self.filling = False
        self.lowered_zones: set[int] = set()  # Their application group is in standby.
        self.changeover_active = False
        self.wrong_add_on: set[int] = set()

    def read(self, index: int, channel: int) -> list[int]:
        if index not in data.IPC_TEXTS or index in self.unknown:
            return super().read(index, channel)
        text = data.IPC_TEXTS[index].encode().ljust(12, b"\0")
        return [int.from_bytes(text[at : at + 2], "little") for at in range(0, 12, 2)]

    def write(self, index: int, channel: int, value: int) -> None:
        if index == 7:
            self._act(index, value)
            self.words[15, 0] = int(self.words[15, 0]) & ~0b1000
        elif index in (210, 211):
            self._recipe(index, channel)
        elif index in (111, 113, 121) and channel in (1, 2):
            raise RejectedError(15)
        else:
            before = int(self.words.get((index, channel), 0))
            super().write(index, channel, value)
            edge = (before ^ int(self.words[index, channel])) & 1
            if edge and index == 112:
                self.switch_group(channel, bool(value))
            if edge and index == 25:
                self.changeover_active = bool(value & 1)

    def switch_group(self, group: int, on: bool) -> None:
        members = {2 * group + 1, 2 * group + 2}
        if on:
            self.lowered_zones -= members
        if on or not self.readings.group_off_is_standby:
            super().switch_group(group, on)
        else:
            self.lowered_zones |= members

    def _has_failed(self, index: int, channel: int) -> bool:
        flags = {36: (18, channel), 120: (19, (channel + 5) // 6), 61: (20, channel), 62: (21, channel)}
        flags[63] = (22, channel)
        return index in flags and bool(self.words.get(flags[index]))

    def _recipe(self, index: int, number: int) -> None:
        if self.recipe_page_open:
            raise RejectedError(15)
        if not 1 <= number <= 100 or (index == 211 and number not in self.recipes and not self.local):
            raise RejectedError(14)
        self._act(index, number)
        if index == 211:
            self.words |= self.recipes[number]
        else:
            kept = {index for index, item in self.items.items() if item.high >= 0 and index != 30}
            self.recipes[number] = {key: value for key, value in self.words.items() if key[0] in kept}

    def _key_to_line(self, on: bool) -> None:
        super()._key_to_line(on)
        self.words |= {(31, pump): on for pump in self.motors}

    def _measured(self, index: int, channel: int) -> float:
        if self._has_failed(index, channel):
            return 0
        match index:
            case 25:
                return int(self.words[25, 0]) & ~1 | self.changeover_active
            case 114 if self.heaters and channel in self.lowered_zones:
                return 4
            case 114 if not self.words[111, channel]:
                return 1
            case 114:
                return 2 if self.words[113, channel] else 0 if not self.heaters else 4 if self.standby else 3
            case 156:
                return self.words[151, channel] + 10
            case 158:
                return self.zones[channel].output
        return super()._measured(index, channel)

    def _state(self) -> int:
        states = (
            (self.shutdown, 7),
            (self.fault or self.host_fault, 6),
            (not self.heaters, 9),
            (self.standby, 8),
            (self.heating_up, 1),
            (self.protection, 2),
            (self.warning, 5),
            (bool(self.running), 4),
        )
        return next((state for holds, state in states if holds), 3)
