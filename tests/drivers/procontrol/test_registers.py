"""Chapter 3.6 of EWIKON's manual, as an OPC UA client sees it."""

import asyncio

import pytest
from asyncua import ua

from gateway.config.loader import load
from gateway.config.problems import ConfigError
from gateway.core.errors import NoAnswerError, RefusedError
from gateway.core.status import Status
from gateway.drivers.procontrol.table import silent_gap
from gateway.drivers.zones.points import (
    ACTUAL,
    ACTUAL_ACTIVE,
    CURRENT,
    LOWER_TOLERANCE,
    MANUAL_OUTPUT,
    OUTPUT,
    SET_ACTIVE,
    SET_TYPE,
    SETPOINT,
    STATUS,
    UPPER_TOLERANCE,
)
from gateway.links.exchange.request import Line
from gateway.sim.links.exchange import Fault
from gateway.sim.modbus_slave import SlaveError
from tests.support.procontrol import controller, plant, polled, setpoints, written, zone
from tests.support.rig import write_config
from tests.support.wait import until

h = bytes.fromhex
PATIENT = {"timeout": "3s"}
WIRES = [("serial", "rtu"), ("tcp", "rtu"), ("tcp", "mbap")]
LOAD = "Controller.LoadCurrent"


@pytest.mark.parametrize(("kind", "framing"), WIRES)
async def test_every_register_is_read_and_written(rig, kind, framing):
    r = await rig(plant(kind, PATIENT, framing=framing, allow_provisional_writes=True), start=False)
    model = r.sim.devices["m"]
    model.zones[2].forced = {1: 1234, 2: 2345, 3: 56, 4: 78, 26: 91, 27: 112}
    model.zones[3].manual_output = 10
    await r.start()
    expected = {ACTUAL: 123.4, SETPOINT: 234.5, OUTPUT: 56.0, CURRENT: 7.8, UPPER_TOLERANCE: 9.1, LOWER_TOLERANCE: 11.2}
    for member, value in expected.items():
        await r.until_value(zone(2, member), value)
    for member, value in {SETPOINT: 187.6, UPPER_TOLERANCE: 7.5, LOWER_TOLERANCE: 8.5, MANUAL_OUTPUT: 42.0}.items():
        assert await r.write(zone(3, member), value) == "Good"
        assert await r.read(zone(3, member)) == (value, "Good")
    assert await r.write(zone(3, SET_TYPE), 0) == "Good"
    assert await r.write(zone(3, SET_TYPE), 1) == "BadOutOfRange"
    assert await r.write(zone(3, LOWER_TOLERANCE), -6.0) == "Good"
    assert written(model) == [(3, 2, 1876), (3, 26, 75), (3, 27, 85), (3, 3, 42), (3, 27, 60)]


@pytest.mark.parametrize(
    ("settings", "number", "value", "frame"),
    [
        ({}, 1, 10.0, "20 06 0002 0064 2F50"),  # the manual's example
        ({"write_function": "multiple", "address": 5}, 4, 50.0, "A3 10 0002 0001 02 01F4"),
        ({"first_unit": 1}, 2, 10.0, "02 06 0002 0064"),
    ],
)
async def test_a_setpoint_on_the_wire_is_one_write_and_one_read_back(rig, settings, number, value, frame):
    r = await rig(plant("serial", PATIENT, zones=4, **settings))
    await polled(r)
    requests = r.sim.links["bus"].requests
    assert await r.write(zone(number, SETPOINT), value) == "Good"
    (at,) = [at for at, request in enumerate(requests) if request[1] != 3]
    assert requests[at].startswith(h(frame))
    assert requests[at + 1][:6] == h(frame)[:1] + h("03 0001 0006")


