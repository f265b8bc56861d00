"""What every process-image link promises its drivers."""

import pytest

from gateway.core.errors import NoAnswerError, NotSentError, RefusedError
from tests.support.buses import ALL_BUSES, cycles, image, until_lost
from tests.support.loopback_image import input_becomes
from tests.support.wait import until

pytestmark = pytest.mark.parametrize("kind", ALL_BUSES)


async def test_idle_gives_inputs_and_no_outputs(bench):
    for control in (False, True):
        bench.model.image = image(0x11)
        session = await bench.open(control=control)
        assert await cycles(session) == image(0x11)
        bench.model.image = bytes(range(16))
        await input_becomes(session, bytes(range(16)))
        assert bench.link.health.connected
        if not control:
            with pytest.raises(RefusedError):
                session.drive(image(1))
        await session.close()
    assert bench.model.events == []


async def test_run_starts_with_the_first_image_and_ends_without_another(bench):
    session = await bench.run(bytes(range(1, 17)))
    taken = bench.model.images_taken
    await until(lambda: bench.model.images_taken > taken + 3)  # it is repeated unasked
    session.drive(image(2))
    await bench.model.until(bytes(range(1, 17)), image(2))
    await session.close()
    await session.close()
    await bench.model.until(bytes(range(1, 17)), image(2), "lost")
    await cycles(await bench.open())
    assert bench.model.events == [bytes(range(1, 17)), image(2), "lost"]


async def test_a_loss_ends_the_session_and_nothing_of_it_is_replayed(bench):
    session = await bench.run(image(1))
    await bench.sim.unplug()
    bench.model.image = image(0x22)
    session.drive(image(2))
    with pytest.raises(NoAnswerError):
        await cycles(session, 4)  # at most a few were on their way, and none is repeated
    await until_lost(session)
    with pytest.raises(NotSentError):
        session.drive(image(3))
    await bench.model.until(image(1), "lost")
    assert not bench.link.health.connected

    await bench.sim.plug()
    again = await bench.open()
    assert await again.next_input() == image(0x22)
    await cycles(again)
    assert bench.model.events == [image(1), "lost"]
    with pytest.raises(NoAnswerError):
        await session.next_input()
    again.drive(image(4))
    await bench.model.until(image(1), "lost", image(4))


async def test_a_device_that_is_absent_at_first_is_found_later(bench):
    await bench.sim.unplug()
    assert await bench.failure()
    await bench.sim.plug()
    session = await bench.run(image(1))
    await bench.link.close()
    assert session.lost
    await bench.model.until(image(1), "lost")
