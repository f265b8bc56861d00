"""A reload that touches every point of a plant leaves the event loop a turn between the devices."""

import asyncio
from collections import defaultdict

import pytest

from gateway.core.reading import Cell
from gateway.core.tasks import cancel_and_wait
from tests.support.plants import hot_runners
from tests.support.tools import free_port

MQTT = {"url": f"mqtt://127.0.0.1:{free_port()}", "topic": "hall"}
CHANGES = {
    "history comes": ({}, {"history": True}),
    "history excludes": ({"history": True}, {"history": {"exclude": ["*.ActualOutput"]}}),
    "history goes": ({"history": True}, {"history": False}),
    "mqtt comes": ({}, {"mqtt": MQTT}),
    "mqtt filters": ({"mqtt": MQTT}, {"mqtt": MQTT | {"deadband": 1}}),
    "mqtt goes": ({"mqtt": MQTT}, {"mqtt": False}),
}


@pytest.mark.parametrize("change", CHANGES)
async def test_each_device_has_a_turn_of_its_own(rig, monkeypatch, change):
    before, after = CHANGES[change]
    r = await rig(hot_runners("a", "b", "c") | before)
    owners = {device.cells["Zones.Zone_1.Temperature.ActualValue"]: name for name, device in r.plant.devices.items()}
    turn, touched = 0, defaultdict(set)

    async def count_turns():
        nonlocal turn
        while True:
            turn += 1
            await asyncio.sleep(0)

    def note(cell):
        if cell in owners:
            touched[turn].add(owners[cell])

    monkeypatch.setattr(Cell, "forget_plan", note)  # Both `watch` and `unwatch` call it.
    counting = asyncio.create_task(count_turns())
    r.settings |= after
    await r.reload()
    await cancel_and_wait(counting)
    assert list(touched.values()) == [{"a"}, {"b"}, {"c"}]
