"""Who is asking. People log in at a form and get a session; scripts send HTTP Basic with every request.

Anybody may look on loopback, and only users on any other address. A change needs a user everywhere, except for
switching a frame trace and causing a fault in the demo.
"""

import asyncio
import hmac
import math
import secrets
import time
from base64 import b64decode
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from aiohttp import hdrs, web

from gateway.config.web import WebSettings, is_loopback
from gateway.core.caller import AuditEntry, AuditSink, Caller
from gateway.core.errors import StorageError
from gateway.core.status import Status
from gateway.security.login import Authenticator, LoginError, ThrottledError
from gateway.security.users import User
from gateway.web.messages import read_object, text_member
from gateway.web.origin import require_own_origin
from gateway.web.sessions import Session, Sessions

RECHECK_AFTER = 5.0  # Seconds until a removed user or a changed password shuts the page. A change checks at once.
MAX_REMEMBERED = 256
TOKEN_HEADER = "X-CSRF-Token"
BASIC_CHALLENGE = {"WWW-Authenticate": 'Basic realm="hrd-gateway", charset="UTF-8"'}
# No browser knows this scheme, so none opens its own password box over the page's form.
FORM_CHALLENGE = {"WWW-Authenticate": 'Form realm="hrd-gateway"'}


def _unauthorized(request: web.Request, problem: str) -> web.HTTPUnauthorized:
    challenge = FORM_CHALLENGE if TOKEN_HEADER in request.headers else BASIC_CHALLENGE
    return web.HTTPUnauthorized(headers=challenge, text=f"{problem}\n")


def _credentials(request: web.Request) -> tuple[str, str]:
    scheme, _, encoded = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
    try:
        name, colon, password = b64decode(encoded, validate=True).decode().partition(":")
    except ValueError:
        name = colon = password = ""
    if scheme.lower() != "basic" or not colon:
        raise _unauthorized(request, "Log in. `hrd-gateway user add` makes a user.")
    return name, password


