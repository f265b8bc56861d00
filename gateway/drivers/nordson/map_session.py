"""The full map of a Blue. The melter takes every writable word from every packet, so the output mirrors the input."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence

from gateway.core.errors import NoAnswerError
from gateway.drivers.nordson.control import MelterControl, Phase
from gateway.drivers.nordson.data_list import Melter
from gateway.drivers.nordson.rows import CONTROL_MODE, SET_ALL, SETPOINT, Row
from gateway.drivers.nordson.session import MelterSession, RejectedError
from gateway.drivers.nordson.settings import MelterSettings
from gateway.drivers.readback import before_sending
from gateway.links.exchange.gate import Priority
from gateway.links.image import ImageSession
from gateway.protocols.indexed import CHANNELS_PER_READ, FullMap, Reply

LOCAL_MODE = 1
HEATERS_OFF = 8  # of the melter's state
_HEATING_STATES = (1, 3)  # A melter may stay in any other state after its heaters have gone off.
_CHANNELS = {"": 1, "zone": 18, "pair": 8, "pump": 4}
_VERSION_WORD, _STATE_WORD, _TANK_SETPOINT_WORD = 2, 10, 149
_ZONE_ALARM_WORDS = slice(196, 214)
_CLOCK = (202, 203, 204)
_PACKML_STATE = 206
# A value in these words is a command, so they are 0 unless a client writes them.
_COMMAND_INDEXES = (*_CLOCK, _PACKML_STATE, *SET_ALL)
# The map has no acknowledge. A packet counts as seen after this many inputs, and a quarter of the reply timeout.
_SEEN_AFTER_INPUTS = 5


def heating(state: int | None, zone_words: Iterable[int | None]) -> bool:
    """Whether a Blue's heaters are on, where its status word does not tell."""
    return state != HEATERS_OFF and (state in _HEATING_STATES or any((word or 0) & 1 for word in zone_words))


def is_whole(words: Sequence[int]) -> bool:
    """A converter may show zeros in either half of the map. Each half has a word that is never 0."""
    return words[_VERSION_WORD] != 0 and words[_TANK_SETPOINT_WORD] != 0


def heating_in(words: Sequence[int]) -> bool:
    return heating(words[_STATE_WORD], words[_ZONE_ALARM_WORDS])


def _mirrored(melter: Melter) -> list[int]:
    """Every setting of every model and channel, as the melter takes them whether or not we serve them."""
    offsets: list[int] = []
    for row in melter.table.rows:
        if row.word is not None and row.access == "rw" and row.index not in _COMMAND_INDEXES:
            offsets += range(row.word, row.word + (2 if row.type == "double-word" else _CHANNELS[row.scope]))
    return offsets


