"""The melter's fieldbus interface: packets in, packets out, some cycles late."""

import struct
import time
from abc import ABC, abstractmethod
from collections import deque
from typing import NamedTuple

from gateway.links.image import CipAssemblies, ImageLayout, ParameterAddress, ParameterRefusedError, Station
from gateway.sim.nordson import data
from gateway.sim.nordson.melter import Bits, Blue, Ipc, Melter, RejectedError

PATH_UNKNOWN = 5
FULL_MAP_INPUTS = (4, 101, 3)


class Packet(NamedTuple):
    bits: Bits
    command: int | None = None  # the full map has none
    data_index: int = 0
    channel: int = 0
    value: int = 0


def _members(mask: int, count: int) -> frozenset[int]:
    return frozenset(number for number in range(1, count + 1) if mask & 1 << number - 1)


def _mask(members: set[int]) -> int:
    return sum(1 << number - 1 for number in members)


def _control_byte(byte: int) -> Bits:
    return Bits(bool(byte & 1), bool(byte & 2), _members(byte >> 2, 4), bool(byte & 0x40), bool(byte & 0x80))


class Card(ABC):
    """`packets` records every packet that differs from the one before, and `melter.events` what they changed.

    Faults: `lag` is the number of cycles until a packet is looked at. While `hung`, packets are ignored and the
    inputs stand still, as behind a converter whose melter is gone; `blank` is the same with inputs of zero.
    """

    def __init__(self, melter: Melter, layout: ImageLayout, offsets: tuple[int, int], station: Station) -> None:
        self.melter = melter
        self.layout = layout
        self.station = station
        self.packets: deque[Packet] = deque(maxlen=10_000)
        self.lag = 1
        self.watchdog = 2.0
        self.hung = False
        self.blank = False
        self.masters_lost = 0
        self._offsets = offsets
        self._output: bytes | None = None
        self._queue: deque[bytes] = deque(maxlen=1000)
        self._heard_at = 0.0
        self._image = bytes(layout.input_size)
        self._error = 0

    def inputs(self) -> bytes:
        if self.blank:
            return bytes(self.layout.input_size)
        if not self.hung:
            if self._output is not None and time.monotonic() - self._heard_at > self.watchdog:
                self.master_lost()
            self.melter.advance()
            self._image = bytes(self._offsets[0]) + self._cycle()
        return self._image

    def take_outputs(self, image: bytes) -> None:
        output = image[self._offsets[1] :]
        if output != self._output:
            self.packets.append(self._parse(output))
        self._output, self._heard_at = output, time.monotonic()

    def master_lost(self) -> None:
        self._output = None
        self._queue.clear()
        self.masters_lost += 1
        self.melter.lose_master()

    def read_parameter(self, address: ParameterAddress) -> bytes:
        raise ParameterRefusedError("a melter has no parameter objects", PATH_UNKNOWN)

    def write_parameter(self, address: ParameterAddress, data: bytes) -> None:
        raise ParameterRefusedError("a melter has no parameter objects", PATH_UNKNOWN)

    def _due(self) -> bytes | None:
        if self._output is not None:
            self._queue.append(self._output)
        due = None
        while len(self._queue) > self.lag:
            due = self._queue.popleft()
        return due

    def _status(self) -> int:
        """The bits that all layouts share."""
        melter = self.melter
        fault = melter.fault or melter.host_fault
        flags = (melter.ready, melter.protection, melter.warning, fault, melter.shutdown, melter.heating_up)
        return sum(flag << bit for bit, flag in enumerate((*flags, melter.standby))) | self._error

    @abstractmethod
    def _parse(self, output: bytes) -> Packet: ...

    @abstractmethod
    def _cycle(self) -> bytes: ...


