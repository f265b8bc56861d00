"""Cases in which a melter could change without being asked, under both readings of the manuals."""

import asyncio

import pytest

from gateway.sim.nordson import OPPOSITE, USUAL
from tests.drivers.nordson.melters import (
    AWAITING_COMMAND,
    BLUE,
    DIALECTS,
    FULL_MAP,
    IPC,
    MODE,
    ONLINE,
    POWER,
    pump,
    zone,
)
from tests.support.wait import until

ACTIVE = "Controller.SetValueActive"
SMALL = {"zones": 4, "poll": "50ms", "reply_timeout": "400ms"}


def all_pumps_bit(readings):
    """A Blue's key, as it is set after a trial at the machine."""
    return {"all_pumps_bit": "starts" if readings.all_pumps_bit_starts_all else "permits"}


async def alarm_ids(bench):
    return {error.Id for error in (await bench.read("Operation.ActiveErrors")).value or ()}


async def until_alarm(bench, name, listed=True):
    await bench.shows("Operation.ActiveErrors", lambda found: (name in {it.Id for it in found or ()}) == listed)


@pytest.mark.parametrize("dialect", ["blue", "full-map"])
async def test_standby_never_switches_a_blue_on(melter, dialect):
    bench = await melter(DIALECTS[dialect], "ethernetip", start=False, readings=OPPOSITE, motors=0, **SMALL)
    bench.panel.switch_heaters(False)
    bench.panel.switch_standby(True)
    await bench.start()
    assert (await bench.read(POWER)).value is False
    assert [await bench.write(MODE, mode) for mode in (0, 2)] == ["Good", "Good"]
    await bench.polls(1)
    assert not any(packet.bits.heaters for packet in bench.card.packets)

    assert [await bench.write(POWER, on) for on in (True, False)] == ["Good", "Good"]
    await bench.polls()
    assert [event for event in bench.events if event[0] == "heaters"] == [("heaters", None, on) for on in (True, False)]
    assert (bench.machine.standby, (await bench.read(POWER)).value) == (True, False)


async def test_an_indexed_blue_in_its_ready_delay_is_read_from_the_full_map(melter, readings):
    bench = await melter(BLUE, "ethernetip", start=False, readings=readings, motors=0, **SMALL)
    bench.machine.in_ready_delay = True
    await bench.start()
    assert ((await bench.read(POWER)).value, bench.events) == (True, [])


@pytest.mark.parametrize(("wanted", "readings"), [(True, OPPOSITE), (False, OPPOSITE), (True, USUAL)])
async def test_a_blue_that_does_not_show_its_heaters_waits_for_a_client(melter, readings, wanted):
    bench = await melter(BLUE, start=False, readings=readings, motors=0, **SMALL)
    bench.machine.heaters, bench.machine.fault = not wanted, True
    await bench.rig.start()
    await bench.shows("Communication.State", AWAITING_COMMAND)
    await until_alarm(bench, "HeaterStateUnknown")
    assert (await bench.read(POWER)).value is None
    assert [await bench.write(*write) for write in ((zone(1), 170.0), (MODE, 2))] == ["BadInvalidState"] * 2
    assert await bench.call("Pumps.StopAll") == "Good"
    assert not bench.card.packets

    assert await bench.write(POWER, wanted) == "Good"
    await bench.online()
    assert bench.events == [("heaters", None, wanted)]
    assert "HeaterStateUnknown" not in await alarm_ids(bench)


async def test_a_waiting_blue_goes_online_when_its_ready_delay_ends(melter):
    bench = await melter(BLUE, start=False, motors=0, **SMALL)
    bench.machine.in_ready_delay = True
    await bench.rig.start()
    await bench.shows("Communication.State", AWAITING_COMMAND)
    bench.machine.in_ready_delay = False
    await bench.online()
    assert (bench.events, bench.machine.heaters) == ([], True)


@pytest.mark.parametrize(("setting", "heaters"), [("off", False), (True, True)])
async def test_heaters_when_unknown_chooses_the_first_packet(melter, setting, heaters):
    bench = await melter(BLUE, start=False, motors=0, heaters_when_unknown=setting, **SMALL)
    bench.machine.fault = True
    await bench.start()
    assert {packet.bits.heaters for packet in bench.card.packets} == {heaters}


