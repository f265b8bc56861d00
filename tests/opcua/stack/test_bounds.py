"""Slow devices and careless clients cost nobody else anything."""

import asyncio
import gc
import logging
import socket

from asyncua import ua

from gateway.opcua.stack.connection import WRITE_BUFFER
from gateway.opcua.stack.sessions import Session
from gateway.opcua.subscriptions import chores
from gateway.opcua.subscriptions.data_items import DataItem
from gateway.opcua.subscriptions.subscription import MAX_KEPT_MESSAGES, MESSAGE_SIZE
from tests.support.bench import HEAT, ROW, SET, TEXT
from tests.support.services import item, names
from tests.support.tools import open_descriptors
from tests.support.wait import until
from tests.support.wire import bare


def parts(gateway):
    """The listener and the subscriptions."""
    return gateway.service.server._running


async def test_a_slow_write_holds_up_nothing_and_keeps_its_place(serve, connect):
    gateway = await serve()
    bench, peer, other = gateway.bench, await connect(gateway), await connect(gateway)
    await (await peer.subscribe()).monitor(item(HEAT, 1), item(SET, 2))
    await peer.publish()
    bench.may_answer.clear()
    writes = [asyncio.create_task(peer.write((SET, float(value)))) for value in range(20)]
    call = asyncio.create_task(peer.call("b.Start"))
    await until(lambda: bench.received)

    assert (await peer.read(SET), await other.read(SET)) == (100, 100)
    assert await peer.values() == {}, "a keep-alive"
    bench.set(HEAT, 1.0)
    assert await peer.values() == {1: [1]}
    assert not any(task.done() for task in (*writes, call))

    bench.may_answer.set()
    assert await asyncio.gather(*writes) == [["Good"]] * 20
    assert (await call).StatusCode.name == "Good"
    assert bench.received == [*range(20), "Start"]
    assert await peer.values() == {2: list(range(20))}


async def test_a_write_to_part_of_an_array_does_not_replace_it(serve, connect):
    gateway = await serve()
    peer = await connect(gateway)
    assert await peer.write((ROW, [9.0]), part="1") == ["BadWriteNotSupported"]
    assert (await peer.read(ROW), gateway.bench.received) == ([1, 2, 3], [])


async def test_a_client_that_stops_publishing_or_acknowledging_holds_little(serve):
    gateway = await serve()
    async with bare(gateway) as wire:
        subscription = await wire.subscribe()
        await subscription.monitor(item(HEAT, 1, queue=5))
        gateway.bench.set(HEAT, *map(float, range(10_000)))
        assert await wire.values() == {1: list(range(9995, 10_000))}
        for value in range(MAX_KEPT_MESSAGES + 5):
            gateway.bench.set(HEAT, float(value))
            answer = await wire.publish()
        assert answer.AvailableSequenceNumbers == list(range(7, MAX_KEPT_MESSAGES + 7))


async def test_a_client_that_stops_reading_gets_nothing_new_and_is_dropped(serve):
    gateway = await serve(dead_client_timeout="2s")
    async with bare(gateway) as deaf:
        await (await deaf.subscribe()).monitor(item(TEXT, 1, queue=2))
        (connection,) = parts(gateway)[0].connections
        connection._transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
        deaf.writer.transport.pause_reading()
        unsent = [0]

        def flood():
            if connection.closed:
                return True
            gateway.bench.set(TEXT, str(len(unsent)).ljust(100_000))
            deaf.post(deaf.encode(ua.PublishRequest()))
            unsent.append(connection._transport.get_write_buffer_size())
            return False

        await until(flood)
        assert WRITE_BUFFER < max(unsent) < WRITE_BUFFER + 2 * MESSAGE_SIZE
    async with bare(gateway) as wire:
        assert await wire.read(HEAT) == 200


async def test_aborted_clients_leave_nothing_behind(serve, caplog):
    caplog.set_level(logging.ERROR, "gateway")  # a captured record would keep its session alive
    gateway = await serve(reconnect_time="200ms")
    server = gateway.service.server

    def alive():
        gc.collect()
        return sum(type(each) in (Session, DataItem) for each in gc.get_objects())

    objects, tasks, descriptors = alive(), len(asyncio.all_tasks()), open_descriptors()
    for _ in range(200):
        async with bare(gateway) as wire:
            await (await wire.subscribe()).monitor(item(HEAT), item(f"{HEAT}.EURange"), item(2258))
            wire.post(wire.encode(ua.PublishRequest()))
    await until(lambda: server.stats.connections + server.stats.sessions + server.stats.subscriptions == 0)
    await until(lambda: server.stats.monitored_items == parts(gateway)[1].shared.queue_slots == 0)
    assert gateway.plant.devices["b"].cells["Points.Heat"].watchers == ()
    await until(lambda: len(asyncio.all_tasks()) <= tasks)
    assert open_descriptors() <= descriptors
    assert alive() <= objects


async def test_work_on_all_items_of_a_subscription_is_done_in_slices(serve, monkeypatch):
    monkeypatch.setattr(chores, "TIME_SLICE", -1)  # one item a turn
    gateway = await serve()
    cell, subscriptions = gateway.plant.devices["b"].cells["Points.Heat"], parts(gateway)[1]
    async with bare(gateway) as wire:
        subscription = await wire.subscribe()
        await subscription.monitor(*(item(HEAT, handle) for handle in range(100)))
        await wire.publish()
        await wire.service("TransferSubscriptions", SubscriptionIds=[subscription.id], SendInitialValues=True)
        assert await until(wire.values) == {handle: [200] for handle in range(100)}
        await wire.service("CloseSession", DeleteSubscriptions=True)
        await until(lambda: not cell.watchers)
        assert subscriptions.shared.items == subscriptions.shared.queue_slots == 0

        await wire.log_in()
        await (await wire.subscribe()).monitor(item(HEAT), item(HEAT))
        await gateway.stop()
        assert not cell.watchers


async def test_a_large_subscription_is_built_delivered_and_deleted(serve):
    gateway = await serve()
    async with bare(gateway) as wire:
        subscription = await wire.subscribe()
        numbers = await subscription.monitor(*(item(HEAT, handle, queue=1) for handle in range(10_000)))
        first, second = await wire.values(), await wire.values()
        assert first and second and first | second == {handle: [200] for handle in range(10_000)}
        gateway.bench.set(HEAT, 1.0)
        deleted = await subscription.service("DeleteMonitoredItems", MonitoredItemIds=numbers)
        assert set(names(deleted.Results)) == {"Good"}
        assert await wire.values() == {}