class IndexedCard(Card):
    """While `mute`, it carries out the control bits and leaves its old acknowledge standing."""

    def __init__(
        self, melter: Melter, offsets: tuple[int, int] = (0, 0), station: Station = None, *, extended: bool = False
    ) -> None:
        inputs, outputs = (24, 44) if extended else (16, 16)
        inputs, outputs = inputs + offsets[0], outputs + offsets[1]
        modules: tuple[tuple[int, int], ...] = ((0, outputs), (inputs, 0))
        identifiers = b"" if any(offsets) else b"\xe1\xe3\xef\xdb" if extended else b"\xaf\x9f"
        if extended and identifiers:
            modules = ((0, 4), (0, 8), (0, 32), (24, 0))
        layout = ImageLayout(inputs, outputs, CipAssemblies(100, 150), modules, identifiers)
        super().__init__(melter, layout, offsets, station)
        self.extended = extended
        self.mute = False
        self.recipe_time = 0.2
        self.parent_running = False
        self.rejecting: frozenset[int] = frozenset()
        self._acknowledge = (0, 0)
        self._words = [0] * 6
        self._done: tuple[int | None, ...] = ()
        self._busy_until = 0.0

    def read_parameter(self, address: ParameterAddress) -> bytes:
        # A Blue gives its full map to an explicit message, beside the indexed connection.
        if address == FULL_MAP_INPUTS and isinstance(self.melter, Blue):
            return FullMapCard(self.melter).inputs()
        return super().read_parameter(address)

    def _parse(self, output: bytes) -> Packet:
        if not self.extended:
            control, *request = struct.unpack_from("<BBBBH", output)
            return Packet(_control_byte(control), *request)
        first, second, *request = struct.unpack_from("<6H", output)
        return Packet(
            Bits(bool(first & 1), bool(first & 2), _members(second, 12), bool(first & 8), bool(first & 16)), *request
        )

    def _cycle(self) -> bytes:
        if (output := self._due()) is not None:
            self._process(output)
        melter = self.melter
        acknowledge = (0, 0) if time.monotonic() < self._busy_until else self._acknowledge
        extras = melter.filling | (not melter.heaters) << 1 if isinstance(melter, Ipc) else 0
        if not self.extended:
            status = self._status() | _mask(melter.running) << 7 | extras << 11
            return struct.pack("<HBB6H", status, *acknowledge, *self._words)
        assert isinstance(melter, Ipc)
        status = self._status() | extras << 7 | 1 << (9 if melter.local else 11)
        return struct.pack(
            "<12H", status, _mask(melter.running), *acknowledge, *self._words, _mask(melter.wrong_add_on), 0
        )

    def _process(self, output: bytes) -> None:
        packet = self._parse(output)
        if packet.command == 0:
            self.melter.lose_master()
            return
        speeds = struct.unpack_from("<12H", output, 12) if self.extended else struct.unpack_from("<4H", output, 6)
        self.melter.line_speeds = dict(enumerate(speeds, 1))
        if self.extended:
            self.parent_running = bool(output[0] & 4)
            self.rejecting = _members(struct.unpack_from("<H", output, 36)[0], 12)
        self.melter.control(packet.bits)
        request = packet[1:]
        if self.mute or time.monotonic() < self._busy_until or (request == self._done and packet.command == 6):
            return
        self._done, self._error, self._words = request, 0, [0] * 6
        self._acknowledge = (packet.data_index, packet.channel)
        try:
            self._answer(packet)
        except RejectedError as error:
            self._error = 1 << error.bit

    def _answer(self, packet: Packet) -> None:
        if packet.command not in (1, 3, 6):
            raise RejectedError(14)
        if packet.command == 3 and packet.data_index:
            self._words = self.melter.read(packet.data_index, packet.channel)
        elif packet.command == 6 and packet.data_index:
            self.melter.write(packet.data_index, packet.channel, packet.value)
            if isinstance(self.melter, Ipc) and packet.data_index in (210, 211):
                self._busy_until = time.monotonic() + self.recipe_time


class FullMapCard(Card):
    """It takes every writable word from every packet. A change at the panel shows in one input image, and is
    then overwritten unless the master follows it."""

    def __init__(self, melter: Blue, offsets: tuple[int, int] = (0, 0), station: Station = None) -> None:
        inputs, outputs = 496 + offsets[0], 496 + offsets[1]
        layout = ImageLayout(inputs, outputs, CipAssemblies(101, 151), ((0, outputs), (inputs, 0)))
        super().__init__(melter, layout, offsets, station)
        self._places = [
            (index, channel, first + max(channel - 1, 0))
            for index, first in data.BLUE_MAP.items()
            for found, channel in melter.words
            if found == index and (channel == 0 or index not in (90, 103, 105))
        ]
        self._actions = dict.fromkeys(data.BLUE_ACTIONS, 0)
        self._last_words: tuple[int, ...] | None = None

    def master_lost(self) -> None:
        self._last_words = None
        super().master_lost()

    def _parse(self, output: bytes) -> Packet:
        return Packet(_control_byte(output[0]))

    def _cycle(self) -> bytes:
        melter = self.melter
        words = [0] * 248
        words[0] = self._status() | _mask(melter.running) << 7
        for index, channel, offset in self._places:
            value = melter.value(index, channel)
            words[offset] = value & 0xFFFF
            if value > 0xFFFF:
                words[offset + 1] = value >> 16
        if (output := self._due()) is not None:
            self._process(output)
        return struct.pack("<248H", *words)

    def _process(self, output: bytes) -> None:
        melter, words = self.melter, struct.unpack("<248H", output)
        melter.control(_control_byte(output[0]))
        last_words, self._last_words = self._last_words, words
        if melter.readings.map_acts_on_changes and last_words == words:
            return
        self._error = 0
        for index, channel, offset in self._places:
            if self._is_neutral(index, offset, words, last_words):
                continue
            value = words[offset] | (words[offset + 1] << 16 if index == 234 else 0)
            if melter.items[index].high >= 0 and value != melter.value(index, channel):
                self._write(index, channel, value)
        for index, offset in data.BLUE_ACTIONS.items():
            if words[offset] != self._actions[index]:
                self._actions[index] = words[offset]
                self._write(index, 0, words[offset])

    def _is_neutral(self, index: int, offset: int, words: tuple[int, ...], last_words: tuple[int, ...] | None) -> bool:
        if index in (203, 204):  # An hour or a minute of 0 is a time, so it is the day that makes the command.
            return words[data.BLUE_MAP[202]] == 0
        if index in data.BLUE_COMMAND_WORDS:
            return words[offset] == 0
        if not self.melter.readings.map_acts_on_changes or last_words is None:
            return False
        size = 2 if index == 234 else 1
        return words[offset : offset + size] == last_words[offset : offset + size]

    def _write(self, index: int, channel: int, value: int) -> None:
        try:
            self.melter.write(index, channel, value)
        except RejectedError as error:
            self._error = 1 << error.bit