async def test_every_state_bit(rig):
    r = await rig(plant(link=PATIENT))
    forced = r.sim.devices["m"].zones[2].forced
    for registers, alarm, source, classification, status, actual in [
        ({5: 0x01}, "BelowTolerance", "Temperature", 4, 4, "Good"),
        ({5: 0x02}, "AboveTolerance", "Temperature", 6, 6, "Good"),
        ({5: 0x04}, "CurrentDeviation", LOAD, 1, 5, "Good"),
        ({5: 0x08}, "TriacFault", LOAD, 1, 5, "Good"),
        ({5: 0x10}, "UnknownState", "", 0, 5, "Good"),
        ({5: 0x20}, "OverTemperature", "Temperature", 8, 8, "Good"),
        ({6: 0x01}, "UnknownState", "", 0, 5, "Good"),
        ({5: 0x40}, "SensorShort", "Temperature", 1, 1, "BadSensorFailure"),
        ({5: 0x80}, "SensorBreak", "Temperature", 1, 1, "BadSensorFailure"),
        ({1: 8000}, "SensorFault", "Temperature", 1, 1, "BadSensorFailure"),
    ]:
        forced.clear()
        forced |= registers
        (error,) = await r.until_value("m.Operation.ActiveErrors", lambda errors: [e.Id for e in errors] == [alarm])  # noqa: B023
        assert error.SourceNodes == [ua.NodeId(zone(2, source).rstrip("."), 6)]
        assert error.Classification == classification
        assert await r.read(zone(2, STATUS)) == (status, "Good")
        assert (await r.read(zone(2, ACTUAL))).status == actual
        assert await r.read("m.Operation.HighestActiveAlarmSeverity") == (error.Severity, "Good")
        assert await r.read(zone(1, "HighestActiveAlarmSeverity")) == (0, "Good")
    forced[1] = 7999
    await r.until_value(zone(2, ACTUAL), 799.9)
    assert await r.error_ids("m") == []


async def test_a_fault_of_several_zones_is_one_entry(rig):
    r = await rig(plant(link=PATIENT))
    zones = r.sim.devices["m"].zones
    zones[1].sensor_break = zones[3].sensor_break = zones[2].heater_broken = True
    await polled(r)
    broken, current = (await r.read("m.Operation.ActiveErrors")).value
    assert {node.Identifier for node in broken.SourceNodes} == {zone(1, "Temperature"), zone(3, "Temperature")}
    assert current.Id == "CurrentDeviation"
    assert await r.read(zone(2, CURRENT)) == (0.0, "Good")


async def test_a_value_outside_the_manuals_range_is_never_good(rig):
    r = await rig(plant(link=PATIENT, poll_settings="100ms"))
    r.sim.devices["m"].zones[1].forced |= {2: 9991, 3: 101, 4: 1000, 26: 65535}
    for member in (SETPOINT, SET_ACTIVE, OUTPUT, CURRENT, UPPER_TOLERANCE):
        assert await r.until_status(zone(1, member), "BadDeviceFailure") is None
    await r.until_status(zone(1, ACTUAL))


async def test_a_zone_that_is_off_has_no_setpoint_of_6551_degrees(rig):
    r = await rig(plant(link=PATIENT), start=False)
    r.sim.devices["m"].zones[1].setpoint = None
    await r.start()
    await r.until_value(zone(1, SET_ACTIVE), False)
    assert await r.read(zone(1, SETPOINT)) == (None, "BadOutOfService")
    assert await r.read(zone(1, ACTUAL_ACTIVE)) == (False, "Good")
    assert await r.read(zone(1, STATUS)) == (0, "Good")


async def test_a_write_that_the_controller_does_not_take(rig):
    r = await rig(plant(link=PATIENT, allow_provisional_writes=True))
    model = r.sim.devices["m"]
    node = zone(1, SETPOINT)
    await r.until_value(node, 225.0)
    for code, status in ((1, "BadInvalidState"), (2, "BadDeviceFailure"), (3, "BadOutOfRange")):

        def refuse(*_, code=code):
            raise SlaveError(code)

        model.write = refuse
        assert await r.write(node, 200.0) == status
        assert await r.read(node) == (225.0, "Good")
    del model.write
    assert await r.write(zone(1, MANUAL_OUTPUT), 7.0) == "BadInvalidState"  # the zone is in closed loop
    model.ignores_writes = True
    assert await r.write(node, 200.0) == "BadOutOfRange"
    assert await r.write(zone(1, UPPER_TOLERANCE), 3.0) == "BadOutOfRange"
    assert await r.write(zone(1, SET_ACTIVE), False) == "BadInvalidState"
    assert await r.read(node) == (225.0, "Good")
    model.ignores_writes, model.clamps, model.highest_setpoint = False, True, 300.0
    assert await r.write(node, 400.0) == "BadOutOfRange"
    assert await r.read(node) == (300.0, "Good")


async def test_a_write_without_its_answer_or_its_read_back_is_a_timeout(rig):
    r = await rig(plant(link={"retries": 0, "timeout": "300ms"}))
    await polled(r)
    end = r.sim.links["bus"]
    for value, lost in ((201.0, -1), (202.0, -2)):  # The write, and then the request after it.
        end.requests.clear()
        end.inject(Fault.DROP_REPLY, when=lambda _, lost=lost: len(end.requests) > 1 and end.requests[lost][1] == 6)
        assert await r.write(zone(1, SETPOINT), value) == "BadTimeout"
        await r.until_value(zone(1, SETPOINT), value)


