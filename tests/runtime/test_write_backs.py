"""An HMI is always a little behind the gateway, and its cyclic writes must not undo a change meanwhile."""

import pytest

from gateway.core.caller import Caller
from gateway.core.point import Kind, Point
from gateway.core.reading import Cell
from gateway.core.status import Status
from gateway.runtime.write_backs import MAX_HABITS, WriteBacks
from tests.support.access import ClientAccess
from tests.support.plants import hot_runners

HMI, MES = Caller("anna", session_id="1"), Caller("anna", session_id="2")
ACTIVE = "m.Zones.Zone_1.Controller.SetValueActive"
SETPOINT = "m.Zones.Zone_1.Temperature.SetValue"


class Node:
    """It shows 230, and the HMI has written that back twice."""

    def __init__(self, write_backs=2):
        self.now = 0.0
        self.habits = WriteBacks(lambda: self.now)
        self.reload(230)
        assert not any(self.refuses(230) for _ in range(write_backs))

    def reload(self, value):
        self.cell = Cell(Point("Set", Kind.DOUBLE))
        self.show(value)

    def show(self, value):
        self.now += 0.01
        self.cell.set(value, Status.BadNoCommunication if value is None else Status.Good, self.now)

    def refuses(self, value, caller=HMI, after=1.0, name="n"):
        self.now += after
        return self.habits.is_outdated(caller, name, self.cell, value)


@pytest.mark.parametrize("change", [Node.show, Node.reload])
def test_the_old_value_is_refused_until_the_client_has_had_time_to_see_the_new_one(change):
    node = Node()
    change(node, 160)
    assert [node.refuses(230, after=after) for after in (0.1, 5.5, 1, 0.1)] == [True, True, False, False]


def test_so_is_a_value_between_two_quick_changes():
    node = Node()
    node.show(200)
    node.show(160)
    assert node.refuses(200)


def test_that_time_does_not_run_while_nothing_is_shown():
    node = Node()
    node.show(None)
    assert all(node.refuses(230) for _ in range(60))
    node.show(160)
    assert node.refuses(230)


@pytest.mark.parametrize(("value", "how"), [(230, {"caller": MES}), (230, {"name": "other"}), (231, {})])
def test_a_deliberate_write_passes(value, how):
    node = Node()
    node.show(160)
    assert not node.refuses(value, **how)


def test_a_client_that_has_seen_the_change_may_undo_it():
    node = Node()
    node.show(160)
    assert not node.refuses(160, after=0.1)
    assert not node.refuses(230, after=0.1)


@pytest.mark.parametrize(("write_backs", "pause"), [(1, 0), (2, 31)])
def test_one_write_back_or_one_long_ago_is_no_habit(write_backs, pause):
    node = Node(write_backs)
    node.now += pause
    node.show(160)
    assert not node.refuses(230)


def test_the_oldest_habit_goes_when_there_are_too_many():
    node = Node()
    for number in range(MAX_HABITS):
        node.refuses(230, Caller(str(number)), after=0)
    node.show(160)
    assert not node.refuses(230)


async def test_a_late_hmi_undoes_neither_the_panel_nor_another_client(rig):
    r = await rig(hot_runners("m"))
    zone = r.sim.devices["m"].zones[1]
    zone.setpoint = 230.0
    await r.until_value(SETPOINT, 230)
    hmi = await ClientAccess.connect(r.endpoint)
    for _ in range(2):
        assert await hmi.write(SETPOINT, 230.0) == await hmi.write(ACTIVE, True) == "Good"

    zone.setpoint = 160.0
    await r.until_value(SETPOINT, 160)
    assert (await hmi.write(SETPOINT, 230.0), zone.setpoint) == ("BadInvalidState", 160)
    assert await r.write(ACTIVE, False) == "Good"
    assert (await hmi.write(ACTIVE, True), zone.setpoint) == ("BadInvalidState", None)
    await hmi.close()


async def test_a_value_that_was_shown_between_a_reload_and_the_next_write_back_is_known_as_old(rig):
    r = await rig(hot_runners("m"))
    zone = r.sim.devices["m"].zones[1]
    await r.until_value(SETPOINT, 225)
    for _ in range(2):
        assert await r.write(SETPOINT, 225.0) == "Good"
    r.settings["devices"]["m"]["poll"] = "99ms"
    await r.reload()
    for zone.setpoint in (200.0, 160.0):
        await r.until_value(SETPOINT, zone.setpoint)
    assert (await r.write(SETPOINT, 200.0), zone.setpoint) == ("BadInvalidState", 160)


async def test_a_write_back_that_a_change_has_just_overtaken_counts_for_the_habit(rig):
    r = await rig(hot_runners("m", poll="1h"), opcua=False)
    device, path, hmi = r.plant.devices["m"], SETPOINT.removeprefix("m."), Caller("anna", operator=True)
    await r.until_value(SETPOINT, 225)
    assert (await device.command_path.write(path, 225.0, hmi)).status == Status.Good
    overtaken = device.command_path.write(path, 225.0, hmi)
    device.cells[path].set(160.0, Status.Good, 1.0)
    r.sim.devices["m"].zones[1].setpoint = 160.0
    assert (
        (await overtaken).status == (await device.command_path.write(path, 225.0, hmi)).status == Status.BadInvalidState
    )
    assert not r.sim.devices["m"].writes
