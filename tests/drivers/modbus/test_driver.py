"""Point tables on simulated devices, through an OPC UA client."""

import asyncio
import itertools

import pytest

from gateway.core.errors import CommunicationError
from gateway.core.status import Status, is_bad
from gateway.links.exchange.gate import Priority
from gateway.sim.modbus_slave import NoReplyError, SlaveError
from tests.support.tools import ROOT, free_port
from tests.support.wait import until, until_polled

EXAMPLES = ROOT / "config" / "tables"
QUICK = {"timeout": "120ms", "retries": 0, "quiet": "1ms"}
ZONE = "d.Zones.Zone_2"
REGISTERS = "name,table,address,type,access\n" + "".join(f"R{n},holding,{2 * n},uint16,rw\n" for n in range(20))
SIMPLE_ZONES = """name,table,address,type,scale,unit,access,member,stride,off,invalid
Ist,input,0,int16,0.1,°F,r,Temperature.ActualValue,1,,>=8000
Soll,holding,0,uint16,0.1,°F,rw,Temperature.SetValue,2,0,
Band,holding,1,uint16,0.1,°F,rw,Temperature.UpperTolerance,2,,
"""


@pytest.fixture
def start(rig, tmp_path):
    async def run(table, link=None, **settings):
        if isinstance(table, str):
            (tmp_path / "table.csv").write_text(table, encoding="utf-8")
            table = tmp_path / "table.csv"
        device = {"driver": "modbus", "link": "l", "points": table, "serial_number": "9", "access": "control"}
        device |= {"poll": "100ms", "poll_settings": "300ms"} | settings
        link = {"timeout": "1s"} | (link or {"type": "tcp", "host": "127.0.0.1", "port": free_port()})
        r = await rig({"links": {"l": link}, "devices": {"d": device}})
        await r.until_value("d.Communication.State", 1)
        return r, r.sim.devices["d"]

    return run


async def polls(r, count=2):
    await until_polled(r, "d", count)


async def test_the_meter_on_a_serial_line(start, tmp_path):
    link = {"type": "serial", "port": str(tmp_path / "tty"), "parity": "none"}
    r, sim = await start(EXAMPLES / "meter.csv", link, address=7, manufacturer="Acme")
    sim.frozen = True
    sim.tables["input"] |= {0: 0x4366, 1: 0x8000, 4: 0xFFFF, 5: 0xFC18}
    await r.until_value("d.Points.Voltage", 230.5)
    await r.until_value("d.Points.Power", -1.0)
    await r.until_value("d.Points.Firmware", "Firmware")
    voltage = await r.client.nodes.objects.get_child(["2:DeviceSet", "6:Device_Acme_9", "5:Points", "6:Voltage"])
    assert (await (await voltage.get_child("0:EngineeringUnits")).read_value()).DisplayName.Text == "V"
    assert await r.write("d.Points.PowerLimit", 70.1) == "BadOutOfRange"
    assert await r.write("d.Points.Voltage", 1.0) == "BadNotWritable"
    assert list(sim.writes) == []
    assert await r.write("d.Points.PowerLimit", 12.3) == "Good"
    assert list(sim.writes) == [(6, "holding", 0, (123,))]


async def test_each_poll_class_is_read_at_its_own_rate_and_after_an_outage(start):
    r, sim = await start(EXAMPLES / "meter.csv", poll_settings="1h")
    await polls(r, 4)
    assert sim.reads.count(("input", 0, 7)) >= 4
    assert (sim.reads.count(("input", 10, 2)), sim.reads.count(("holding", 100, 8))) == (1, 1)
    await r.sim.links["l"].unplug()
    await r.until_status("d.Points.Firmware", "BadNoCommunication")
    assert await r.write("d.Points.PowerLimit", 1.0) == "BadNoCommunication"
    sim.set("Points.Firmware", "2.0")
    await r.sim.links["l"].plug()
    await r.until_value("d.Points.Firmware", "2.0")
    assert list(sim.writes) == []


