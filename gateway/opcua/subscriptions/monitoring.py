"""The MonitoredItem service set, and the methods that act on a subscription's items."""

import struct
from collections.abc import Callable
from functools import partial
from typing import Any

from asyncua import ua

from gateway.core.tasks import Turn
from gateway.opcua.services.limits import encoded_array
from gateway.opcua.stack.codec import EMPTY, encode_builtin, encode_numbers
from gateway.opcua.stack.connection import TIME_SLICE
from gateway.opcua.stack.dispatch import SessionHandler
from gateway.opcua.stack.reply import Reply
from gateway.opcua.stack.services import Context, Encoded, ServiceFault, check_count
from gateway.opcua.stack.sessions import Session
from gateway.opcua.subscriptions.data_items import DataItem
from gateway.opcua.subscriptions.items import EventItem, Item
from gateway.opcua.subscriptions.service import Subscriptions, statuses
from gateway.opcua.subscriptions.subscription import Subscription

Codes = ua.StatusCodes
Ids = ua.ObjectIds

MAX_ITEMS_PER_CALL = 50_000
MAX_LINKS = 1_000  # of one triggering item

_types: Any = ua
_created = struct.Struct("<IIdI").pack
_modified = struct.Struct("<IdI").pack
_NO_RESULT = b"\0\0\0"


class Monitoring:
    def __init__(self, subscriptions: Subscriptions) -> None:
        self._subscriptions = subscriptions

    def handlers(self) -> dict[type, SessionHandler]:
        return {
            ua.CreateMonitoredItemsRequest: self._create,
            ua.ModifyMonitoredItemsRequest: self._modify,
            ua.SetMonitoringModeRequest: self._set_mode,
            ua.SetTriggeringRequest: self._set_triggering,
            ua.DeleteMonitoredItemsRequest: self._delete,
        }

    def add_methods(self) -> None:
        for owner, method, arguments, act in (
            (Ids.Server, Ids.Server_GetMonitoredItems, 1, _list_items),
            (Ids.Server, Ids.Server_ResendData, 1, Subscription.resend),
            (Ids.ConditionType, Ids.ConditionType_ConditionRefresh, 1, _refresh),
            (Ids.ConditionType, Ids.ConditionType_ConditionRefresh2, 2, _refresh_one),
        ):
            self._subscriptions.shared.model.add_method(owner, method, partial(self._call, arguments, act))

    async def _create(self, request: Any, session: Session, reply: Reply) -> Any:
        asked = request.Parameters
        subscription = self._subscriptions.of(session, asked.SubscriptionId)
        create = partial(self._create_one, subscription, _timestamps(asked))
        subscription.building += 1
        try:
            results = await _in_slices(subscription, asked.ItemsToCreate, create)
            reply.send(Encoded(ua.CreateMonitoredItemsResponse, encoded_array(results) + EMPTY))
        finally:
            subscription.building -= 1

    def _create_one(self, subscription: Subscription, timestamps: ua.TimestampsToReturn, asked: Any) -> bytes:
        target = asked.ItemToMonitor
        try:
            if not isinstance(asked.MonitoringMode, ua.MonitoringMode):
                raise ServiceFault(Codes.BadMonitoringModeInvalid)
            while subscription.shared.items >= subscription.shared.settings.max_monitored_items:
                if subscription.session.connection is None or not self._subscriptions.make_room():
                    raise ServiceFault(Codes.BadTooManyMonitoredItems)
            item: Item
            if target.AttributeId == ua.AttributeIds.EventNotifier:
                item = EventItem(next(subscription.item_ids), subscription, target.NodeId)
            else:
                item = DataItem(next(subscription.item_ids), subscription, target)
            result = item.configure(asked.RequestedParameters, timestamps)
        except ServiceFault as fault:
            return _created(fault.status, 0, 0, 0) + _filter_result(getattr(fault, "result", None))
        subscription.add(item)
        item.set_mode(asked.MonitoringMode)
        return _created(Codes.Good, item.id, round(item.interval * 1000, 6), item.size) + _filter_result(result)

    async def _modify(self, request: Any, session: Session, reply: Reply) -> Any:
        asked = request.Parameters
        subscription = self._subscriptions.of(session, asked.SubscriptionId)
        timestamps = _timestamps(asked)

        def modify(change: Any) -> bytes:
            try:
                item = _item(subscription, change.MonitoredItemId)
                result = item.configure(change.RequestedParameters, timestamps)
            except ServiceFault as fault:
                return _modified(fault.status, 0, 0) + _filter_result(getattr(fault, "result", None))
            return _modified(Codes.Good, round(item.interval * 1000, 6), item.size) + _filter_result(result)

        results = await _in_slices(subscription, asked.ItemsToModify, modify)
        return Encoded(ua.ModifyMonitoredItemsResponse, encoded_array(results) + EMPTY)

    async def _set_mode(self, request: Any, session: Session, reply: Reply) -> Any:
        asked = request.Parameters
        subscription = self._subscriptions.of(session, asked.SubscriptionId)
        if not isinstance(asked.MonitoringMode, ua.MonitoringMode):
            raise ServiceFault(Codes.BadMonitoringModeInvalid)
        switch = partial(_status_of, subscription, lambda item: item.set_mode(asked.MonitoringMode))
        return statuses(ua.SetMonitoringModeResponse, await _in_slices(subscription, asked.MonitoredItemIds, switch))

    async def _delete(self, request: Any, session: Session, reply: Reply) -> Any:
        asked = request.Parameters
        subscription = self._subscriptions.of(session, asked.SubscriptionId)
        delete = partial(_status_of, subscription, subscription.remove)
        return statuses(ua.DeleteMonitoredItemsResponse, await _in_slices(subscription, asked.MonitoredItemIds, delete))

    async def _set_triggering(self, request: Any, session: Session, reply: Reply) -> Any:
        asked = request.Parameters
        subscription = self._subscriptions.of(session, asked.SubscriptionId)
        check_count(asked.LinksToAdd + asked.LinksToRemove, MAX_ITEMS_PER_CALL)
        trigger = _item(subscription, asked.TriggeringItemId)
        links = {number for number in trigger.links or () if number in subscription.items}
        removed, added = [], []
        for number in asked.LinksToRemove:
            removed.append(Codes.Good if number in links else Codes.BadMonitoredItemIdInvalid)
            links.discard(number)
        for number in asked.LinksToAdd:
            if number not in subscription.items:
                added.append(Codes.BadMonitoredItemIdInvalid)
            elif len(links) >= MAX_LINKS:
                added.append(Codes.BadTooManyOperations)
            else:
                added.append(Codes.Good)
                links.add(number)
        trigger.set_links(links)
        return Encoded(ua.SetTriggeringResponse, encode_numbers(added) + EMPTY + encode_numbers(removed) + EMPTY)

    def _call(self, count: int, act: Callable[..., Any], arguments: list[ua.Variant], context: Context) -> Any:
        """Each of these methods takes a subscription's id first, and only UInt32."""
        if len(arguments) != count:
            return _method_result(Codes.BadArgumentsMissing if len(arguments) < count else Codes.BadTooManyArguments)
        fits = [each.VariantType == ua.VariantType.UInt32 and not each.is_array for each in arguments]
        if not all(fits):
            verdicts = [_types.StatusCode(Codes.Good if fit else Codes.BadTypeMismatch) for fit in fits]
            return _method_result(Codes.BadInvalidArgument, InputArgumentResults=verdicts)
        subscription = self._subscriptions.all.get(arguments[0].Value)
        if subscription is None:
            return _method_result(Codes.BadSubscriptionIdInvalid)
        if subscription.caller.session_id != context.caller.session_id:
            return _method_result(Codes.BadUserAccessDenied)
        try:
            outputs = act(subscription, *(each.Value for each in arguments[1:]))
        except ServiceFault as fault:
            return _method_result(fault.status)
        return _method_result(Codes.Good, OutputArguments=outputs or [])


