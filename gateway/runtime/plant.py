"""All links and devices of one configuration, and the change from one configuration to the next."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Collection, Iterable
from functools import partial
from typing import Protocol

from gateway.config.limits import apply_limits
from gateway.config.schema import Config, DeviceConfig
from gateway.core.alarm import Alarm
from gateway.core.caller import AuditSink
from gateway.core.errors import RefusedError
from gateway.core.point import Description
from gateway.core.status import Status
from gateway.core.text import printable
from gateway.drivers.base import DriverFactory, SavedState
from gateway.links.base import AnyLink
from gateway.links.registry import LINKS
from gateway.runtime.acknowledgement import ActiveAlarms
from gateway.runtime.device import Device
from gateway.runtime.reactions import Reactions
from gateway.runtime.stops import RequestedStop
from gateway.runtime.succession import hand_over
from gateway.runtime.write_backs import WriteBacks
from gateway.storage.state import StateStore

log = logging.getLogger(__name__)

# A first poll publishes every point, and costs as much as several later ones. So a large plant starts gradually.
POINTS_STARTED_A_SECOND = 12_000
POINTS_STARTED_AT_ONCE = 4_000


class PlantListener(Protocol):
    """A device that changes is removed, and a new one is added under the same name."""

    def device_added(self, device: Device) -> None: ...

    def device_removed(self, device: Device) -> None: ...


class Plant:
    """Makes and ends the links and devices, and keeps what must outlive a device's reload."""

    def __init__(self, config: Config, audit: AuditSink | None = None) -> None:
        self.config = config
        self.audit = audit
        self.state_dir = config.service.state_dir
        self.links: dict[str, AnyLink] = {}
        self.devices: dict[str, Device] = {}
        self.reactions = Reactions(config.service.server.disconnect_grace, audit)
        self.store = StateStore(self.state_dir)
        self.alarms = ActiveAlarms(audit)
        self.write_backs = WriteBacks()
        # The alarms go first, so that they end while every front still knows their device.
        self._listeners: list[PlantListener] = [self.alarms]
        self._alarms: dict[str, tuple[Alarm, ...]] = {}
        # By the machine's browse name, with the configured device that it belongs to.
        self._stops: dict[str, tuple[str, dict[str, RequestedStop]]] = {}
        self._polling = False
        self._all_started_at = 0.0
        self._leaving: set[str] = set()

    @property
    def alive(self) -> bool:
        return all(device.alive for device in self.devices.values())

    async def open(self) -> None:
        """Makes the links and devices. Nothing is sent until `start`. Raises StorageError."""
        await self.store.open()
        await self._build()

    def start(self) -> None:
        self._polling = True
        for device in list(self.devices.values()):
            self._start(device)

    async def close(self) -> None:
        self._polling = False
        await self.reactions.close()
        for device in await self._stop(set(self.config.devices), set(self.links)):
            self._unlist(device)
        self._forget_stops(list(self._stops), "the gateway stops")
        await self.store.close()

    async def apply(self, config: Config) -> None:
        """Restarts only the links and devices whose settings differ."""
        links = {name for name, link in self.links.items() if config.links.get(name) != link.settings}
        devices = {
            name for name, old in self.config.devices.items() if config.devices.get(name) != old or old.link in links
        }
        stopped = await self._stop(devices, links)
        self.config = config
        self.reactions.grace = config.service.server.disconnect_grace
        self.reactions.keep_only(set(config.devices))
        # A device that stays keeps its nodes until its successor has them, so no client finds its NodeIds unknown.
        replaced = {device.name for device in stopped if device.owner == device.name and device.name in config.devices}
        for device in stopped:
            if device.name not in replaced:
                self._unlist(device)
        await self._build(replaced)
        self._sort_devices()
        self._forget_stops(self._machines_gone(), "it is no longer configured")

    def add_listener(self, listener: PlantListener) -> None:
        """It is told of the devices that are already there, too."""
        self._listeners.append(listener)
        for device in self.devices.values():
            listener.device_added(device)

    async def add_listener_gradually(self, listener: PlantListener) -> None:
        """For a listener that has work with each point. It may hear of the removal of a device that it has not met."""
        self._listeners.append(listener)
        async for device in self.devices_in_turns():
            listener.device_added(device)

    async def devices_in_turns(self) -> AsyncIterator[Device]:
        """The present devices, unless they leave meanwhile. Polls and cyclic images go on between them."""
        for device in list(self.devices.values()):
            if self.devices.get(device.name) is device:
                yield device
                await asyncio.sleep(0)

    def remove_listener(self, listener: PlantListener) -> None:
        self._listeners.remove(listener)

    def set_alarms(self, alarms: Iterable[Alarm], group: str) -> None:
        """Troubles of the gateway itself. They are listed on every device, as that is where clients look."""
        self._alarms[group] = tuple(alarms)
        for device in self.devices.values():
            device.set_alarms(self._alarms[group], f"gateway {group}")

    def saved_state(self, key: str) -> SavedState:
        return self.store.of(key)

    def unconfirmed_stops(self, owner: str, browse_name: str) -> dict[str, RequestedStop]:
        _, stops = self._stops.get(browse_name, (owner, {}))
        self._stops[browse_name] = owner, stops
        return stops

    async def attach(self, parent: Device, name: str, description: Description, make: DriverFactory) -> None:
        await self.detach(parent, name)
        if parent.name in self._leaving or self.devices.get(parent.name) is not parent:
            raise RefusedError(f"{parent.name} is being stopped")
        others = {other.name: other.description for other in self.devices.values()}
        others |= {other.name: other.description for other in self.config.devices.values()}
        for other_name, other in others.items():
            if name == other_name or description.browse_name == other.browse_name:
                problem = f"{description.browse_name} cannot be served as {name}: {other_name} is in its place"
                raise RefusedError(problem, Status.BadConfigurationError)
        description = apply_limits(description, parent.settings.limits)
        self._add(Device(name, parent.settings, description, make, self, owner=parent.name))

    async def detach(self, parent: Device, name: str) -> None:
        device = self.devices.get(name)
        if device is not None and device is not parent and device.owner == parent.name:
            await self._remove(device)

    async def _build(self, replaced: Collection[str] = ()) -> None:
        for name, settings in self.config.links.items():
            if name not in self.links:
                self.links[name] = LINKS[settings.type](name, settings)
        saved_data_alarms = await self._hand_over(replaced)
        for name, entry in self.config.devices.items():
            found = self.devices.get(name)
            if found is not None and found.owner != name:  # a configured device goes before one that was found
                await self._remove(found)
            elif found is not None and name in replaced:
                self._unlist(found)
            if name not in self.devices:
                for warning in entry.warnings:
                    log.warning("%s: %s", name, printable(warning))
                device = self._make(entry)
                device.set_alarms(saved_data_alarms.get(name, ()), "saved data")
                self._add(device)
                await asyncio.sleep(0)  # a large reload must not hold up the devices that it leaves alone

    def _start(self, device: Device) -> None:
        now = time.monotonic()
        backlog = max(self._all_started_at - now, 0.0)
        device.start(max(backlog - POINTS_STARTED_AT_ONCE / POINTS_STARTED_A_SECOND, 0.0))
        self._all_started_at = now + backlog + len(device.cells) / POINTS_STARTED_A_SECOND

    async def _hand_over(self, replaced: Collection[str]) -> dict[str, list[Alarm]]:
        entries = self.config.devices.values()
        in_use = {entry.description.browse_name for entry in entries}
        new = [entry for entry in entries if entry.name in replaced or entry.name not in self.devices]
        return {entry.name: await hand_over(self.store, entry, in_use) for entry in new}

    def _sort_devices(self) -> None:
        """Into the order of the file. Devices that a driver has found follow the one that they belong to."""
        places = {name: place for place, name in enumerate(self.config.devices)}
        for device in sorted(self.devices.values(), key=lambda each: (places[each.owner], each.name != each.owner)):
            self.devices[device.name] = self.devices.pop(device.name)

    def _machines_gone(self) -> list[str]:
        """A device without a link finds its machines some time after a reload, so their stops wait for them."""
        served = {device.description.browse_name for device in self.devices.values()}
        finders = {name for name, entry in self.config.devices.items() if entry.link is None}
        return [name for name, (owner, _) in self._stops.items() if name not in served and owner not in finders]

    def _forget_stops(self, machines: Iterable[str], reason: str) -> None:
        for browse_name in machines:
            _, stops = self._stops.pop(browse_name)
            for path in stops:
                log.warning("%s has not confirmed %s, which is forgotten because %s", browse_name, path, reason)

    def _make(self, entry: DeviceConfig) -> Device:
        make_driver = partial(entry.driver, entry.settings, self.links[entry.link] if entry.link else None)
        return Device(entry.name, entry.settings, entry.description, make_driver, self, link=entry.link)

    def _add(self, device: Device) -> None:
        self.devices[device.name] = device
        self.reactions.device_added(device)
        for group, alarms in self._alarms.items():
            device.set_alarms(alarms, f"gateway {group}")
        for listener in self._listeners:
            listener.device_added(device)
        if self._polling:
            self._start(device)

    async def _remove(self, device: Device) -> None:
        await device.stop()
        self._unlist(device)

    def _unlist(self, device: Device) -> None:
        if self.devices.get(device.name) is device:
            del self.devices[device.name]
            for listener in self._listeners:
                listener.device_removed(device)

    async def _stop(self, owners: set[str], links: set[str]) -> list[Device]:
        """The devices that it returns are stopped, and still listed."""
        devices = [device for device in self.devices.values() if device.owner in owners]
        self._leaving = owners
        try:
            await asyncio.gather(*(device.stop() for device in devices))
            await asyncio.gather(*(self.links.pop(name).close() for name in links))
        finally:
            self._leaving = set()
        return devices
