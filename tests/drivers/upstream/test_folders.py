"""Folders, unstated limits, stops and write-backs, below asyncua's server, which plays a PLC."""

import asyncio

import pytest
from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.server.internal_session import InternalSession

from gateway.config.loader import load
from gateway.config.problems import ConfigError
from gateway.drivers.upstream.folders import Selection
from gateway.drivers.upstream.settings import Folder
from gateway.runtime import stops
from tests.drivers.upstream.test_gateways import Relay, entry
from tests.support.rig import write_config
from tests.support.tools import free_port
from tests.support.wait import until

SPEED = "plc.Points.Dryer.Speed"
VALUES = 45


class Plc:
    """`events` has the writes and calls that clients have made, in the order in which they took effect."""

    async def start(self):
        self.events = []
        self.stop_answer = ua.StatusCodes.Good
        self.endpoint = f"opc.tcp://127.0.0.1:{free_port()}"
        self.server = Server()
        await self.server.init()
        self.server.set_endpoint(self.endpoint)
        self.server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        index = await self.server.register_namespace("urn:example:plc")
        self.root = await self.server.nodes.objects.add_folder(ua.NodeId("PLC1", index), f"{index}:PLC1")
        dryer = await self.root.add_object(index, "Dryer")
        self.speed = await dryer.add_variable(index, "Speed", 0.25)
        await self.speed.set_writable()
        await self.speed.write_attribute(ua.AttributeIds.ValueRank, ua.DataValue(ua.Variant(-2, ua.VariantType.Int32)))
        await dryer.add_variable(index, "Profile", [1.0, 2.0])
        await dryer.add_variable(index, "Password", "secret")
        await dryer.add_method(
            index,
            "Double",
            lambda _, number: [ua.Variant(2 * number.Value)],
            [ua.VariantType.Double],
            [ua.VariantType.Double],
        )
        await dryer.add_method(index, "Start", self._start)
        await dryer.add_method(index, "Stop", self._stop)
        data = await self.root.add_folder(index, "Data")
        self.values = [await data.add_variable(index, f"V[{number}]", number) for number in range(VALUES)]
        await self.server.start()

    async def _start(self, _):
        self.events.append("start")
        return []

    async def _stop(self, _):
        self.events.append("stop")
        return ua.StatusCode(self.stop_answer)


@pytest.fixture
async def plc(monkeypatch):
    monkeypatch.setattr(stops, "RETRY_DELAY", 0.05)
    plc = Plc()
    await plc.start()
    write = InternalSession.write

    async def recorded(session, parameters):
        if session.external:
            plc.events += [item.Value.Value.Value for item in parameters.NodesToWrite]
        return await write(session, parameters)

    monkeypatch.setattr(InternalSession, "write", recorded)
    yield plc
    # asyncua's server leaves the tasks of a session behind whose connection was reset.
    for session in list(plc.server.iserver._external_sessions.values()):
        await session.close_session()
    await plc.server.stop()


async def above(rig, endpoint, folders=None, **settings):
    device = entry(endpoint, folders=folders or {"plc": "Objects/PLC1"}, **settings)
    r = await rig({"devices": {"line": device}}, simulate=False)
    await r.until_value(SPEED, 0.25)
    return r


async def test_a_server_without_a_device_set(rig, plc, monkeypatch):
    """One server for all parts, as it is slow to start."""
    for part in (values_writes_and_calls, stops_and_write_backs, ignored_writes, limits_that_are_not_stated):
        await plc.speed.write_value(0.25)
        plc.events.clear()
        await part(rig, plc, monkeypatch)


