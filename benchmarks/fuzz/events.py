"""An OPC UA client's event filter. It is refused at once, or else works for every event."""

import random
from datetime import UTC, datetime
from functools import cache

from asyncua import ua
from asyncua.ua.ua_binary import struct_to_binary

from benchmarks.fuzz import Target
from gateway.opcua.events.event import base_event
from gateway.opcua.events.filters import Filter
from gateway.opcua.events.operators import OPERATORS
from gateway.opcua.model.space import AddressSpace
from gateway.opcua.stack.decoding import Reader, decode
from gateway.opcua.stack.services import ServiceFault

_EVENT = base_event(ua.NodeId(2041), "Too hot", event_id=b"id", at=1e9)
_FIELDS = [ua.SimpleAttributeOperand(ua.NodeId(2041), [ua.QualifiedName(name)], 13) for (name,) in _EVENT.fields]
_LITERALS = (
    *(None, True, 0, -1, 2**62, 1.5, float("nan"), float("inf"), "", "1", "1e999", "%o_", "[^", "[z-a]\\", b"id"),
    *([1, 2], ["a"], datetime(2026, 1, 1, tzinfo=UTC), ua.StatusCode(1), ua.LocalizedText(), ua.QualifiedName(None)),
    *(ua.NodeId(number) for number in (1, 6, 11, 12, 2041)),
    *(ua.NodeId("a", 1), ua.NodeId(b"\xff", 1), ua.DataValue(ua.Variant(1))),
)
_OPERANDS = (
    *_FIELDS,
    *(ua.LiteralOperand(ua.Variant(value)) for value in _LITERALS),
    *(ua.ElementOperand(index) for index in (1, 1, 1, 2, 2)),
)


@cache
def _space():
    return AddressSpace("urn:fuzz")


def _composed(data):
    """Changed bytes seldom give operands of every type to every operator."""
    elements = []
    for start in range(0, min(len(data), 12), 4):
        choose = random.Random(data[start : start + 4]).choice
        name, operator = choose(list(OPERATORS.items()))
        elements.append(ua.ContentFilterElement(name, [choose(_OPERANDS) for _ in range(operator.least)]))
    return ua.EventFilter(_FIELDS[:1], ua.ContentFilter(elements))


def _apply(make_filter):
    try:
        checked = Filter(_space(), make_filter())
    except ServiceFault:
        return False
    assert checked.passes(_EVENT) in (True, False)
    assert struct_to_binary(ua.EventFieldList(1, checked.select(_EVENT)))
    return True


def run(data):
    _apply(lambda: _composed(data))
    return _apply(lambda: decode(ua.EventFilter, Reader(data)))


def _seed(operator, *operands):
    where = ua.ContentFilter([ua.ContentFilterElement(operator, list(operands))])
    return struct_to_binary(ua.EventFilter(_FIELDS[-2:], where))


FILTER = Target(
    run,
    [
        _seed(ua.FilterOperator.Like, _FIELDS[-2], ua.LiteralOperand(ua.Variant("T[a-z]_%"))),
        _seed(ua.FilterOperator.OfType, ua.LiteralOperand(ua.Variant(ua.NodeId(2041)))),
    ],
)
