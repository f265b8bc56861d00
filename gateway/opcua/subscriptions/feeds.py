"""Carries the changes of device variables to their monitored items, also across a reload of the device."""

import asyncio
import logging
import struct
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any, Protocol

from asyncua import ua

from gateway.core.reading import Cell, Watcher
from gateway.opcua.model.variables import Constant, LiveVariable
from gateway.opcua.services.model import Model
from gateway.opcua.stack.codec import both_timestamps
from gateway.opcua.subscriptions.bundles import Bundle, Bundles, Member
from gateway.opcua.subscriptions.samples import NULL_VARIANT, Sample, bad_sample, make_sample
from gateway.runtime.device import Device

log = logging.getLogger(__name__)

Codes = ua.StatusCodes
# A client may drop an item that reports BadNodeIdUnknown, so a device that is being reloaded is only out of service.
RELOAD_TIME = 15.0

_good_double = struct.Struct("<BBd16s").pack  # a whole DataValue
_WITH_BOTH_TIMES, _DOUBLE = 0x0D, ua.VariantType.Double.value


class Follower(Member, Protocol):
    """A monitored item, as its feed sees it."""

    direct: bool  # it takes every change, so the feed may put one into its empty queue unasked
    verbatim: bool
    queue: list[Any]

    def changed(self, sample: Sample) -> None: ...

    def set_range(self, eu_range: tuple[float, float] | None) -> None: ...

    def look_again(self) -> None: ...


class _Stamp:
    """The values of one reply share their source time, as one object, and so can share both timestamps' encoding."""

    source_time: float | None = None
    encoded = b""

    def renew(self, source_time: float) -> None:
        self.source_time = source_time
        self.encoded = both_timestamps(source_time)


_stamp = _Stamp()


class Feed:
    """One variable with all the items of all clients that watch it."""

    __slots__ = ("_in_order", "_is_double", "absence", "items", "node", "node_id", "path")

    def __init__(self, node_id: ua.NodeId, node: LiveVariable) -> None:
        self.node_id = node_id
        self.path = str(node_id.Identifier)
        self.node: LiveVariable | None = None
        self.absence: int = Codes.BadOutOfService  # the status while there is no node
        self.items: dict[Follower, None] = {}
        self._in_order: tuple[Follower, ...] = ()  # quicker to walk than `items`; made at the next change
        self.bind(node)

    def add(self, item: Follower) -> None:
        self.settle()
        self.items[item] = None
        self._in_order = ()

    def remove(self, item: Follower) -> None:
        self.settle()
        del self.items[item]
        self._in_order = ()

    def settle(self) -> None:
        """Comes before any change to one of its items. The next reply then gets new bundles."""
        if self.node is not None:
            self.node.cell.forget_plan()

    @property
    def can_bundle(self) -> bool:
        """Every item takes each change as it is, and no subscription has two of them."""
        plain = self._is_double and all(item.direct and item.verbatim for item in self.items)
        return plain and len({id(item.outbox) for item in self.items}) == len(self.items)

    def current(self) -> Sample:
        node = self.node
        if node is None:
            return bad_sample(self.absence)
        cell = node.cell
        value = cell.value
        try:
            return make_sample(
                value, cell.status, NULL_VARIANT if value is None else node.encode(value), cell.source_time
            )
        except Exception:  # a driver's mistake, which must not break its poll
            log.debug("%s cannot be encoded", self.node_id.Identifier, exc_info=True)
            return bad_sample(Codes.BadEncodingError)

    def changed(self, cell: Cell) -> None:
        """Runs for every change of a watched value, so the usual case makes no further call of ours."""
        value = cell.value
        if type(value) is float and self._is_double and not cell.status and cell.source_time:
            if cell.source_time is not _stamp.source_time:
                _stamp.renew(cell.source_time)
            sample: Sample = (value, 0, _good_double(_WITH_BOTH_TIMES, _DOUBLE, value, _stamp.encoded))
        else:
            sample = self.current()
        if not self._in_order:
            self._in_order = tuple(self.items)
        for item in self._in_order:
            if item.direct and not item.queue:
                item.last = sample
                item.queue.append(sample)
                item.outbox[item] = None
            else:
                item.changed(sample)

    def bind(self, node: LiveVariable | None) -> None:
        if self.node is not None:
            self.node.cell.unwatch(self.changed)
        self.node = node
        self._is_double = node is not None and node.codec.type is ua.VariantType.Double and node.codec.rank != 1
        if node is not None:
            node.cell.watch(self.changed)


class Feeds:
    """A plant listener. It is added after the model, so it finds the nodes as they are after each change."""

    def __init__(self, model: Model) -> None:
        self.fixed: dict[Follower, str] = {}  # the items on properties that only a reload changes, with their paths
        self._model = model
        self._feeds: dict[str, Feed] = {}  # by path
        self._absent: dict[str, asyncio.TimerHandle] = {}

    def find(self, node_id: ua.NodeId) -> LiveVariable | None:
        return self._model.live(node_id)

    def is_fixed(self, node_id: ua.NodeId) -> bool:
        return isinstance(self._model.space.find(node_id), Constant)

    def join(self, node_id: ua.NodeId, node: LiveVariable, item: Follower) -> Feed:
        feed = self._feeds.get(str(node_id.Identifier))
        if feed is None:
            feed = Feed(node_id, node)
            self._feeds[feed.path] = feed
        feed.add(item)
        return feed

    def leave(self, feed: Feed, item: Follower) -> None:
        feed.remove(item)
        if not feed.items:
            feed.bind(None)
            del self._feeds[feed.path]

    def close(self) -> None:
        for timer in self._absent.values():
            timer.cancel()

    def device_added(self, device: Device) -> None:
        device.block_watchers["subscriptions"] = partial(self._bundles, device.name)
        self._rebind(device.name, Codes.BadNodeIdUnknown)

    def device_removed(self, device: Device) -> None:
        self._rebind(device.name, Codes.BadOutOfService)
        loop = asyncio.get_running_loop()
        self._absent[device.name] = loop.call_later(RELOAD_TIME, self._rebind, device.name, Codes.BadNodeIdUnknown)

    def _bundles(self, device: str, cells: Sequence[Cell]) -> Bundles:
        by_subscription: dict[int, dict[int, Member]] = defaultdict(dict)
        replaced: list[Watcher] = []
        for index, cell in enumerate(cells):
            feed = self._feeds.get(f"{device}.{cell.point.path}")
            if feed is not None and feed.changed in cell.watchers and feed.can_bundle:
                replaced.append(feed.changed)
                for item in feed.items:
                    by_subscription[id(item.outbox)][index] = item
        return Bundles([Bundle(members, len(cells)) for members in by_subscription.values()], replaced)

    def _rebind(self, name: str, absence: int) -> None:
        if timer := self._absent.pop(name, None):
            timer.cancel()
        prefix = f"{name}."
        if absence == Codes.BadNodeIdUnknown:  # the device is back, or gone for good
            for item, path in self.fixed.items():
                if path.startswith(prefix):
                    item.look_again()
        for feed in self._feeds.values():
            if not feed.path.startswith(prefix):
                continue
            node = self.find(feed.node_id)
            if node is feed.node and (node is not None or feed.absence == absence):
                continue
            feed.absence = absence
            feed.bind(node)
            if node is not None:
                for item in feed.items:
                    item.set_range(node.eu_range)
            sample = feed.current()
            for item in feed.items:
                item.changed(sample)
