import asyncio
from contextlib import suppress
from types import SimpleNamespace

import pytest

from gateway.core import tasks
from tests.support.wait import until


async def test_a_task_that_swallows_cancellations_is_cancelled_until_it_ends(monkeypatch):
    monkeypatch.setattr(tasks, "CLEAN_UP_TIME", 0.01, raising=False)

    async def stubborn():
        for _ in range(3):
            with suppress(asyncio.CancelledError):
                await asyncio.Event().wait()

    task = asyncio.create_task(stubborn())
    await asyncio.sleep(0)
    ending = asyncio.create_task(tasks.cancel_and_wait(task, None))
    await until(ending.done, timeout=10)
    assert task.done()


async def test_chores_share_their_beats_and_get_none_twice(monkeypatch):
    monkeypatch.setattr(tasks, "BEAT", 0.01)

    async def beats(every):
        return [await tasks.next_beat(every) / 0.01 for _ in range(20 // every)]

    for every, found in zip((1, 4), await asyncio.gather(beats(1), beats(4)), strict=True):
        numbers = list(map(round, found))
        assert found == pytest.approx(numbers, abs=1e-3, rel=0)
        assert numbers == sorted(set(numbers)) and not any(number % every for number in numbers)


@pytest.mark.parametrize(("others_take", "pauses"), [(0.00002, [0]), (0.001, [0, 0.007])])
async def test_work_rests_between_its_turns_only_while_others_have_work(monkeypatch, others_take, pauses):
    slept = []

    async def sleep(seconds):
        slept.append(seconds)

    monkeypatch.setattr(tasks, "asyncio", SimpleNamespace(sleep=sleep))
    monkeypatch.setattr(tasks, "time", SimpleNamespace(monotonic=lambda: len(slept) * others_take))
    turn = tasks.Turn()
    turn.rest = 0.007
    await turn.next()
    assert slept == pauses