async def values_writes_and_calls(rig, plc, _):
    folders = {
        "plc": {"path": "plc1", "exclude": ["*.Password", "Data"]},
        "data": {"path": "nsu=urn:example:plc;s=PLC1", "include": "Data/V[1]"},
        "typo": "Objects/PLC1/Drier",
        "none": {"path": "Root/Objects/2:PLC1", "include": "Nothing"},
    }
    r = await above(rig, plc.endpoint, folders, limits={"Points.Dryer.Speed": {"max": 5}})
    await r.until_value("data.Points.Data.V[1]", 1)
    assert [path for path in r.plant.devices["plc"].cells if "Points" in path] == ["Points.Dryer.Profile", SPEED[4:]]
    assert list((await r.read("plc.Points.Dryer.Profile")).value) == [1.0, 2.0]
    await r.until_value("line.Operation.HighestActiveAlarmSeverity", 700)
    assert await r.error_ids("line") == ["DeviceMissing", "FolderEmpty"]
    missing = r.plant.devices["line"].cells["Operation.ActiveErrors"].value[0]
    assert "PLC1 has no Drier, but 2:Dryer, 2:Data" in missing.message
    assert (await r.write(SPEED, 0.5), await r.write(SPEED, 6.0)) == ("Good", "BadOutOfRange")
    assert await r.call("plc.Points.Dryer.Double", 4.0) == ("Good", (8.0,))
    assert plc.events == [0.5]
    await plc.speed.write_value(float("nan"))
    await r.until_status(SPEED, "BadSensorFailure")
    await plc.root.add_variable(2, "Added", True)
    await r.until_value("plc.Points.Added", True)

    heat = await plc.root.add_variable(2, "Heat", 446.0)
    unit = await heat.add_property(0, "EngineeringUnits", ua.EUInformation(DisplayName=ua.LocalizedText("°F")))
    for symbol in ("°F", "°C"):
        await unit.write_value(ua.EUInformation(DisplayName=ua.LocalizedText(symbol)))
        await r.until_value(
            "plc.Points.Heat.EngineeringUnits", lambda it, new=symbol: it and it.DisplayName.Text == new
        )
    await r.stop()


async def stops_and_write_backs(rig, plc, _):
    async with Relay(plc.endpoint) as relay:
        r = await above(rig, relay.endpoint, {"plc": {"path": "PLC1", "include": "Dryer"}}, publishing_interval="1s")
        await plc.speed.write_value(0.5)
        await r.until_value(SPEED, 0.5)
        assert await r.write(SPEED, 0.5) == "Good"
        await plc.speed.write_value(0.0)  # This is the panel. The next notification is most of a second away.
        assert await r.write(SPEED, 0.5) == "BadInvalidState"
        assert plc.events == []

        plc.stop_answer = ua.StatusCodes.BadInvalidState
        assert (await r.call("plc.Points.Dryer.Stop")).status == "BadInvalidState"
        plc.stop_answer = ua.StatusCodes.BadNoCommunication
        assert (await r.call("plc.Points.Dryer.Stop")).status == "BadTimeout"
        assert await r.error_ids("plc") == ["StopPending"]
        plc.stop_answer = ua.StatusCodes.Good
        await r.until_value("plc.Operation.HighestActiveAlarmSeverity", 0)

        # A start is on its way when the stop comes, and the cable is dead.
        plc.events.clear()
        relay.mute.update(relay.writers)
        session = r.plant.devices["line"].driver._session
        start = asyncio.create_task(r.call("plc.Points.Dryer.Start"))
        await until(lambda: session._commands)
        assert (await r.call("plc.Points.Dryer.Stop")).status == "BadTimeout"
        assert (await start).status == "BadTimeout"
        await until(lambda: not r.plant.devices["plc"].pending_stops)
        assert plc.events == ["stop"]
        await r.stop()


async def ignored_writes(rig, plc, monkeypatch):
    write = InternalSession.write

    async def acknowledge_only(session, parameters):
        if not session.external:
            return await write(session, parameters)
        plc.events += [item.Value.Value.Value for item in parameters.NodesToWrite]
        return [ua.StatusCode()]

    press = await plc.root.add_object(2, "Press")
    for name, value in {"Force": 5e6, "Order": "A", "Run": False}.items():
        await (await press.add_variable(2, name, value)).set_writable()
    r = await above(rig, plc.endpoint, {"plc": {"path": "PLC1", "exclude": "Data"}}, timeout="1s")
    await r.until_value("plc.Points.Press.Run", False)
    with monkeypatch.context() as patch:
        patch.setattr(InternalSession, "write", acknowledge_only)
        for name, value in {"Force": 5e6 + 4, "Order": "B", "Run": True}.items():
            assert await r.write(f"plc.Points.Press.{name}", value) == "BadTimeout"
        # The start may still act, so the first false is no write-back.
        assert [await r.write("plc.Points.Press.Run", False) for _ in range(2)] == ["Good"] * 2
    assert plc.events == [5e6 + 4, "B", True, False]
    await r.stop()