@pytest.mark.parametrize(("member", "value"), [(SETPOINT, 200.0), (UPPER_TOLERANCE, 5.0)])
async def test_a_write_whose_first_read_fails_is_reported_as_not_sent(rig, member, value):
    r = await rig(plant(link={"timeout": "300ms", "retries": 0}, poll="1h"))
    await r.until_status(zone(3, UPPER_TOLERANCE))
    r.sim.links["bus"].inject(Fault.DROP_REPLY)
    assert await r.write(zone(1, member), value) == "BadNoCommunication"
    assert written(r.sim.devices["m"]) == []


@pytest.mark.parametrize("fault", [Fault.DROP_REPLY, Fault.CORRUPT])
async def test_one_spoiled_frame_in_the_first_poll_makes_no_zone_missing(rig, fault):
    r = await rig(plant(link={"timeout": "300ms"}, poll="1h"), start=False)
    r.sim.links["bus"].inject(fault, when=lambda request: request[0] == 33)
    await r.start()
    await r.until_value("m.Communication.Polls", 1)
    assert await r.read(zone(2, SETPOINT)) == (230.0, "Good")
    assert await r.error_ids("m") == []


async def test_a_zone_that_is_late_at_the_start_does_not_wait_for_the_longest_period(rig, monkeypatch):
    monkeypatch.setattr("gateway.drivers.zones.health.PROBE_PERIOD", 0.1)
    monkeypatch.setattr("gateway.drivers.zones.health.ABSENT_PROBE_PERIOD", 3600)
    r = await rig(plant(link={"retries": 0}), start=False)
    r.sim.links["bus"].inject(Fault.DROP_REQUEST, 3, when=lambda request: request[0] == 34)
    await r.start()
    await r.until_value(zone(3, SETPOINT), 235.0, timeout=10)


async def test_monitoring_only_reads_and_the_manual_output_is_provisional(rig):
    settings = plant(link=PATIENT, access="monitor", standby=150)
    settings["devices"]["n"] = controller(2)
    r = await rig(settings)
    await polled(r)
    for node, value in ((zone(1, SETPOINT), 100.0), (zone(1, SET_ACTIVE), False), ("m.Operation.EnablePower", False)):
        assert await r.write(node, value) == "BadNotWritable"
    assert await r.write(zone(1, MANUAL_OUTPUT, "n"), 5.0) == "BadNotWritable"
    await r.restart()
    await polled(r)
    assert {request[1] for request in r.sim.links["bus"].requests} == {3}


async def test_each_zone_keeps_its_own_tolerances_beside_one_that_refuses_and_one_that_is_silent(rig):
    r = await rig(plant(zones=7, poll="1h", poll_settings="1h"), opcua=False, start=False)
    model, read = r.sim.devices["m"], r.sim.devices["m"].read
    for number, each in model.zones.items():
        each.upper_limit = float(number)
    await r.start()
    await r.until_value(zone(7, UPPER_TOLERANCE), 7.0)

    def refuse_zone_2(unit, table, address, count):
        if unit == model.first_unit + 1:
            raise SlaveError(2)
        return read(unit, table, address, count)

    model.read = refuse_zone_2
    model.zones[4].silent = True
    model.zones[6].upper_limit = 60.0
    with pytest.raises(NoAnswerError, match=f"unit {model.first_unit + 3}"):
        await r.plant.devices["m"].driver.poll_settings()
    shown = [await r.read(zone(number, UPPER_TOLERANCE)) for number in model.zones]
    assert [value for value, _ in shown] == [1.0, None, 3.0, 4.0, 5.0, 60.0, 7.0]
    assert shown[1].status == "BadConfigurationError"


async def test_a_poll_that_changes_nothing_refreshes_a_zones_switches_and_gives_them_good_back(rig):
    r = await rig(plant(link=PATIENT, poll="1h"), opcua=False)
    device = r.plant.devices["m"]
    await r.until_status(zone(3, UPPER_TOLERANCE))
    cell = device.cells[f"Zones.Zone_2.{SETPOINT}"]
    source_time, fresh_at = cell.source_time, cell.fresh_at
    await device.driver.poll()
    assert cell.source_time > source_time and cell.fresh_at > fresh_at
    cell.set(cell.value, Status.UncertainNoCommunicationLastUsableValue, cell.source_time)
    await device.driver.poll()
    assert await r.read(zone(2, SETPOINT)) == (230.0, "Good")


