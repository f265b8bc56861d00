"""Trends, the journal and exports over HTTP."""

import asyncio
import io
import random
import time
import zipfile

import aiohttp
import pytest

from gateway.core.errors import StorageError
from tests.support.plants import hot_runners, web_page
from tests.support.wait import until
from tests.support.web import add_user

ACTUAL = "Zones.Zone_1.Temperature.ActualValue"
HISTORY = "/api/devices/m/history"


async def test_trends_journal_and_exports(rig, fetch, monkeypatch):
    r = await rig(hot_runners("m") | web_page() | {"history": True}, client=False)
    now = time.time()
    past = [(now - 7000, 200.0), (now - 5000, 290.5), (now - 4999, 200.0), (now - 3000, None), (now - 1000, 210.0)]
    await r.service.history.fill_past("m", {ACTUAL: past})

    for points in (1, 7, 200):
        _, trend = await fetch(r, f"{HISTORY}?path={ACTUAL}&since=2h&points={points}")
        (line,) = trend["series"]
        assert len(trend["times"]) == len(line["min"]) == points
        assert max(filter(None, line["max"])) == 290.5
    assert (line["unit"], line["min"][150], line["status"][150]) == ("°C", None, "BadNoCommunication")
    _, trend = await fetch(r, f"{HISTORY}?path=Zones.*.Temperature.ActualValue&from=2020-01-01T06:00+01:00&to=1h")
    assert (trend["from"], len(trend["series"])) == ("2020-01-01T05:00:00.000+00:00", 2)
    assert (await fetch(r, f"{HISTORY}?path=Nothing"))[0] == 404
    for query in ("points=0", "points=x", "since=soon", "since=1h&to=2h", "format=pdf", "format=csv&timezone=Mars"):
        assert (await fetch(r, f"{HISTORY}?path={ACTUAL}&{query}"))[0] == 400, query

    _, table = await fetch(r, f"{HISTORY}?path={ACTUAL}&since=2h&format=csv&language=de&timezone=Asia/Kolkata")
    assert table.startswith("\ufeff") and ";290,5;" in table and "05:30" in table
    assert "attachment" in fetch.headers["Content-Disposition"]
    _, workbook = await fetch(r, f"{HISTORY}?since=2h&format=xlsx")
    assert b"290.5" in zipfile.ZipFile(io.BytesIO(workbook)).read("xl/worksheets/sheet1.xml")

    r.sim.devices["m"].zones[2].sensor_break = True
    await until(lambda: r.plant.alarms.active())
    item = {"alarms": [{"device": "m", "alarm": "SensorBreak"}], "comment": "=1+1"}
    for headers, expected in (({}, 401), (add_user(r, "vera", "viewer"), 403), (add_user(r, "otto", "operator"), 200)):
        assert (await fetch(r, "/api/alarms/acknowledge", "POST", json=item, headers=headers))[0] == expected
    r.sim.devices["m"].zones[2].sensor_break = False
    await until(lambda: not r.plant.alarms.active())
    (entry,) = (await fetch(r, "/api/alarms?zone=2"))[1]["alarms"]
    assert entry["came"] <= entry["acknowledged_at"] <= entry["went"] and entry["acknowledged_by"] == "otto"
    assert (await fetch(r, "/api/alarms?zone=1"))[1]["alarms"] == []
    _, table = await fetch(r, "/api/alarms?format=csv&language=de")
    assert "Fühlerbruch" in table and ";=1+1" not in table and "=1+1" in table

    async def failing(table, style):
        yield b"time,value\n"
        raise StorageError("the disk has failed")

    monkeypatch.setattr("gateway.web.history.encode", failing)
    with pytest.raises(aiohttp.ClientError):  # Half a file must not pass for a whole one.
        await fetch(r, f"{HISTORY}?format=csv")


async def test_the_log_says_why_an_export_broke_off(rig, fetch, monkeypatch, caplog):
    async def stalled(response, chunk):
        await asyncio.Event().wait()

    r = await rig(hot_runners("m") | web_page() | {"history": True}, client=False)
    monkeypatch.setattr("gateway.web.history.STALL_TIMEOUT", 0.01)
    monkeypatch.setattr("aiohttp.web.StreamResponse.write", stalled)
    with pytest.raises(aiohttp.ClientError):
        await fetch(r, f"{HISTORY}?format=csv")
    assert "broke off: the client stopped reading" in caplog.text


ODD = (
    "",
    " ",
    "0",
    "-1",
    "1e999",
    "nan",
    "9" * 30,
    "9999999d",
    "0001-01-01",
    "9999-12-31T23:59-23:00",
    "²",
    "\0",
    "../..",
)
ODD += ("*", "[", "%", "a" * 300, "csv", "xlsx", "de", "1h", "Europe", "m", ACTUAL)
ODD_JSON = (*ODD, None, True, -1, 2**70, 1.5, [], [[]], [None], ["a", "b"], {}, {"a": 1}, [{}], [{"device": 1}])


async def test_odd_requests_get_an_answer_and_no_fault(rig, fetch):
    r = await rig(hot_runners("m") | web_page(control=True) | {"history": True}, client=False)
    admin, chance, device = add_user(r, "ada", "admin"), random.Random(1), r.plant.devices["m"]
    names = ("path", "since", "from", "to", "points", "format", "timezone", "language", "zone", "text", "limit", "name")
    statuses = set()
    for _ in range(300):
        path = chance.choice((HISTORY, "/api/alarms", "/api/audit", "/api/devices/m/mould"))
        query = {"path": ACTUAL} | {name: chance.choice(ODD) for name in chance.sample(names, 2)}
        status, text = await fetch(r, path, params=query, headers=admin)
        assert status < 500, (path, query, text)
        statuses.add(status)
    assert statuses >= {200, 400, 404}
    for route, keys in (("write", device.cells), ("call", device.commands)):
        for value in ODD_JSON:
            body = dict.fromkeys(keys, value)
            status, results = await fetch(r, f"/api/devices/m/{route}", "POST", json=body, headers=admin)
            assert status == 200 and "BadInternalError" not in str(results), (value, results)
    for value in ODD_JSON:
        assert (await fetch(r, "/api/alarms/acknowledge", "POST", json={"alarms": value}, headers=admin))[0] == 400