async def test_a_missing_register_spoils_only_its_own_point(start):
    r, sim = await start(REGISTERS, poll_settings="1h")
    await polls(r)
    assert sim.reads[-1] == ("holding", 0, 39)
    sim.missing = {("holding", 10), ("holding", 27)}  # a point, and a gap between two
    await r.until_status("d.Points.R5", "BadConfigurationError")
    await polls(r, 3)
    sim.reads.clear()
    await polls(r)
    assert set(sim.reads) == {("holding", 0, 9), ("holding", 12, 15), ("holding", 28, 11)}
    assert [n for n in range(20) if (await r.read(f"d.Points.R{n}")).status != "Good"] == [5]
    assert await r.error_ids("d") == ["PointsMissing"]
    assert (await r.read("d.Communication.MissedPolls")).value == 0


async def test_a_device_that_refused_everything_for_a_while_is_read_in_blocks_again(start):
    r, sim = await start(REGISTERS)
    sim.exception = 2
    await r.until_status("d.Points.R19", "BadConfigurationError")
    sim.exception = None
    await r.until_status("d.Points.R19")
    await until(lambda: sim.reads[-1] == ("holding", 0, 39))
    sim.exception = 4
    await r.until_status("d.Points.R0", "BadDeviceFailure")
    sim.exception, sim.longest_read = None, 16
    await polls(r, 4)
    sim.reads.clear()
    await polls(r)
    assert max(count for _, _, count in sim.reads) <= 16
    assert {(await r.read(f"d.Points.R{n}")).status for n in range(20)} == {"Good"}


async def test_a_write_is_good_only_if_the_device_has_it(start):
    r, sim = await start(REGISTERS, single_writes=False, limits={"Points.R1": {"max": 50}})
    sim.ignores_writes = True
    assert await r.write("d.Points.R0", 201) == "BadTimeout"
    assert await r.read("d.Points.R0") == (200, "Good")
    sim.ignores_writes = False
    assert await r.write("d.Points.R1", 51) == "BadOutOfRange"
    assert await r.write("d.Points.R1", 50) == "Good"
    assert list(sim.writes) == [(16, "holding", 0, (201,)), (16, "holding", 2, (50,))]


async def test_the_contacts_of_a_pro_control(start):
    r, sim = await start(EXAMPLES / "procontrol-contacts.yaml")
    assert await r.error_ids("d") == []
    sim.tables["discrete"] |= {0: 1, 2: 0}
    await r.until_value("d.Operation.HighestActiveAlarmSeverity", 800)
    assert await r.error_ids("d") == ["AlarmOrBrokenWire", "Warning"]
    sim.exception = 4
    await r.until_status("d.Points.Warning", "BadDeviceFailure")
    await polls(r)
    assert await r.error_ids("d") == ["AlarmOrBrokenWire", "Warning"]
    sim.exception = None
    assert await r.write("d.Points.Standby", True) == "Good"
    await r.restart()
    await r.until_value("d.Points.Standby", True)
    assert list(sim.writes) == [(5, "coil", 3, (1,))]