async def test_fahrenheit(rig):
    r = await rig(plant(link=PATIENT), start=False)
    model = r.sim.devices["m"]
    model.fahrenheit = True
    model.zones[1].forced = {1: 2120, 2: 3920, 26: 180}
    await r.start()
    for member, value in {ACTUAL: 100.0, SETPOINT: 200.0, UPPER_TOLERANCE: 10.0}.items():
        await r.until_value(zone(1, member), value)
    assert await r.write(zone(2, SETPOINT), 250.0) == "Good"
    assert await r.write(zone(2, LOWER_TOLERANCE), 5.0) == "Good"
    assert await r.write(zone(2, SETPOINT), 540.0) == "BadOutOfRange"  # 1004 °F
    assert await r.write(zone(2, SET_ACTIVE), False) == "Good"
    model.fahrenheit = False
    assert await r.write(zone(2, SET_ACTIVE), True) == "Good"
    assert written(model) == [(2, 2, 4820), (2, 27, 90), (2, 2, 65516), (2, 2, 2500)]


@pytest.mark.parametrize("periods", [{"poll": "10ms"}, {"poll": "1h", "poll_settings": "10ms"}])
async def test_a_change_of_unit_at_the_panel_never_shows_as_a_temperature(rig, periods):
    r = await rig(plant(link=PATIENT, **periods), opcua=False)
    model, requests = r.sim.devices["m"], r.sim.links["bus"].requests
    await r.until_status(zone(3, UPPER_TOLERANCE))
    seen = set()
    for number in model.zones:
        for member in (SETPOINT, UPPER_TOLERANCE):
            r.plant.devices["m"].cells[f"Zones.Zone_{number}.{member}"].watch(lambda cell: seen.add(cell.value))

    def respond(request, answer=model.respond):
        model.fahrenheit ^= len(requests) % 13 == 0  # so at each place of a round in turn
        return answer(request)

    model.respond = respond
    await until(lambda: len(requests) > 200)
    assert seen <= {15.0, 220.0, 225.0, 230.0, 235.0}


@pytest.mark.parametrize(("member", "attribute"), [(SETPOINT, "setpoint"), (UPPER_TOLERANCE, "upper_limit")])
async def test_a_change_of_unit_just_after_it_was_read_for_a_jump(rig, member, attribute):
    r = await rig(plant(link=PATIENT, poll="1h", poll_settings="1h"), opcua=False)
    model, driver, read = r.sim.devices["m"], r.plant.devices["m"].driver, r.sim.devices["m"].read
    await r.until_status(zone(3, UPPER_TOLERANCE))
    setattr(model.zones[2], attribute, 100.0)

    def read_and_switch(unit, table, address, count):
        registers = read(unit, table, address, count)
        model.fahrenheit |= (unit, address) == (33, 94)
        return registers

    model.read = read_and_switch
    await (driver.poll() if member == SETPOINT else driver.poll_settings())
    assert model.fahrenheit
    assert await r.read(zone(2, member)) == (100.0, "Good")


async def test_a_tolerance_that_changes_while_its_write_back_waits_for_the_zone_is_not_sent(rig):
    r = await rig(plant(link=PATIENT, poll="1h", poll_settings="1h"), opcua=False)
    device, first = r.plant.devices["m"], r.sim.devices["m"].zones[1]
    await r.until_status(zone(3, UPPER_TOLERANCE))
    values = {SETPOINT: 200.0, UPPER_TOLERANCE: 15.0}
    writes = [device.driver.write(f"Zones.Zone_1.{member}", value) for member, value in values.items()]
    results = asyncio.gather(*writes, return_exceptions=True)
    await asyncio.sleep(0)
    first.upper_limit = 4.0
    device.publish(f"Zones.Zone_1.{UPPER_TOLERANCE}", 4.0)
    assert [type(result) for result in await results] == [type(None), RefusedError]
    assert first.upper_limit == 4


async def test_a_unit_that_is_changed_and_changed_back_between_two_polls(rig):
    """The raw values are then what they were, and the unit that was read in between no longer holds."""
    r = await rig(plant(link=PATIENT, poll="1h", poll_settings="1h"), opcua=False)
    model, driver = r.sim.devices["m"], r.plant.devices["m"].driver
    await r.until_status(zone(3, UPPER_TOLERANCE))
    model.fahrenheit = True
    await driver.poll_settings()
    model.fahrenheit = False
    await driver.poll()
    assert await r.read(zone(1, SETPOINT)) == (225.0, "Good")


