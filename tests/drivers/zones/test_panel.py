"""An operator and an HMI that writes back, with each driver that reads and each reading of its manual."""

import asyncio

import pytest

from gateway.sim.links.exchange import Fault
from tests.support import serial_devices
from tests.support.procontrol import plant
from tests.support.serial_devices import ACTUAL, POWER, SET_ACTIVE, SET_VALUES, SETPOINT, polls, zone
from tests.support.wait import until

FIRST, STANDBY = 0, 2
ZONES = (1, 2, 3)
TOLERANCE = "Temperature.UpperTolerance"
FE3_TABLE = {"setpoint": "P00", "actual": "PII", "status": "PSS"}
MODBUS_ROWS = """name,member,table,address,stride,type,scale,unit,access,off,bit
Actual,Temperature.ActualValue,input,0,1,int16,0.1,°C,r,,
Setpoint,Temperature.SetValue,holding,0,1,int16,0.1,°C,rw,{off},
"""
MODBUS_SWITCH = "Switch,Controller.SetValueActive,coil,0,1,bool,,,rw,,\n"
MACHINES = {
    "procontrol": ("procontrol-modbus", {}, {}),
    "procontrol-erasing": ("procontrol-modbus", {}, {"off_erases_setpoint": True}),
    "fe3": ("fe3", {"parameters": FE3_TABLE}, {}),
    "fe3-zero-is-off": ("fe3", {"parameters": FE3_TABLE}, {"zero_shows_as_off": True}),
    "fe3-mode": ("fe3", {"parameters": FE3_TABLE | {"mode": "P10"}}, {"acknowledges_with_checksum": True}),
    "euromap17": ("euromap17", {}, {}),
    "modbus-off-value": ("modbus", {"points": MODBUS_ROWS.format(off=0)}, {}),
    "modbus-switch": ("modbus", {"points": MODBUS_ROWS.format(off="") + MODBUS_SWITCH}, {}),
}


class Mould:
    """Three zones at 230 °C, a client, and the panel."""

    def __init__(self, r):
        self.r = r
        self.model = r.sim.devices["m"]
        self.panel = self.model.panel

    async def begin(self, serial_number):
        """Another serial number gives a driver that knows nothing."""
        await self.at_panel(dict.fromkeys(ZONES, 230.0), seen=False)
        self.r.settings["devices"]["m"]["serial_number"] = serial_number
        await self.r.reload()
        await self.r.until_value(POWER, True)
        await self.r.until_status(zone(3, ACTUAL))

    async def at_panel(self, setpoints, *, seen=True):
        for number, celsius in setpoints.items():
            if celsius is not None:
                self.panel.set_setpoint(number, celsius)
            self.panel.switch(number, celsius is not None)
        if seen:
            await polls(self.r, 2)

    async def write(self, node, value):
        assert await self.r.write(node, value) == "Good", node

    async def write_back(self, *members):
        for node in (POWER, SET_VALUES, *(zone(number, member) for member in members for number in ZONES)):
            await self.r.write(node, (await self.r.read(node)).value)

    @property
    def heats_to(self):
        return [self.panel.heats_to(number) for number in ZONES]

    @property
    def received(self):
        return list(self.model.writes if hasattr(self.model, "writes") else self.model.commands)


async def writing_back_after_the_panel_heats_one_zone_heats_no_other(mould):
    await mould.write(POWER, False)
    await mould.at_panel({1: 200.0})
    await mould.write_back(SET_ACTIVE, SETPOINT)
    assert mould.heats_to == [200, None, None]
    assert "ZonesLeftOff" in await mould.r.error_ids("m")


async def writing_back_in_standby_raises_no_zone(mould):
    await mould.write(SET_VALUES, STANDBY)
    await mould.at_panel({2: 160.0})
    await mould.write_back(SETPOINT, SET_ACTIVE)
    assert mould.heats_to == [150, 160, 150]


async def a_repeated_setpoint_sends_nothing_and_does_not_undo_the_panel(mould):
    received = mould.received
    await mould.write(zone(1, SETPOINT), 230.0)
    await mould.at_panel({1: None}, seen=False)
    for _ in range(3):
        await mould.write(zone(1, SETPOINT), 230.0)
    assert mould.heats_to == [None, 230, 230]
    assert mould.received == received