async def test_the_hot_runner_example_is_a_whole_hrd(start):
    r, sim = await start(EXAMPLES / "hot-runner.csv", zones=18, zone_names=["Nozzle"])
    device = r.plant.devices["d"]
    await until(lambda: all(cell.status == 0 for cell in device.cells.values()))
    assert (device.description.browse_name, (await r.read("d.Zones.Zone_1.Name")).value) == ("HRD_Modbus_9", "Nozzle")
    sim.frozen = True
    sim.tables["input"] |= {104: 2315, 107: 0b100}
    await r.until_value(f"{ZONE}.Temperature.ActualValue", 231.5)
    await r.until_value(f"{ZONE}.Temperature.Status", 6)
    assert await r.error_ids("d") == ["AboveTolerance"]
    sim.tables["input"][107] = 0b1
    await r.until_status(f"{ZONE}.Temperature.ActualValue", "BadSensorFailure")
    assert await r.error_ids("d") == ["SensorBreak"]
    sim.tables["input"] |= {104: 32767, 107: 0}
    await r.until_value(f"{ZONE}.HighestActiveAlarmSeverity", 800)
    assert list(sim.writes) == []

    assert await r.write(f"{ZONE}.Temperature.SetValue", 245.5) == "Good"
    assert await r.write(f"{ZONE}.Controller.SetValueType", 1) == "Good"
    assert await r.write("d.Zones.Zone_18.Controller.SetValueActive", False) == "Good"
    assert await r.write("d.Operation.ActiveSetValues", 2) == "Good"
    assert await r.write("d.Operation.ActiveSetValues", 3) == "BadOutOfRange"
    assert await r.write("d.Operation.EnablePower", False) == "Good"
    assert await r.call("d.Operation.ResetAllErrors") == ("Good", ())
    assert [write[1:] for write in sim.writes] == [
        ("holding", 105, (2455,)),
        ("holding", 106, (2,)),
        ("holding", 11, (0b01,)),
        ("holding", 1, (1,)),
        ("coil", 0, (0,)),
        ("holding", 2, (1,)),
    ]
    await r.until_value(f"{ZONE}.Temperature.ActiveSetValue", 2)
    await r.until_value(f"{ZONE}.Controller.ActualType", 1)
    await r.until_value(f"{ZONE}.Controller.ActualValueActive", False)
    assert await r.read(f"{ZONE}.Controller.SetValueActive") == (True, "Good")


async def test_a_device_with_only_setpoints_in_fahrenheit_gets_switches_and_standby(start):
    r, sim = await start(SIMPLE_ZONES, zones=2, standby=100)
    holding = sim.tables["holding"]
    assert await r.write(f"{ZONE}.Temperature.SetValue", 200.0) == "Good"
    assert await r.write(f"{ZONE}.Temperature.UpperTolerance", 5.0) == "Good"
    assert (holding[2], holding[3]) == (3920, 90)
    assert await r.write("d.Operation.ActiveSetValues", 2) == "Good"
    assert (holding[0], holding[2]) == (2120, 2120)
    assert await r.write("d.Operation.EnablePower", False) == "Good"
    assert (holding[0], holding[2]) == (0, 0)
    sent = len(sim.writes)
    await r.restart()
    await r.until_value(f"{ZONE}.Temperature.SetValue", 200.0)
    await r.until_value(f"{ZONE}.Controller.ActualValueActive", False)
    assert len(sim.writes) == sent
    assert await r.write("d.Operation.ActiveSetValues", 0) == "Good"
    assert await r.write("d.Operation.EnablePower", True) == "Good"
    assert (holding[0], holding[2]) == (4280, 3920)

    sim.missing = {("holding", 2)}
    await r.until_status(f"{ZONE}.Temperature.SetValue", "BadConfigurationError")
    await r.until_status(f"{ZONE}.Controller.SetValueActive", "BadConfigurationError")
    await r.until_value("d.Zones.Zone_1.Temperature.SetValue", 220.0)


async def test_zones_without_a_switch_do_not_claim_to_heat(start):
    r, _ = await start(SIMPLE_ZONES.replace(",2,0,", ",2,,"), zones=2)
    await r.until_status(f"{ZONE}.Controller.ActualValueActive", "BadNotSupported")
    assert await r.write(f"{ZONE}.Controller.SetValueActive", False) == "BadNotWritable"
    assert await r.write("d.Operation.EnablePower", False) == "BadNotWritable"


ODD_ROWS = """name,table,address,type,scale,access,write_address,scale_register,register_bits,bit
Split,input,88,int16,0.1,rw,188,,,
Blind,holding,90,uint16,,w,,,,
Power,holding,10,int16,,rw,,Power_SF,,
Power_SF,holding,11,sunssf,,r,,,,
Flow,holding,7001,float32,,rw,,,32,
Total,holding,7003,uint32,,r,,,32,
Year,holding,20,bcd16,,rw,,,,
Lamp,holding,21,bool,,rw,,,,3
"""


