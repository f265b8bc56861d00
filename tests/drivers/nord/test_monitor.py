"""Watching a drive that a PLC owns, and reading the simulator with a client that we did not write."""

import asyncio

import pytest
from pycomm3 import INT, UINT, CIPDriver, Services

from gateway.core.status import Status
from gateway.links.image.ethernetip import EthernetIpLink
from tests.drivers.nord.steps import ENABLED, FAULT, call, polls, until_errors, value
from tests.support.wait import until

GET_ATTRIBUTE_SINGLE = 0x0E


async def test_a_monitor_only_reads_and_works_beside_the_plc(drives):
    r, sim = await drives(start=False, belt={"inverter": 1})
    del r.settings["devices"]["belt"]["access"]
    plc = EthernetIpLink("plc", r.config.links["bus"])
    try:
        outputs = await plc.open(sim.module.layout, control=True)
        outputs.drive(bytes.fromhex("7E04 00E0") + bytes(8))
        await until(lambda: sim.inverter.state == "ready")
        outputs.drive(bytes.fromhex("7F04 00E0") + bytes(8))
        sim.bus.requests.clear()
        await r.start()
        await r.until_value("belt.Drive.ActualFrequency", -25.0)
        assert (await value(r, "belt.Drive.State"), await value(r, "belt.Drive.SetFrequency")) == (ENABLED, -25)
        await r.until_value("belt.Parameters.P717_Speed", -710)
        assert await r.call("belt.Parameters.ReadParameter", 874, 0, 2) == ("Good", (0x1337,))

        assert await r.write("belt.Drive.SetFrequency", 10.0) == "BadNotWritable"
        assert await r.write("belt.Parameters.P151_BusTimeout", 100) == "BadNotWritable"
        for method in ("Drive.Start", "Drive.Stop", "Drive.QuickStop", "Operation.ResetAllErrors"):
            assert await call(r, f"belt.{method}") == "BadNotExecutable"
        assert await call(r, "belt.Parameters.WriteParameter", 102, 1, 0, 5) == "BadNotExecutable"

        sim.inverter.trip(50)
        await r.until_value("belt.Drive.State", FAULT)
        await until_errors(r, "Fault_5.0")
        await r.until_status("belt.Parameters.P899_ChangeBusProtocol")
        await r.stop()
        assert {request.service for request in sim.bus.requests} == {GET_ATTRIBUTE_SINGLE}
        assert bytes.fromhex("2064 2401 3100 6A03") in [request.path for request in sim.bus.requests]  # P874[-02]
        assert (len(sim.bus.io.open), outputs.lost, len(sim.module.images)) == (1, None, 2)
    finally:
        await plc.close()


async def test_each_monitored_inverter_has_its_own_values_and_goes_missing_alone(drives):
    watched = {"access": "monitor"}
    r, sim = await drives(belt=watched, lift=watched | {"inverter": 4}, prepare=lambda module: module.run(4, 12.5))
    await r.until_value("belt.Drive.ActualFrequency", 35.0)
    await r.until_value("lift.Drive.ActualFrequency", 12.5)
    sim.module.inverters[4].present = False
    await r.until_status("lift.Drive.State", "BadNoCommunication")
    assert "does not see inverter 4" in await value(r, "lift.Communication.LastError")
    await polls(r)
    assert (await value(r, "belt.Drive.State"), sim.bus.io.open) == (ENABLED, {})


