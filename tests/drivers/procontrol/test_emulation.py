"""SetValueActive, EnablePower and Standby, which the protocol lacks."""

import pytest

from gateway.core.errors import StorageError
from gateway.drivers.zones.points import ACTIVE_SET_VALUE, ACTUAL_ACTIVE, SET_ACTIVE, SETPOINT, STANDBY_SETPOINT
from tests.support.procontrol import plant, polled, setpoints, written, zone
from tests.support.wait import until

POWER, MODE = "m.Operation.EnablePower", "m.Operation.ActiveSetValues"
FIRST, STANDBY, BOOST = 0, 2, 3


@pytest.fixture
def mould(rig):
    """Three zones at 225, 230 and 235 °C, and the model."""

    async def make(link=None, **settings):
        r = await rig(plant(link=link or {"timeout": "3s"}, **{"standby": 150} | settings))
        await r.until_value(POWER, True)
        return r, r.sim.devices["m"]

    return make


async def write(r, *pairs):
    for node, value in pairs:
        assert await r.write(node, value) == "Good", node


async def values(r, member):
    return [(await r.read(zone(number, member))).value for number in (1, 2, 3)]


async def test_a_zone_is_switched_off_and_gets_its_setpoint_back(mould):
    r, model = await mould()
    await write(r, (zone(2, SET_ACTIVE), False))
    await r.restart()
    await r.until_value(zone(2, SETPOINT), 230.0)
    assert await values(r, SET_ACTIVE) == await values(r, ACTUAL_ACTIVE) == [True, False, True]
    await write(r, (zone(2, SET_ACTIVE), True), (zone(2, SET_ACTIVE), True))
    assert written(model) == [(2, 2, 65516), (2, 2, 2300)]


async def test_a_setpoint_does_not_switch_a_zone_on(mould):
    r, model = await mould()
    await write(r, (zone(1, SET_ACTIVE), False), (zone(1, SETPOINT), 199.0))
    assert setpoints(model) == [None, 230, 235]
    assert await r.read(zone(1, SETPOINT)) == (199.0, "GoodLocalOverride")
    await write(r, (zone(1, SET_ACTIVE), True))
    assert setpoints(model) == [199, 230, 235]


async def test_a_zone_whose_setpoint_was_never_seen_is_not_switched_on_at_a_guess(rig):
    r = await rig(plant(link={"timeout": "3s"}), start=False)
    model = r.sim.devices["m"]
    model.zones[1].setpoint = None
    await r.start()
    await polled(r)
    assert await r.write(zone(1, SET_ACTIVE), True) == "BadInvalidState"
    await write(r, (POWER, True))
    assert not model.writes
    await write(r, (zone(1, SETPOINT), 180.0), (zone(1, SET_ACTIVE), True))
    assert written(model) == [(1, 2, 1800)]


async def test_enable_power_lets_each_zone_follow_its_own_switch(mould):
    r, model = await mould()
    await write(r, (zone(1, SET_ACTIVE), False), (POWER, False), (POWER, False))
    await r.restart()
    await r.until_value(POWER, False)
    assert await values(r, SET_ACTIVE) == [False, True, True]
    assert await values(r, ACTUAL_ACTIVE) == [False] * 3
    await write(r, (zone(1, SET_ACTIVE), True), (zone(2, SET_ACTIVE), False), (zone(3, SETPOINT), 240.0))
    assert setpoints(model) == [None] * 3
    await write(r, (POWER, True))
    assert setpoints(model) == [225, None, 240]
    assert await r.error_ids("m") == []


async def test_standby_lowers_and_never_raises(mould):
    r, model = await mould()
    await write(r, (zone(1, SETPOINT), 100.0), (zone(2, SET_ACTIVE), False), (MODE, STANDBY), (MODE, STANDBY))
    assert setpoints(model) == [100, None, 150]
    await r.restart()
    await r.until_value(MODE, STANDBY)
    assert await values(r, SETPOINT) == [100, 230, 235]
    assert await values(r, ACTIVE_SET_VALUE) == [STANDBY] * 3
    assert await values(r, STANDBY_SETPOINT) == [150] * 3
    await write(r, (zone(1, SETPOINT), 210.0), (zone(2, SET_ACTIVE), True), (zone(3, SETPOINT), 120.0))
    assert setpoints(model) == [150, 150, 120]
    await write(r, (POWER, False), (POWER, True))
    assert setpoints(model) == [150, 150, 120]
    assert await r.read(MODE) == (STANDBY, "Good")
    await write(r, (MODE, FIRST))
    assert setpoints(model) == [210, 230, 120]
    assert await values(r, ACTIVE_SET_VALUE) == [FIRST] * 3


async def test_standby_ends_while_the_power_is_off(mould):
    r, model = await mould()
    await write(r, (MODE, STANDBY), (POWER, False), (MODE, FIRST))
    assert setpoints(model) == [None] * 3
    await write(r, (POWER, True))
    assert setpoints(model) == [225, 230, 235]


@pytest.mark.parametrize(("standby", "offered"), [(None, [FIRST]), (150, [FIRST, STANDBY])])
async def test_only_what_is_safe_is_offered(mould, standby, offered):
    r, model = await mould(standby=standby)
    assert [choice.Value for choice in (await r.read(f"{MODE}.EnumValues")).value] == offered
    for value in {1, STANDBY, BOOST} - set(offered):
        assert await r.write(MODE, value) == "BadOutOfRange"
    assert not model.writes


