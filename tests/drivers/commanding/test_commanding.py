"""HB-Therm and ARBURG TTY: what follows from every poll being a command."""

import asyncio

import pytest

from gateway.core.errors import StorageError
from gateway.sim.links.exchange import Fault
from tests.support.access import ClientAccess
from tests.support.process import GatewayProcess
from tests.support.serial_devices import (
    ACTUAL,
    ACTUAL_ACTIVE,
    COMMANDING,
    IMPATIENT,
    POWER,
    SET_ACTIVE,
    SET_VALUES,
    SETPOINT,
    polls,
    until_errors,
    zone,
)
from tests.support.wait import until

AWAITING_COMMAND = 4
both = pytest.mark.parametrize("driver", COMMANDING)


async def commands_of_next_polls(r):
    r.device.commands.clear()
    await polls(r)
    return set(r.device.commands)


@pytest.mark.parametrize(
    ("driver", "kind", "first"),
    [("hbtherm", "tcp", b"\xb100>A2315`r 4="), ("arburg-tty", "serial", b"\xb1011A2315r2000a>4")],
)
async def test_after_kill_9_the_first_telegram_carries_the_last_confirmed_command(controller, driver, kind, first):
    r = await controller(driver, kind, start=False)
    async with GatewayProcess("run", r.path) as gateway:
        client = await ClientAccess.connect(r.endpoint)
        await client.until_status(zone(2, ACTUAL))
        assert await client.write(zone(2, SET_ACTIVE), False) == "Good"
        assert await client.write(zone(1, SETPOINT), 231.5) == "Good"
        # The process dies while a third write has reached the controller and is not confirmed.
        r.bus.inject(Fault.DROP_REPLY, 100, when=lambda request: b"2999" in request)
        unconfirmed = asyncio.create_task(client.write(zone(1, SETPOINT), 299.9))
        await until(lambda: (1, "r", 2999) in r.device.commands)
        await gateway.kill()
        unconfirmed.cancel()
        await asyncio.gather(unconfirmed, return_exceptions=True)
        await client.close()
    r.bus.requests.clear()
    r.device.commands.clear()

    await r.start()
    await polls(r)
    assert r.bus.requests[0] == first
    assert set(r.device.commands) == {(1, "r", 2315), (2, "a", 2000)}


@pytest.mark.parametrize(("driver", "kind"), [("hbtherm", "serial"), ("arburg-tty", "tcp")])
async def test_with_no_saved_or_initial_command_nothing_is_sent(controller, driver, kind):
    r = await controller(driver, kind, start=False, initial=None, standby=140)
    await r.start()
    await r.until_value("m.Communication.State", AWAITING_COMMAND)
    assert "Write SetValue, or set `initial`" in (await r.read("m.Communication.LastError")).value
    await until_errors(r, "AwaitingCommand")
    for node in (zone(1, ACTUAL), zone(1, SETPOINT), POWER):
        assert await r.read(node) == (None, "BadWaitingForInitialData")
    for node, value in ((zone(1, SET_ACTIVE), True), (POWER, True), (SET_VALUES, 2)):
        assert await r.write(node, value) == "BadInvalidState"  # each would need a setpoint that nobody gave
    await r.restart()
    await r.until_value("m.Communication.State", AWAITING_COMMAND)
    assert not r.bus.requests
    assert r.plant.links["bus"].health.requests == 0

    assert await r.write(zone(1, SETPOINT), 215.0) == "Good"
    assert await commands_of_next_polls(r) == {(1, "a", 2150)}  # a setpoint alone switches no heater on
    await until_errors(r, "AwaitingCommand")
    assert await r.read(zone(2, ACTUAL)) == (None, "BadWaitingForInitialData")
    assert await r.write(zone(1, SET_ACTIVE), True) == "Good"
    assert await commands_of_next_polls(r) == {(1, "r", 2150)}

    assert await r.write(POWER, False) == "Good"
    assert await r.write(POWER, True) == "Good"
    assert await commands_of_next_polls(r) == {(1, "r", 2150), (2, "a", 0)}


@both
async def test_a_confirmed_initial_command_is_saved_and_outranks_a_later_one(controller, driver):
    r = await controller(driver, initial={"setpoint": 180, "active": True, "zones": {2: {"active": False}}})
    assert await commands_of_next_polls(r) == {(1, "r", 1800), (2, "a", 1800)}
    await r.stop()
    r.settings["devices"]["m"]["initial"] = {"setpoint": 300, "active": True}
    await r.start()
    await polls(r)
    assert set(r.device.commands) == {(1, "r", 1800), (2, "a", 1800)}


@both
async def test_a_nak_is_repeated_three_times(controller, driver):
    r = await controller(driver, "serial", zones=1, poll="1h")
    for naks, setpoint, status in ((3, 210.0, "Good"), (4, 220.0, "BadCommunicationError")):
        r.bus.requests.clear()
        r.device.naks = naks
        assert await r.write(zone(1, SETPOINT), setpoint) == status
        assert len(r.bus.requests) == 4
        assert len(set(r.bus.requests)) == 1
    assert await r.read(zone(1, SETPOINT)) == (210.0, "Good")
    assert r.device.zones[0].setpoint == 210.0


@both
async def test_polls_that_get_only_nak_give_the_device_up(controller, driver):
    r = await controller(driver)
    r.device.naks = 3
    await until(lambda: not r.device.naks)
    await polls(r)
    assert await r.read("m.Communication.MissedPolls") == (0, "Good")
    r.device.naks = 10_000
    await r.until_status(zone(1, ACTUAL), "BadNoCommunication")
    assert "answered NAK 4 times" in (await r.read("m.Communication.LastError")).value
    assert await r.error_ids("m") == ["NoCommunication"]