async def test_a_position_is_not_torn_by_a_carry_between_two_requests(drives):
    r, sim = await drives(belt={"access": "monitor", "actual_values": {2: "position-low", 3: "position-high"}})
    sim.inverter.state = "ready"
    sim.inverter.position = 0xFFFE
    await r.until_value("belt.Drive.ActualPosition", 65.534)
    seen = set()
    r.plant.devices["belt"].cells["Drive.ActualPosition"].watch(lambda cell: seen.add(cell.value))
    read = sim.module.read_parameter
    countdown = []

    def read_and_move(address):
        data = read(address)
        if address.attribute == 874 and address.instance in (3, 4) and countdown and not countdown.pop():
            sim.inverter.position ^= 0xFFFE ^ 0x10001
        return data

    sim.module.read_parameter = read_and_move
    for requests in (0, 0, 1, 1, 2, 2):
        countdown[:] = [0] + [1] * requests
        await polls(r, count=2)
    assert seen == {65.534, 65.537}


async def test_a_reversal_between_two_requests_does_not_give_the_new_speed_the_old_direction(drives):
    r, sim = await drives(belt={"access": "monitor"}, prepare=lambda module: module.run(1, -25))
    await r.until_value("belt.Drive.ActualFrequency", -25.0)
    seen = []
    r.plant.devices["belt"].cells["Drive.ActualFrequency"].watch(lambda cell: seen.append(cell.value))
    read = sim.module.read_parameter

    def reverse_and_read(address):
        if (address.attribute, address.instance) == (874, 2):
            sim.module.run(1, 12.5)
        return read(address)

    sim.module.read_parameter = reverse_and_read
    await r.until_value("belt.Drive.ActualFrequency", 12.5)
    assert -12.5 not in seen


@pytest.mark.parametrize(("parameter", "path"), [(874, "Drive.ActualFrequency"), (873, "Drive.SetFrequency")])
async def test_a_word_that_has_waited_for_slow_replies_is_not_good(drives, parameter, path):
    r, sim = await drives(start=False, belt={"access": "monitor"})
    plc = EthernetIpLink("plc", r.config.links["bus"])
    try:
        outputs = await plc.open(sim.module.layout, control=True)
        outputs.drive(bytes.fromhex("7E04 0020") + bytes(8))
        await r.start()
        await r.until_status(f"belt.{path}")
        cell, seen, read = r.plant.devices["belt"].cells[path], [], sim.module.read_parameter

        def answer_once_with_a_quarter_and_slow_down(address):
            if (address.attribute, address.instance) != (parameter, 2) or seen:
                return read(address)
            seen.append(None)
            sim.bus.faults.reply_delay = 0.6
            return (0x1000).to_bytes(2, "little")

        cell.watch(lambda cell: seen.append(cell.status) if cell.value == 12.5 else None)
        sim.module.read_parameter = answer_once_with_a_quarter_and_slow_down
        await until(lambda: seen[1:])
        assert seen[1] == Status.UncertainNoCommunicationLastUsableValue
    finally:
        await plc.close()


async def test_pycomm3_reads_and_writes_the_simulator(drives):
    r, sim = await drives(start=False, belt={"access": "monitor"}, lift={"inverter": 2})
    sim.module.inverters[2].memory[400, 2, 2] = 7

    def ask():
        with CIPDriver(f"127.0.0.1:{r.config.links['bus'].port}") as client:

            def send(class_code, instance, number, data=b"", data_type=None):
                service = Services.set_attribute_single if data else Services.get_attribute_single
                options = {"data_type": data_type, "connected": False, "route_path": False}
                return client.generic_message(service, class_code, instance, number, data, **options)

            return (
                send(100, 1, 874, data_type=UINT).value,
                send(100, 2, 874, data_type=INT).value,
                send(100, 0, 872, data_type=UINT).value,
                send(101, 0, 103, data_type=INT).value,
                send(102, 5, 400, data_type=INT).value,
                send(101, 2, 102, INT.encode(250)).error,
                send(101, 0, 717, INT.encode(1)).error,
            )

    *values, refusal = await asyncio.to_thread(ask)
    assert values == [0x0B37, 11469, 0x0303, 10, 7, None]
    assert "not settable" in refusal.lower()
    assert (sim.inverter.memory[102, 3, 0], sim.inverter.memory.eeprom_writes) == (250, 1)
