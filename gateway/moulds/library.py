"""Saves, loads and deletes moulds for every hot runner of a plant. A load is a series of ordinary writes."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial

from gateway.core.alarm import Alarm
from gateway.core.caller import Caller, Outcome
from gateway.core.errors import NotSentError, RefusedError
from gateway.core.point import Value
from gateway.core.status import Status, is_good
from gateway.drivers.zones.points import zone_path
from gateway.moulds.recipe import Difference, differences, require_used_zone, take_recipe, writes_for
from gateway.moulds.sheet import read_recipe, recipe_as_csv
from gateway.moulds.store import MouldStore
from gateway.runtime.common import ACTIVE_MOULD, DELETE_MOULD, LOAD_MOULD, MOULD_NAMES, SAVE_MOULD, State
from gateway.runtime.device import Device

Job = Callable[[Device, str, Caller], Awaitable[None]]


class Moulds:
    """A listener of the plant. Save, Load and Delete arrive through a device's command path."""

    def __init__(self) -> None:
        self._busy: set[str] = set()

    def device_added(self, device: Device) -> None:
        if not keeps_moulds(device):
            return
        for path, job in ((SAVE_MOULD, _save), (LOAD_MOULD, _load), (DELETE_MOULD, _delete)):
            device.command_path.local_calls[path] = partial(self._called, job, device)
        _show(device)

    def device_removed(self, device: Device) -> None:
        """The moulds stay saved under the machine's browse name."""

    def compare(self, device: Device, name: str) -> list[Difference]:
        """Raises RefusedError if a load would be refused."""
        return differences(device, _store(device).recipe(name))

    def used_zones(self, device: Device, name: str) -> list[int]:
        return [number for number, zone in sorted(_store(device).recipe(name).items()) if zone.used]

    def to_csv(self, device: Device, name: str, *, german: bool = False) -> str:
        return recipe_as_csv(_store(device).recipe(name), german=german)

    async def from_csv(self, device: Device, name: str, data: bytes, caller: Caller) -> None:
        """Saves the file as a mould if it fits the device, and sends nothing. It takes the right to call Save."""
        store = _store(device)

        async def take_file(device: Device, name: str, caller: Caller) -> None:
            recipe = await asyncio.to_thread(read_recipe, data)
            require_used_zone(recipe)
            writes_for(device, recipe)
            await store.save(name, recipe, active=False)

        work = partial(self._called, take_file, device)
        outcome = await device.command_path.call(SAVE_MOULD, (name,), caller, instead=work)
        if not is_good(outcome.status):
            raise RefusedError(outcome.message, outcome.status)

    async def _called(self, job: Job, device: Device, arguments: tuple[Value, ...], caller: Caller) -> None:
        if device.name in self._busy:
            raise RefusedError(f"{device.name} is busy with another mould. Try again when that has ended")
        self._busy.add(device.name)
        try:
            await job(device, arguments[0], caller)
        finally:
            self._busy.remove(device.name)
            _show(device)


def keeps_moulds(device: Device) -> bool:
    """False for other kinds of device, and for a mirrored hot runner whose own gateway keeps its moulds."""
    cell = device.cells.get(MOULD_NAMES.path)
    return cell is not None and cell.point == MOULD_NAMES


def _store(device: Device) -> MouldStore:
    if not keeps_moulds(device):
        raise RefusedError(f"this gateway keeps no moulds for {device.name}", Status.BadNotSupported)
    return MouldStore(device.saved)


async def _save(device: Device, name: str, caller: Caller) -> None:
    await _store(device).save(name, take_recipe(device), active=True)


async def _delete(device: Device, name: str, caller: Caller) -> None:
    await _store(device).delete(name)


async def _load(device: Device, name: str, caller: Caller) -> None:
    store = _store(device)
    name = store.known_name(name)
    writes = writes_for(device, store.recipe(name))
    if device.state in (State.Connecting, State.Offline):
        raise NotSentError(f"{device.name} is unreachable, and nothing was changed")
    # Should the gateway stop in the middle, it will know that any zone may lack the mould.
    await store.note_load("", sorted(writes))
    device.publish(ACTIVE_MOULD.path, "")
    failures = {}
    for number, values in writes.items():
        if failure := await _load_zone(device, values, caller):
            failures[number] = failure
    if not failures:
        await store.note_load(name, [])
        return
    lacking = sorted(failures)
    await store.note_load("", lacking)
    cause = failures[lacking[0]].message
    problem = f"{name} is loaded only in part. These zones lack it: {', '.join(map(str, lacking))}. The cause: {cause}"
    raise RefusedError(problem, Status.BadDeviceFailure)


async def _load_zone(device: Device, values: dict[str, Value], caller: Caller) -> Outcome | None:
    """Returns the first failure. One write at a time leaves room in the queue for other clients."""
    for path, value in values.items():
        outcome = await device.command_path.write(path, value, caller)
        if not is_good(outcome.status):
            return outcome
    return None


def _show(device: Device) -> None:
    store = _store(device)
    device.publish(MOULD_NAMES.path, store.names)
    device.publish(ACTIVE_MOULD.path, store.active)
    zones = map(zone_path, store.lacking)
    sources = tuple(zone for zone in zones if zone in device.zones)
    remedy = "Load the mould again when these zones answer."
    alarm = Alarm("MouldIncomplete", "The mould is loaded only in part", 700, sources, help=remedy)
    device.set_alarms([alarm] if sources else [], "mould")