@pytest.mark.parametrize(("dialect", "panel_switches_off"), [("ipc", False), ("ipc", True), ("blue", False)])
async def test_a_melter_that_is_cut_off_behind_its_converter_keeps_its_heaters(melter, dialect, panel_switches_off):
    bench = await melter(DIALECTS[dialect], silence_timeout="400ms", **SMALL)
    bench.link.device_lost = True
    bench.card.master_lost()
    await bench.shows("Communication.LastError", lambda text: "old copy" in text)
    assert bench.link.writes[-1][1][0] >> 8 == 0x01  # The last image has the heater bit and no enable.
    await bench.link.reboot()  # This is quicker than its watchdog.
    written = len(bench.link.writes)
    bench.panel.switch_heaters(not panel_switches_off)
    missed = bench.cells["Communication.MissedPolls"]
    end = missed.value + 2
    await until(lambda: missed.value >= end)
    assert len(bench.link.writes) == written
    bench.link.device_lost = False
    await bench.online()
    assert (bench.events, bench.machine.heaters, bench.machine.running) == ([], not panel_switches_off, set())


@pytest.mark.parametrize("comes_back", ["cold", "unchanged"])
async def test_a_melter_that_is_silent_for_long_gets_no_packet_unasked(melter, monkeypatch, comes_back):
    monkeypatch.setattr("gateway.drivers.nordson.control.SILENCE_BEFORE_WAITING", 1)
    bench = await melter(IPC, silence_timeout="400ms", motors=0, **SMALL)
    bench.link.watchdog, bench.card.hung = None, True
    await bench.shows("Communication.State", AWAITING_COMMAND)
    await until_alarm(bench, "HeaterStateUnknown")
    written = len(bench.link.writes)
    assert await bench.write(zone(1), 170.0) == "BadInvalidState"
    assert len(bench.link.writes) == written
    if comes_back == "cold":
        await bench.link.reboot()
        bench.machine.power_cycle()
        bench.card.hung = False
    else:
        bench.link.write = wake_on_write(bench)
        assert await bench.write(POWER, True) == "Good"
    await bench.online()
    assert (bench.events, bench.machine.heaters) == ([], comes_back == "unchanged")


def wake_on_write(bench):
    write = bench.link.write

    def wake(*arguments):
        bench.card.hung = False
        write(*arguments)

    return wake


async def test_a_blue_that_was_switched_off_in_a_fault_comes_back_from_silence_cold(melter):
    bench = await melter(BLUE, silence_timeout="10min", motors=0, **SMALL)
    bench.panel.set_fault(True)
    bench.panel.switch_heaters(False)
    await bench.shows(POWER, False)
    await bench.polls(1)
    bench.card.hung = True
    await until(lambda: not bench.card.packets[-1].bits.heaters)
    bench.card.master_lost()
    bench.card.hung = False
    await bench.polls(1)
    assert (bench.events, bench.machine.heaters) == ([], False)


async def test_the_first_missed_acknowledge_drops_the_enables(melter):
    bench = await melter(IPC, silence_timeout="10min", **SMALL | {"poll": "1h"})
    assert await bench.write(pump(1, "LineSpeed"), 50.0) == "Good"
    bench.card.hung = True
    await until(lambda: not bench.card.packets[-1].bits.pumps)
    bench.card.master_lost()
    bench.card.hung = False
    await bench.shows(pump(1, "LineSpeed"), 0.0)
    assert (bench.events, bench.machine.running) == ([], set())


@pytest.mark.parametrize(("half", "readings"), [(0, USUAL), (125, OPPOSITE)])
async def test_zeros_in_one_half_of_the_map_are_never_sent_back(melter, readings, half):
    bench = await melter(FULL_MAP, readings=readings, model="durablue", **SMALL)
    settings, read, torn = dict(bench.machine.words), bench.link.read, [1]

    def read_torn(unit, table, address, count):
        words = read(unit, table, address, count)
        return [0] * count if address == half and torn and torn.pop() else words

    bench.link.read = read_torn
    await until(lambda: not bench.machine.running)
    await bench.shows("Communication.MissedPolls", lambda count: count > 0)
    await bench.link.reboot()  # This is quicker than its watchdog.
    await bench.polls()
    assert bench.machine.words == settings