@both
async def test_a_write_answered_bad_appears_in_no_later_poll(controller, driver, monkeypatch):
    r = await controller(driver, link=IMPATIENT, limits={"setpoints": {"max": 320}})
    before = {(1, "r", 2000), (2, "r", 2000)}
    for fault in (Fault.DROP_REQUEST, Fault.DROP_REPLY, Fault.CORRUPT):
        r.bus.inject(fault, 100, when=lambda request: b"2999" in request)
        assert await r.write(zone(1, SETPOINT), 299.9) == "BadTimeout"
        r.bus.heal()
        assert (await r.read(zone(1, SETPOINT))).value == 200.0
        assert await commands_of_next_polls(r) == before
    assert await r.write(zone(1, SETPOINT), 320.1) == "BadOutOfRange"

    async def full_disk(values):
        raise StorageError("the disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(r.plant.devices["m"].saved, "put", full_disk)
        assert await r.write(zone(1, SETPOINT), 299.9) == "BadResourceUnavailable"
    assert await commands_of_next_polls(r) == before

    await r.bus.unplug()
    await r.until_status(zone(1, ACTUAL), "BadNoCommunication")
    assert await r.write(zone(1, SETPOINT), 299.9) == "BadNoCommunication"
    await r.bus.plug()
    await r.restart()
    await polls(r)
    assert set(r.device.commands) == before
    assert r.device.zones[0].setpoint == 200.0


@both
async def test_no_poll_undoes_a_write(controller, driver):
    r = await controller(driver, poll="10ms")
    for setpoint in range(201, 221):
        assert await r.write(zone(2, SETPOINT), float(setpoint)) == "Good"
    await polls(r)
    sent = [command.value for command in r.device.commands if command.zone == 2]
    assert sent == sorted(sent)
    assert sent[-1] == 2200


@both
async def test_standby_and_power_outlast_a_restart_and_a_changed_configuration(controller, driver):
    r = await controller(driver, standby=140)
    assert await r.write(zone(2, SETPOINT), 100.0) == "Good"
    assert await r.write(SET_VALUES, 2) == "Good"
    assert await r.write(zone(1, SETPOINT), 250.0) == "Good"
    assert await commands_of_next_polls(r) == {(1, "r", 1400), (2, "r", 1000)}
    assert await r.write(POWER, False) == "Good"

    r.settings["devices"]["m"] |= {"standby": 170, "limits": {"setpoints": {"max": 240}}}
    r.device.commands.clear()
    await r.restart()
    await polls(r)
    assert set(r.device.commands) == {(1, "a", 1400), (2, "a", 1000)}
    await r.until_value(zone(1, SET_ACTIVE), True)
    await r.until_value(zone(1, ACTUAL_ACTIVE), False)
    await r.until_value(zone(1, "Temperature.ActiveSetValue"), 2)

    assert await r.write(POWER, True) == "Good"
    assert await r.write(SET_VALUES, 2) == "Good"  # written back, it does not raise a zone to the new 170 °C
    assert await commands_of_next_polls(r) == {(1, "r", 1400), (2, "r", 1000)}
    assert await r.write(SET_VALUES, 0) == "BadOutOfRange"  # the saved 250 °C is above the new limit
    assert await r.write(zone(1, SETPOINT), 240.0) == "Good"
    assert await r.write(SET_VALUES, 0) == "Good"
    assert await commands_of_next_polls(r) == {(1, "r", 2400), (2, "r", 1000)}


async def full_disk(values):
    raise StorageError("the disk is full")


@both
async def test_a_switch_off_that_a_full_disk_has_refused_is_saved_while_the_device_is_silent(
    controller, driver, monkeypatch
):
    r = await controller(driver, link=IMPATIENT)
    await polls(r)
    saved = r.plant.devices["m"].saved
    with monkeypatch.context() as patch:
        patch.setattr(saved, "put", full_disk)
        assert await r.write(zone(2, SET_ACTIVE), False) == "Good"
        r.bus.silent = True
        await r.until_status(zone(2, ACTUAL), "BadNoCommunication")
    await until(lambda: saved.get(f"{driver}/1/zone/2")["active"] is False)


@both
async def test_a_reload_with_a_full_disk_undoes_no_switch_off(controller, driver, monkeypatch):
    r = await controller(driver)
    await polls(r)
    with monkeypatch.context() as patch:
        patch.setattr(r.plant.devices["m"].saved, "put", full_disk)
        assert await r.write(zone(2, SET_ACTIVE), False) == "Good"
        r.device.commands.clear()
        r.settings["devices"]["m"]["poll"] = "99ms"
        await r.reload()
        await until_errors(r, "StateNotSaved")
        await polls(r)
    await until_errors(r)
    await r.restart()
    await polls(r)
    assert set(r.device.commands) == {(1, "r", 2000), (2, "a", 2000)}


@both
async def test_a_full_disk_holds_no_switch_off_back(controller, driver, monkeypatch):
    r = await controller(driver)
    await polls(r)
    with monkeypatch.context() as patch:
        patch.setattr(r.plant.devices["m"].saved, "put", full_disk)
        assert await r.write(zone(2, SET_ACTIVE), False) == "Good"
        await until_errors(r, "StateNotSaved")
        assert await commands_of_next_polls(r) == {(1, "r", 2000), (2, "a", 2000)}
    await until_errors(r)
    await r.restart()
    assert await commands_of_next_polls(r) == {(1, "r", 2000), (2, "a", 2000)}
