"""The gateway's parts, started and stopped in order."""

import asyncio
import itertools
import logging
import time
from base64 import b64encode
from contextlib import AsyncExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gateway.config.changes import changes, fixed_settings, needing_restart
from gateway.config.loader import load
from gateway.config.problems import ConfigError
from gateway.config.schema import Config
from gateway.core.alarm import Alarm
from gateway.core.caller import AuditEntry, Caller
from gateway.core.errors import GatewayError, RefusedError
from gateway.core.reload import ReloadResult
from gateway.core.status import Status
from gateway.history import History
from gateway.moulds import Moulds
from gateway.mqtt import MqttPublisher
from gateway.opcua.server import OpcUaServer
from gateway.runtime.plant import Plant
from gateway.service.bundle import make_bundle
from gateway.service.control import ControlSocket, Handler
from gateway.service.logs import apply_log_settings
from gateway.service.mould_commands import mould_commands
from gateway.storage.audit import AuditLog
from gateway.web.backend import Backend, Simulation
from gateway.web.server import WebServer

log = logging.getLogger(__name__)

MAX_AUDITED_CHANGES = 200


class Service:
    """The running gateway: the plant, its stores and its fronts."""

    server: OpcUaServer

    def __init__(self, config: Config, simulation: Simulation | None = None) -> None:
        self.config = config
        self._simulation = simulation
        self.audit = AuditLog(config.service.state_dir, config.service.audit.max_entries, self._audit_trouble)
        self.plant = Plant(config, self.audit)
        self.history = History(self.plant)
        self.moulds = Moulds()
        self.plant.add_listener(self.moulds)
        self.mqtt = MqttPublisher(self.plant)
        self.last_reload: ReloadResult | None = None
        self._reloading = asyncio.Lock()
        self._parts = AsyncExitStack()

    async def start(self) -> None:
        """Raises GatewayError, with nothing left running and nothing sent to any device."""
        async with AsyncExitStack() as parts:
            parts.push_async_callback(self.audit.close)
            parts.push_async_callback(self.plant.close)
            await self.plant.open()
            await self.audit.open()
            await self.history.apply(self.config.service.history)
            parts.push_async_callback(self.history.stop)
            self.server = OpcUaServer(self.config, self.plant, self.history)
            await self.server.start()
            parts.push_async_callback(self.server.stop)
            if (web := self.config.service.web) is not None:
                page = WebServer(web, self._web_backend())
                await page.start()
                parts.push_async_callback(page.stop)
            control = ControlSocket(self.config.service.state_dir, self._shell_commands())
            await control.start()
            parts.push_async_callback(control.stop)
            parts.push_async_callback(self.mqtt.stop)
            await self.mqtt.apply(self.config.service.mqtt)
            self.plant.start()
            self._parts = parts.pop_all()

    async def apply(self, config: Config) -> None:
        """Takes all of the new configuration, or raises RefusedError and takes none."""
        if keys := needing_restart(fixed_settings(self.config.service), config.service):
            raise RefusedError(f"{', '.join(keys)} cannot change in a reload. Restart the gateway, or undo that change")
        await self.plant.apply(config)
        await self.history.apply(config.service.history)
        await self.server.apply(config)
        await self.mqtt.apply(config.service.mqtt)
        self.audit.max_entries = config.service.audit.max_entries
        self.config = config

    async def reload(self, caller: Caller) -> ReloadResult:
        """Reads the file again. The result goes to the log, the audit log and, if it is a refusal, into an alarm."""
        async with self._reloading:
            earlier = self.config
            problems = await self._take_file()
            self.last_reload = ReloadResult(time.time(), not problems, problems)
            self.plant.set_alarms([_reload_refused(problem) for problem in problems[:1]], "reload")
            if problems:
                await self._report_refusal(problems, caller)
            else:
                await self._report_changes(earlier, caller)
            return self.last_reload

    async def support_bundle(self) -> bytes:
        state = {"server": asdict(self.server.stats), "last_reload": self.last_reload and asdict(self.last_reload)}
        return await make_bundle(self.config, self.plant, state)

    def mqtt_status(self) -> dict[str, Any] | None:
        return self.mqtt.status()

    async def stop(self) -> None:
        async with self._reloading:
            await self._parts.aclose()

    async def _take_file(self) -> tuple[str, ...]:
        """Returns the reasons why it was not taken."""
        try:
            await self.apply(await asyncio.to_thread(load, self.config.path))
        except ConfigError as error:
            return tuple(map(str, error.problems))
        except GatewayError as error:
            return (str(error),)
        except Exception as error:
            log.exception("reload failed")
            return (f"fault in the gateway: {error!r}. Restart it",)
        apply_log_settings(self.config.service.log)
        return ()

    async def _report_refusal(self, problems: tuple[str, ...], caller: Caller) -> None:
        for problem in problems:
            log.error("%s", problem)
        log.error("reload refused: the running configuration stays")
        status, file = Status.BadConfigurationError, str(self.config.path)
        await self.audit.record(AuditEntry(time.time(), "reload", caller, status, file, message=problems[0]))

    async def _report_changes(self, earlier: Config, caller: Caller) -> None:
        log.info("reloaded %s", self.config.path)
        changed = await asyncio.to_thread(list, itertools.islice(changes(earlier, self.config), MAX_AUDITED_CHANGES))
        now = time.time()
        entries = [AuditEntry(now, "reload", caller, Status.Good, str(self.config.path))]
        entries += [AuditEntry(now, "configure", caller, Status.Good, key, old, new) for key, old, new in changed]
        await asyncio.gather(*map(self.audit.record, entries))

    def _web_backend(self) -> Backend:
        return Backend(
            plant=self.plant,
            history=self.history,
            moulds=self.moulds,
            authenticator=self.server.authenticator,
            trust=self.server.trust_decisions,
            server_figures=lambda: asdict(self.server.stats),
            clients=self.server.clients,
            mqtt_status=self.mqtt_status,
            last_reload=lambda: self.last_reload,
            reload=self.reload,
            support_bundle=self.support_bundle,
            simulation=self._simulation,
        )

    def _shell_commands(self) -> dict[str, Handler]:
        async def reload(caller: Caller, path: str) -> None:
            if not await asyncio.to_thread(_is_same_file, path, self.config.path):
                raise RefusedError(f"the gateway runs from {self.config.path.absolute()}. Reload that file")
            result = await self.reload(caller)
            if not result.taken:
                raise RefusedError("\n".join([*result.problems, "The running configuration stays"]))

        async def fixed(caller: Caller) -> dict[str, Any]:
            return fixed_settings(self.config.service)

        async def state(caller: Caller) -> str:
            return b64encode(await self.plant.store.snapshot()).decode()

        async def bundle(caller: Caller) -> str:
            return b64encode(await self.support_bundle()).decode()

        async def flush(caller: Caller, device: str | None = None) -> dict[str, Any]:
            alarms = [asdict(state) for state in self.plant.alarms.active(device)]
            await self.history.flush()
            return {"labels": self.history.labels(device or ""), "alarms": alarms}

        own: dict[str, Handler] = {
            "flush history": flush,
            "reload": reload,
            "fixed settings": fixed,
            "state": state,
            "bundle": bundle,
        }
        return own | mould_commands(self.plant, self.moulds)

    def _audit_trouble(self, problem: str | None) -> None:
        alarms = (
            [Alarm("AuditLogFailed", "The gateway cannot write its audit log", 500, help=problem)] if problem else []
        )
        self.plant.set_alarms(alarms, "audit")


def _is_same_file(path: str, own: Path) -> bool:
    """The shell may name a file that the service cannot see."""
    try:
        return own.samefile(path)
    except (OSError, ValueError):
        return False


def _reload_refused(problem: str) -> Alarm:
    return Alarm("ReloadRefused", "The gateway has refused its changed configuration file", 400, help=problem)
