"""What goes wrong on a plant's lines, from the wire to the OPC UA client. tests/links/exchange has the links alone."""

import asyncio
import logging
import time

import pytest

from gateway.core.errors import NoAnswerError
from gateway.core.status import Status
from gateway.drivers.zones.points import ACTUAL, SET_ACTIVE, SETPOINT, UPPER_TOLERANCE
from gateway.links.exchange.gate import Priority
from gateway.sim.links.exchange import Fault
from tests.support.procontrol import controller, link_of, plant, polled, setpoints, written, zone
from tests.support.tools import open_descriptors
from tests.support.wait import until

STALE = "UncertainNoCommunicationLastUsableValue"


@pytest.fixture
def quick_probes(monkeypatch):
    monkeypatch.setattr("gateway.runtime.supervisor.PROBE_DELAYS", (0.1,))


def watch(r, node):
    """Every change of a point from now on, which is what a subscriber gets."""
    name, path = node.split(".", 1)
    changes = []
    r.plant.devices[name].cells[path].watch(lambda cell: changes.append((cell.value, cell.status)))
    return changes


def two_controllers(kind, link=None, **settings):
    both = plant(kind, link, **settings)
    both["devices"]["n"] = controller(2, **settings)
    return both


async def test_an_echo_is_neither_a_value_nor_an_acknowledgement(rig):
    r = await rig(plant("serial", {"timeout": "400ms", "retries": 0}), start=False)
    end, model = r.sim.links["bus"], r.sim.devices["m"]
    end.echo, end.split = True, 3
    await r.start()
    await r.until_value(zone(3, SETPOINT), 235.0)
    assert await r.write(zone(1, SETPOINT), 200.0) == "Good"
    end.inject(Fault.DROP_REQUEST, when=lambda request: request[1] == 6)
    assert await r.write(zone(1, SETPOINT), 210.0) == "BadTimeout"
    await polled(r)
    assert written(model) == [(1, 2, 2000)]
    await r.until_value(zone(1, SETPOINT), 200.0)


@pytest.mark.parametrize(("kind", "framing"), [("serial", "rtu"), ("tcp", "rtu"), ("tcp", "mbap")])
async def test_no_late_or_spoiled_reply_becomes_a_good_value(rig, quick_probes, kind, framing):
    """A tolerance's reply and a read-back's have the same unit, function and length."""
    r = await rig(plant(kind, {"timeout": "80ms"}, framing=framing, poll="20ms", poll_settings="20ms"))
    end = r.sim.links["bus"]
    nodes = {zone(n, SETPOINT): 220.0 + 5 * n for n in (1, 2, 3)} | {zone(n, UPPER_TOLERANCE): 15.0 for n in (1, 2, 3)}
    changes = {node: watch(r, node) for node in nodes}
    for fault, delay in [(Fault.LATE, 0.1), (Fault.LATE, 0.2), (Fault.LATE, 0.4), (Fault.CORRUPT, 0)]:
        end.inject(fault, delay=delay, when=lambda request: b"\x20\x03\x00\x1a" in request)
        await until(lambda: not end._injected)
        await r.write(zone(1, SETPOINT), 225.0)
        await until(lambda: not end.pending)
    for node, value in nodes.items():
        await r.until_value(node, value)
        assert {seen for seen, status in changes[node] if status == Status.Good} <= {value}
    assert r.plant.links["bus"].health.timeouts


async def test_a_dead_controller_leaves_its_neighbour_good_and_returns_unaided(rig, quick_probes, caplog):
    r = await rig(two_controllers("tcp", {"timeout": "100ms"}, poll="500ms"))
    end, dead = r.sim.links["bus"], r.sim.devices["n"]
    await r.until_status(zone(3, SETPOINT, "n"))
    await r.until_status(zone(1, SETPOINT))
    live, lost = watch(r, zone(1, SETPOINT)), watch(r, zone(1, SETPOINT, "n"))
    dead.silent = True
    await r.until_status(zone(1, SETPOINT, "n"), "BadNoCommunication")
    assert lost == [(225.0, Status[STALE]), (None, Status.BadNoCommunication)]
    assert await r.error_ids("n") == ["NoCommunication"]
    assert await r.write(zone(1, SETPOINT, "n"), 100.0) == "BadNoCommunication"
    dead.silent = False
    await r.until_value(zone(1, SETPOINT, "n"), 225.0)
    await polled(r, "n", 1)
    assert (live, end.accepted, written(dead), await r.error_ids("n")) == ([], 1, [], [])
    assert len([record for record in caplog.records if "offline" in record.message]) == 1


async def test_a_controller_that_is_dead_at_start_holds_nothing_up(rig):
    """The third link's timeout is longer than the test's patience."""
    settings = two_controllers("serial")
    settings["links"]["slow"] = link_of("tcp", timeout="30s")
    settings["devices"]["o"] = controller(3, link="slow")
    r = await rig(settings, start=False)
    r.sim.devices["m"].silent = r.sim.devices["o"].silent = True
    await r.start()
    await r.until_status(zone(1, SETPOINT, "n"))
    assert await r.write(zone(1, SETPOINT, "n"), 190.0) == "Good"
    await r.until_status(zone(1, ACTUAL), "BadNoCommunication")
    assert await r.read(zone(1, ACTUAL, "o")) == (None, "BadWaitingForInitialData")


