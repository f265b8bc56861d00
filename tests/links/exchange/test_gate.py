import asyncio

import pytest

from gateway.links.exchange.gate import Gate, Priority


async def served_order(*priorities, requests=12, runs=()):
    gate, order = Gate(), []

    async def ask(priority):
        letter = priority.name[0]
        while order.count(letter) < requests:
            async with gate.turn(priority):
                order.append(letter)
                await asyncio.sleep(0)
                while priority in runs and order.count(letter) < requests and gate.keep():
                    order.append(letter)
                    await asyncio.sleep(0)

    await gate.acquire(Priority.PROCESS)
    tasks = [asyncio.create_task(ask(priority)) for priority in priorities]
    await asyncio.sleep(0)
    gate.release()
    await asyncio.gather(*tasks)
    return "".join(order)


async def test_commands_go_first_without_starving_polls():
    assert (await served_order(Priority.PROCESS, Priority.COMMAND)).startswith("CCCCPCCCCPCCCCP")


async def test_background_work_gets_a_turn_under_both():
    order = await served_order(Priority.BACKGROUND, Priority.PROCESS, Priority.COMMAND, requests=40)
    assert 0 < order.index("B") < order.rindex("C")


@pytest.mark.parametrize("runs", [(Priority.PROCESS,), (Priority.PROCESS, Priority.BACKGROUND)])
async def test_a_run_leaves_background_work_the_same_share_in_longer_stretches(runs):
    order = await served_order(Priority.BACKGROUND, Priority.PROCESS, requests=60, runs=runs)
    assert order.startswith(2 * (24 * "P" + 6 * "B") + "P")


@pytest.mark.parametrize("waiter", [Priority.URGENT, Priority.COMMAND, Priority.PROCESS])
@pytest.mark.parametrize("holder", [Priority.PROCESS, Priority.BACKGROUND])
async def test_a_run_ends_for_a_stop_a_command_or_another_poll(holder, waiter):
    gate = Gate()
    await gate.acquire(holder)
    assert gate.keep()
    waiting = asyncio.create_task(gate.acquire(waiter))
    await asyncio.sleep(0)
    assert not gate.keep()
    gate.release()
    await waiting


async def test_a_stop_waits_for_nothing_but_the_request_in_flight():
    assert (await served_order(Priority.COMMAND, Priority.URGENT)).startswith("U" * 12)


async def test_a_cancelled_waiter_leaves_the_gate_usable():
    gate = Gate()
    for turns_before_cancel in range(3):
        await gate.acquire(Priority.PROCESS)
        waiter = asyncio.create_task(gate.acquire(Priority.COMMAND))
        await asyncio.sleep(0)
        gate.release()
        for _ in range(turns_before_cancel):
            await asyncio.sleep(0)
        if not waiter.cancel():
            gate.release()
        await asyncio.gather(waiter, return_exceptions=True)
    await asyncio.wait_for(gate.acquire(Priority.PROCESS), 5)
    assert gate.waiting == 0
