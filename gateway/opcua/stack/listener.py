"""The listening socket and all that hangs on it, up to the table of services."""

import asyncio
import errno
import itertools
import logging
import random
import socket
import time

from asyncua import ua
from cryptography import x509

from gateway.config.server import ServerSettings
from gateway.core.caller import AuditSink, Caller
from gateway.core.errors import GatewayError
from gateway.core.tasks import cancel_and_wait, next_beat
from gateway.core.text import printable
from gateway.opcua.stack.channel import POLICIES, ChannelError, SecureChannel
from gateway.opcua.stack.connection import Connection
from gateway.opcua.stack.discovery import Discovery
from gateway.opcua.stack.dispatch import Dispatcher
from gateway.opcua.stack.logins import Logins
from gateway.opcua.stack.repeats import Repeats
from gateway.opcua.stack.reverse import ReverseConnector
from gateway.opcua.stack.sessions import Sessions
from gateway.security.certificates import CertificateError
from gateway.security.identity import Identity
from gateway.security.login import Authenticator
from gateway.security.trust import TrustStore

log = logging.getLogger(__name__)

Codes = ua.StatusCodes

REVIEW_BEATS = 4  # about a second
SPARE_CONNECTIONS = 50  # for discovery, and for clients on their way in
# These tell nothing about the trust list, or they go only to a peer whose certificate is on it.
_TOLD_OPENLY = (
    Codes.BadCertificateInvalid,
    Codes.BadCertificatePolicyCheckFailed,
    Codes.BadCertificateTimeInvalid,
    Codes.BadCertificateIssuerTimeInvalid,
    Codes.BadCertificateUseNotAllowed,
    Codes.BadCertificateIssuerUseNotAllowed,
)
_NOT_ADMITTED = "the certificate is not admitted. At the gateway, `hrd-gateway audit CONFIG` says why"


class _Untrusted(ChannelError):
    """A refusal that belongs in the audit log."""


