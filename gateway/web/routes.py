"""The routes for the page's files, health, metrics, devices, and links with their frame traces."""

import time
from pathlib import Path
from typing import Any

from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from gateway import __version__
from gateway.core.jsonable import timestamp
from gateway.links.base import AnyLink
from gateway.runtime.common import State
from gateway.web.backend import Backend
from gateway.web.messages import bad_request, device_of, json_with_list
from gateway.web.metrics import Metrics
from gateway.web.views import command_view, device_summary, link_view, mqtt_view, point_view, reload_view, trace_view

STATIC = Path(__file__).parent / "static"
TRACE_SECONDS = 60
FRAMES_PER_ANSWER = 300
POINTS_PER_TURN = 100


class Routes:
    """Whoever may look at the page may use these."""

    def __init__(self, backend: Backend, metrics: Metrics) -> None:
        self._backend = backend
        self._plant = backend.plant
        self._started_at = time.time()
        self._metrics = metrics
        self._ready = False

    def routes(self) -> list[web.AbstractRouteDef]:
        return [
            web.get("/", self._page),
            web.static("/static", STATIC),
            web.get("/healthz", self._health),
            web.get("/readyz", self._readiness),
            web.get("/metrics", self._render_metrics),
            web.get("/api/gateway", self._gateway),
            web.get("/api/devices", self._devices),
            web.get("/api/devices/{name}", self._device),
            web.get("/api/links", self._links),
            web.get("/api/links/{name}/trace", self._trace),
            web.put("/api/links/{name}/trace", self._trace),
            web.delete("/api/links/{name}/trace", self._trace),
        ]

    async def _page(self, request: web.Request) -> web.StreamResponse:
        return web.FileResponse(STATIC / "index.html")

    async def _health(self, request: web.Request) -> web.Response:
        if not self._plant.alive:
            raise web.HTTPServiceUnavailable(text="a device's supervision has stopped\n")
        return web.Response(text="ok\n")

    async def _readiness(self, request: web.Request) -> web.Response:
        # It stays ready: one device that is down or reloading must not cut clients off from the others.
        self._ready = self._ready or all(d.state is not State.Connecting for d in self._plant.devices.values())
        if not self._ready:
            raise web.HTTPServiceUnavailable(text="not every device has been tried yet\n")
        return web.Response(text="ready\n")

    async def _render_metrics(self, request: web.Request) -> web.Response:
        return web.Response(body=await self._metrics.render(), headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})

    async def _gateway(self, request: web.Request) -> web.Response:
        backend = self._backend
        alarms = self._plant.alarms.active()
        counts = {
            "active": len(alarms),
            "unacknowledged": sum(alarm.acknowledged_at is None for alarm in alarms),
            "severity": max((alarm.severity for alarm in alarms), default=0),
        }
        state = {
            "started": timestamp(self._started_at),
            "endpoint": self._plant.config.service.server.endpoint,
            "alarms": counts,
            "history": backend.history.enabled,
            "demo": backend.simulation and {"started": timestamp(backend.simulation.started_at)},
        }
        return web.json_response(self._head() | state)

    def _head(self) -> dict[str, Any]:
        return {
            "version": __version__,
            "time": timestamp(time.time()),
            "last_reload": reload_view(self._backend.last_reload()),
            "mqtt": mqtt_view(self._backend.mqtt_status()),
        }

    async def _devices(self, request: web.Request) -> web.Response:
        summaries = (device_summary(device, self._plant.alarms) for device in list(self._plant.devices.values()))
        return await json_with_list(self._head(), "devices", summaries, 1)

    async def _device(self, request: web.Request) -> web.Response:
        """`?zone=Zone_3` leaves out the points of every other zone, and `?zone=` those of all zones."""
        device = device_of(request, self._plant)
        zone = request.query.get("zone")

        def is_wanted(path: str) -> bool:
            return zone is None or not path.startswith("Zones.") or path.split(".")[1] == zone

        cells = [cell for path, cell in device.cells.items() if is_wanted(path)]
        commands = [command_view(device, command) for path, command in device.commands.items() if is_wanted(path)]
        head = device_summary(device, self._plant.alarms) | {"commands": commands}
        history = self._backend.history
        points = (point_view(device, c) | {"recorded": history.is_recorded(device.name, c.point)} for c in cells)
        return await json_with_list(head, "points", points, POINTS_PER_TURN)

    async def _links(self, request: web.Request) -> web.Response:
        return web.json_response({"links": [link_view(link) for link in self._plant.links.values()]})

    async def _trace(self, request: web.Request) -> web.Response:
        """PUT starts it and DELETE stops it: a browser sends neither on behalf of another site."""
        link: AnyLink | None = self._plant.links.get(request.match_info["name"])
        if link is None:
            raise web.HTTPNotFound(text="there is no such link\n")
        try:
            after = int(request.query.get("after", 0))
            seconds = int(request.query.get("seconds", TRACE_SECONDS))
        except ValueError:
            raise bad_request("`after` and `seconds` take whole numbers") from None
        if request.method == "PUT":
            link.trace.start(max(1, seconds))
        elif request.method == "DELETE":
            link.trace.stop()
        return web.json_response(trace_view(link, after, FRAMES_PER_ANSWER))