async def test_split_and_write_only_addresses_scale_registers_wide_registers_and_bcd_over_ascii(start):
    r, sim = await start(ODD_ROWS, framing="ascii", identify=True, mask_writes=True)
    sim.frozen = True
    holding = sim.tables["holding"]
    holding |= {10: 2301, 11: 0xFFFF, 7001: 0x47F12000, 7003: 70_000, 20: 0x2026, 21: 0x8001}
    for name, value in (("Power", 230.1), ("Flow", 123456.0), ("Total", 70_000), ("Year", 2026)):
        await r.until_value(f"d.Points.{name}", value)
    for name, value in (("Split", 20.5), ("Blind", 7), ("Power", 100.5), ("Flow", 1.5), ("Year", 1999), ("Lamp", True)):
        assert await r.write(f"d.Points.{name}", value) == "Good"
    assert [(write.function, write.address, *write.values) for write in sim.writes] == [
        (6, 188, 205),
        (6, 90, 7),
        (6, 10, 1005),
        (16, 7001, 0x3FC00000),
        (6, 20, 0x1999),
        (22, 21, 0x8009),
    ]
    assert (await r.read("d.Points.Blind")).status == "BadNotReadable"
    assert not [read for read in sim.reads if read[0] == "holding" and 0 <= 90 - read[1] < read[2]]
    assert await r.read("d.Identification.ProductCode") == ("Point table", "Good")
    holding |= {11: 0x8000, 20: 0x20A6}
    await r.until_status("d.Points.Power", "BadSensorFailure")
    await r.until_status("d.Points.Year", "BadSensorFailure")
    assert await r.write("d.Points.Power", 1.0) == "BadDeviceFailure"


async def test_a_value_is_never_joined_to_another_moments_power_of_ten(start):
    table = "name,table,address,type,scale_register\nPower,holding,0,int16,SF\nSF,holding,500,int16,\n"
    r, sim = await start(table, poll="10ms")
    sim.frozen = True
    tenths, units = [{0: 2300, 500: 0xFFFF}], [{0: 230, 500: 0}]
    # One state lasts longer than a poll, so the changes cannot fall in step with the polls and spoil them all.
    read, states = sim.read, itertools.cycle(tenths * 3 + units * 4 + tenths * 5 + units * 11)
    sim.read = lambda *request: (sim.tables["holding"].update(next(states)), read(*request))[1]
    await r.until_value("d.Points.Power", 230.0)
    seen = set()
    cell = r.plant.devices["d"].cells["Points.Power"]
    await until(lambda: seen.add(cell.value) or len(sim.reads) > 150)
    assert seen == {230.0}


@pytest.mark.parametrize("later", [1, 99], ids=["another power of ten", "no power of ten"])
async def test_a_write_back_that_cannot_be_checked_is_not_called_acknowledged(start, later):
    table = "name,table,address,type,access,scale_register,poll\nPower,holding,0,int16,rw,SF,once\n"
    r, sim = await start(table + "SF,holding,500,int16,r,,process\n", poll_settings="1h")
    sim.frozen = True
    device, read, holding = r.plant.devices["d"], sim.read, sim.tables["holding"]

    def rescale_after_the_value(unit, table, address, count):
        if address == 0:
            holding[500] = later
        return read(unit, table, address, count)

    holding[500], sim.read = 0, rescale_after_the_value
    with pytest.raises(CommunicationError, match="checked at the device") as raised:
        await device.driver.write("Points.Power", device.cells["Points.Power"].value)
    assert "acknowledged" not in str(raised.value)
    assert list(sim.writes) == []


