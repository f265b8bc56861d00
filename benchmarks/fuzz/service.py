"""Requests to a whole gateway with a simulated hot runner, over HTTP and its control socket.

Each request must be answered, and never with a fault of the gateway. No setpoint beyond the limit reaches the device.
"""

import asyncio
import json
import logging
import re
import tempfile
from base64 import b64encode
from contextlib import closing
from functools import cache, partial
from pathlib import Path
from unittest import mock
from urllib.parse import quote

from benchmarks.fuzz import Target
from benchmarks.fuzz.files import ODD_VALUES
from gateway.service.control import SOCKET_NAME
from tests.support.plants import hot_runners, web_page
from tests.support.rig import Rig
from tests.support.web import PASSWORD, add_user

SETPOINT = "Zones.Zone_1.Temperature.SetValue"
HIGHEST = 300
_MOULD = b"Zone,SetValue\n1,200\n2,210\n"


class Gateway(logging.Handler):
    """It runs only while an input is tried, and keeps the errors that it logs."""

    def __init__(self):
        super().__init__(logging.ERROR)
        self._faults = []
        self._folder = tempfile.TemporaryDirectory(prefix="hrd-gateway-fuzz-")
        self.runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        plant = hot_runners("m", poll="2s", limits={"setpoints": {"max": HIGHEST}})
        self.rig = Rig(Path(self._folder.name), plant | web_page(control=True) | {"history": True}, client=False)
        self.runner.run(self._start())
        logging.getLogger().addHandler(self)

    async def _start(self):
        await self.rig.sim.start()
        await self.rig.start()
        await self.rig.until_status("m.Zones.Zone_2.Temperature.UpperTolerance")
        self.admin = add_user(self.rig, "ada", "admin")["Authorization"].encode()
        await self.http(b"PUT /api/devices/m/mould?name=a", self.admin, _MOULD)

    def stop(self):
        logging.getLogger().removeHandler(self)
        with self._folder, self.runner:
            self.runner.run(self.rig.stop())
            self.runner.run(self.rig.sim.stop())

    def emit(self, record):
        self._faults.append(self.format(record))

    async def _exchange(self, connecting, request):
        reader, writer = await connecting
        with closing(writer):
            writer.write(request)
            answer = await reader.read()
        faults, self._faults = self._faults, []
        assert not faults, faults[0]
        assert self.rig.plant.devices["m"].cells[SETPOINT].value <= HIGHEST
        return answer

    async def http(self, line, login, body=b""):
        head = b"%s HTTP/1.0\r\nHost: localhost\r\nAuthorization: %s\r\n" % (line, login)
        head += b"Content-Type: application/json\r\nContent-Length: %d\r\n\r\n" % len(body)
        web = self.rig.config.service.web
        answer = await self._exchange(asyncio.open_connection(web.host, web.port), head + body)
        status = int(answer.split()[1])
        assert status < 500, answer
        return status == 200

    async def shell(self, line):
        path = self.rig.config.service.state_dir / SOCKET_NAME
        return await self._exchange(asyncio.open_unix_connection(path), line + b"\n")


_gateway = cache(Gateway)


def _close():
    _gateway().stop()
    _gateway.cache_clear()


_QUERIES = {
    b"GET /api/devices/m/history?": b"path=Zones.*.SetValue&since=1h&points=5",
    b"GET /api/devices/m/history?format=csv&": b"from=2026-03-01T06:00%2B01:00&timezone=Europe/Berlin&language=de",
    b"GET /api/alarms?": b"device=m&zone=1&severity=500&text=hot&limit=9&from=0&to=1900000000.5&format=xlsx",
    b"GET /api/audit?": b"format=csv&since=30min&limit=5",
    b"GET /api/devices/m/mould?": b"name=a&format=csv",
    b"GET /": b"api/links/m/trace?after=0",
}
_BODIES = {
    b"POST /api/devices/m/write": b'{"%s": 250, "Zones.Zone_1.Name": "Tip"}' % SETPOINT.encode(),
    b"POST /api/devices/m/call": b'{"Moulds.Save": ["b"], "Moulds.Delete": ["b"]}',
    b"POST /api/alarms/acknowledge": b'{"comment": "a", "alarms": [{"device": "m", "alarm": "a", "event_id": "00"}]}',
}


def _route(routes, data):
    return list(routes)[sum(data[:1]) % len(routes)]


def run_query(data):
    gateway = _gateway()
    line = _route(_QUERIES, data) + quote(data[1:], safe="%&=/?+:*").encode()
    return gateway.runner.run(gateway.http(line, gateway.admin))


def run_body(data):
    gateway = _gateway()
    return gateway.runner.run(gateway.http(_route(_BODIES, data), gateway.admin, data[1:]))


def run_login(data):
    """The input is tried as the header, as the text in it, and as the form's body. Only the password opens."""
    gateway = _gateway()
    attempts = (
        partial(gateway.http, b"GET /api/clients", re.sub(rb"[\0-\x1f\x7f]", b"", data)),
        partial(gateway.http, b"GET /api/clients", b"Basic " + b64encode(data)),
        partial(gateway.http, b"POST /api/session", b"", data),
    )
    users = gateway.rig.service.server.authenticator.users

    def check(name, password):
        """The real hash is slow by design."""
        return users.all().get(name) if password == PASSWORD else None

    # A lock would end the search after five inputs.
    with mock.patch.object(users, "check", check), mock.patch("gateway.security.login.Authenticator._count"):
        opened = [gateway.runner.run(attempt()) for attempt in attempts]
    assert not opened[0] or b64encode(_LOGIN) in re.sub(rb"[\0-\x1f\x7f]", b"", data)
    assert not opened[1] or data == _LOGIN
    assert not opened[2] or json.loads(data)["password"] == PASSWORD
    return any(opened)


def run_control(data):
    """What is no JSON gets no answer."""
    gateway = _gateway()
    answer = gateway.runner.run(gateway.shell(data))
    return answer and "result" in json.loads(answer)


def _numbered(routes):
    return [bytes([number]) + seed for number, seed in enumerate(routes.values())]


_LOGIN = f"ada:{PASSWORD}".encode()
_JSON_WORDS = [*(word for word in ODD_VALUES if word), "null", "NaN", "[]", "{}", "[" * 40, "\\ud800", "\\u0000"]
_TIMES = ("0001-01-01", "9999-12-31T23:59", "99999999999", "%00", "%ff", "&to=", "&path=", "&timezone=", "../", "[")
WEB_QUERY = Target(run_query, _numbered(_QUERIES), [*_JSON_WORDS, *_TIMES], 200, _close)
WEB_BODY = Target(run_body, _numbered(_BODIES), _JSON_WORDS, 300, _close)
WEB_LOGIN = Target(
    run_login,
    [_LOGIN, b"Basic " + b64encode(_LOGIN), json.dumps({"user": "ada", "password": PASSWORD}).encode()],
    _JSON_WORDS,
    200,
    _close,
)
CONTROL_SOCKET = Target(
    run_control,
    [
        json.dumps({"command": command, "arguments": {"device": "m", **arguments}}).encode()
        for command, arguments in (
            ("flush history", {}),
            ("mould list", {}),
            ("mould export", {"name": "a", "german": True}),
            ("mould import", {"name": "c", "content": b64encode(_MOULD).decode()}),
        )
    ],
    [*_JSON_WORDS, '{"command": "reload", "arguments": {"path": "a"}}', "save", "load", "delete", "compare"],
    300,
    _close,
)