async def off_and_on_at_the_panel_in_standby_loses_no_setpoint(mould):
    await mould.write(SET_VALUES, STANDBY)
    await mould.at_panel({2: None})
    mould.panel.switch(2, True)
    await polls(mould.r, 2)
    await mould.write(SET_VALUES, FIRST)
    assert mould.heats_to == [230, 230, 230]


async def a_setpoint_for_a_zone_that_is_off_is_never_lost_in_silence(mould):
    await mould.write(zone(1, SET_ACTIVE), False)
    received = mould.received
    await mould.write(zone(1, SETPOINT), 199.0)
    is_held = mould.received == received
    assert mould.heats_to[0] is None
    assert await mould.r.read(zone(1, SETPOINT)) == (199.0, "GoodLocalOverride" if is_held else "Good")
    assert ("SetpointHeld" in await mould.r.error_ids("m")) == is_held
    await mould.at_panel({1: 210.0})
    assert await mould.r.read(zone(1, SETPOINT)) == (210.0, "Good")
    assert ("SetpointDropped" in await mould.r.error_ids("m")) == is_held


async def the_zones_that_a_smaller_mould_leaves_unused_stay_off(mould):
    await mould.write(POWER, False)
    await mould.at_panel({2: 180.0}, seen=False)
    await mould.write(POWER, True)
    assert mould.heats_to == [None, 180, None]


@pytest.mark.parametrize("machine", MACHINES)
async def test_the_panel_wins(rig, tmp_path, machine):
    driver, settings, readings = MACHINES[machine]
    if driver == "modbus":
        (tmp_path / "points.csv").write_text(settings["points"], encoding="utf-8")
        settings = {"points": tmp_path / "points.csv"}
    plant = serial_devices.plant(driver, link={"timeout": "5s"}, zones=3, standby=150, poll="30ms", **settings)
    mould = Mould(await rig(plant))
    for name, value in readings.items():
        setattr(mould.model, name, value)
    for case in (
        writing_back_after_the_panel_heats_one_zone_heats_no_other,
        writing_back_in_standby_raises_no_zone,
        a_repeated_setpoint_sends_nothing_and_does_not_undo_the_panel,
        off_and_on_at_the_panel_in_standby_loses_no_setpoint,
        a_setpoint_for_a_zone_that_is_off_is_never_lost_in_silence,
        the_zones_that_a_smaller_mould_leaves_unused_stay_off,
    ):
        await mould.begin(case.__name__[:40])
        await case(mould)


@pytest.mark.parametrize("change", [{"access": "monitor"}, {"serial_number": "2"}])
async def test_enable_power_is_false_while_no_zone_heats(rig, change):
    r = await rig(serial_devices.plant("procontrol-modbus", zones=3, link={"timeout": "5s"}))
    panel = r.sim.devices["m"].panel
    await r.until_value(POWER, True)
    assert await r.write(POWER, False) == "Good"
    r.settings["devices"]["m"] |= change
    await r.reload()
    await polls(r, 2)
    assert await r.read(POWER) == (False, "Good")
    if "serial_number" in change:
        assert "SavedDataLeft" in await r.error_ids("m")
        r.settings["devices"]["m"] |= {"serial_number": "3", "previous_serial_number": "1"}
        await r.reload()
        await r.until_value(POWER, False)
        assert await r.write(POWER, True) == "Good"
        assert [panel.heats_to(number) for number in ZONES] == [225, 230, 235]
    else:
        panel.switch(2, True)
        await r.until_value(POWER, True)


@pytest.mark.parametrize(("driver", "result"), [("procontrol-modbus", "BadTimeout"), ("euromap17", "Good")])
async def test_a_setpoint_that_arrives_just_before_the_panel_switches_off_is_not_called_refused(rig, driver, result):
    r = await rig(serial_devices.plant(driver, link={"timeout": "400ms"}, poll="1h"))
    model = r.sim.devices["m"]
    await r.until_status(zone(2, ACTUAL))
    for number, replies in ((1, True), (2, False)):

        def respond(request, number=number, replies=replies):
            reply = type(model).respond(model, request)
            if model.panel.heats_to(number) != 180:
                return reply
            model.panel.switch(number, False)
            return reply if replies else None

        model.respond = respond
        assert await r.write(zone(number, SETPOINT), 180.0) == result
        assert model.panel.heats_to(number) is None


