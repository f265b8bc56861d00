"""One session with an upstream server. A session that fails is never used again."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Container, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from asyncua import Client, ua
from asyncua.client.ua_client import UaClientState

from gateway.core.delivery import note_sent
from gateway.core.errors import CommunicationError, GatewayError, NoAnswerError, NotSentError, RefusedError
from gateway.core.tasks import cancel_and_wait, pass_over_failure
from gateway.drivers.upstream.bounds import FaultyReplyError, bound_replies, decode_reply
from gateway.drivers.upstream.security import log_in, secure
from gateway.drivers.upstream.settings import UpstreamSettings
from gateway.drivers.upstream.values import make_node_id, status_name, status_of, text_of
from gateway.links.reset import reset_connection

T = TypeVar("T")
R = TypeVar("R")

PAGE = 200  # references of one node in one reply, so that a whole batch stays within the bounds of a reply
MAX_REFERENCES = 20_000  # of one node
SESSION_TIMEOUT = 30.0  # a session that was cut off blocks a small server for no longer than this
GOODBYE_TIME = 1.0

_LIMITS = {
    "read": ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
    "browse": ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerBrowse,
    "monitor": ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall,
}

# With these a server refuses a request that it would take in smaller parts.
_TOO_LARGE = (
    ua.StatusCodes.BadTooManyOperations,
    ua.StatusCodes.BadRequestTooLarge,
    ua.StatusCodes.BadResponseTooLarge,
    ua.StatusCodes.BadEncodingLimitsExceeded,
    ua.StatusCodes.BadTooManyMonitoredItems,
    ua.StatusCodes.BadOutOfMemory,
)

log = logging.getLogger(__name__)

# The runtime logs an outage once; asyncua would log each attempt, and at debug level the password.
for _name in ("asyncua.client", "asyncua.crypto"):
    logging.getLogger(_name).setLevel(logging.CRITICAL + 1)


class Session:
    """`connect` of asyncua's client is not used: it repairs subscriptions by itself, and stale values would stay
    Good meanwhile."""

    def __init__(self, settings: UpstreamSettings, on_lost: Callable[[str], None]) -> None:
        self.problem = ""  # why it is lost
        self.namespaces: list[str] = []
        self.server_uri = ""
        self.batch_sizes = dict.fromkeys(_LIMITS, settings.items_per_request)
        self._settings = settings
        self._on_lost = on_lost
        self._client = Client(settings.endpoint, timeout=settings.timeout)
        self._client.name = self._client.description = "hrd-gateway"
        self._client.product_uri = "urn:hrd-gateway"
        self._client.session_timeout = int(SESSION_TIMEOUT * 1000)
        bound_replies(self._client, self._lose_to_faulty_reply)
        self._services = self._client.uaclient
        self._commands: set[asyncio.Task[Any]] = set()
        self._abandoned: dict[asyncio.Task[Any], ua.NodeId] = {}
        self._tasks: list[asyncio.Task[None]] = []

    async def open(self, state_dir: Path) -> None:
        client = self._client
        await self._ask("the connection", secure(client, self._settings, state_dir))
        await self._ask("the connection", client.connect_socket())
        await self._ask("the connection", client.send_hello())
        await self._ask("the secure channel", client.open_secure_channel())
        await self._ask("the login", log_in(client, self._settings, state_dir))
        numbers = (ua.ObjectIds.Server_ServerArray, *_LIMITS.values())
        servers, *limits = [await self._standard_value(number) for number in numbers]
        self.server_uri = text_of(servers[0]) if isinstance(servers, list) and servers else ""
        for service, limit in zip(_LIMITS, limits, strict=True):
            if isinstance(limit, int) and 0 < limit < self.batch_sizes[service]:
                self.batch_sizes[service] = limit
        self.run(self._watch_socket)
        self.run(self._renew_channel)

    async def close(self) -> None:
        self.problem = self.problem or "the connection is closed"
        if self._commands:
            self._abort()  # The kernel must not deliver a command after it was answered Bad.
        await cancel_and_wait(*self._tasks, *self._commands)
        try:
            with suppress(Exception):  # whatever keeps the server from hearing it, its session times out
                async with asyncio.timeout(GOODBYE_TIME):
                    await self._services.close_session(True)
                    await self._services.close_secure_channel()
        finally:
            self._abort()
            self._client.disconnect_socket()

    def require(self) -> None:
        if self.problem:
            raise NotSentError(self.problem)

    def lose(self, problem: str) -> None:
        if not self.problem:
            self.problem = problem
            self._abort()
            self._on_lost(problem)

    def run(self, work: Callable[[], Awaitable[None]]) -> None:
        """Runs it until the session closes. If it fails, the session is lost, so that no value stays Good."""

        async def guarded() -> None:
            try:
                await work()
            except GatewayError as error:
                self.lose(str(error))
            except Exception as error:
                self.lose(f"a message of {self._settings.address} could not be used: {error!r}")

        self._tasks.append(asyncio.create_task(guarded(), name=f"upstream {self._settings.address}"))

    async def read_namespaces(self) -> None:
        uris = await self._standard_value(ua.ObjectIds.Server_NamespaceArray)
        self.namespaces = uris if isinstance(uris, list) else []

    async def read(self, nodes: Sequence[ua.NodeId], attribute: int = ua.AttributeIds.Value) -> list[ua.DataValue]:
        async def send(batch: Sequence[ua.NodeId]) -> Any:
            items = [ua.ReadValueId(NodeId=node, AttributeId=attribute) for node in batch]
            parameters = ua.ReadParameters(TimestampsToReturn=ua.TimestampsToReturn.Both, NodesToRead=items)
            return self._whole((await self.ask("a read", ua.ReadRequest(Parameters=parameters))).Results)

        return await self.in_batches("read", nodes, send)

    async def browse(
        self, nodes: Sequence[ua.NodeId], reference: int = ua.ObjectIds.HierarchicalReferences, *, inverse: bool = False
    ) -> list[list[ua.ReferenceDescription]]:
        direction = ua.BrowseDirection.Inverse if inverse else ua.BrowseDirection.Forward

        async def send(batch: Sequence[ua.NodeId]) -> Any:
            items = [
                ua.BrowseDescription(node, direction, make_node_id(reference), True, 0, ua.BrowseResultMask.All)
                for node in batch
            ]
            parameters = ua.BrowseParameters(RequestedMaxReferencesPerNode=PAGE, NodesToBrowse=items)
            return self._whole((await self.ask("a browse", ua.BrowseRequest(Parameters=parameters))).Results)

        results: list[ua.BrowseResult] = await self.in_batches("browse", nodes, send)
        found = [await self._all_references(result) for result in results]
        for index, result in enumerate(results):
            if result.StatusCode.value == ua.StatusCodes.BadNoContinuationPoints:  # alone, it needs only one
                (result,) = await self.in_batches("browse", [nodes[index]], send)
                found[index] = await self._all_references(result)
            if result.StatusCode.is_bad() and result.StatusCode.name not in ("BadNodeIdUnknown", "BadUserAccessDenied"):
                raise CommunicationError(f"{self._settings.address} refuses to browse: {result.StatusCode.name}")
        return found

    async def write(self, node: ua.NodeId, value: ua.Variant) -> ua.StatusCode:
        # Many servers refuse a write that carries a status or a time.
        data = ua.DataValue(value, StatusCode=None)
        parameters = ua.WriteParameters([ua.WriteValue(NodeId=node, AttributeId=ua.AttributeIds.Value, Value=data)])
        status: ua.StatusCode = await self._command("a write", node, ua.WriteRequest(Parameters=parameters))
        return status

    async def call(self, owner: ua.NodeId, method: ua.NodeId, arguments: list[ua.Variant]) -> ua.CallMethodResult:
        parameters = ua.CallParameters([ua.CallMethodRequest(owner, method, arguments)])
        result: ua.CallMethodResult = await self._command("a call", owner, ua.CallRequest(Parameters=parameters))
        return result

    def abandoned_commands(self, nodes: Container[ua.NodeId]) -> list[asyncio.Task[Any]]:
        """The writes and calls to these nodes that were cancelled here, and that the server has not answered yet."""
        return [task for task, node in self._abandoned.items() if node in nodes]

    async def in_batches(
        self, service: str, items: Sequence[T], send: Callable[[Sequence[T]], Awaitable[list[R]]]
    ) -> list[R]:
        """Halves the batches for as long as the server refuses their size. Not every server states its limits."""
        results: list[R] = []
        while len(results) < len(items):
            batch = items[len(results) : len(results) + self.batch_sizes[service]]
            try:
                answers = await send(batch)
            except RefusedError as error:
                if not self.can_split(error, batch):
                    raise
                self.batch_sizes[service] = len(batch) // 2
                log.debug("%s refuses to %s %d items at once", self._settings.address, service, len(batch))
                continue
            if len(answers or ()) != len(batch):
                raise CommunicationError(f"{self._settings.address} answers a {service} with too few or many results")
            results += answers
        return results

    @staticmethod
    def can_split(error: RefusedError, batch: Sequence[object]) -> bool:
        return error.status in _TOO_LARGE and len(batch) > 1

    async def ask(self, what: str, request: Any) -> Any:
        """The response. Raises RefusedError for a Bad service result; any other failure loses the session."""
        return await self.decode(what, request, await self.send(what, request))

    async def send(self, what: str, request: Any, timeout: float | None = None) -> bytes:
        """The reply, not yet decoded. With a timeout of 0 it waits for as long as the session lasts."""
        self.require()
        reply = await self._ask(what, self._services._send_request(request, timeout))
        return bytes(reply)

    async def decode(self, what: str, request: Any, reply: bytes) -> Any:
        async def checked() -> Any:
            response = await decode_reply(getattr(ua, type(request).__name__.replace("Request", "Response")), reply)
            response.ResponseHeader.ServiceResult.check()
            return response

        return await self._ask(what, checked())

    async def _command(self, what: str, node: ua.NodeId, request: Any) -> Any:
        """The request outlives a cancellation, so that a stop can wait for its end. Its timeout still holds."""
        self.require()
        note_sent()
        task = asyncio.create_task(self.ask(what, request), name=f"command to {self._settings.address}")
        self._commands.add(task)
        task.add_done_callback(self._end_command)
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError:
            if not task.done():
                self._abandoned[task] = node
            raise
        if task.cancelled():
            raise NoAnswerError(self.problem)
        results = task.result().Results or []
        if len(results) != 1:
            raise NoAnswerError(f"{self._settings.address} answers {what} with {len(results)} results")
        return results[0]

    def _end_command(self, task: asyncio.Task[Any]) -> None:
        self._commands.discard(task)
        self._abandoned.pop(task, None)
        pass_over_failure(task)  # Nobody waits for the error of an abandoned command.

    def _whole(self, results: list[Any]) -> list[Any]:
        """Some servers serve the first items of a large request, and refuse each of the others."""
        if len(results) > 1 and status_of(results[-1]) == ua.StatusCodes.BadTooManyOperations:
            raise RefusedError(f"{self._settings.address} refuses so many items", ua.StatusCodes.BadTooManyOperations)
        return results

    async def _standard_value(self, number: int) -> Any:
        return value_of((await self.read([make_node_id(number)]))[0])

    async def _all_references(self, result: ua.BrowseResult) -> list[ua.ReferenceDescription]:
        references = list(result.References or ())
        for _ in range(MAX_REFERENCES):
            if not result.ContinuationPoint:
                return references
            parameters = ua.BrowseNextParameters(False, [result.ContinuationPoint])
            (result,) = (await self.ask("a browse", ua.BrowseNextRequest(Parameters=parameters))).Parameters.Results
            references += result.References or ()
            if result.StatusCode.is_bad():
                raise CommunicationError(f"{self._settings.address} broke off a browse: {result.StatusCode.name}")
            if len(references) > MAX_REFERENCES:
                break
        raise CommunicationError(f"a node of {self._settings.address} has more than {MAX_REFERENCES} children")

    async def _ask(self, what: str, request: Awaitable[T]) -> T:
        address = self._settings.address
        try:
            return await request
        except GatewayError:
            raise
        except ua.UaStatusCodeError as error:
            name = status_name(error.code)
            raise RefusedError(f"{address} refuses {what}: {name}{_advice(name)}", error.code) from None
        except FaultyReplyError as error:
            self._lose_to_faulty_reply(str(error))
            raise NoAnswerError(self.problem) from None
        except TimeoutError:
            problem = f"{address} does not answer {what} within {self._settings.timeout:g} s"
        except Exception as error:  # asyncua lets the errors of sockets, ciphers and its decoder through
            problem = f"{address}: {what} failed: {getattr(error, 'strerror', None) or error or type(error).__name__}"
        self.lose(problem)
        raise NoAnswerError(self.problem)

    def _lose_to_faulty_reply(self, problem: str) -> None:
        self.lose(f"a faulty reply from {self._settings.address}: {problem}")

    def _abort(self) -> None:
        protocol = self._services.protocol
        if protocol is not None and (transport := protocol.transport) is not None and not transport.is_closing():
            reset_connection(transport)

    async def _watch_socket(self) -> None:
        async with self._client.subscribe_state() as states:
            await states.wait_for_state(UaClientState.DISCONNECTED)
        self.lose(f"{self._settings.address} closed the connection")

    async def _renew_channel(self) -> None:
        while True:
            await asyncio.sleep(max(0.75 * self._client.secure_channel_timeout / 1000, 0.1))
            await self._ask("to renew the secure channel", self._client.open_secure_channel(renew=True))
            self._services.revolve_security_token()


def value_of(data: ua.DataValue) -> Any:
    return None if data.Value is None or (data.StatusCode and data.StatusCode.is_bad()) else data.Value.Value


def _advice(status: str) -> str:
    if status.startswith(("BadCertificate", "BadSecurityChecks")):
        return ". Have it trust the gateway's certificate, which `hrd-gateway cert` shows"
    if status.startswith(("BadIdentityToken", "BadUserAccessDenied")):
        return ". Check `user` and `password`"
    if status.startswith(("BadSecurityPolicy", "BadSecurityMode")):
        return ". Check `security` and `security_mode`; `security: best` takes what the server offers"
    return ""
