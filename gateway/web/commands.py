"""Writes and calls over HTTP. They take the one command path, with its rights, limits and audit log."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from datetime import datetime
from typing import Any

from aiohttp import web

from gateway.core.caller import Caller, Outcome
from gateway.core.jsonable import value_as_json
from gateway.core.point import INTEGER_RANGES, Kind, Point, TimeZone, Value
from gateway.core.status import Status, status_name
from gateway.runtime.common import SET_REACTION
from gateway.runtime.device import Device
from gateway.runtime.plant import Plant
from gateway.web.login import Login
from gateway.web.messages import bad_request, device_of, read_object

MAX_ITEMS = 1000

Submit = Callable[[Device, str, Any, Caller], Awaitable[Outcome]]


def _scalar(kind: Kind, given: Any) -> Value:
    try:
        if kind in INTEGER_RANGES and isinstance(given, float) and given.is_integer():
            return int(given)
        if kind is Kind.BYTES:
            return bytes.fromhex(given)
        if kind is Kind.DATETIME and (moment := datetime.fromisoformat(given)).tzinfo:
            return moment
        if kind is Kind.TIME_ZONE and [type(member) for member in TimeZone(**given)] == [int, bool]:
            return TimeZone(**given)
    except (TypeError, ValueError):
        pass
    return given


def from_json(point: Point, given: Any) -> Value:
    """The reverse of `value_as_json`. What does not fit stays as it is, for the command path to refuse and audit."""
    if point.array and isinstance(given, list):
        return tuple(_scalar(point.kind, element) for element in given)
    return _scalar(point.kind, given)


async def _refuse(status: Status, problem: str) -> Outcome:
    return Outcome(status, problem)


def _write(device: Device, path: str, given: Any, caller: Caller) -> Awaitable[Outcome]:
    cell = device.cells.get(path)
    if cell is None:
        return _refuse(Status.BadNodeIdUnknown, f"{device.name} has no such point")
    if cell.point.kind is Kind.VARIANT:
        return _refuse(Status.BadNotSupported, f"JSON cannot express the type of {path}. Write it over OPC UA")
    return device.command_path.write(path, from_json(cell.point, given), caller)


def _call(device: Device, path: str, given: Any, caller: Caller) -> Awaitable[Outcome]:
    command = device.commands.get(path)
    if command is None:
        return _refuse(Status.BadMethodInvalid, f"{device.name} has no such method")
    if path == SET_REACTION or any(point.kind is Kind.VARIANT for point in command.inputs):
        return _refuse(Status.BadNotSupported, f"{path} needs an OPC UA session")
    if not isinstance(given, list):
        return _refuse(Status.BadInvalidArgument, "give the arguments as a list, and [] for none")
    arguments = [from_json(point, each) for point, each in zip(command.inputs, given, strict=False)]
    return device.command_path.call(path, arguments + given[len(arguments) :], caller)


def outcome_view(outcome: Outcome) -> dict[str, Any]:
    view: dict[str, Any] = {"status": status_name(outcome.status), "message": outcome.message}
    if outcome.outputs:
        view["outputs"] = value_as_json(outcome.outputs)
    return view


def outcomes_response(body: dict[str, Any], outcomes: Iterable[Outcome]) -> web.Response:
    """Each item has its own status, so the request as a whole fails only if the caller had no right to any."""
    denied = all(outcome.status == Status.BadUserAccessDenied for outcome in outcomes)
    return web.json_response(body, status=403 if denied else 200)


class CommandRoutes:
    """The items of one request reach the device in their order, and each gets its own result."""

    def __init__(self, plant: Plant, login: Login) -> None:
        self._plant = plant
        self._login = login

    def routes(self) -> list[web.AbstractRouteDef]:
        return [web.post("/api/devices/{name}/write", self._write), web.post("/api/devices/{name}/call", self._call)]

    async def _write(self, request: web.Request) -> web.Response:
        return await self._carry_out(request, _write)

    async def _call(self, request: web.Request) -> web.Response:
        return await self._carry_out(request, _call)

    async def _carry_out(self, request: web.Request, submit: Submit) -> web.Response:
        caller = await self._login.require_commander(request)
        items = await read_object(request)
        if not 0 < len(items) <= MAX_ITEMS:
            raise bad_request(f"Give 1 to {MAX_ITEMS} paths, each with its value")
        device = device_of(request, self._plant)
        outcomes = await asyncio.gather(*[submit(device, path, given, caller) for path, given in items.items()])
        results = {path: outcome_view(outcome) for path, outcome in zip(items, outcomes, strict=True)}
        return outcomes_response(results, outcomes)
