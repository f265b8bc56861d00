"""Acknowledges alarms. Nothing goes to a device, so this needs an operator and not `web.control`."""

import asyncio

from aiohttp import web

from gateway.runtime.plant import Plant
from gateway.web.commands import MAX_ITEMS, outcome_view, outcomes_response
from gateway.web.login import Login
from gateway.web.messages import bad_request, optional_text, read_object, text_member


class AlarmRoutes:
    """An item names `device` and `alarm`. With `source` it means one place, and with `event_id` one state."""

    def __init__(self, plant: Plant, login: Login) -> None:
        self._alarms = plant.alarms
        self._login = login

    def routes(self) -> list[web.AbstractRouteDef]:
        return [web.post("/api/alarms/acknowledge", self._acknowledge)]

    async def _acknowledge(self, request: web.Request) -> web.Response:
        caller = await self._login.require_caller(request)
        body = await read_object(request)
        items = body.get("alarms")
        if not isinstance(items, list) or not 0 < len(items) <= MAX_ITEMS or any(type(i) is not dict for i in items):
            raise bad_request(f'`alarms` takes a list of 1 to {MAX_ITEMS} objects, like {{"device": "", "alarm": ""}}')
        comment = text_member(body, "comment", "")
        # Every item is read before the first one acts.
        wanted = [
            (
                text_member(i, "device"),
                text_member(i, "alarm"),
                optional_text(i, "source"),
                optional_text(i, "event_id"),
            )
            for i in items
        ]
        outcomes = await asyncio.gather(
            *(
                self._alarms.acknowledge(device, alarm, source, caller, comment, event_id)
                for device, alarm, source, event_id in wanted
            )
        )
        return outcomes_response({"results": list(map(outcome_view, outcomes))}, outcomes)
