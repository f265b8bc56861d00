"""What all monitored items share, and the items that watch events."""

from abc import ABC, abstractmethod
from collections import Counter
from typing import Any, Protocol

from asyncua import ua

from gateway.core.caller import Caller
from gateway.opcua.services.limits import encoded_array
from gateway.opcua.stack.codec import encode_variant, uint32
from gateway.opcua.stack.services import ServiceFault
from gateway.opcua.subscriptions.shared import Shared

Codes = ua.StatusCodes
Mode = ua.MonitoringMode
_REPORTING = Mode.Reporting  # looking a member up in its enumeration is slow

# Large enough for a ConditionRefresh of a whole mould, also for a client that asks for a queue of one.
SHORTEST_EVENT_QUEUE = 1_000
USUAL_EVENT_QUEUE = 5_000
LONGEST_EVENT_QUEUE = 20_000


class Owner(Protocol):
    """A subscription, as its items see it."""

    shared: Shared
    interval: float
    items: dict[int, "Item"]
    outbox: dict[Any, None]
    enabled_items: int
    counts: Counter[str]

    @property
    def caller(self) -> Caller: ...


class Item(ABC):
    """A monitored item: its queue, its mode, and the items that it triggers."""

    __slots__ = (
        "discard_oldest",
        "handle",
        "id",
        "interval",
        "links",
        "mode",
        "outbox",
        "queue",
        "size",
        "subscription",
        "verbatim",
    )

    is_event = False

    def __init__(self, item_id: int, subscription: Owner) -> None:
        self.id = item_id
        self.subscription = subscription
        self.outbox = subscription.outbox
        self.handle = b""  # the client's, encoded
        self.mode = Mode.Disabled
        self.interval = 0.0
        self.size = 0
        self.discard_oldest = True
        self.queue: list[Any] = []
        self.verbatim = False  # its entries are Samples whose DataValue goes out as it is
        self.links: set[int] | None = None  # the items that it triggers

    @abstractmethod
    def configure(self, asked: Any, timestamps: ua.TimestampsToReturn) -> Any:
        """Takes MonitoringParameters, and returns the filter's result. A ServiceFault leaves the item as it was."""

    @abstractmethod
    def encode(self, entry: Any) -> bytes:
        """The notification for an entry of the queue."""

    def set_mode(self, mode: ua.MonitoringMode) -> None:
        self.subscription.enabled_items += (mode != Mode.Disabled) - (self.mode != Mode.Disabled)
        self.mode = mode
        if mode == Mode.Disabled:
            self.queue = []
        if mode == Mode.Reporting and self.queue:
            self.outbox[self] = None
        else:
            self.outbox.pop(self, None)

    def resend(self) -> None:  # noqa: B027
        """Queues its current value, if it has such a thing."""

    def set_links(self, links: set[int]) -> None:
        self.links = links or None

    def close(self) -> None:
        self.set_mode(Mode.Disabled)
        self.subscription.shared.queue_slots -= self.size

    def _take_over(self, asked: Any, size: int, least: int) -> None:
        shared = self.subscription.shared
        shared.queue_slots -= self.size
        self.size = max(min(size, shared.free_queue_slots), least)
        shared.queue_slots += self.size
        self.handle = uint32(asked.ClientHandle)
        self.discard_oldest = asked.DiscardOldest

    def _queued(self) -> None:
        if self.mode == _REPORTING:
            self.outbox[self] = None
        for item_id in self.links or ():
            linked = self.subscription.items.get(item_id)
            if linked is not None and linked.queue:
                self.outbox[linked] = None


class EventItem(Item):
    """Queues the fields that its filter selects of each event."""

    __slots__ = ("_listener", "_node_id", "_overflow")

    is_event = True

    def __init__(self, item_id: int, subscription: Owner, node_id: ua.NodeId) -> None:
        super().__init__(item_id, subscription)
        self._node_id = node_id
        self._listener: Any = None
        self._overflow: bytes | None = None  # the overflow event, while one is in the queue

    def configure(self, asked: Any, timestamps: ua.TimestampsToReturn) -> Any:
        if not isinstance(asked.Filter, ua.EventFilter):
            missing = asked.Filter == ua.ExtensionObject()
            raise ServiceFault(Codes.BadMonitoredItemFilterInvalid if missing else Codes.BadFilterNotAllowed)
        model = self.subscription.shared.model
        listener = model.subscribe_events(self._node_id, asked.Filter, self.subscription.caller, self._deliver)
        if self._listener is not None:
            self._listener.close()
        self._listener = listener
        size = min(asked.QueueSize or USUAL_EVENT_QUEUE, LONGEST_EVENT_QUEUE)
        self._take_over(asked, size, SHORTEST_EVENT_QUEUE)
        self._trim()
        return listener.filter_result

    def encode(self, entry: bytes) -> bytes:
        if entry is self._overflow:
            self._overflow = None
        return self.handle + entry

    def set_mode(self, mode: ua.MonitoringMode) -> None:
        super().set_mode(mode)
        if not self.queue:
            self._overflow = None

    def refresh(self) -> None:
        self._listener.refresh()

    def close(self) -> None:
        super().close()
        self._listener.close()

    def _deliver(self, fields: list[ua.Variant]) -> None:
        if self.mode != Mode.Disabled:
            self.queue.append(_encode_fields(fields))
            self._trim()
            self._queued()

    def _trim(self) -> None:
        """The overflow event stands where events are missing, and takes no place of the queue."""
        excess = len(self.queue) - self.size - (self._overflow is not None)
        if excess <= 0:
            return
        if self._overflow is None:
            self.subscription.counts["EventQueueOverflowCount"] += 1
            self._overflow = _encode_fields(self._listener.overflow_fields())
        elif self.queue[0] is self._overflow:
            del self.queue[0]
        elif self.queue[-2] is self._overflow:
            del self.queue[-2]
        else:
            self.queue.remove(self._overflow)
        if self.discard_oldest:
            self.queue[:excess] = [self._overflow]
        else:
            self.queue[-excess:] = [self._overflow]


def _encode_fields(fields: list[ua.Variant]) -> bytes:
    return encoded_array(list(map(encode_variant, fields)))
