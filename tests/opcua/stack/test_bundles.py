"""A reply that is published as a block gives clients and history just what its single values would."""

import random
import struct
import time

import pytest
from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import struct_from_binary

from gateway.core.point import Description, DeviceType, Kind, Point
from gateway.core.reading import CellBlock
from gateway.opcua.subscriptions.bundles import Bundle
from gateway.storage import samples
from tests.support.desk import desk
from tests.support.services import Mode, item, parameters
from tests.support.wire import bare

KINDS = [Kind.DOUBLE] * 5 + [Kind.INT32]
POINTS = tuple(Point(f"Points.P{number}", kind) for number, kind in enumerate(KINDS))
METER = Description(DeviceType.GENERIC, "Acme", "Meter", "1", POINTS)
DEADBAND = ua.DataChangeFilter(ua.DataChangeTrigger.StatusValue, 1, 1.5)
NEVER = 3_600_000  # The test takes the messages itself.


def split(encoded):
    """Into single notifications, where asyncua's decoder finds their ends."""
    buffer, start = Buffer(encoded), 0
    while len(buffer):
        struct_from_binary(ua.MonitoredItemNotification, buffer)
        end = len(encoded) - len(buffer)
        yield encoded[start:end]
        start = end


class Twin:
    """One of two equal devices, with two subscriptions."""

    def __init__(self, plant, name, kind):
        self.name = name
        self.device = plant.devices[name]
        self.cells = kind(self.device.cells[point.path] for point in POINTS)
        self._server = plant.service.server._running[1]
        self._backlog = plant.service.history._recorder.archive._backlog
        self.subscriptions, self.items = [], []

    async def watch(self, wire):
        for numbers in (range(6), (1, 2, 3)):
            self.subscriptions.append(await wire.subscribe(NEVER))
            for number in numbers:
                await self.add(len(self.subscriptions) - 1, number, 1 + number % 2)

    async def add(self, which, number, queue):
        subscription = self.subscriptions[which]
        wanted = item(f"{self.name}.Points.P{number}", len(self.items), queue=queue)
        self.items.append((subscription, *await subscription.monitor(wanted)))

    def served(self, which):
        return self._server.all[self.subscriptions[which].id]

    def delivered(self, which, room):
        """By client handle, each DataValue up to its server time."""
        found, subscription = {}, self.served(which)
        while subscription.has_news:
            count, encoded, _ = subscription._collect(room)
            changes = list(split(b"".join(encoded)))
            assert len(changes) == count
            assert changes and sum(map(len, changes[:-1])) < room
            for change in changes:
                found.setdefault(change[:4], []).append(change[4:-8])
        return found

    def recorded(self, since):
        """Values that are not Good get the time of their arrival, which differs between the twins."""
        unwritten = (samples.unpack(self._backlog.of(self.name, point.path)) for point in POINTS)
        return [
            [(each.value, each.status or each.time) for each in column if each.time > since] for column in unwritten
        ]


async def act(twin, choice, values, at):
    """One random event. It returns what a client got."""
    which, number = choice.randrange(2), choice.randrange(len(POINTS))
    subscription, item_id = choice.choice(twin.items)
    match choice.choices(["reply", "take", "single", "mode", "modify", "add", "delete", "resend"], [40, 30] + [3] * 6)[
        0
    ]:
        case "reply":
            twin.device.publish_all(twin.cells, values, at)
        case "take":
            return twin.delivered(which, choice.choice([1, 70, 10_000]))
        case "single":
            status = choice.choice([0, 0, ua.StatusCodes.BadSensorFailure, ua.StatusCodes.Uncertain])
            twin.device.publish(POINTS[number].path, values[number], status, at)
        case "mode":
            await subscription.set_mode(choice.choice([*Mode, Mode.Reporting, Mode.Reporting]), item_id)
        case "modify":
            wanted = parameters(
                choice.randrange(2**32), 0, choice.randint(1, 3), True, choice.choice([DEADBAND, None, None])
            )
            change = ua.MonitoredItemModifyRequest(item_id, wanted)
            await subscription.service("ModifyMonitoredItems", ItemsToModify=[change], TimestampsToReturn=2)
        case "add":
            await twin.add(which, number, choice.randint(1, 3))
        case "delete":
            await subscription.service("DeleteMonitoredItems", MonitoredItemIds=[item_id])
        case "resend":
            for each in twin.served(which).items.values():
                each.resend()
    return None


@pytest.fixture
async def twins(tmp_path):
    async with desk(tmp_path, history=True) as plant:
        plant.descriptions = {"block": METER, "plain": METER}
        await plant.reload()
        async with bare(plant) as wire:
            made = Twin(plant, "block", CellBlock), Twin(plant, "plain", list)
            for twin in made:
                await twin.watch(wire)
            yield made


@pytest.mark.parametrize("seed", range(3))
async def test_blocks_and_single_values_agree_in_any_order_of_events(twins, seed):
    choice, start, bundled = random.Random(seed), time.time(), 0
    for step in range(1, 600):
        values = [(float if kind is Kind.DOUBLE else int)(choice.randrange(4)) for kind in KINDS]
        event = choice.random()
        block, plain = [await act(twin, random.Random(event), values, start + step / 1e4) for twin in twins]
        assert block == plain, step
        bundled += any(isinstance(entry, Bundle) for entry in twins[0].served(0).outbox)
    assert bundled > 20
    assert twins[0].recorded(start) == twins[1].recorded(start)
    assert all(len(column) > 100 for column in twins[0].recorded(start))


async def test_a_value_of_the_wrong_type_holds_back_no_other(twins):
    twin = twins[0]
    twin.delivered(1, 10_000)
    twin.device.publish_all(twin.cells, [0.0, 1.0, "two", 3.0, 4.0, 5], time.time())
    one, two, three = (changes[0] for changes in twin.delivered(1, 10_000).values())
    assert (one[2:10], three[2:10]) == (struct.pack("<d", 1), struct.pack("<d", 3))
    assert two.endswith(struct.pack("<I", ua.StatusCodes.BadEncodingError))
