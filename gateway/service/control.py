"""The socket through which commands in a shell reach the running gateway.

It lies in the state directory, and only that directory's owner and root can open it. A connection carries one line
of JSON each way: `{"command", "arguments"}`, then `{"result"}` or `{"error"}`.
"""

import asyncio
import inspect
import json
import logging
import os
import socket
import struct
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from gateway.core.caller import Caller
from gateway.core.errors import GatewayError, RefusedError
from gateway.core.tasks import cancel_and_wait
from gateway.security.shell import shell_caller

log = logging.getLogger(__name__)

SOCKET_NAME = "control.sock"
MAX_REQUEST = 4_000_000
MAX_CONNECTIONS = 8
TRANSFER_TIME = 10.0
ANSWER_TIME = 300.0  # A mould of many zones takes minutes to load over a slow line.
_CREDENTIALS = struct.Struct("iII")  # The process, user and group of the other end.

Handler = Callable[..., Awaitable[Any]]  # It gets the caller, and the request's arguments by name and annotated type.


class NotRunningError(GatewayError):
    """No gateway listens in this state directory."""


@contextmanager
def _address(state_dir: Path) -> Iterator[str]:
    """A socket's path may have only 107 bytes, so it is named through a descriptor of its directory."""
    directory = os.open(state_dir, os.O_PATH | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{directory}/{SOCKET_NAME}"
    finally:
        os.close(directory)


def ask(state_dir: Path, command: str, timeout: float = ANSWER_TIME, **arguments: Any) -> Any:
    """Blocks. Raises NotRunningError, or GatewayError with the gateway's own words."""
    with socket.socket(socket.AF_UNIX) as channel:
        channel.settimeout(timeout)
        try:
            with _address(state_dir) as address:
                channel.connect(address)
        except (FileNotFoundError, NotADirectoryError, ConnectionRefusedError):
            raise NotRunningError(f"no gateway runs on {state_dir}. Start it, or check `state_dir`") from None
        except OSError as error:
            remedy = "Run this as the gateway's user, or with sudo"
            raise GatewayError(f"the gateway on {state_dir} cannot be asked: {error.strerror}. {remedy}") from None
        try:
            channel.sendall(json.dumps({"command": command, "arguments": arguments}).encode() + b"\n")
            with channel.makefile("rb") as lines:
                answer = json.loads(lines.readline())
        except (OSError, ValueError):
            raise GatewayError(f"the gateway gave no answer to `{command}`. Its log says what came of it") from None
    if "error" in answer:
        raise GatewayError(answer["error"])
    return answer["result"]


class ControlSocket:
    """Start it only while `state.db` is held, as that shows that a socket which is already there is left over."""

    def __init__(self, state_dir: Path, handlers: Mapping[str, Handler]) -> None:
        self._state_dir = state_dir
        self._handlers = handlers
        self._server: asyncio.Server | None = None
        self._connections: set[asyncio.Task[None]] = set()

    async def start(self) -> None:
        try:
            listener = await asyncio.to_thread(self._bind)
        except OSError as error:
            log.warning("%s cannot hold a socket, so `reload` and `backup` cannot work: %s", self._state_dir, error)
            return
        self._server = await asyncio.start_unix_server(self._accept, sock=listener, limit=MAX_REQUEST)

    async def stop(self) -> None:
        if self._server is not None:
            self._server.close()
            await cancel_and_wait(*self._connections)
            with suppress(OSError):
                await asyncio.to_thread((self._state_dir / SOCKET_NAME).unlink)

    def _bind(self) -> socket.socket:
        (self._state_dir / SOCKET_NAME).unlink(missing_ok=True)
        with socket.socket(socket.AF_UNIX) as listener, _address(self._state_dir) as address:
            listener.bind(address)
            Path(address).chmod(0o600)  # Nobody can connect yet, as the socket does not listen.
            return listener.dup()

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._connections) >= MAX_CONNECTIONS:
            writer.close()
            return
        task = asyncio.create_task(self._serve(reader, writer), name="control socket")
        self._connections.add(task)
        task.add_done_callback(self._connections.discard)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer), suppress(OSError, ValueError, RecursionError):
            async with asyncio.timeout(TRANSFER_TIME):
                request = json.loads(await reader.readline())
            caller = await asyncio.to_thread(shell_caller, _peer_user(writer))
            answer = await self._answer(request, caller)
            writer.write(await asyncio.to_thread(_line, answer))
            async with asyncio.timeout(TRANSFER_TIME):
                await writer.drain()

    async def _answer(self, request: Any, caller: Caller) -> dict[str, Any]:
        try:
            return {"result": await self._handler_for(request, caller)(caller, **request["arguments"])}
        except GatewayError as error:
            return {"error": str(error)}
        except Exception as error:
            log.exception("a request on the control socket failed")
            return {"error": f"fault in the gateway: {error!r}"}

    def _handler_for(self, request: Any, caller: Caller) -> Handler:
        """A command of another release may differ in its name or its arguments."""
        with suppress(KeyError, TypeError):
            handler = self._handlers[request["command"]]
            signature = inspect.signature(handler)
            given = signature.bind(caller, **request["arguments"]).arguments
            if all(isinstance(value, signature.parameters[name].annotation) for name, value in given.items()):
                return handler
        raise RefusedError("the running gateway lacks this command. Restart it with this release")


def _peer_user(writer: asyncio.StreamWriter) -> int:
    raw = writer.get_extra_info("socket").getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
    _, user_id, _ = _CREDENTIALS.unpack(raw)
    return int(user_id)


def _line(answer: dict[str, Any]) -> bytes:
    return json.dumps(answer).encode() + b"\n"
