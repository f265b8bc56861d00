"""The Subscription service set, and the subscriptions that outlive their sessions."""

import asyncio
import random
from collections.abc import Callable
from typing import Any

from asyncua import ua

from gateway.config.server import ServerSettings
from gateway.opcua.services.limits import encoded_array
from gateway.opcua.services.model import Model
from gateway.opcua.stack.codec import EMPTY, encode_numbers, uint32
from gateway.opcua.stack.dispatch import SessionHandler
from gateway.opcua.stack.reply import Reply
from gateway.opcua.stack.services import Encoded, ServiceFault, check_count
from gateway.opcua.stack.sessions import Session
from gateway.opcua.subscriptions.data_items import DataItem
from gateway.opcua.subscriptions.feeds import Feeds
from gateway.opcua.subscriptions.publisher import Publisher
from gateway.opcua.subscriptions.shared import Shared
from gateway.opcua.subscriptions.subscription import Subscription

Codes = ua.StatusCodes
MAX_PER_CALL = 10_000

_types: Any = ua


def statuses(response_type: type, results: list[int]) -> Encoded:
    return Encoded(response_type, encode_numbers(results) + EMPTY)


class Subscriptions:
    """All subscriptions of a server, and the publisher of each session."""

    def __init__(self, model: Model, settings: ServerSettings) -> None:
        self.shared = Shared(settings, model, Feeds(model))
        self.all: dict[int, Subscription] = {}
        self.created = 0
        self._publishers: dict[Session, Publisher] = {}
        # After a restart, a client's old id must not name somebody else's subscription.
        self._last_id = random.randrange(1, 2**30)

    def handlers(self) -> dict[type, SessionHandler]:
        return {
            ua.CreateSubscriptionRequest: self._create,
            ua.ModifySubscriptionRequest: self._modify,
            ua.SetPublishingModeRequest: self._set_publishing_mode,
            ua.DeleteSubscriptionsRequest: self._delete,
            ua.TransferSubscriptionsRequest: self._transfer,
            ua.PublishRequest: lambda request, session, reply: self._publishers[session].publish(request, reply),
            ua.RepublishRequest: self._republish,
            ua.CancelRequest: self._cancel,
        }

    def close(self) -> None:
        for subscription in list(self.all.values()):
            self._remove(subscription)
        self._publishers.clear()
        self.shared.chores.finish()
        self.shared.feeds.close()

    def of(self, session: Session, number: int) -> Subscription:
        subscription = self._publishers[session].subscriptions.get(number) if session in self._publishers else None
        if subscription is None:
            raise ServiceFault(Codes.BadSubscriptionIdInvalid)
        subscription.unattended = 0
        return subscription

    def owned_by(self, session: Session) -> list[Subscription]:
        publisher = self._publishers.get(session)
        return list(publisher.subscriptions.values()) if publisher else []

    def waiting_requests(self, session: Session) -> int:
        publisher = self._publishers.get(session)
        return publisher.waiting if publisher else 0

    def session_activated(self, session: Session) -> None:
        self._publishers.setdefault(session, Publisher(session))

    def session_detached(self, session: Session) -> None:
        self._publishers[session].refuse_requests(Codes.BadSecureChannelClosed)

    def session_writable(self, session: Session) -> None:
        if publisher := self._publishers.get(session):
            publisher.serve()

    def session_ended(self, session: Session, *, keep_subscriptions: bool) -> None:
        publisher = self._publishers.pop(session)
        publisher.refuse_requests(Codes.BadSessionClosed)
        for subscription in list(publisher.subscriptions.values()):
            if keep_subscriptions:
                publisher.release(subscription)
            else:
                self._remove(subscription)

    def _remove(self, subscription: Subscription, status: int | None = None) -> None:
        del self.all[subscription.id]
        if subscription.publisher is not None:
            subscription.publisher.release(subscription, status)
        subscription.close()

    def _expire(self, subscription: Subscription) -> None:
        self._remove(subscription, Codes.BadTimeout)

    def make_room(self) -> bool:
        """Gives up the subscription whose client has been away the longest, if there is one."""
        away = [each for each in self.all.values() if each.session.connection is None]
        if away:
            self._expire(min(away, key=lambda each: each.session.last_seen))
        return bool(away)

    def _create(self, request: Any, session: Session, reply: Reply) -> Any:
        if len(self.all) >= self.shared.settings.max_subscriptions and not self.make_room():
            raise ServiceFault(Codes.BadTooManySubscriptions)
        self._last_id = self._last_id % (2**32 - 1) + 1
        subscription = Subscription(self._last_id, self.shared, session, request.Parameters, self._expire)
        self.all[subscription.id] = subscription
        self.created += 1
        self._publishers[session].adopt(subscription)
        result = _types.CreateSubscriptionResult(subscription.id, *_revised(subscription))
        return _types.CreateSubscriptionResponse(Parameters=result)

    def _modify(self, request: Any, session: Session, reply: Reply) -> Any:
        subscription = self.of(session, request.Parameters.SubscriptionId)
        subscription.counts["ModifyCount"] += 1
        _revise(subscription, request.Parameters)
        return _types.ModifySubscriptionResponse(Parameters=_types.ModifySubscriptionResult(*_revised(subscription)))

    def _for_each(self, session: Session, numbers: list[int], act: Callable[[Subscription], None]) -> list[int]:
        check_count(numbers, MAX_PER_CALL)
        results = []
        for number in numbers:
            try:
                act(self.of(session, number))
                results.append(Codes.Good)
            except ServiceFault as fault:
                results.append(fault.status)
        return results

    def _set_publishing_mode(self, request: Any, session: Session, reply: Reply) -> Any:
        def switch(subscription: Subscription) -> None:
            subscription.enabled = request.Parameters.PublishingEnabled
            subscription.counts["EnableCount" if subscription.enabled else "DisableCount"] += 1

        return statuses(
            ua.SetPublishingModeResponse, self._for_each(session, request.Parameters.SubscriptionIds, switch)
        )

    def _delete(self, request: Any, session: Session, reply: Reply) -> Any:
        results = self._for_each(session, request.Parameters.SubscriptionIds, self._remove)
        # After this answer, the requests that have nothing left to wait for get theirs.
        asyncio.get_running_loop().call_soon(self._publishers[session].serve)
        return statuses(ua.DeleteSubscriptionsResponse, results)

    def _transfer(self, request: Any, session: Session, reply: Reply) -> Any:
        asked = request.Parameters
        check_count(asked.SubscriptionIds, self.shared.settings.max_subscriptions)
        results = []
        for number in asked.SubscriptionIds:
            subscription = self.all.get(number)
            if subscription is None:
                results.append(uint32(Codes.BadSubscriptionIdInvalid) + EMPTY)
                continue
            subscription.counts["TransferRequestCount"] += 1
            if not _same_owner(subscription.session, session):
                results.append(uint32(Codes.BadUserAccessDenied) + EMPTY)
            else:
                self._hand_over(subscription, self._publishers[session])
                if asked.SendInitialValues:
                    subscription.resend()
                results.append(uint32(Codes.Good) + encode_numbers(list(subscription.kept)))
        return Encoded(ua.TransferSubscriptionsResponse, encoded_array(results) + EMPTY)

    @staticmethod
    def _hand_over(subscription: Subscription, publisher: Publisher) -> None:
        former, old, new = subscription.publisher, subscription.session, publisher.session
        if former is not None and former is not publisher:
            former.release(subscription, Codes.GoodSubscriptionTransferred)
            former.serve()
        publisher.adopt(subscription)
        if new.timeout < old.timeout:
            _revise(subscription, subscription.asked)
        same_client = new.application == old.application
        subscription.counts["TransferredToSameClientCount" if same_client else "TransferredToAltClientCount"] += 1

    def _republish(self, request: Any, session: Session, reply: Reply) -> Any:
        asked = request.Parameters
        subscription = self.of(session, asked.SubscriptionId)
        subscription.counts.update(("RepublishRequestCount", "RepublishMessageRequestCount"))
        message = subscription.kept.get(asked.RetransmitSequenceNumber)
        if message is None:
            raise ServiceFault(Codes.BadMessageNotAvailable)
        subscription.counts["RepublishMessageCount"] += 1
        return Encoded(ua.RepublishResponse, message)

    def _cancel(self, request: Any, session: Session, reply: Reply) -> Any:
        """Only Publish can be cancelled: a write that is queued for a device keeps its place."""
        publisher = self._publishers[session]
        count = publisher.refuse_requests(Codes.BadRequestCancelledByClient, request.Parameters.RequestHandle)
        return Encoded(ua.CancelResponse, uint32(count))


def _revise(subscription: Subscription, asked: Any) -> None:
    subscription.revise(asked)
    for item in subscription.items.values():
        if isinstance(item, DataItem):
            item.choose_path()


def _revised(subscription: Subscription) -> tuple[float, int, int]:
    return round(subscription.interval * 1000, 6), subscription.lifetime_count, subscription.keep_alive_count


def _same_owner(old: Session, new: Session) -> bool:
    """An anonymous client is known by its application, proved by a certificate or else by its address."""
    if old.user is not None or new.user is not None:
        return old.caller.user == new.caller.user
    same_proof = old.certificate == new.certificate and (new.certificate or old.caller.host == new.caller.host)
    return old.application == new.application and bool(same_proof)