async def test_a_change_at_the_panel_since_the_last_poll_is_what_comes_back(mould):
    r, model = await mould(poll="1h")
    model.zones[1].setpoint, model.zones[2].setpoint = 190.0, None
    await write(r, (POWER, False), (POWER, True))
    assert setpoints(model) == [190, None, 235]
    model.zones[3].setpoint = 191.0
    await write(r, (MODE, STANDBY))
    model.zones[1].setpoint = 170.0
    await write(r, (MODE, FIRST))
    assert setpoints(model) == [170, None, 191]


async def test_a_zone_switched_off_at_the_panel_is_not_switched_on_by_a_setpoint(mould):
    r, model = await mould()
    model.zones[1].setpoint = None
    await r.until_value(zone(1, SET_ACTIVE), False)
    await write(r, (zone(1, SETPOINT), 200.0))
    assert not model.writes


async def heat_at_the_panel(r, model, gateway_runs):
    if not gateway_runs:
        await r.stop()
    model.zones[2].setpoint = 260.0
    if not gateway_runs:
        await r.start()
    await r.until_value(zone(2, SETPOINT), 260.0)
    await polled(r)


@pytest.mark.parametrize("gateway_runs", [True, False])
async def test_a_zone_that_the_panel_switches_on_leaves_the_others_off(mould, gateway_runs):
    r, model = await mould()
    await write(r, (POWER, False))
    await heat_at_the_panel(r, model, gateway_runs)
    assert await r.read(POWER) == (True, "Good")
    assert await values(r, SET_ACTIVE) == [False, True, False]
    assert await r.error_ids("m") == ["SetpointDropped", "ZonesLeftOff"]
    await write(r, (POWER, True), (zone(1, SET_ACTIVE), True))
    assert setpoints(model) == [225, 260, None]


@pytest.mark.parametrize("gateway_runs", [True, False])
async def test_a_zone_that_the_panel_heats_leaves_the_others_in_standby(mould, gateway_runs):
    r, model = await mould()
    await write(r, (MODE, STANDBY))
    await heat_at_the_panel(r, model, gateway_runs)
    assert await r.read(MODE) == (STANDBY, "UncertainSubNormal")
    assert await r.error_ids("m") == ["SetpointDropped", "ZonesLeftInStandby"]
    assert setpoints(model) == [150, 260, 150]
    await write(r, (MODE, FIRST))
    assert setpoints(model) == [225, 260, 235]


async def test_a_silent_zone_does_not_keep_the_others_hot(mould, monkeypatch):
    monkeypatch.setattr("gateway.drivers.zones.health.PROBE_PERIOD", 0.2)
    monkeypatch.setattr("gateway.runtime.stops.RETRY_DELAY", 0.1)
    r, model = await mould({"timeout": "200ms"})
    model.zones[2].silent = True
    await r.until_status(zone(2, SETPOINT), "BadNoCommunication")
    assert await r.write(POWER, False) == "BadTimeout"
    assert setpoints(model) == [None, 230, None]
    assert await r.read(POWER) == (False, "UncertainSubNormal")
    assert "StopPending" in await r.error_ids("m")
    model.zones[2].silent = False
    await r.until_value(POWER, False)
    assert setpoints(model) == [None] * 3


async def test_a_remembered_setpoint_above_a_new_limit_is_not_restored(mould):
    r, model = await mould()
    await write(r, (POWER, False))
    r.settings["devices"]["m"]["limits"] = {"setpoints": {"max": 230}}
    await r.reload()
    await polled(r)
    assert await r.write(POWER, True) == "BadOutOfRange"
    assert setpoints(model) == [225, 230, None]


async def test_another_controller_under_the_old_name_inherits_nothing(mould):
    r, model = await mould()
    await write(r, (POWER, False))
    r.settings["devices"]["m"]["serial_number"] = "other"
    await r.restart()
    await polled(r)
    await write(r, (POWER, True))
    assert setpoints(model) == [None] * 3


async def full(values):
    raise StorageError("the disk is full")


async def test_what_a_full_disk_has_refused_is_saved_while_the_controller_is_unreachable(mould, monkeypatch):
    r, _ = await mould()
    saved = r.plant.devices["m"].saved
    with monkeypatch.context() as patch:
        patch.setattr(saved, "put", full)
        await write(r, (POWER, False))
        await r.sim.links["bus"].unplug()
        await r.until_status(zone(1, SETPOINT), "BadNoCommunication")
        before = dict(saved.values)
    await until(lambda: saved.values != before)


async def test_a_full_disk_holds_no_switch_off_back(mould, monkeypatch):
    r, model = await mould()
    monkeypatch.setattr(r.plant.devices["m"].saved, "put", full)
    model.zones[1].setpoint = 201.0
    await r.until_value(zone(1, SETPOINT), 201.0)
    await write(r, (POWER, False))
    assert setpoints(model) == [None] * 3
    assert await r.error_ids("m") == ["StateNotSaved"]
    assert await r.write(zone(1, SETPOINT), 20.0) == "BadResourceUnavailable"
    assert await r.read(zone(1, SETPOINT)) == (201.0, "Good")
