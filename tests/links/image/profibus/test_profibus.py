import asyncio

import pytest

from gateway.core.errors import NoAnswerError, RefusedError
from gateway.links.image import ImageLayout
from gateway.sim.links.exchange import Fault
from tests.support.buses import WATCHDOG, cycles, image, until_lost
from tests.support.loopback_image import input_becomes
from tests.support.wait import until

pytestmark = [pytest.mark.fieldbus, pytest.mark.parametrize("kind", ["profibus"])]

EXTENDED = ImageLayout(24, 44, profibus_configuration=bytes.fromhex("E1 E3 EF DB"))


async def test_the_telegrams_of_a_whole_connection(make_bench):
    bench = await make_bench(stations={"10": {"ident_number": "0x1234"}}, timeout="500ms")
    session = await bench.run(bytes(range(16)))
    assert bench.device.watchdog_time == WATCHDOG
    await session.close()
    await bench.model.until(bytes(range(16)), "lost")
    sent = [request.hex(" ") for request in dict.fromkeys(bench.sim.requests)]
    assert sent[:6] == [
        "68 05 05 68 8a 81 6d 3c 3e f2 16",  # Slave_Diag
        "68 0c 0c 68 8a 81 5d 3d 3e 40 96 01 00 12 34 00 00 16",  # Set_Prm: unlock
        "68 0c 0c 68 8a 81 7d 3d 3e 88 96 01 00 12 34 00 68 16",  # Set_Prm: lock, watchdog 150 × 10 ms
        "68 07 07 68 8a 81 5d 3e 3e af 9f 32 16",  # Chk_Cfg
        "68 05 05 68 8a 81 7d 3c 3e 02 16",  # Slave_Diag
        "68 05 05 68 8a 81 5d 38 3e de 16",  # Rd_Inp
    ]
    assert f"68 13 13 68 0a 01 7d {bytes(range(16)).hex(' ')} 00 16" in sent or (
        f"68 13 13 68 0a 01 5d {bytes(range(16)).hex(' ')} e0 16" in sent
    )
    assert sent[-1] == "68 0c 0c 68 8a 81 6d 3d 3e 40 96 01 00 12 34 00 10 16"
    with pytest.raises(RefusedError):
        bench.link.parameters(10)


async def test_the_extended_modules_through_an_echoing_adapter_in_pieces(make_bench):
    bench = await make_bench(layout=EXTENDED)
    bench.sim.echo, bench.sim.split = True, 7
    bench.model.image = bytes(range(24))
    assert await cycles(await bench.run(bytes(range(44)))) == bytes(range(24))


async def test_the_wrong_slave_is_refused(make_bench):
    bench = await make_bench(stations={"10": {"ident_number": "0x1234"}})
    await (await bench.open()).close()
    assert "refuses the modules E1 E3 EF DB" in await bench.failure(EXTENDED)
    assert "no slave answers at address 11" in await bench.failure(station=11)
    bench.device.user_parameters = b"\x00"
    assert "refuses its parameters" in await bench.failure()
    bench.device.master = 2
    assert "belongs to master 2" in await bench.failure()
    bench.device.ident_number = 0x4321
    assert "has ident_number 0x4321, not 0x1234" in await bench.failure()


async def test_spoiled_replies_and_diagnosis_do_not_end_the_session(bench):
    session = await bench.run(image(1))
    for number, fault in enumerate((Fault.CORRUPT, Fault.TRUNCATE, Fault.DROP_REPLY, Fault.DROP_REQUEST)):
        bench.sim.inject(fault)
        await until(lambda: not bench.sim.pending)
        bench.model.image = image(0x30 + number)
        await input_becomes(session, bench.model.image)
    bench.device.has_diagnosis = True
    await until(lambda: not bench.device.has_diagnosis)
    await cycles(session)
    await until(lambda: bench.link.health.timeouts >= 4 and bench.link.health.bad_frames >= 1)
    assert bench.model.events == [image(1)]


async def test_inputs_that_the_slave_flags_as_invalid_are_not_delivered(make_bench):
    bench = await make_bench(devices=3, stations={"10": {"ident_number": "0x1234"}})
    sessions = [await bench.run(image(1), model) for model in bench.models[:2]]
    sessions.append(await bench.open(bench.models[2], control=False))
    bench.sim.stations[11].announces_once = True
    for model in bench.models:
        slave = bench.sim.stations[model.station]
        slave.inputs_invalid = slave.has_diagnosis = True
        model.image = image(0xBA)
    diagnosis = bench.device._serve(1, bytes([60, 62]), b"")
    assert diagnosis.hex(" ") == "68 0b 0b 68 81 8a 08 3e 3c 00 0e 00 01 12 34 e2 16"

    async def watch(session):
        with pytest.raises(NoAnswerError, match="flags its inputs as invalid"):
            while await session.next_input() != image(0xBA):
                pass

    await asyncio.gather(*map(watch, sessions))


async def test_a_slave_restarts_or_dies_while_its_neighbour_runs(make_bench):
    bench = await make_bench(devices=2)
    kept = await bench.run(image(2), bench.models[1])
    session = await bench.run(image(1))
    bench.device.reboot()
    assert "has left data exchange" in await until_lost(session)
    session = await bench.open()
    bench.device.silent = True
    assert "does not answer" in await until_lost(session)
    await cycles(kept)
    assert [model.events for model in bench.models] == [[image(1), "lost"], [image(2)]]


async def test_many_absent_slaves_do_not_starve_one_that_runs(bench):
    session = await bench.run(image(1))
    absent = range(20, 32)  # their timeouts add up to more than two watchdogs
    failures = await asyncio.gather(*(bench.failure(station=station) for station in absent))
    assert [failure for failure in failures if "no slave answers" not in failure] == []
    assert session.lost is None
    await cycles(session)
    assert bench.model.events == [image(1)]