class Listener:
    """Holds the connections and sessions, and ends those whose time or right has run out."""

    def __init__(
        self,
        settings: ServerSettings,
        identity: Identity,
        trust: TrustStore,
        authenticator: Authenticator,
        audit: AuditSink | None,
    ) -> None:
        self.settings = settings
        self.connections: dict[Connection, None] = {}  # oldest first
        self.sessions = Sessions()
        self.dispatcher = Dispatcher(self.sessions)
        self._identity = identity
        self._trust = trust
        self._users = authenticator.users
        self._discovery = Discovery(settings, identity)
        self._logins = Logins(self.sessions, self._discovery, identity, authenticator, audit)
        self._channel_ids = itertools.count(random.randrange(1, 2**30))  # a restart must not repeat them
        self._server: asyncio.Server | None = None
        self._tasks: set[asyncio.Task[None]] = set()
        self._refusals = Repeats()
        self._reverse = ReverseConnector(self._accept, self._introduce)
        self._reviewed: object = None
        self.dispatcher.without_session |= {
            ua.FindServersRequest: self._discovery.find_servers,
            ua.GetEndpointsRequest: self._discovery.get_endpoints,
            ua.CreateSessionRequest: self._logins.create_session,
            ua.ActivateSessionRequest: self._logins.activate_session,
            ua.CloseSessionRequest: self._logins.close_session,
        }

    async def start(self) -> None:
        settings = self.settings
        host = None if settings.host == "::" else settings.host  # None is every address of both families
        try:
            self._server = await asyncio.get_running_loop().create_server(
                self._accept, host, settings.port, backlog=512
            )
        except OSError as error:
            raise GatewayError(f"Cannot listen on {settings.endpoint}: {_remedy(error)}") from error
        self._tasks |= {
            asyncio.create_task(self._keep_house(), name="opcua timeouts"),
            asyncio.create_task(self._keep_reviewing(), name="opcua rights"),
        }
        self._reverse.apply(settings.reverse_connect)

    async def stop(self) -> None:
        server, self._server = self._server, None
        if server is None:
            return
        server.close()
        await self._reverse.stop()
        self.sessions.forget_all()
        for connection in list(self.connections):
            connection.abort()
        await cancel_and_wait(*self._tasks)
        await self.dispatcher.close()
        await server.wait_closed()

    def apply(self, settings: ServerSettings) -> None:
        self.settings = self._discovery.settings = settings
        self._reverse.apply(settings.reverse_connect)
        for connection in self.connections:
            if not connection.closed:
                connection.watch_peer()
        for session in self.sessions:
            if session.activated_at is not None and session.user is None:
                session.caller = self._logins.with_rights(session.caller, None)
                if settings.anonymous == "none":
                    self.sessions.abort(session, "is anonymous, which is no longer allowed")

    def connected(self, connection: Connection) -> None:
        self.connections[connection] = None
        if self._server is None:
            connection.abort()
        elif len(self.connections) > self.settings.max_sessions + SPARE_CONNECTIONS:
            oldest = next(filter(_is_spare, self.connections))
            oldest.refuse(ChannelError(Codes.BadTcpServerTooBusy, "there are too many connections"))

    def admit(self, chain: bytes) -> x509.Certificate:
        accept_expired, strict = self.settings.accept_expired_certificates, self.settings.strict_certificates
        try:
            return self._trust.check(chain, accept_expired=accept_expired, strict=strict, is_client=True)
        except GatewayError as error:
            if error.status in _TOLD_OPENLY:
                raise _Untrusted(error.status, str(error)) from None
            # OPC 10000-4 has one status for the rest, so that a stranger learns nothing of the trust list.
            raise _Untrusted(Codes.BadSecurityChecksFailed, str(error), _NOT_ADMITTED) from None

    def received(self, connection: Connection, request_id: int, message: bytes) -> None:
        self.dispatcher.dispatch(connection, request_id, message, self.settings.max_request_size)

    def writable(self, connection: Connection) -> None:
        for session in list(connection.sessions):
            for listener in self.sessions.listeners:
                listener.session_writable(session)

    def refused(self, connection: Connection, error: ChannelError) -> None:
        self.sessions.rejected += isinstance(error, _Untrusted)
        if not self._refusals.is_news(connection.peer_address, str(error)):
            return
        log.warning("The connection from %s is ended: %s", connection.peer_address, printable(str(error)))
        if isinstance(error, _Untrusted):
            entry = self._logins.record(Caller("", host=connection.peer_address), error.status, str(error))
            task = asyncio.create_task(entry, name="audit of a refusal")
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)

    def disconnected(self, connection: Connection) -> None:
        self.connections.pop(connection, None)
        self.sessions.connection_lost(connection)

    def _accept(self) -> Connection:
        offered = [POLICIES[name] for name in self.settings.security]
        return Connection(self, SecureChannel(next(self._channel_ids) % (2**32 - 1) + 1, self._identity, offered))

    def _introduce(self, connection: Connection) -> None:
        connection.call_client(self._identity.application_uri, self._discovery.own_url(connection))

    async def _keep_house(self) -> None:
        while True:
            await next_beat()
            now = time.monotonic()
            for connection in list(self.connections):
                connection.check(now)
            self.sessions.expire(now, self.settings.reconnect_time)

    async def _keep_reviewing(self) -> None:
        """The command line changes users and trust from another process. A file that fails ends no session."""
        problems: dict[str, str] = {}
        while True:
            await next_beat(every=REVIEW_BEATS)
            for name, review in (("users", self._review_users), ("certificates", self._review_certificates)):
                try:
                    await review()
                    problems.pop(name, None)
                except GatewayError as error:
                    if problems.get(name) != str(error):
                        log.error("Changes to the %s cannot be seen: %s", name, error)
                    problems[name] = str(error)

    async def _review_users(self) -> None:
        logins = [(session, session.user) for session in self.sessions if session.user is not None]
        users = await asyncio.to_thread(self._users.all) if logins else {}
        for session, user in logins:
            if session.user is user and users.get(user.name) != user and session in self.sessions:
                self.sessions.abort(session, "belongs to a user who was removed or has a new password")

    async def _review_certificates(self) -> None:
        chains = {connection.channel.peer_chain for connection in self.connections}
        chains = (chains | {session.chain for session in self.sessions}) - {b""}
        if not chains:
            return
        for chain, error in (await asyncio.to_thread(self._no_longer_trusted, chains)).items():
            for session in self.sessions:
                if session.chain == chain:
                    self.sessions.abort(session, "has a certificate that is no longer trusted")
            for connection in list(self.connections):
                if connection.channel.peer_chain == chain:
                    connection.refuse(_Untrusted(Codes.BadSecurityChecksFailed, str(error), _NOT_ADMITTED))

    def _no_longer_trusted(self, chains: set[bytes]) -> dict[bytes, CertificateError]:
        strict = self.settings.strict_certificates
        state = (self._trust.version(), chains, strict)
        refused = {}
        for chain in chains if state != self._reviewed else ():
            try:
                # An expiry is found at the next renewal of the channel.
                self._trust.check(chain, accept_expired=True, strict=strict, is_client=True)
            except CertificateError as error:
                refused[chain] = error
        self._reviewed = None if refused else state
        return refused


def _is_spare(connection: Connection) -> bool:
    return not (connection.sessions or connection.closed or connection.awaits_client)


def _remedy(error: OSError) -> str:
    if error.errno == errno.EADDRINUSE:
        return "the port is in use. Stop the other server, or set another port in server.endpoint"
    if error.errno == errno.EACCES:
        return "this user may not open the port. Set a port above 1023 in server.endpoint"
    if error.errno == errno.EADDRNOTAVAIL or isinstance(error, socket.gaierror):
        return (
            "this machine has no such address. Set 0.0.0.0 in server.endpoint, "
            "and list the name by which clients reach it in server.hostnames"
        )
    return f"{error.strerror or error}. Check server.endpoint"
