"""One subscription: its cycle, keep-alive and lifetime, and the messages that it keeps for Republish."""

import asyncio
import itertools
import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from operator import methodcaller
from typing import Any, Protocol

from asyncua import ua

from gateway.core.caller import Caller
from gateway.opcua.services.limits import encoded_array
from gateway.opcua.stack.codec import EMPTY, int32, int64, ticks, uint32
from gateway.opcua.stack.reply import type_id
from gateway.opcua.stack.sessions import Session
from gateway.opcua.subscriptions.bundles import Bundle
from gateway.opcua.subscriptions.items import Item
from gateway.opcua.subscriptions.shared import Shared

SHORTEST_INTERVAL = 0.01
LONGEST_SILENCE = 3600.0  # between keep-alives
SHORTEST_LIFETIME = 1.0  # a few fast cycles would be over before the first Publish request arrives
MESSAGE_SIZE = 200_000  # a message is closed once it is this large; the rest follows at once
MAX_KEPT_MESSAGES = 64
MAX_KEPT_BYTES = 2_000_000
# A client may send nothing but a new Publish request for each answer. So it must get one within its session's timeout.
SILENT_SHARE_OF_SESSION = 0.75


class Outlet(Protocol):
    """A session's publisher, as its subscriptions see it."""

    @property
    def ready(self) -> bool: ...

    def offer(self, subscription: "Subscription") -> None: ...

    def release(self, subscription: "Subscription", status: int | None = None) -> None: ...

    def serve(self) -> None: ...


def notification_message(sequence: int, *data: bytes) -> bytes:
    return uint32(sequence) + int64(ticks(time.time())) + int32(len(data)) + b"".join(data)


def extension_object(structure: type, body: bytes) -> bytes:
    return type_id(structure) + b"\x01" + int32(len(body)) + body