async def test_an_adapter_that_is_unplugged_mid_frame_twenty_times(rig, monkeypatch):
    monkeypatch.setattr("gateway.runtime.supervisor.PROBE_DELAYS", (0.01,))
    r = await rig(plant("serial", {"timeout": "2s", "quiet": "10ms"}, poll="20ms", zones=1))
    end, node = r.sim.links["bus"], zone(1, SETPOINT)
    await r.until_status(zone(1, UPPER_TOLERANCE))
    descriptors = open_descriptors()
    for _ in range(20):
        end.inject(Fault.TRUNCATE)
        await until(lambda: not end.pending)
        await end.unplug()
        await r.until_status(node, "BadNoCommunication")
        await end.plug()
        await r.until_value(node, 225.0)
    assert open_descriptors() <= descriptors
    assert not r.sim.devices["m"].writes


async def test_a_port_that_does_not_drain_fails_the_write_for_good(rig, quick_probes):
    r = await rig(plant("serial", {"timeout": "2s"}, poll="2s"))
    await r.until_status(zone(3, UPPER_TOLERANCE))
    end = r.sim.links["bus"]
    end.block()
    assert await r.write(zone(1, SETPOINT), 100.0) == "BadNoCommunication"
    end.block(False)
    assert await r.write(zone(2, SETPOINT), 101.0) == "Good"
    assert setpoints(r.sim.devices["m"]) == [225, 101, 235]


async def test_a_half_open_connection_is_replaced_beside_a_dead_controller(rig, quick_probes):
    r = await rig(two_controllers("tcp"), start=False)
    end = r.sim.links["bus"]
    r.sim.devices["n"].silent = True
    await r.start()
    await r.until_status(zone(1, ACTUAL, "n"), "BadNoCommunication")
    await r.until_status(zone(1, ACTUAL))
    accepted = end.accepted
    end.half_open()
    r.sim.devices["m"].zones[1].setpoint = 199.0
    await r.until_value(zone(1, SETPOINT), 199.0, timeout=10)
    assert end.accepted == accepted + 1


async def test_a_device_that_closes_idle_connections_causes_no_flicker_and_no_log(rig, caplog):
    r = await rig(plant(link={"timeout": "3s"}, poll="400ms"), start=False)
    end = r.sim.links["bus"]
    end.idle_close = 0.15
    await r.start()
    await polled(r, polls=1)
    changes = watch(r, zone(1, SETPOINT))
    caplog.set_level(logging.INFO, "gateway")
    caplog.clear()
    await until(lambda: end.accepted > 3)
    assert changes == []
    assert [record.message for record in caplog.records if record.name.startswith("gateway")] == []
    assert await r.read("m.Communication.MissedPolls") == (0, "Good")


async def test_more_polling_than_the_line_carries(rig):
    r = await rig(two_controllers("serial", {"timeout": "3s"}, zones=6, poll="10ms"))
    end, link = r.sim.links["bus"], r.plant.links["bus"]
    end.paced = True
    await r.until_value("m.Communication.Overruns", lambda count: count >= 2)
    await r.until_status(zone(1, ACTUAL), STALE)
    assert link._gate.waiting <= 4  # a poll and a read of settings for each controller
    end.requests.clear()
    burst = [r.write(zone(1 + number % 6, SETPOINT), 200.0 + number) for number in range(18)]
    assert await asyncio.gather(*burst) == ["Good"] * 18
    writes = [at for at, request in enumerate(end.requests) if request[1] == 6]
    frames_of_writes = 3 * len(writes)  # Each has a read before it and one after it.
    polls = writes[-1] - writes[0] + 3 - frames_of_writes
    assert frames_of_writes / 6 < polls < frames_of_writes / 2
    assert await r.read("n.Communication.MissedPolls") == (0, "Good")


async def test_a_late_reply_from_before_the_panel_switched_on_does_not_confirm_a_switch_off(rig):
    r = await rig(plant("serial", {"timeout": "100ms", "retries": 0}, poll="1h", poll_settings="1h"), opcua=False)
    model, device = r.sim.devices["m"], r.plant.devices["m"]
    await r.until_status(zone(3, UPPER_TOLERANCE))
    respond, replies = model.respond, []

    def answer_one_request_behind(request):
        replies.append(respond(request))
        if len(replies) > 1:
            model.respond = respond
            return replies[0]
        return None

    model.zones[1].setpoint = None
    await device.driver.poll()
    model.respond = answer_one_request_behind
    with pytest.raises(NoAnswerError):
        await device.driver.read_state(1, Priority.URGENT)
    model.zones[1].setpoint, asked_at = 225.0, time.monotonic()
    await until(lambda: time.monotonic() > asked_at + 0.3)  # For two timeouts, a late reply counts as fresh.
    assert await r.write(zone(1, SET_ACTIVE), False) == "Good"
    assert model.zones[1].setpoint is None