class MapSession(MelterSession):
    """Reads come from the latest trusted input, and a write changes words of the output."""

    def __init__(
        self,
        session: ImageSession,
        melter: Melter,
        settings: MelterSettings,
        control: MelterControl,
        frozen_after: float,
    ) -> None:
        super().__init__(session, melter, settings, control)
        entries = (*melter.table.rows, *melter.table.alarms)
        self._offsets = {entry.index: entry.word for entry in entries if entry.word is not None}
        self._mirrored = _mirrored(melter)
        self._frozen_after = frozen_after
        self._trusted = self.reply.words
        self._trusted_at = -math.inf
        self._words: dict[int, int] = {}
        self._pending: dict[int, int] = {}  # The words of the writes and commands that are under way.
        self._unconfirmed: dict[int, int] = {}  # The old value of each word whose write has timed out.
        self._settings_read: list[int] | None = None
        self._agreed = False  # Two inputs in a row have had the same settings, and none has been blank since.
        # Offsets and values that we have stopped sending, and until when the input may still echo them.
        self._echoes: dict[tuple[int, int], float] = {}
        self._followed: Sequence[int] = ()

    @property
    def answering(self) -> bool:
        return not self._blank and time.monotonic() - self._changed_at < self._frozen_after

    async def refresh(self) -> None:
        asked = time.monotonic()
        if not await self.within(lambda: self._trusted_at >= asked, self.timeout):
            raise self._no_data()

    async def read(self, index: int, channel: int, priority: Priority) -> Sequence[int]:
        offset = self._offset(index, channel)
        return self._trusted[offset : offset + CHANNELS_PER_READ]

    async def write(self, row: Row, channel: int, words: Sequence[int], priority: Priority) -> None:
        await self._require_writable(row, channel)
        wanted = dict(enumerate(words, self._offset(row.index, channel)))
        # The zones go with a set-all word, or our copies of them would undo it. Absent channels read 0.
        members = (self._offset(SETPOINT, member) for member in SET_ALL.get(row.index, ()))
        wanted |= {offset: words[0] for offset in members if self._trusted[offset]}
        sent = dict(wanted)
        if row.index in _CLOCK:  # The other two words would set their parts of the clock to 0.
            clock = (self._offset(index, 0) for index in _CLOCK)
            sent = {offset: self._trusted[offset] for offset in clock} | wanted

        def taken() -> bool:
            return all(self._trusted[offset] == value for offset, value in wanted.items())

        rejected = False
        try:
            self._put(sent)
            if not await self.within(lambda: taken() or self._flagged, self.timeout):
                raise NoAnswerError(f"the melter did not take index {row.index} within {self.timeout:g} s")
            rejected = not taken()
            if rejected:
                raise RejectedError(row.index, channel, unknown=False)
        finally:
            self._finish_write(wanted, rejected=rejected)
            if row.index == _PACKML_STATE and taken():
                self._words |= wanted
            self._remove(sent)

    def _finish_write(self, wanted: Mapping[int, int], *, rejected: bool) -> None:
        """A value that has timed out stays, because the melter may have it and the old one would take it back."""
        for offset in wanted.keys() & set(self._mirrored):
            old, new = self._words[offset], wanted[offset]
            self._unconfirmed.pop(offset, None)
            if rejected:
                self._replace(offset, old, new)
                continue
            self._replace(offset, new, old)
            if self._trusted[offset] != new:
                self._unconfirmed[offset] = self._trusted[offset]

    async def trigger(self, row: Row, channel: int, value: int, timeout: float | None = None) -> None:
        await self._require_writable(row, channel)
        sent = {self._offset(row.index, channel): value}
        try:
            self._put(sent)
            await self._pause()
            if self._flagged:
                raise RejectedError(row.index, channel, unknown=False)
        finally:
            self._remove(sent)
        await self._pause()  # the melter acts on a change, so it must see the 0 before the next command

    async def round_trip(self, priority: Priority = Priority.COMMAND) -> int:
        self.require_session()
        await self._pause()
        await self.refresh()
        return self._trusted[self._offset(CONTROL_MODE, 0)]

    @property
    def heaters_on(self) -> bool:
        return heating_in(self._trusted)

    @property
    def _flagged(self) -> bool:
        return self.reply.bad_request or self.reply.bad_data

    def _offset(self, index: int, channel: int) -> int:
        return self._offsets[index] + max(channel - 1, 0)

    def _no_data(self) -> NoAnswerError:
        if not self._blank and not self.answering:
            return NoAnswerError(
                f"the melter's data has not changed for {self._frozen_after:g} s, so it may be a converter's old copy"
            )
        if self._blank or not self._agreed:
            return NoAnswerError("the link delivers only zeros: the melter behind it is off or not connected")
        return NoAnswerError("the melter marks its data as invalid")

    async def _require_writable(self, row: Row, channel: int) -> None:
        """The melter must answer, and must not be in local mode."""
        with before_sending():
            await self.refresh()
        self.require_session()
        if self._trusted[self._offset(CONTROL_MODE, 0)] == LOCAL_MODE:
            raise RejectedError(row.index, channel, unknown=False)

    def _put(self, words: Mapping[int, int]) -> None:
        self._pending |= words
        self.send()

    def _remove(self, offsets: Iterable[int]) -> None:
        for offset in offsets:
            self._pending.pop(offset, None)
        self.send()

    async def _pause(self) -> None:
        inputs, end = self._inputs + _SEEN_AFTER_INPUTS, time.monotonic() + self.timeout / 4
        await self.until(
            lambda: self._inputs >= inputs and time.monotonic() >= end, 3 * self.timeout, "too few inputs arrive"
        )

    def _packet(self) -> bytes:
        return FullMap().encode(self.control.controls, {**self._words, **self._pending})

    def _begin(self) -> None:
        if self._trusted is not self.reply.words:
            raise self._no_data()
        self._words = {offset: self._trusted[offset] for offset in self._mirrored}

    def _is_blank(self) -> bool:
        return not is_whole(self.reply.words)

    def _received(self, reply: Reply) -> None:
        now = time.monotonic()
        if not self.answering or (self._adopted and self.control.phase is Phase.SILENT):
            # The panel may change any setting meanwhile, so our copy must never be sent again.
            self._agreed, self._settings_read = False, None
            self._note_silence(give_up=True, can_wait=False)
            return
        if not self._agreed:
            before, self._settings_read = self._settings_read, [reply.words[offset] for offset in self._mirrored]
            self._agreed = before == self._settings_read
            if not self._agreed:
                return
        # In local mode every packet is a refused write, and the manual says that reading still works.
        if not self._flagged or reply.words[self._offset(CONTROL_MODE, 0)] == LOCAL_MODE:
            self._trusted, self._trusted_at = reply.words, now
            if self._adopted:
                self.control.answered()
        elif self._pending or now - self._trusted_at < self.timeout:
            return
        # An error that lasts comes from our own copy, and only following the melter can end it.
        if self._flagged:
            self._unconfirmed.clear()
        if self._adopted and (self._echoes or reply.words is not self._followed):
            self._followed = reply.words
            self._follow(reply.words, now)

    def _follow(self, words: Sequence[int], now: float) -> None:
        """Takes over what was changed at the panel. Our old copy is still on its way and comes back once more;
        taking that over too would swing between the two values for ever."""
        self._echoes = {echo: end for echo, end in self._echoes.items() if end > now}
        self._unconfirmed = {offset: old for offset, old in self._unconfirmed.items() if words[offset] == old}
        for offset, ours in list(self._words.items()):
            theirs = words[offset]
            if theirs == ours or offset in self._pending or offset in self._unconfirmed:
                continue
            if offset == self._offset(_PACKML_STATE, 0):  # The melter has left the state that a client asked for.
                del self._words[offset]
            elif (offset, theirs) not in self._echoes:
                self._replace(offset, theirs, ours)

    def _replace(self, offset: int, value: int, dropped: int) -> None:
        self._words[offset] = value
        self._echoes[offset, dropped] = time.monotonic() + self.timeout / 2
