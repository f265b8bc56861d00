"""EUROMAP 17 through an OPC UA client."""

import pytest

from gateway.sim.links.exchange import Fault
from tests.support.serial_devices import (
    ACTUAL,
    ACTUAL_ACTIVE,
    ACTUAL_TYPE,
    IMPATIENT,
    MANUAL_OUTPUT,
    OUTPUT,
    POWER,
    SET_ACTIVE,
    SET_TYPE,
    SET_VALUES,
    SETPOINT,
    polls,
    until_errors,
    zone,
)
from tests.support.wait import until

WRITABLE = {
    "SA": SETPOINT,
    "SB": "Temperature.StandbySetValue",
    "SO": MANUAL_OUTPUT,
    "UD": "Temperature.UpperTolerance",
    "LD": "Temperature.LowerTolerance",
}


@pytest.mark.parametrize(("kind", "form", "station"), [("serial", "plain", b"12"), ("tcp", "doubled", b"1122")])
async def test_every_mnemonic_of_the_manual(controller, kind, form, station):
    r = await controller("euromap17", kind, address=12, address_format=form)
    await r.until_value(zone(2, ACTUAL), 202.0)
    await r.until_value(zone(2, OUTPUT), 32.0)
    await r.until_value("m.Parameters.DeviceIdentification", "Simulated hot runner")
    await r.until_value("m.Parameters.ActiveChannels", "2")
    await r.until_value("m.Parameters.DeviceMnemonics", lambda text: text.startswith("SASB"))
    await r.until_value("m.Parameters.StandardAnswer", "FF")
    for value, (mnemonic, member) in enumerate(WRITABLE.items(), start=41):
        assert await r.write(zone(2, member), value + 0.5) == "Good"
        assert r.device.commands[-1] == (2, mnemonic, value + 0.5)
        await r.until_value(zone(2, member), value + 0.5)
    assert await r.write(zone(2, SET_ACTIVE), False) == "Good"
    assert b"\x04" + station + b"\x0202MW>0000\x03\x25" in r.bus.requests
    used = {request[1 + len(station) :].lstrip(b"\x02")[2:4].decode() for request in r.bus.requests}
    assert used == {*WRITABLE, "CN", "DI", "DM", "FF", "PV", "CO", "SW", "MW", "UN"}


async def test_every_status_bit(controller):
    r = await controller("euromap17", zones=1)
    for bits, alarms, status in (
        ((1,), ["ProcessAlarm"], 5),
        ((2,), ["MachineAlarm"], 5),
        ((1, 4), ["OverTemperature"], 8),
        ((1, 2, 4), ["OverTemperature", "MachineAlarm"], 8),
        ((1, 5), ["UnderTemperature"], 2),
        ((1, 6), ["AboveTolerance"], 6),
        ((7,), ["BelowTolerance"], 4),
        ((11,), ["SensorFault"], 1),
        ((13,), ["CurrentDeviation"], 5),
        ((3, 8, 9, 10, 12, 14, 15, 17, 18, *range(21, 32)), [], 5),
    ):
        r.device.extra_status = sum(1 << bit for bit in bits)
        await until_errors(r, *alarms)
        await r.until_value(zone(1, "Temperature.Status"), status)
        await r.until_status(zone(1, ACTUAL), "BadSensorFailure" if 11 in bits else "Good")
    for bit, member, value in ((19, "Temperature.ActiveSetValue", 2), (20, ACTUAL_TYPE, 1)):
        await r.until_value(zone(1, member), 0)
        r.device.extra_status = 1 << bit
        await r.until_value(zone(1, member), value)
    r.device.extra_status, r.device.enabled = 0, False  # bit 16
    await r.until_value(zone(1, ACTUAL_ACTIVE), False)
    await r.until_value(zone(1, SET_ACTIVE), True)
    r.device.zones[0].on = False  # bit 0
    await r.until_value(zone(1, SET_ACTIVE), False)


async def test_the_mode_word_changes_only_the_bit_that_was_written(controller):
    r = await controller("euromap17", poll="1h")
    r.device.zones[0].on = False  # at the panel, and no poll has seen it
    assert await r.write(zone(1, SET_TYPE), 1) == "Good"
    assert await r.write(zone(1, SET_ACTIVE), True) == "Good"
    assert await r.write(POWER, False) == "Good"
    assert await r.write(POWER, True) == "Good"
    assert await r.write(zone(1, SET_TYPE), 0) == "Good"
    assert [command.value for command in r.device.commands if command.zone == 1] == [0x20, 0x21, 0x20, 0x21, 0x01]


