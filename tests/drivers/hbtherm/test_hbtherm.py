"""HB-Therm through an OPC UA client."""

import asyncio

import pytest

from gateway.core.errors import RefusedError
from tests.support.serial_devices import (
    ACTUAL,
    ACTUAL_ACTIVE,
    IMPATIENT,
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

# EWIKON's manual, 3.7.5.
REQUEST = bytes.fromhex("B1 30 30 3E 41 31 32 33 30 60 72 20 34 38")
REPLY_OF_3 = bytes.fromhex("33 30 31 33 41 30 32 37 30 2D 30 33 30 70 41 40 72 3F 34")


@pytest.mark.parametrize("kind", ["serial", "tcp"])
async def test_the_telegrams_of_the_manual(controller, kind):
    r = await controller("hbtherm", kind, zones=3, initial={"setpoint": 123, "active": True})
    assert r.bus.requests[0] == REQUEST
    simulated = r.device.respond
    r.device.respond = lambda request: REPLY_OF_3 if request[0] == 0xB3 else simulated(request)
    await r.until_value(zone(3, OUTPUT), -30.0)
    await r.until_status(zone(3, ACTUAL), "BadSensorFailure")  # its 27.0 °C is no measurement
    await r.until_value(zone(3, ACTUAL_ACTIVE), True)
    (error,) = await until_errors(r, "SensorBreak")
    assert [node.Identifier for node in error.SourceNodes] == [zone(3, "Temperature")]


async def test_every_status_bit(controller):
    r = await controller("hbtherm", address=14)
    second = r.device.zones[1]
    assert {request[0] for request in r.bus.requests} == {0xBE, 0xBF}
    for owner, name, value, alarm in (
        (second, "sensor_break", True, "SensorBreak"),
        (second, "heater_broken", True, "HeaterFault"),
        (second, "temperature", 450.0, "OverTemperature"),
        (r.device, "other_alarm", True, "CommonAlarm"),
        (r.device, "local", True, "LocalMode"),
        (r.device, "highest_setpoint", 150.0, "SetpointRefused"),
    ):
        before = getattr(owner, name)
        setattr(owner, name, value)
        await until_errors(r, alarm)
        setattr(owner, name, before)
        await until_errors(r)
    second.temperature = -43.7
    await r.until_value(zone(2, ACTUAL), -43.7)


async def test_what_the_controller_does_not_take_is_refused_and_not_shown_as_good(controller):
    r = await controller("hbtherm")
    assert await r.write(zone(1, SET_TYPE), 1) == "BadOutOfRange"  # the protocol has no manual output
    assert await r.write(zone(1, SETPOINT), 650.0) == "BadOutOfRange"

    r.device.local = True
    await r.until_status(zone(1, SETPOINT), "BadInvalidState")
    await r.until_value(zone(1, ACTUAL), 201.0)
    assert await r.write(zone(1, SETPOINT), 250.0) == "BadInvalidState"
    assert await r.write(POWER, False) == "BadInvalidState"
    r.device.commands.clear()
    r.device.local = False
    await r.until_value(zone(1, SETPOINT), 200.0)
    await polls(r)
    assert set(r.device.commands) == {(1, "r", 2000), (2, "r", 2000)}

    r.device.highest_setpoint = 150.0
    await r.until_status(zone(1, SETPOINT), "BadOutOfRange")
    assert await r.write(POWER, False) == "Good"  # a refused setpoint keeps nobody from switching off
    assert not any(each.on for each in r.device.zones)


async def test_a_silent_zone_is_given_up_alone_and_returns(controller, monkeypatch):
    monkeypatch.setattr("gateway.drivers.zones.health.PROBE_PERIOD", 0.3)
    monkeypatch.setattr("gateway.runtime.stops.RETRY_DELAY", 0.05)
    r = await controller("hbtherm", link=IMPATIENT, zones=3)
    r.device.silent_addresses = {1}
    await until_errors(r, "ZoneMissing")
    await r.until_status(zone(1, ACTUAL), "BadNoCommunication")
    await r.until_value(zone(2, ACTUAL), 202.0)

    assert await r.write(POWER, False) == "BadTimeout"
    assert [each.on for each in r.device.zones] == [True, False, False]
    await until_errors(r, "ZoneMissing", "StopPending")

    r.device.silent_addresses.clear()
    await r.until_value(zone(1, ACTUAL), 201.0)
    await until_errors(r)
    assert not any(each.on for each in r.device.zones)


async def test_a_switch_off_stays_in_the_polls_until_the_controller_reports_it(controller, monkeypatch):
    monkeypatch.setattr("gateway.runtime.stops.RETRY_DELAY", 0.05)
    r = await controller("hbtherm")
    r.device.keeps_mode = True
    assert await r.write(zone(1, SET_ACTIVE), False) == "BadTimeout"
    await until_errors(r, "StopPending")
    r.device.keeps_mode = False
    await until_errors(r)
    assert [each.on for each in r.device.zones] == [False, True]


async def test_writing_back_a_silent_zones_switch_does_not_undo_its_switch_off(controller):
    r = await controller("hbtherm", link=IMPATIENT, poll="1h")
    r.device.silent_addresses = {2}
    assert await r.write(zone(2, SET_ACTIVE), False) == "BadTimeout"
    assert (await r.read(zone(2, SET_ACTIVE))).value is True
    r.device.silent_addresses.clear()
    assert await r.write(zone(2, SET_ACTIVE), True) == "BadInvalidState"


async def test_a_write_back_that_waits_for_the_poll_which_confirms_a_switch_off_does_not_undo_it(controller):
    r = await controller("hbtherm", link=IMPATIENT, poll="1h")
    r.device.silent_addresses = {1}
    assert await r.write(zone(1, SET_ACTIVE), False) == "BadTimeout"
    r.device.silent_addresses.clear()
    driver = r.plant.devices["m"].driver
    polling = asyncio.create_task(driver.poll())
    await asyncio.sleep(0)
    with pytest.raises(RefusedError, match="old value"):
        await driver.write("Zones.Zone_1.Controller.SetValueActive", True)
    await polling
    assert not r.device.zones[0].on


async def test_a_silent_zone_does_not_keep_the_others_out_of_standby(controller):
    r = await controller("hbtherm", link=IMPATIENT, standby=140)
    r.device.silent_addresses = {1}
    assert await r.write(SET_VALUES, 2) == "BadTimeout"
    await r.until(SET_VALUES, lambda seen: seen == (2, "UncertainSubNormal"))
    r.device.silent_addresses.clear()
    await r.until_value(SET_VALUES, 2)
    assert [each.setpoint for each in r.device.zones] == [140, 140]


async def test_zones_that_the_controller_never_had_keep_nobody_from_switching(controller):
    r = await controller("hbtherm", start=False, link=IMPATIENT, zones=3)
    r.device.silent_addresses = {1, 2}
    await r.start()
    await r.until_value(zone(3, ACTUAL), 203.0)
    await r.until_value("m.Operation.ActiveErrors", lambda errors: [len(e.SourceNodes) for e in errors or ()] == [2])
    assert await r.write(POWER, False) == "Good"
    assert not r.device.zones[2].on


async def test_a_silent_controller_is_not_reported_as_missing_zones(controller, monkeypatch):
    monkeypatch.setattr("gateway.runtime.supervisor.PROBE_DELAYS", (0.02,))
    r = await controller("hbtherm", link=IMPATIENT)
    last = r.device.respond

    def falls_silent_between_two_polls(request):
        r.bus.silent = request[0] == 0xB2
        return last(request)

    r.device.respond = falls_silent_between_two_polls
    await r.until_value("m.Communication.MissedPolls", lambda missed: missed >= 7)
    assert await r.error_ids("m") == ["NoCommunication"]


async def test_a_device_write_that_fails_again_spares_the_other_zones(controller):
    r = await controller("hbtherm", link=IMPATIENT)
    assert await r.write(POWER, False) == "Good"
    simulated = r.device.respond
    r.device.respond = lambda request: None if request[0] == 0xB2 and b"`r" in request else simulated(request)
    assert await r.write(POWER, True) == "BadTimeout"
    await until(lambda: not r.device.zones[0].on)
    r.device.commands.clear()
    assert await r.write(POWER, True) == "BadTimeout"
    await polls(r)
    assert set(r.device.commands) == {(1, "a", 2000), (2, "a", 2000)}


async def test_absent_zones_cost_one_probe_a_period_and_no_connection(controller, monkeypatch):
    monkeypatch.setattr("gateway.drivers.zones.health.PROBE_PERIOD", 0)
    r = await controller("hbtherm", start=False, link={"timeout": "150ms", "retries": 0}, zones=4)
    r.device.silent_addresses = {2, 3, 4}
    await r.start()
    await r.until_value("m.Operation.ActiveErrors", lambda errors: [len(e.SourceNodes) for e in errors or ()] == [3])
    r.bus.requests.clear()
    await until(lambda: {request[0] for request in r.bus.requests} >= {0xB2, 0xB3, 0xB4})
    asked = "".join("1" if request[0] == 0xB1 else "-" for request in r.bus.requests)
    assert "--" not in asked
    assert r.bus.accepted == 1
    r.device.silent_addresses = {2}
    await r.until_value(zone(3, ACTUAL), 203.0)
    await r.until_value(zone(4, ACTUAL), 204.0)