async def test_a_switch_on_whose_reply_is_lost_is_not_repeated_over_the_panel(rig):
    r = await rig(serial_devices.plant("procontrol-modbus", link={"timeout": "400ms"}, poll="1h"))
    model = r.sim.devices["m"]
    await r.until_status(zone(2, ACTUAL))
    assert await r.write(zone(1, SET_ACTIVE), False) == "Good"

    def respond(request):
        reply = type(model).respond(model, request)
        if model.panel.heats_to(1) is None:
            return reply
        model.panel.switch(1, False)
        return None

    model.respond = respond
    assert await r.write(zone(1, SET_ACTIVE), True) == "BadTimeout"
    assert [write.value for write in model.writes] == [65516, 2250]


async def test_a_lost_setpoint_is_not_called_good_because_the_old_one_is_a_step_away(rig):
    r = await rig(plant(link={"timeout": "300ms", "retries": 1}, poll="1h"))
    await r.until_value(zone(1, SETPOINT), 225.0)
    r.sim.links["bus"].inject(Fault.DROP_REQUEST, when=lambda request: request[1] == 6)
    assert await r.write(zone(1, SETPOINT), 225.1) == "BadTimeout"
    assert r.sim.devices["m"].zones[1].setpoint == 225.0


async def test_a_setpoint_that_a_switch_off_has_erased_unread_is_marked_as_perhaps_old(rig):
    r = await rig(plant(link={"timeout": "300ms", "retries": 0}, poll="1h", poll_settings="1h"))
    model = r.sim.devices["m"]
    await r.until_status(zone(3, TOLERANCE))
    model.panel.set_setpoint(1, 180.0)
    r.sim.links["bus"].inject(Fault.DROP_REPLY, 2)  # The switch-off tries to read the zone twice.
    assert await r.write(zone(1, SET_ACTIVE), False) == "Good"
    assert await r.write(zone(1, SET_ACTIVE), True) == "Good"
    assert (model.panel.heats_to(1), await r.error_ids("m")) == (225.0, ["SetpointUnchecked"])
    assert await r.write(zone(1, SETPOINT), 180.0) == "Good"
    assert await r.error_ids("m") == []


@pytest.mark.parametrize(("member", "old"), [(SETPOINT, 225.0), (TOLERANCE, 15.0)])
async def test_an_ignored_write_is_not_good_because_the_old_value_is_a_step_away(rig, member, old):
    r = await rig(plant(link={"timeout": "5s"}))
    await r.until_value(zone(1, member), old)
    r.sim.devices["m"].ignores_writes = True
    assert [await r.write(zone(1, member), old + more) for more in (0.1, 0.04)] == ["BadOutOfRange", "Good"]


async def test_a_lower_setting_whose_reply_is_lost_is_not_repeated_over_the_panel(rig):
    r = await rig(plant(link={"timeout": "300ms", "retries": 1}, poll="1h", poll_settings="1h"))
    await r.until_status(zone(3, TOLERANCE))
    r.sim.links["bus"].inject(Fault.DROP_REPLY, when=lambda request: request[1] == 6)
    assert await r.write(zone(1, TOLERANCE), 8.0) == "BadTimeout"
    assert len(r.sim.devices["m"].writes) == 1


@pytest.mark.parametrize("switch", [POWER, zone(1, SET_ACTIVE)])
async def test_a_read_from_before_a_switch_off_does_not_confirm_it(rig, switch):
    r = await rig(plant(link={"timeout": "5s"}, poll="1h", poll_settings="1h"))
    model, line = r.sim.devices["m"], r.sim.links["bus"]
    await r.until_status(zone(3, TOLERANCE))
    assert await r.write(zone(1, SET_ACTIVE), False) == "Good"
    line.requests.clear()
    line.inject(Fault.LATE, delay=0.5)
    write_back = asyncio.create_task(r.write(zone(1, SETPOINT), 225.0))
    await until(lambda: line.requests)
    model.panel.switch(1, True)
    assert (await r.write(switch, False), model.panel.heats_to(1)) == ("Good", None)
    await write_back
    assert await r.read(switch) == (False, "Good")