class Subscription:
    """Collects its items' news, and offers a message to its publisher in each cycle that has one."""

    def __init__(
        self, number: int, shared: Shared, session: Session, asked: Any, expire: Callable[["Subscription"], None]
    ) -> None:
        self.id = number
        self.shared = shared
        self.session = session  # its owner, or the last one
        self.publisher: Outlet | None = None  # None once that session has ended
        self.enabled: bool = asked.PublishingEnabled
        self.items: dict[int, Item] = {}
        self.item_ids = itertools.count(1)
        self.outbox: dict[Item | Bundle, None] = {}  # what has something to report, in the order of the news
        self.kept: dict[int, bytes] = {}  # by sequence number, until acknowledged
        self.sequence = 1  # of the next message
        self.building = 0  # requests that are adding items or resending: no value goes out before they are done
        self.closed = False
        self.unattended = 0  # cycles in which no Publish request was there
        self.enabled_items = 0
        self.counts: Counter[str] = Counter()  # by their names in SubscriptionDiagnosticsDataType
        self._expire = expire
        self._kept_bytes = 0
        self._resending = False
        self._timer: asyncio.TimerHandle | None = None
        self.revise(asked)
        self.silent = self.keep_alive_count  # so that the first cycle tells the client that it works

    @property
    def caller(self) -> Caller:
        return self.session.caller

    @property
    def has_news(self) -> bool:
        return self.enabled and bool(self.outbox) and not self.building

    def revise(self, asked: Any) -> None:
        """Also after a transfer, as the new session can have a shorter timeout."""
        self.asked = asked
        longest_silence = min(SILENT_SHARE_OF_SESSION * self.session.timeout, LONGEST_SILENCE)
        interval = asked.RequestedPublishingInterval / 1000
        self.interval: float = min(interval, longest_silence) if interval >= SHORTEST_INTERVAL else SHORTEST_INTERVAL
        silent_cycles = math.floor(round(longest_silence / self.interval, 6))
        self.keep_alive_count: int = min(asked.RequestedMaxKeepAliveCount or 1, silent_cycles)
        least = max(3 * self.keep_alive_count, math.ceil(SHORTEST_LIFETIME / self.interval))
        most = 3 * math.ceil(LONGEST_SILENCE / self.interval)
        self.lifetime_count: int = min(max(asked.RequestedLifetimeCount, least), most)
        self.max_notifications: int = asked.MaxNotificationsPerPublish or MESSAGE_SIZE
        self.priority: int = asked.Priority
        self._next_cycle = time.monotonic()
        self._schedule()

    def add(self, item: Item) -> None:
        self.items[item.id] = item
        self.shared.items += 1

    def remove(self, item: Item) -> None:
        del self.items[item.id]
        self.shared.items -= 1
        item.close()

    def close(self) -> None:
        self.closed = True
        if self._timer is not None:
            self._timer.cancel()
        items, self.items = self.items, {}
        self.shared.items -= len(items)
        self.shared.chores.add(map(methodcaller("close"), items.values()))
        self.kept.clear()

    def resend(self) -> None:
        """Has the next messages carry every item's current value."""
        if not self._resending:
            self._resending = True
            self.building += 1
            self.shared.chores.add(self._resend())

    def _resend(self) -> Iterator[None]:
        for item in list(self.items.values()):
            item.resend()
            yield
        self._resending = False
        self.building -= 1

    def acknowledge(self, sequence: int) -> bool:
        message = self.kept.pop(sequence, None)
        self._kept_bytes -= len(message or b"")
        return message is not None

    def next_message(self, room: int) -> bytes:
        """The encoded NotificationMessage: the news, or else a keep-alive."""
        self.silent = 0
        self.counts["PublishRequestCount"] += 1
        if not self.has_news:
            return notification_message(self.sequence)
        total, changes, events = self._collect(min(room, MESSAGE_SIZE))
        change_count = total - len(events)
        self.shared.notifications += total
        self.counts["DataChangeNotificationsCount"] += change_count
        self.counts["EventNotificationsCount"] += len(events)
        data = []
        if change_count:
            data.append(extension_object(ua.DataChangeNotification, b"".join((int32(change_count), *changes, EMPTY))))
        if events:
            data.append(extension_object(ua.EventNotificationList, encoded_array(events)))
        message = self.kept[self.sequence] = notification_message(self.sequence, *data)
        self._kept_bytes += len(message)
        self.sequence = self.sequence % (2**32 - 1) + 1
        while len(self.kept) > MAX_KEPT_MESSAGES or (self._kept_bytes > MAX_KEPT_BYTES and len(self.kept) > 1):
            self.acknowledge(next(iter(self.kept)))
            self.counts["DiscardedMessageCount"] += 1
        return message

    def _collect(self, room: int) -> tuple[int, list[bytes], list[bytes]]:
        """Returns the number of all notifications, the changes and the events. A bundle's changes make one entry."""
        lists: tuple[list[bytes], list[bytes]] = ([], [])
        left = self.max_notifications
        emptied, changes = 0, lists[0]
        for item in self.outbox:
            if isinstance(item, Bundle):
                count, encoded = item.notifications(left, room)
                changes.append(encoded)
                room -= len(encoded)
                left -= count
                if item.waiting:
                    break
                emptied += 1
                continue
            queue = item.queue
            while queue and left and room > 0:
                if item.verbatim:
                    changes.append(encoded := item.handle + queue.pop(0)[2])
                else:
                    lists[item.is_event].append(encoded := item.encode(queue.pop(0)))
                room -= len(encoded)
                left -= 1
            if queue:
                break
            emptied += 1
        if emptied == len(self.outbox):
            self.outbox.clear()
        else:
            for item in list(itertools.islice(self.outbox, emptied)):
                del self.outbox[item]
            if not emptied:  # it has filled a message alone, and must not starve the others
                del self.outbox[item]
                self.outbox[item] = None
        return self.max_notifications - left, *lists

    def _schedule(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        now = time.monotonic()
        self._next_cycle += self.interval
        if self._next_cycle <= now:
            self._next_cycle = now + self.interval
        self._timer = asyncio.get_running_loop().call_later(self._next_cycle - now, self._cycle)

    def _cycle(self) -> None:
        self._timer = None
        publisher = self.publisher
        self.unattended = 0 if publisher is not None and publisher.ready else self.unattended + 1
        abandoned = (
            publisher is None and time.monotonic() - self.session.away_since > self.shared.settings.reconnect_time
        )
        if self.unattended >= self.lifetime_count or abandoned:
            self._expire(self)
            return
        self._schedule()
        self.silent += 1
        if publisher is not None and (self.has_news or self.silent >= self.keep_alive_count):
            if not publisher.ready:
                self.counts["LatePublishRequestCount"] += 1
            publisher.offer(self)