async def test_a_setpoint_that_the_panel_lowered_in_an_outage_stays(melter, readings):
    bench = await melter(FULL_MAP, readings=readings, **SMALL | all_pumps_bit(readings))
    bench.card.blank = True
    await bench.shows("Communication.LastError", lambda text: "only zeros" in text)
    await bench.link.reboot()
    bench.panel.set_setpoint(3, 120)
    bench.card.blank = False
    await bench.shows(zone(3), 120.0)
    await bench.polls()
    assert (bench.machine.words[115, 3], bench.events) == (120, [])


async def test_the_converter_goes_to_run_only_after_the_whole_map(melter):
    bench = await melter(FULL_MAP, start=False, **SMALL)
    bench.link.cycles_between_parts = True
    await bench.start()
    await bench.polls(1)
    assert [first for first, _ in bench.link.writes][:4] == [246, 123, 0, 4000]
    assert (bench.events, all(packet.bits.heaters for packet in bench.card.packets)) == ([], True)


async def test_the_command_words_of_the_map_stay_zero(melter, readings):
    bench = await melter(FULL_MAP, "ethernetip", start=False, readings=readings, groups=["clock"], **SMALL)
    bench.machine.words[206, 0] = 4
    sent, take = [], bench.card.take_outputs

    def record(image):
        sent.append([int.from_bytes(image[2 * at : 2 * at + 2], "little") for at in (21, 22, 23, 26, 167, 168, 169)])
        take(image)

    bench.card.take_outputs = record
    await bench.start()
    await bench.polls(1)
    assert not any(map(any, sent))
    assert await bench.write("Clock.Hour", 0) == "Good"
    assert await bench.write("Heating.HoseSetValue", 150.0) == "Good"
    await until(lambda: not any(sent[-1]))
    assert [bench.machine.words[key] for key in ((202, 0), (203, 0), (204, 0), (115, 3))] == [1, 0, 30, 150]


async def test_a_map_write_that_times_out_is_not_taken_back(melter):
    bench = await melter(FULL_MAP, "ethernetip", **SMALL)
    value, late = bench.machine.value, {(115, 1): 160}
    bench.machine.value = lambda *key: late.get(key) or value(*key)
    assert await bench.write(zone(1), 150.0) == "BadTimeout"
    await bench.polls(5)
    late.clear()
    await bench.shows(zone(1), 150.0)
    assert {event[2] for event in bench.events} == {150}


async def test_a_blue_acknowledges_its_protection_only_with_provisional_writes(melter):
    bench = await melter(BLUE, **SMALL)
    assert await bench.call("Pumps.AcknowledgeStartupProtection") == "BadNotExecutable"
    assert await bench.call(pump(1, "Stop")) == "Good"
    bench.machine.protection = True
    assert await bench.call(pump(2, "Start")) == "Good"
    assert not any(packet.bits.all_pumps and not packet.bits.pumps for packet in bench.card.packets)


@pytest.mark.parametrize(
    ("dialect", "readings"), [("extended", USUAL), ("blue", OPPOSITE), ("full-map", USUAL), ("full-map", OPPOSITE)]
)
async def test_writing_back_every_shown_value_changes_nothing(melter, readings, dialect):
    small = SMALL | {"zones": 3, "poll": "300ms"}
    bench = await melter(DIALECTS[dialect], start=False, readings=readings, motors=1, **small)
    bench.panel.set_setpoint(3, 121.4)
    bench.panel.set_fahrenheit(True)
    await bench.start()
    writable = [path for path, cell in bench.cells.items() if cell.point.writable and cell.point.initial is None]
    writable = [path for path in writable if path.startswith(("Zones", "Heating", "Pumps", POWER, MODE))]
    await until(lambda: all(bench.cells[path].value is not None for path in writable))
    for path in writable:
        await bench.write(path, bench.cells[path].value)
    assert (bench.events, bench.requests(6)) == ([], [])