async def test_a_setpoint_in_fahrenheit_is_not_sent_to_a_panel_that_has_gone_back_to_celsius(rig):
    r = await rig(plant(link=PATIENT, poll="1s"), start=False, opcua=False)
    model = r.sim.devices["m"]
    model.fahrenheit = True
    await r.start()
    await r.until_status(zone(3, UPPER_TOLERANCE))
    model.fahrenheit = False
    assert await r.write(zone(1, SETPOINT), 200.0) == "Good"
    assert written(model) == [(1, 2, 2000)]


@pytest.mark.parametrize("is_on", [False, True])
async def test_a_change_of_unit_while_the_mould_is_unplugged_sends_no_setpoint_in_the_old_one(rig, is_on):
    """No raw value shows the change: the sensor is open, and the zone is off or the controller keeps its number."""
    r = await rig(plant(link=PATIENT, poll="1h", poll_settings="1h"), start=False)
    model = r.sim.devices["m"]
    model.fahrenheit = model.zones[1].sensor_break = True
    await r.start()
    await r.until_status(zone(3, UPPER_TOLERANCE))
    if is_on:
        model.fahrenheit, model.zones[1].setpoint = False, 437.0
        assert await r.write(zone(1, SETPOINT), 225.5) == "Good"
    else:
        assert await r.write(zone(1, SET_ACTIVE), False) == "Good"
        model.fahrenheit = False
        assert await r.write(zone(1, SET_ACTIVE), True) == "Good"
    assert model.zones[1].setpoint == (225.5 if is_on else 225.0)


async def test_96_zones_with_names_take_one_request_each(rig):
    r = await rig(plant(link=PATIENT, zones=96, address=5, zone_names={1: "Düse 1", 96: "Manifold"}, poll="1h"))
    await r.until_status(zone(96, LOWER_TOLERANCE))
    requests = [request[:6] for request in r.sim.links["bus"].requests]
    unit = [h("A0 03 005E 0001")]
    process, limits = ([bytes([n]) + h(pdu) for n in range(160, 256)] for pdu in ("03 0001 0006", "03 001A 0002"))
    assert requests == unit + process + unit + limits
    assert [(await r.read(zone(n, "Name"))).value for n in (1, 2, 96)] == ["Düse 1", "Zone 2", "Manifold"]
    assert await r.write(zone(96, "Name"), "Verteiler") == "Good"
    assert await r.write("m.Operation.EnablePower", False) == "Good"
    assert setpoints(r.sim.devices["m"]) == [None] * 96
    await r.restart()
    assert await r.read(zone(96, "Name")) == ("Verteiler", "Good")


async def test_zones_that_are_missing_leave_the_others_good_and_come_back(rig, monkeypatch):
    monkeypatch.setattr("gateway.drivers.zones.health.PROBE_PERIOD", 0.5)
    r = await rig(plant(zones=4), start=False)
    model = r.sim.devices["m"]
    del model.zones[4]
    await r.start()
    await r.until_status(zone(4, ACTUAL), "BadNoCommunication")
    model.zones[1].silent = True
    await r.until_status(zone(1, ACTUAL), "BadNoCommunication")
    (missing,) = await r.until_value("m.Operation.ActiveErrors", lambda errors: len(errors) == 1)
    assert (missing.Id, len(missing.SourceNodes)) == ("ZoneMissing", 2)
    await r.until_status(zone(2, ACTUAL))
    model.zones[1].silent = False
    await r.until_status(zone(1, ACTUAL))
    assert await r.write("m.Operation.EnablePower", False) == "Good"  # a zone that never was there is no obstacle


async def test_another_kind_of_device_is_named(rig):
    r = await rig(plant(zones=1), start=False)
    r.sim.devices["m"].zones[1].forced[94] = 7
    await r.start()
    await r.until_value("m.Communication.LastError", lambda text: "no pro CONTROL" in text)
    assert (await r.read(zone(1, ACTUAL))).status.startswith("Bad")


def test_the_silent_gap_is_the_manuals():
    gaps = [silent_gap(Line(baud)) * 1000 for baud in (1200, 2400, 4800, 9600, 19200, 38400)]
    assert gaps == pytest.approx([32.5, 17.5, 10, 7.5, 5, 5])


@pytest.mark.parametrize(
    ("devices", "words"),
    [
        ([controller(8)], "255 is the last"),
        ([controller(7, zones=33)], "224 to 256"),
        ([controller(zones=97)], "96"),
        ([controller(1, zones=33), controller(2)], "unit 64"),
        ([controller(zone_names=list("abcd"))], "no zone 4"),
    ],
)
def test_settings_that_cannot_work(tmp_path, devices, words):
    settings = plant() | {"devices": {f"m{number}": device for number, device in enumerate(devices)}}
    with pytest.raises(ConfigError, match=words):
        load(write_config(tmp_path, settings))
