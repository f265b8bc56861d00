"""Trends, the alarm journal, and the exports of values, alarms and the audit log."""

import asyncio
import logging
import re
import time
from contextlib import aclosing
from datetime import datetime, tzinfo
from fnmatch import translate
from typing import Any

from aiohttp import hdrs, web

from gateway.core.errors import GatewayError
from gateway.core.jsonable import timestamp
from gateway.core.status import status_name
from gateway.core.text import printable
from gateway.history import History, JournalFilter, Line, Style, Table, encode, moment, time_zone
from gateway.history.trend import MAX_STEPS
from gateway.runtime.device import Device
from gateway.runtime.plant import Plant
from gateway.web.german import in_german
from gateway.web.messages import attachment, bad_request, device_of, json_with_list, one_of, whole_number
from gateway.web.views import alarm_view

log = logging.getLogger(__name__)

STALL_TIMEOUT = 60.0
DEFAULT_SINCE = "1h"
DEFAULT_STEPS = 500
MAX_ALARMS = 5000
MAX_EXPORTS_AT_ONCE = 4
ALARMS_PER_TURN = 100


def _zone(request: web.Request) -> tzinfo | None:
    return time_zone(request.query.get("timezone"))


def _moment(request: web.Request, text: str) -> float:
    # The plus sign of a UTC offset becomes a space in an address that was typed by hand.
    return moment(re.sub(r"(:\d\d(?:\.\d+)?) (\d\d:?\d\d)$", r"\1+\2", text), _zone(request))


def time_window(request: web.Request, default_since: str = DEFAULT_SINCE) -> tuple[float, float]:
    query = request.query
    if "since" in query and "from" in query:
        raise bad_request("Give `since` or `from`, not both")
    start = _moment(request, query.get("from", query.get("since", default_since)))
    end = _moment(request, query["to"]) if "to" in query else time.time()
    if start >= end:
        raise bad_request("The start must lie before the end. Check `since`, `from` and `to`")
    return start, end


def wants_file(request: web.Request) -> bool:
    return one_of(request, "format", ("json", "csv", "xlsx")) != "json"


def _line_view(device: Device, path: str, line: Line) -> dict[str, Any]:
    unit = device.cells[path].point.unit
    names = {status: status_name(status) for status in set(line.status)}
    return {
        "path": path,
        "unit": unit and unit.symbol,
        "min": line.minimum,
        "max": line.maximum,
        "last": line.last,
        "status": [names[status] for status in line.status],
    }


class Exports:
    """Streams tables as files. Only a few run at once, so that slow downloads cannot use up the page's requests."""

    def __init__(self) -> None:
        self._running = 0

    async def send(self, request: web.Request, table: Table, name: str) -> web.StreamResponse:
        language = one_of(request, "language", ("en", "de"))
        file_format = one_of(request, "format", ("csv", "xlsx"))
        style = Style(format=file_format, zone=_zone(request), language=language, decimal_comma=language == "de")
        if self._running >= MAX_EXPORTS_AT_ONCE:
            raise web.HTTPServiceUnavailable(text="Other exports are running. Try again when they have ended.\n")
        file_name = f"{name}-{datetime.now(style.zone):%Y-%m-%d-%H%M}.{file_format}"
        response = web.StreamResponse(headers={hdrs.CONTENT_TYPE: style.media_type, **attachment(file_name)})
        self._running += 1
        try:
            await _stream(request, response, table, style)
        finally:
            self._running -= 1
        return response


async def _stream(request: web.Request, response: web.StreamResponse, table: Table, style: Style) -> None:
    try:
        async with aclosing(encode(table, style)) as chunks:
            async for chunk in chunks:
                await response.prepare(request)
                async with asyncio.timeout(STALL_TIMEOUT):
                    await response.write(chunk)
    except (GatewayError, OSError) as error:
        if not response.prepared:
            raise
        # A broken connection tells the client that the file is incomplete, which a proper end would hide.
        log.warning("an export to %s broke off: %s", request.remote, str(error) or "the client stopped reading")
        if request.transport is not None:
            request.transport.abort()


class HistoryRoutes:
    """Whoever may look at the page may use these."""

    def __init__(self, plant: Plant, history: History, exports: Exports) -> None:
        self._plant = plant
        self._history = history
        self._exports = exports

    def routes(self) -> list[web.AbstractRouteDef]:
        return [
            web.get("/api/devices/{name}/history", self._values, allow_head=False),
            web.get("/api/alarms", self._alarms, allow_head=False),
        ]

    def _paths(self, request: web.Request, device: Device) -> list[str]:
        """A `*` in a path stands for any text, and finds only recorded points."""
        recorded = [path for path, cell in device.cells.items() if self._history.is_recorded(device.name, cell.point)]
        paths: list[str] = []
        for asked in request.query.getall("path", ()):
            if "*" in asked:
                paths += filter(re.compile(translate(asked)).match, recorded)
            elif asked in device.cells:
                paths.append(asked)
            else:
                problem = f"{device.name} has no point {printable(asked)}. /api/devices/{device.name} lists its points"
                raise web.HTTPNotFound(text=f"{problem}\n")
        return list(dict.fromkeys(paths))

    async def _values(self, request: web.Request) -> web.StreamResponse:
        device = device_of(request, self._plant)
        if not self._history.enabled:
            raise web.HTTPServiceUnavailable(text="History is switched off. Set `history: true`.\n")
        paths = self._paths(request, device)
        start, end = time_window(request)
        if not paths and ("path" in request.query or not wants_file(request)):
            raise bad_request("Give a `path` of a recorded point, like Zones.Zone_1.Temperature.ActualValue")
        if wants_file(request):
            table = await self._history.values_table(device.name, paths or None, start, end)
            return await self._exports.send(request, table, device.name)
        steps = whole_number(request, "points", DEFAULT_STEPS, 1, MAX_STEPS)
        trend = await self._history.trend(device.name, paths, start, end, steps)
        times = [timestamp(edge) for edge in trend.edges]
        head = {"device": device.name, "from": times[0], "to": times[-1], "times": times[:-1]}
        lines = (_line_view(device, path, line) for path, line in trend.lines.items())
        return await json_with_list(head, "series", lines, 1)

    async def _alarms(self, request: web.Request) -> web.StreamResponse:
        start, end = time_window(request, "24h")
        wanted = JournalFilter(
            device=request.query.get("device"),
            start=start,
            end=end,
            zone=whole_number(request, "zone", 0, 0, 65535) or None,
            min_severity=whole_number(request, "severity", 0, 0, 1000),
            text=request.query.get("text", ""),
        )
        if wants_file(request):
            wording = in_german if request.query.get("language") == "de" else str
            return await self._exports.send(request, self._history.alarms_table(wanted, translate=wording), "alarms")
        states = await self._history.journal(wanted, limit=whole_number(request, "limit", 500, 1, MAX_ALARMS))
        return await json_with_list(
            {"time": timestamp(time.time())}, "alarms", map(alarm_view, states), ALARMS_PER_TURN
        )