@pytest.mark.parametrize("dialect", ["ipc", "blue"])
async def test_a_write_back_does_not_undo_the_panel(melter, readings, dialect):
    bench = await melter(DIALECTS[dialect], readings=readings, zones=4, motors=0, poll="1h", poll_settings="1h")
    await bench.shows(zone(3, ACTIVE), True)
    await bench.shows(zone(4), 160.0)
    bench.panel.set_setpoint(4, 120)
    bench.panel.switch_zone(3, False)
    assert [await bench.write(*write) for write in ((zone(4), 160.0), (zone(3, ACTIVE), True))] == [
        "BadInvalidState"
    ] * 2
    if dialect == "blue":  # Its status word does not show this, so EnablePower stays true until the next poll.
        bench.panel.switch_heaters(False)
        assert await bench.write(POWER, True) == "BadInvalidState"
    assert bench.events == []


@pytest.mark.parametrize(("dialect", "readings"), [("ipc", USUAL), ("ipc", OPPOSITE), ("full-map", OPPOSITE)])
async def test_stops_outlive_an_outage_and_a_reload(melter, readings, dialect):
    own = all_pumps_bit(readings) if dialect == "full-map" else {}
    bench = await melter(DIALECTS[dialect], readings=readings, **SMALL | own)
    bench.link.watchdog = None  # The converter keeps the pump running.
    await bench.link.unplug()
    await bench.shows("Communication.State", lambda state: state != ONLINE)
    assert await bench.call(pump(1, "Stop")) == "BadTimeout"
    assert [await bench.write(path, False) for path in (zone(3, ACTIVE), POWER)] == ["BadTimeout"] * 2
    bench.rig.settings["devices"]["glue"]["poll"] = "60ms"
    await bench.rig.reload()
    await until_alarm(bench, "StopPending")
    await bench.link.plug()
    await until_alarm(bench, "StopPending", listed=False)
    assert (bench.machine.heaters, bench.machine.running, bench.machine.words[111, 3]) == (False, set(), 0)
    assert not [event for event in bench.events if event[2]]


async def test_a_pending_stop_acts_once_on_each_pump(melter):
    bench = await melter(IPC, **SMALL | {"reply_timeout": "250ms"})
    run_pumps = bench.machine._run_pumps
    bench.machine._run_pumps = lambda enabled, newly: run_pumps(enabled | {1}, newly)  # Pump 1 does not stop.
    assert await bench.call("Pumps.StopAll") == "BadTimeout"
    await until_alarm(bench, "StopPending")
    assert await bench.call(pump(2, "Start")) == "Good"
    bench.machine._run_pumps = run_pumps
    await until_alarm(bench, "StopPending", listed=False)
    assert bench.machine.running == {2}


async def test_a_switch_off_cancels_the_writes_that_would_undo_it(melter):
    bench = await melter(BLUE, zones=4, motors=0, start=False)
    bench.machine.words |= {(112, 1): 0, (111, 3): 0, (111, 4): 0}
    await bench.start()
    await bench.shows("Heating.Pair_1.Active", False)
    bench.card.lag = 10
    writes = (zone(1), 170.0), ("Heating.Pair_1.Active", True), (zone(3, ACTIVE), False)
    results = await asyncio.gather(*(bench.write(*write) for write in writes))
    assert (results, bench.machine.words[111, 3]) == (["Good", "BadRequestCancelledByClient", "Good"], 0)


async def test_limits_bind_set_all_words_and_rounded_values(melter):
    bench = await melter(BLUE, limits={"Zone_3": {"max": 170.6}}, **SMALL)
    for write in (("Heating.GlobalSetValue", 180.0), ("Heating.HoseSetValue", 180.0), (zone(3), 170.6)):
        assert await bench.write(*write) == "BadOutOfRange"
    assert await bench.write("Heating.ApplicatorSetValue", 180.0) == "Good"
    assert bench.requests(6) == [(118, 0, 180)]