async def test_fahrenheit_is_followed_when_the_panel_changes_to_it(controller):
    r = await controller("euromap17", poll="1h")
    r.device.fahrenheit = True
    assert await r.write(zone(1, SETPOINT), 230.0) == "Good"
    assert await r.write(zone(1, WRITABLE["UD"]), 10.0) == "Good"
    assert list(r.device.commands) == [(1, "SA", 446.0), (1, "UD", 18.0)]
    await r.restart()
    await r.until_value(zone(1, ACTUAL), 201.0)
    await r.until_value(zone(1, WRITABLE["LD"]), 15.0)


async def test_a_change_of_unit_that_leaves_the_setpoints_number_as_it_was(controller):
    r = await controller("euromap17", start=False, poll="1h")
    r.device.panel.set_setpoint(1, -40.0)  # Both units have this number for it.
    await r.start()
    await r.until_value(zone(1, SETPOINT), -40.0)
    r.device.fahrenheit = True
    assert await r.write(zone(1, SETPOINT), 230.0) == "Good"
    assert list(r.device.commands) == [(1, "SA", 446.0)]


async def test_a_setting_that_is_read_just_after_a_change_of_unit_is_shown_in_celsius(controller):
    r = await controller("euromap17", poll="1h", poll_settings="1h")
    await r.until_value(zone(1, WRITABLE["SB"]), 120.0)
    r.device.fahrenheit = True
    assert await r.write(zone(1, WRITABLE["SB"]), 120.0) == "Good"
    assert await r.read(zone(1, WRITABLE["SB"])) == (120.0, "Good")


async def test_a_controller_without_un_needs_its_unit_stated(controller):
    r = await controller("euromap17", start=False)
    r.device.unsupported = {"UN", "SB", "DI"}
    await r.start()
    await r.until_value("m.Communication.LastError", lambda text: "Set `temperature_unit`" in text)
    r.settings["devices"]["m"]["temperature_unit"] = "celsius"
    await r.reload()
    await r.until_value(zone(1, ACTUAL), 201.0)
    await r.until_status(zone(1, WRITABLE["SB"]), "BadNotSupported")
    await r.until_status("m.Parameters.DeviceIdentification", "BadNotSupported")


async def test_information_that_went_unanswered_is_asked_for_again(controller):
    r = await controller("euromap17", start=False, link=IMPATIENT)
    r.bus.inject(Fault.DROP_REQUEST, 2, when=lambda request: b"DI" in request)
    await r.start()
    await r.until_value("m.Parameters.DeviceIdentification", "Simulated hot runner")
    assert not r.bus.pending


@pytest.mark.parametrize("unit", [None, "celsius"])
async def test_a_silent_and_an_absent_channel_leave_the_others_good(controller, unit):
    r = await controller("euromap17", start=False, link=IMPATIENT, zones=3, temperature_unit=unit)
    r.device.silent_channels = {1}
    del r.device.zones[2]
    await r.start()
    await r.until_status(zone(1, ACTUAL), "BadNoCommunication")
    await r.until_status(zone(3, ACTUAL), "BadNoCommunication")
    await until_errors(r, "ZoneMissing")
    await r.until_value(zone(2, ACTUAL), 202.0)
    assert await r.write(POWER, False) == "Good"
    assert not r.device.zones[1].on


async def test_standby_lowers_the_setpoints_and_leaves_the_controllers_own_alone(controller):
    r = await controller("euromap17", standby=140)
    assert await r.write(SET_VALUES, 2) == "Good"
    assert [each.setpoint for each in r.device.zones] == [140, 140]
    await r.restart()
    await polls(r)
    await r.until_value(zone(1, SETPOINT), 200.0)
    await r.until_value(zone(1, "Parameters.StandbySetValue"), 120.0)
    assert await r.write(SET_VALUES, 0) == "Good"
    assert [each.setpoint for each in r.device.zones] == [200, 200]


async def test_silent_channels_are_probed_one_at_a_time(controller, monkeypatch):
    monkeypatch.setattr("gateway.drivers.zones.health.ABSENT_PROBE_PERIOD", 0.3)
    r = await controller("euromap17", start=False, link=IMPATIENT | {"retries": 0}, zones=3)
    r.device.silent_channels = {2, 3}
    await r.start()
    await r.until_value("m.Operation.ActiveErrors", lambda errors: [len(e.SourceNodes) for e in errors or ()] == [2])
    r.bus.requests.clear()

    def channels():
        return "".join(request[4:5].decode() for request in r.bus.requests if request[5:7] == b"PV")

    await until(lambda: channels().count("3") > 1)
    assert "23" not in channels()
    assert "2" in channels()
