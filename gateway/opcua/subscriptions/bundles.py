"""The short way from a device's reply to a notification message.

Usually a change waits in its item's queue. But most items take every change, and their queue is empty when it comes.
A bundle holds such changes of one reply for one subscription, and encodes them without touching the items. Before
anything else happens to one of these items, the bundle is settled: its changes go into the queues after all.
"""

import math
import struct
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Protocol

from asyncua import ua

from gateway.core.point import Value
from gateway.core.reading import Watcher
from gateway.opcua.stack.codec import both_timestamps
from gateway.opcua.subscriptions.samples import Sample, bad_sample

_GOOD_DOUBLE = bytes([0x0D, ua.VariantType.Double.value])  # 0x0D says that a value and both timestamps follow
_DATA_VALUE = struct.Struct("<2sd16s")
_NOTIFICATION = "6sd16s"  # the same, with the client's handle in front
_NOTIFICATION_SIZE = struct.calcsize(f"<{_NOTIFICATION}")


class Member(Protocol):
    """A monitored item, as its bundle sees it."""

    handle: bytes
    last: Sample | None
    outbox: dict[Any, None]

    def enqueue(self, sample: Sample) -> None: ...


class Bundle:
    """Stands in a subscription's outbox for the items that watch Doubles of one block."""

    def __init__(self, members: dict[int, Member], size: int) -> None:
        """`members` has the items by the index of their cell, in a block of `size` cells."""
        self._members = members
        self._items = set(members.values())
        self._outbox = next(iter(self._items)).outbox
        self._heads = [members[index].handle + _GOOD_DOUBLE if index in members else b"" for index in range(size)]
        self.waiting: list[int] = []  # the indexes of the changes that are not sent yet
        self._encoded = b""  # their notifications
        self._values: Sequence[Value] = ()  # of the latest reply; empty while the items know their last values
        self._times = b""

    def take(self, changed: list[int], values: Sequence[Value], times: bytes) -> None:
        if len(self._members) < len(values):
            changed = [index for index in changed if index in self._members]
        if not changed:
            return
        queues_are_empty = not self.waiting and self._outbox.keys().isdisjoint(self._items)
        if queues_are_empty and (encoded := self._encode(changed, values, times)):
            self.waiting, self._encoded, self._values, self._times = changed, encoded, values, times
            self._outbox[self] = None
        else:
            self.settle()
            self._enqueue(changed, values, times)

    def notifications(self, most: int, room: int) -> tuple[int, bytes]:
        """Returns their number and their encoding. As with an item's queue, the last one may go beyond `room`."""
        count = min(most, max(math.ceil(room / _NOTIFICATION_SIZE), 0), len(self.waiting))
        size = count * _NOTIFICATION_SIZE
        taken, self._encoded = self._encoded[:size], self._encoded[size:]
        self.waiting = self.waiting[count:]
        return count, taken

    def settle(self) -> None:
        if not self._values:
            return
        waiting, values = self.waiting, self._values
        self.waiting, self._values = [], ()
        self._outbox.pop(self, None)
        for index in self._members.keys() - waiting:
            self._members[index].last = _sample(values[index], self._times)
        self._enqueue(waiting, values, self._times)

    def _encode(self, changed: list[int], values: Sequence[Value], times: bytes) -> bytes | None:
        """At once, while the values are in the processor's cache."""
        heads = self._heads
        fields: list[Value] = [times] * (3 * len(changed))
        fields[0::3] = [heads[index] for index in changed]
        fields[1::3] = [values[index] for index in changed]
        try:
            return _notifications(len(changed)).pack(*fields)
        except struct.error:  # a driver's mistake, which must not hold back the other values
            return None

    def _enqueue(self, indexes: list[int], values: Sequence[Value], times: bytes) -> None:
        for index in indexes:
            self._members[index].enqueue(_sample(values[index], times))


@lru_cache(maxsize=256)
def _notifications(count: int) -> struct.Struct:
    return struct.Struct("<" + _NOTIFICATION * count)


def _sample(value: Value, times: bytes) -> Sample:
    try:
        return value, 0, _DATA_VALUE.pack(_GOOD_DOUBLE, value, times)
    except struct.error:
        return bad_sample(ua.StatusCodes.BadEncodingError)


class Bundles:
    """The block watcher for all subscriptions."""

    def __init__(self, bundles: list[Bundle], replaces: list[Watcher]) -> None:
        self.replaces = replaces
        self._bundles = bundles

    def take(self, changed: list[int], values: Sequence[Value], source_time: float) -> None:
        if self._bundles:
            times = both_timestamps(source_time)
            for bundle in self._bundles:
                bundle.take(changed, values, times)

    def settle(self) -> None:
        for bundle in self._bundles:
            bundle.settle()
