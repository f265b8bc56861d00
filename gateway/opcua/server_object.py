"""The values of the Server object that describe the running server: status, limits and diagnostics."""

import dataclasses
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from typing import Any

from asyncua import ua

from gateway import __version__
from gateway.opcua.diagnostics import Diagnostics
from gateway.opcua.model.nodes import Ids, Type
from gateway.opcua.services.model import Model
from gateway.opcua.stack.discovery import PRODUCT_URI
from gateway.opcua.stack.listener import Listener
from gateway.opcua.subscriptions.data_items import LONGEST_QUEUE
from gateway.opcua.subscriptions.monitoring import MAX_ITEMS_PER_CALL
from gateway.opcua.subscriptions.service import Subscriptions
from gateway.runtime.common import State
from gateway.security.identity import APPLICATION_NAME

_types: Any = ua
_NOT_A_DATE = datetime(1601, 1, 1, tzinfo=UTC)


def describe_server(model: Model, listener: Listener, subscriptions: Subscriptions, application_uri: str) -> None:
    def serve(name: str, variant_type: ua.VariantType, get: Callable[[], Any]) -> None:
        model.set_value(getattr(Ids, f"Server_{name}"), lambda: ua.Variant(get(), variant_type))

    def serve_with_members(name: str, get: Callable[[], Any], member_types: dict[str, ua.VariantType]) -> None:
        serve(name, Type.ExtensionObject, get)
        for member, variant_type in member_types.items():
            serve(f"{name}_{member}", variant_type, partial(lambda member: getattr(get(), member), member))

    started = datetime.now(UTC)
    build = _types.BuildInfo(PRODUCT_URI, APPLICATION_NAME, APPLICATION_NAME, __version__, __version__, _NOT_A_DATE)
    serve_with_members(
        "ServerStatus",
        lambda: _types.ServerStatusDataType(started, datetime.now(UTC), ua.ServerState.Running, build),
        {
            "StartTime": Type.DateTime,
            "CurrentTime": Type.DateTime,
            "State": Type.Int32,
            "SecondsTillShutdown": Type.UInt32,
            "ShutdownReason": Type.LocalizedText,
        },
    )
    texts = ("ProductUri", "ManufacturerName", "ProductName", "SoftwareVersion", "BuildNumber")
    serve_with_members(
        "ServerStatus_BuildInfo", lambda: build, dict.fromkeys(texts, Type.String) | {"BuildDate": Type.DateTime}
    )
    serve_with_members(
        "ServerDiagnostics_ServerDiagnosticsSummary",
        partial(_summary, listener, subscriptions),
        {field.name: Type.UInt32 for field in dataclasses.fields(ua.ServerDiagnosticsSummaryDataType)},
    )
    serve("ServerDiagnostics_EnabledFlag", Type.Boolean, lambda: True)
    serve("ServerArray", Type.String, lambda: [application_uri])
    serve(
        "ServiceLevel",
        Type.Byte,
        lambda: service_level([nodes.device.state for nodes in model.space.devices.values()]),
    )
    serve("Auditing", Type.Boolean, lambda: False)  # it means audit events; the audit log is a file
    serve("ServerRedundancy_RedundancySupport", Type.Int32, lambda: 0)
    serve("ServerCapabilities_MinSupportedSampleRate", Type.Double, lambda: 0.0)
    limits: dict[str, Callable[[], int]] = {
        "MaxSessions": lambda: listener.settings.max_sessions,
        "MaxSubscriptions": lambda: listener.settings.max_subscriptions,
        "MaxSubscriptionsPerSession": lambda: listener.settings.max_subscriptions,
        "MaxMonitoredItems": lambda: listener.settings.max_monitored_items,
        "MaxMonitoredItemsPerSubscription": lambda: listener.settings.max_monitored_items,
        "MaxMonitoredItemsQueueSize": lambda: LONGEST_QUEUE,
        "OperationLimits_MaxMonitoredItemsPerCall": lambda: MAX_ITEMS_PER_CALL,
    }
    for name, get in limits.items():
        serve(f"ServerCapabilities_{name}", Type.UInt32, get)
    Diagnostics(model.space, listener.sessions, subscriptions).serve()


def service_level(states: list[State]) -> int:
    """By OPC 10000-4: 255 is healthy, 2 to 199 is degraded, and 1 means that there is no data.

    One missed poll is usual on a bus, and must not make redundant clients change their server.
    """
    serving = sum(state not in (State.Connecting, State.Offline) for state in states)
    if serving == len(states):
        return 255
    if not serving:
        return 1
    return 2 + 197 * serving // len(states)


def _summary(listener: Listener, subscriptions: Subscriptions) -> Any:
    sessions = listener.sessions
    counts = {
        "CurrentSessionCount": len(sessions),
        "CumulatedSessionCount": sessions.created,
        "SecurityRejectedSessionCount": sessions.rejected - sessions.turned_away,
        "RejectedSessionCount": sessions.rejected,
        "SessionTimeoutCount": sessions.timed_out,
        "SessionAbortCount": sessions.aborted,
        "CurrentSubscriptionCount": len(subscriptions.all),
        "CumulatedSubscriptionCount": subscriptions.created,
        "PublishingIntervalCount": len({each.interval for each in subscriptions.all.values()}),
        "SecurityRejectedRequestsCount": sessions.rejected - sessions.turned_away,
        "RejectedRequestsCount": listener.dispatcher.rejected,
    }
    return _types.ServerDiagnosticsSummaryDataType(**{name: count % 2**32 for name, count in counts.items()})