async def test_a_recipe_outside_the_limits_raises_an_alarm(melter):
    bench = await melter(IPC, limits={"setpoints": {"max": 170}}, **SMALL)
    bench.card.recipe_time, bench.machine.recipes[1] = 0, {(115, 2): 200}
    assert await bench.call("Recipes.LoadRecipe", 1) == "Good"
    await bench.errors("RecipeOutsideLimits")
    assert await bench.write(zone(2), 165.0) == "Good"
    await bench.errors()


@pytest.mark.parametrize(
    ("dialect", "watch"), [("ipc", "status_register"), ("full-map", "status_register"), ("blue", "heartbeat_register")]
)
async def test_no_enable_stays_in_a_converter_that_reports_the_melter_lost(melter, dialect, watch):
    link = {watch: 5000, "heartbeat_timeout": "300ms", "watchdog": "60s"}
    bench = await melter(DIALECTS[dialect], link=link, **SMALL | {"reply_timeout": "1s"})
    bench.link.device_lost = True
    bench.card.master_lost()
    await bench.shows("Communication.LastError", lambda text: "converter" in text)
    bench.card.packets.clear()
    bench.link.device_lost = False
    await until(lambda: bench.card.packets)
    await bench.online()
    assert (bench.events, bench.machine.running) == ([], set())


@pytest.mark.parametrize("dialect", ["blue", "full-map"])
async def test_heaters_that_the_panel_switched_on_in_standby_outlast_local_mode(melter, dialect):
    bench = await melter(DIALECTS[dialect], readings=OPPOSITE, motors=0, **SMALL)
    assert await bench.write(POWER, False) == "Good"
    bench.panel.set_local(True)
    bench.panel.switch_standby(True)
    bench.panel.switch_heaters(True)
    await until(lambda: bench.machine.bits.heaters)  # The card has a packet one cycle before the melter acts on it.
    bench.panel.set_local(False)
    await bench.polls(1)
    assert (bench.events, bench.machine.heaters) == ([("heaters", None, False)], True)


async def test_a_blue_whose_all_pumps_bit_is_set_to_start_runs_only_the_pumps_asked_for(melter):
    bench = await melter(BLUE, readings=OPPOSITE, all_pumps_bit="starts", **SMALL)
    assert [await bench.call(pump(*call)) for call in ((2, "Start"), (1, "Stop"), (2, "Stop"))] == ["Good"] * 3
    bench.machine.protection = True
    assert await bench.call(pump(1, "Start")) == "BadInvalidState"
    assert bench.events == [("pump", 2, True), ("pump", 1, False), ("pump", 2, False)]
    assert await bench.call("Pumps.StartAll") == "Good"


@pytest.mark.parametrize("shown_by", ["start", "stop"])
async def test_an_all_pumps_bit_that_starts_pumps_is_found_out(melter, shown_by):
    bench = await melter(BLUE, start=False, readings=OPPOSITE, **SMALL)
    bench.machine.running = set() if shown_by == "start" else {1, 2}
    await bench.start()
    assert await bench.call(pump(1, "Start") if shown_by == "start" else pump(2, "Stop")) == "Good"
    await bench.errors("PumpRanWithoutEnable")
    await until(lambda: bench.machine.running == {1})
    bench.machine.events.clear()
    assert [await bench.call(pump(1, method)) for method in ("Stop", "Start")] == ["Good"] * 2
    assert bench.events == [("pump", 1, False), ("pump", 1, True)]


async def test_a_stop_that_waits_for_its_pump_leaves_the_reads_to_the_polls(melter):
    bench = await melter(IPC, **SMALL | {"reply_timeout": "250ms"})
    run_pumps = bench.machine._run_pumps
    bench.machine._run_pumps = lambda enabled, newly: run_pumps(enabled | {1}, newly)  # Pump 1 does not stop.
    driver = bench.rig.plant.devices["glue"].driver
    read_for, readings = driver._read_for, []
    driver._read_for = lambda *arguments: readings.append(1) or read_for(*arguments)
    assert await bench.call(pump(1, "Stop")) == "BadTimeout"
    assert 2 <= len(readings) <= 7