async def _in_slices(subscription: Subscription, operations: list[Any], act: Callable[[Any], Any]) -> list[Any]:
    """Lets the polls run between the parts of a large request."""
    check_count(operations, MAX_ITEMS_PER_CALL)
    results = []
    turn = Turn(TIME_SLICE)
    for operation in operations:
        if turn.over:
            await turn.next()
        if subscription.closed:
            raise ServiceFault(Codes.BadSubscriptionIdInvalid)
        results.append(act(operation))
    return results


def _timestamps(asked: Any) -> ua.TimestampsToReturn:
    if asked.TimestampsToReturn not in range(ua.TimestampsToReturn.Invalid):
        raise ServiceFault(Codes.BadTimestampsToReturnInvalid)
    return ua.TimestampsToReturn(asked.TimestampsToReturn)


def _item(subscription: Subscription, number: int) -> Item:
    if item := subscription.items.get(number):
        return item
    raise ServiceFault(Codes.BadMonitoredItemIdInvalid)


def _status_of(subscription: Subscription, act: Callable[[Item], None], number: int) -> int:
    item = subscription.items.get(number)
    if item is None:
        return Codes.BadMonitoredItemIdInvalid
    act(item)
    return Codes.Good


def _filter_result(result: Any) -> bytes:
    return _NO_RESULT if result is None else encode_builtin(ua.VariantType.ExtensionObject, result)


def _method_result(status: int, **rest: Any) -> Any:
    return _types.CallMethodResult(StatusCode=_types.StatusCode(status), **rest)


def _list_items(subscription: Subscription) -> list[ua.Variant]:
    handles = [int.from_bytes(item.handle, "little") for item in subscription.items.values()]
    return [ua.Variant(numbers, ua.VariantType.UInt32) for numbers in (list(subscription.items), handles)]


def _refresh(subscription: Subscription) -> None:
    for item in subscription.items.values():
        if isinstance(item, EventItem):
            item.refresh()


def _refresh_one(subscription: Subscription, number: int) -> None:
    item = _item(subscription, number)
    if not isinstance(item, EventItem):
        raise ServiceFault(Codes.BadMonitoredItemIdInvalid)
    item.refresh()