class Login:
    """Its `require_` methods raise the HTTP error that the request deserves."""

    def __init__(self, settings: WebSettings, authenticator: Authenticator, audit: AuditSink | None) -> None:
        self.needed_to_look = not is_loopback(settings.host)
        self.sessions = Sessions(settings.session_timeout, settings.idle_timeout)
        self._settings = settings
        self._authenticator = authenticator
        self._audit = audit
        self._cookie = f"hrd_session_{settings.port}"  # Browsers share cookies between the ports of one host.
        self._key = secrets.token_bytes(32)
        self._remembered: dict[bytes, User] = {}  # A script's password is hashed once, not at every request.
        self._users: dict[str, User] = {}
        self._users_read_at = -math.inf

    def routes(self) -> list[web.AbstractRouteDef]:
        return [
            web.get("/api/session", self._show),
            web.post("/api/session", self._log_in),
            web.delete("/api/session", self._log_out),
        ]

    async def require_viewer(self, request: web.Request) -> None:
        if self.needed_to_look:
            await self._identify(request, RECHECK_AFTER)

    async def require_caller(self, request: web.Request) -> Caller:
        """For a change. The command path decides what this caller may do, and audits a refusal."""
        return self._caller(request, await self._require_present_user(request))

    async def require_commander(self, request: web.Request) -> Caller:
        if not self._settings.control:
            raise web.HTTPForbidden(text="The page does not command devices. Set `web.control: true`.\n")
        return await self.require_caller(request)

    async def require_admin(self, request: web.Request) -> Caller:
        user = await self._require_present_user(request)
        if not user.admin:
            raise web.HTTPForbidden(text="This needs a user with the role admin.\n")
        return self._caller(request, user)

    async def _require_present_user(self, request: web.Request) -> User:
        changes = request.method not in (hdrs.METH_GET, hdrs.METH_HEAD)
        if changes:
            require_own_origin(request)
        user, session = await self._identify(request, 0 if changes else RECHECK_AFTER)
        if session is None:
            return user
        if self.sessions.is_idle(session):
            raise _unauthorized(request, "Enter your password again.")
        if changes:
            if not hmac.compare_digest(
                request.headers.get(TOKEN_HEADER, "").encode(errors="replace"), session.token.encode()
            ):
                raise web.HTTPForbidden(text=f"The header {TOKEN_HEADER} is wrong. Load the page again.\n")
            self.sessions.note_command(session)
        return user

    def _caller(self, request: web.Request, user: User) -> Caller:
        front = "web page" if self._cookie in request.cookies else "HTTP API"
        return Caller(user.name, user.operator, user.devices, session_name=front, host=request.remote or "")

    async def _identify(self, request: web.Request, max_age: float) -> tuple[User, Session | None]:
        if session := await self._session(request, max_age):
            return session.user, session
        name, password = _credentials(request)
        host = request.remote or ""
        key = hmac.digest(self._key, f"{host} {name}:{password}".encode(), "sha256")
        async with self._refusals(request, name):
            self._authenticator.require_unlocked(name, host)
            user = self._remembered.get(key)
            if user is None or not await self._is_unchanged(user, max_age):
                self._remembered.pop(key, None)
                user = self._remembered[key] = await self._verify(request, name, password)
                if len(self._remembered) > MAX_REMEMBERED:
                    del self._remembered[next(iter(self._remembered))]
        return user, None

    async def _session(self, request: web.Request, max_age: float) -> Session | None:
        cookie = request.cookies.get(self._cookie, "")
        session = self.sessions.find(cookie)
        if session is None:
            return None
        async with self._refusals(request, session.user.name):
            if await self._is_unchanged(session.user, max_age):
                return session
        self.sessions.close(cookie)
        return None

    async def _is_unchanged(self, user: User, max_age: float) -> bool:
        if time.monotonic() - self._users_read_at >= max_age or self._users.get(user.name) != user:
            self._users = await asyncio.to_thread(self._authenticator.users.all)
            self._users_read_at = time.monotonic()
        return self._users.get(user.name) == user

    async def _verify(self, request: web.Request, name: str, password: str) -> User:
        user = await self._authenticator.verify(name, password, request.remote or "")
        await self._record(request, user.name, Status.Good, "")
        return user

    @asynccontextmanager
    async def _refusals(self, request: web.Request, name: str) -> AsyncIterator[None]:
        try:
            yield
        except ThrottledError as error:
            # The failures that caused the lock are in the audit log. An entry for each further try would wear the disk.
            wait = {"Retry-After": str(math.ceil(error.retry_after))}
            raise web.HTTPTooManyRequests(headers=wait, text=f"{error}\n") from None
        except LoginError as error:
            await self._record(request, name, error.status, str(error))
            raise _unauthorized(request, str(error)) from None
        except StorageError:
            raise web.HTTPServiceUnavailable(text="The users cannot be read. See `hrd-gateway user list`.\n") from None

    async def _record(self, request: web.Request, name: str, status: int, message: str) -> None:
        if self._audit is not None:
            caller = Caller(name, session_name="web page", host=request.remote or "")
            await self._audit.record(AuditEntry(time.time(), "login", caller, status, message=message))

    def _view(self, session: Session | None) -> dict[str, Any]:
        view = {"control": self._settings.control, "login_needed": self.needed_to_look, "user": None}
        if session is None:
            return view
        user = session.user
        return view | {
            "user": user.name,
            "role": user.role,
            "devices": None if user.devices is None else sorted(user.devices),
            "idle": self.sessions.is_idle(session),
            "token": session.token,
        }

    async def _show(self, request: web.Request) -> web.Response:
        return web.json_response(self._view(await self._session(request, RECHECK_AFTER)))

    async def _log_in(self, request: web.Request) -> web.Response:
        require_own_origin(request)
        body = await read_object(request)
        name = text_member(body, "user")
        async with self._refusals(request, name):
            user = await self._verify(request, name, text_member(body, "password"))
        self.sessions.close(request.cookies.get(self._cookie, ""))
        cookie, session = self.sessions.open(user)
        response = web.json_response(self._view(session))
        response.set_cookie(self._cookie, cookie, httponly=True, samesite="Lax", secure=self._settings.tls)
        return response

    async def _log_out(self, request: web.Request) -> web.Response:
        require_own_origin(request)
        self.sessions.close(request.cookies.get(self._cookie, ""))
        response = web.json_response(self._view(None))
        response.del_cookie(self._cookie)
        return response