@pytest.mark.parametrize("oddity", ["wide", "silent", "failing"])
async def test_an_odd_row_harms_no_other(start, oddity):
    table = "name,table,address,type\nOdd,holding,0,float32\nA,holding,2,uint16\nB,holding,3,uint16\n"
    r, sim = await start(
        table, {"type": "tcp", "host": "127.0.0.1", "port": free_port(), **QUICK}, poll="20ms", poll_settings="1h"
    )
    read = sim.read

    def fail_at_0(unit, table, address, count):
        if address == 0:
            raise SlaveError(4)
        return read(unit, table, address, count)

    if oddity == "failing":
        sim.read = fail_at_0
    else:
        getattr(sim, oddity).add(("holding", 0))
    device = r.plant.devices["d"]
    wanted = Status.BadDeviceFailure if oddity == "failing" else Status.BadConfigurationError
    await until(lambda: [device.cells[f"Points.{name}"].status for name in ("Odd", "A", "B")] == [wanted, 0, 0], 20)
    await polls(r, 3)
    assert (await r.read("d.Points.A")).status == "Good"
    if oddity == "wide":
        assert "`register_bits`" in device.cells["Operation.ActiveErrors"].value[0].help


async def test_a_slow_device_is_waited_for_and_never_said_to_have_refused(start):
    r, sim = await start(REGISTERS, read_back="20s")
    sim.write_delay = 0.5
    assert await r.write("d.Points.R0", 7) == "Good"
    r, sim = await start(REGISTERS, read_back="30ms")
    sim.write_delay = 60
    assert await r.write("d.Points.R0", 7) == "BadTimeout"
    sim.write_delay, write = 0, sim.write
    sim.write = lambda unit, table, address, values, function: write(unit, table, address, [5], function)
    assert await r.write("d.Points.R1", 7) == "BadOutOfRange"


async def test_a_device_that_is_often_busy_and_spoils_its_headers(start):
    r, sim = await start(REGISTERS, poll="10ms", lenient=True)
    respond, count = sim.respond, itertools.count()

    def respond_oddly(request):
        sim.exception = None if next(count) % 5 else 6
        return b"\0\0" + respond(request)[2:]

    sim.respond = respond_oddly
    changes = []
    r.plant.devices["d"].cells["Points.R19"].watchers += (lambda cell: changes.append(cell.status),)
    for value in range(6):
        assert await r.write("d.Points.R0", value) == "Good"
    await polls(r, 6)
    assert not any(map(is_bad, changes))


async def test_a_stop_and_a_write_to_bits_of_one_register_do_not_undo_each_other(start):
    table = "name,table,address,type,access,bit\nA,holding,0,bool,rw,0\nB,holding,0,bool,rw,1\n"
    r, sim = await start(table, poll="1h")
    sim.tables["holding"][0] = 0b10
    driver = r.plant.devices["d"].driver
    first, second = (driver.context.cells[f"Points.{name}"].point.wire for name in "AB")
    await asyncio.gather(
        driver._writer.write(first, True), driver._writer.write(second, False, priority=Priority.URGENT)
    )
    assert sim.tables["holding"][0] == 0b01


PANEL = """name,table,address,type,scale,bit,access
Setpoint,holding,0,uint16,0.1,,rw
Run,coil,0,bool,,,rw
Lamp,holding,1,bool,,0,rw
Heater,holding,1,bool,,1,rw
"""
SLOW_POLLS = {"poll": "1h", "poll_settings": "1h"}


def once_at_a_write(sim, action, *, takes_it=True):
    """The action follows the next write, which then gets no reply unless the action raises an exception code."""
    write = sim.write

    def spoiled(*arguments):
        sim.write = write
        if takes_it:
            write(*arguments)
        action()
        raise NoReplyError

    sim.write = spoiled


@pytest.mark.parametrize(
    ("table", "settings", "path", "at_the_panel"),
    [
        *((PANEL, {}, f"Points.{name}", value) for name, value in (("Setpoint", 15.0), ("Run", True), ("Lamp", True))),
        (SIMPLE_ZONES, {"zones": 2}, "Zones.Zone_2.Temperature.UpperTolerance", 5.0),
    ],
    ids=["number", "coil", "bit", "zone"],
)
async def test_a_write_back_sends_nothing_and_leaves_the_panels_change(start, table, settings, path, at_the_panel):
    r, sim = await start(table, **SLOW_POLLS, **settings)
    shown = await r.until_status(f"d.{path}")
    assert await r.write(f"d.{path}", shown) == "Good"
    sim.set(path, at_the_panel)
    assert await r.write(f"d.{path}", shown) == "BadInvalidState"
    assert (await r.read(f"d.{path}"), list(sim.writes)) == ((pytest.approx(at_the_panel), "Good"), [])