async def limits_that_are_not_stated(rig, plc, monkeypatch):
    def limited(service, field):
        original = getattr(InternalSession, service)

        async def serve(session, parameters):
            if len(getattr(parameters, field)) > 20:
                raise ServiceError(ua.StatusCodes.BadTooManyOperations)
            return await original(session, parameters)

        monkeypatch.setattr(InternalSession, service, serve)

    create, monitored = InternalSession.create_monitored_items, []

    async def room_for_twenty(session, parameters):
        items = parameters.ItemsToCreate
        parameters.ItemsToCreate = items[: 20 - len(monitored)]
        monitored.extend(parameters.ItemsToCreate)
        full = ua.MonitoredItemCreateResult(ua.StatusCode(ua.StatusCodes.BadTooManyMonitoredItems))
        return await create(session, parameters) + [full] * (len(items) - len(parameters.ItemsToCreate))

    async def no_subscription(*_, **__):
        raise ServiceError(ua.StatusCodes.BadTooManySubscriptions)

    monkeypatch.setattr(InternalSession, "create_monitored_items", room_for_twenty)
    limited("read", "NodesToRead")
    limited("browse", "NodesToBrowse")
    limited("create_monitored_items", "ItemsToCreate")
    r = await above(rig, plc.endpoint)
    for offset, refusal in ((100, "BadTooManyMonitoredItems"), (200, "BadTooManySubscriptions")):
        await r.until_value("line.Operation.HighestActiveAlarmSeverity", 400)
        (alarm,) = r.plant.devices["line"].cells["Operation.ActiveErrors"].value
        assert (alarm.id, refusal in alarm.message) == ("ValuesPolled", True)
        for number, node in enumerate(plc.values):
            await node.write_value(number + offset)
        for number in range(VALUES):
            await r.until_value(f"plc.Points.Data.V[{number}]", number + offset)
        await r.stop()
        if offset == 100:
            monkeypatch.setattr(InternalSession, "create_subscription", no_subscription)
            await r.start()


@pytest.mark.parametrize(
    ("patterns", "taken"),
    [
        ({}, ["Dryer.Speed", "Dryer2.Speed", "Dryer.Zone[1].Heat"]),
        ({"include": "dryer"}, ["Dryer.Speed", "Dryer.Zone[1].Heat"]),
        ({"include": "*/Speed", "exclude": "Dryer2"}, ["Dryer.Speed"]),
        ({"include": "Dryer/Zone[?]"}, ["Dryer.Zone[1].Heat"]),
    ],
)
def test_patterns(patterns, taken):
    selection = Selection(Folder(path="PLC1", **patterns))
    paths = ["Dryer.Speed", "Dryer2.Speed", "Dryer.Zone[1].Heat"]
    assert [path for path in paths if selection.takes(f"Points.{path}")] == taken
    for names in (path.split(".") for path in taken):
        assert all(selection.browses(".".join(["Points", *names[:depth]])) for depth in range(1, len(names) + 1))


@pytest.mark.parametrize(
    ("folders", "words"),
    [({"a.b": "PLC1"}, "cannot be a name"), ({"a": "ns=2;x=1"}, "ns=3;s=PLC1"), ({"a": "A", "A": "B"}, "same name")],
)
def test_a_wrong_folder_is_named(tmp_path, folders, words):
    with pytest.raises(ConfigError, match=words):
        load(write_config(tmp_path, {"devices": {"line": entry("opc.tcp://192.0.2.1", folders=folders)}}))