async def test_a_write_without_an_acknowledgement_is_not_repeated_over_the_panel(start):
    link = {"type": "tcp", "host": "127.0.0.1", "port": free_port(), "timeout": "300ms", "retries": 2}
    r, sim = await start(PANEL, link, **SLOW_POLLS)
    once_at_a_write(sim, lambda: sim.set("Points.Setpoint", 100.0))
    assert await r.write("d.Points.Setpoint", 250.0) == "BadTimeout"
    once_at_a_write(sim, lambda: None, takes_it=False)
    assert await r.write("d.Points.Setpoint", 100.1) == "BadTimeout"
    sim.set("Points.Heater", True)
    once_at_a_write(sim, lambda: sim.set("Points.Heater", False))
    assert await r.write("d.Points.Lamp", True) == "Good"
    assert (sim.get("Points.Setpoint"), sim.get("Points.Heater"), len(sim.writes)) == (100.0, False, 2)


async def test_a_bit_for_a_busy_device_goes_with_the_other_bits_as_they_are_then(start):
    r, sim = await start(PANEL, **SLOW_POLLS)
    sim.set("Points.Heater", True)

    def switch_off_and_be_busy():
        sim.set("Points.Heater", False)
        raise SlaveError(6)

    once_at_a_write(sim, switch_off_and_be_busy, takes_it=False)
    assert await r.write("d.Points.Lamp", True) == "Good"
    assert (sim.get("Points.Lamp"), sim.get("Points.Heater")) == (True, False)


async def test_a_write_that_may_still_act_can_be_taken_back(start):
    r, sim = await start(
        "name,table,address,type,access,write_address\nRun,coil,0,bool,rw,8\nSpeed,holding,0,uint16,rw,"
    )
    sim.set("Points.Speed", 230)
    await r.until_value("d.Points.Speed", 230)
    sim.write_delay = 3600
    assert [await r.write("d.Points.Speed", speed) for speed in (300, 230, 230, 100, 230)] == [
        *("BadTimeout", "Good", "Good", "BadTimeout", "Good")
    ]
    assert [write.values for write in sim.writes] == [(300,), (230,), (100,)]  # A write-back never raises.

    sim.write_delay = 0
    sim.writes.clear()
    assert [await r.write("d.Points.Run", run) for run in (False, False, True)] == ["Good"] * 3
    sim.set("Points.Run", False)  # The motor trips, and its command coil stays on.
    await r.until_value("d.Points.Run", False)
    assert await r.write("d.Points.Run", False) == "Good"
    assert [(write.address, bool(write.values[0])) for write in sim.writes] == [(8, False), (8, True), (8, False)]


@pytest.mark.parametrize(("kind", "old", "new"), [("uint16,10", 50.0, 60.0), ("float64,", 5e6, 5e6 + 4)])
async def test_an_ignored_write_is_not_good_because_the_old_value_is_near(start, kind, old, new):
    r, sim = await start(f"name,table,address,type,scale,access\nLimit,holding,0,{kind},rw", read_back="30ms")
    assert await r.write("d.Points.Limit", old) == "Good"
    sim.ignores_writes = True
    assert await r.write("d.Points.Limit", new) == "BadTimeout"


async def test_a_read_back_is_not_joined_to_the_power_of_ten_from_before_the_write(start):
    table = "name,table,address,type,access,scale_register\nPower,holding,0,int16,r,\nLimit,holding,1,uint16,rw,Power"
    r, sim = await start(table, **SLOW_POLLS)
    shown, write = await r.until_status("d.Points.Limit"), sim.write
    sim.write = lambda *arguments: (write(*arguments), sim.set("Points.Power", 1))
    assert await r.write("d.Points.Limit", shown + 7) == "BadTimeout"
    assert (await r.read("d.Points.Limit")).value == shown
