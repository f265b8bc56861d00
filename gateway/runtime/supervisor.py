"""Polls one device, and decides when it is online, in doubt or given up."""

import asyncio
import logging
import time
import zlib
from contextlib import suppress

from gateway.core.alarm import Alarm
from gateway.core.errors import AwaitingCommandError, GatewayError, NotSentError
from gateway.core.tasks import cancel_and_wait
from gateway.core.text import printable
from gateway.drivers.base import AnyDriver
from gateway.drivers.settings import DeviceSettings
from gateway.runtime.alarms import AlarmList
from gateway.runtime.common import State
from gateway.runtime.values import Values

log = logging.getLogger(__name__)

MISSES_TO_GIVE_UP = 3
LONGEST_RETRY = 1.0  # after a miss, even if the poll period is longer
PROBE_DELAYS = (1.0, 2.0, 4.0)  # the last one repeats: a device is back within seconds, and a dead one costs little
RECONNECT_WAIT = 2.0  # how long a command waits for a device that is in doubt

NO_COMMUNICATION = Alarm(
    "NoCommunication",
    "No communication with the device",
    900,
    help="Check power, cable and address. Communication.LastError has the cause.",
)


class Supervisor:
    """Runs one driver's `connect` and polls."""

    def __init__(
        self, name: str, driver: AnyDriver, settings: DeviceSettings, values: Values, alarms: AlarmList
    ) -> None:
        self.state = State.Connecting
        self.connects = 0
        self.exclusive = asyncio.Lock()  # keeps commands and `connect` apart
        self._name = name
        self._driver = driver
        self._settings = settings
        self._values = values
        self._alarms = alarms
        self._connected = False
        self._stopped = False  # a driver may lose the cancellation, and must not be asked anything more
        self._settled = asyncio.Event()  # connected or given up
        self._next_connect = asyncio.Event()
        self._misses = 0
        # Added once to each schedule, in periods, so that a plant's devices do not all poll at the same moment.
        self._stagger = zlib.crc32(name.encode()) / 2**32 - 0.5
        self._faults_logged: set[type] = set()
        self._tasks: list[asyncio.Task[None]] = []
        self._settings_task: asyncio.Task[None] | None = None

    def start(self, delay: float = 0.0) -> None:
        self._tasks = [
            asyncio.create_task(self._poll_forever(delay), name=f"poll {self._name}"),
            asyncio.create_task(self._values.age_forever(), name=f"age {self._name}"),
        ]

    @property
    def alive(self) -> bool:
        return not any(task.done() and not task.cancelled() for task in self._tasks)

    @property
    def connected(self) -> bool:
        return self._connected

    async def stop(self) -> None:
        self._stopped = True
        self._connected = False
        self._settled.set()
        await cancel_and_wait(*self._tasks)
        await cancel_and_wait(self._settings_task)

    async def settled(self) -> None:
        """Gives a device that is connecting a moment to do so."""
        if not self._settled.is_set():
            with suppress(TimeoutError):
                async with asyncio.timeout(RECONNECT_WAIT):
                    await self._settled.wait()

    async def connected_again(self, connects: int) -> None:
        """Returns once `connects` is no longer the number of connections that were made."""
        if connects == self.connects:
            await self._next_connect.wait()

    def require_connection(self) -> None:
        if not self._connected:
            cause = self._values.cells["Communication.LastError"].value or "it has not answered yet"
            raise NotSentError(f"{self._name} is unreachable: {cause}")

    def explain(self, error: Exception) -> str:
        """The error's text. A fault of the driver itself is logged with its trace, once for each kind."""
        if isinstance(error, GatewayError):
            return printable(str(error))
        if type(error) not in self._faults_logged:
            self._faults_logged.add(type(error))
            log.error("%s: fault in the driver", self._name, exc_info=error)
        return f"fault in the driver: {error!r}"

    async def _poll_forever(self, first_delay: float) -> None:
        if first_delay:
            await asyncio.sleep(first_delay)
        period = self._settings.poll
        due = time.monotonic() + self._stagger * period
        while not self._stopped:
            try:
                await self._poll()
            except AwaitingCommandError as error:
                self._await_command(error)
            except Exception as error:
                if self._stopped:
                    log.debug("%s failed as it was stopped: %s", self._name, self.explain(error))
                    return
                await self._miss(error)
                beyond = self._misses - MISSES_TO_GIVE_UP
                delay = min(period, LONGEST_RETRY) if beyond < 0 else PROBE_DELAYS[min(beyond, len(PROBE_DELAYS) - 1)]
                await asyncio.sleep(delay)
                due = time.monotonic()
                continue
            # Periods that an overrun used up are dropped, not caught up on.
            due = max(due + period, time.monotonic())
            await asyncio.sleep(due - time.monotonic())

    async def _poll(self) -> None:
        if not self._connected:
            async with self.exclusive:
                await self._driver.connect()
            if self._stopped:
                return
            self._note_connect()
        started = time.monotonic()
        await self._driver.poll()
        took = time.monotonic() - started
        self._values.publish("Communication.ScanTime", round(took * 1000, 1))
        self._values.count("Communication.Polls")
        if took > self._settings.poll:
            self._values.count("Communication.Overruns")
        if self.state is not State.Online:
            self._come_online()

    def _note_connect(self) -> None:
        self._connected = True
        self._settled.set()
        self.connects += 1
        self._next_connect.set()
        self._next_connect = asyncio.Event()

    def _come_online(self) -> None:
        if self.state is not State.Degraded:
            log.info("%s is online", self._name)
        self._misses = 0
        self._alarms.set((), "communication")
        self._alarms.confirm()
        self._enter(State.Online)
        if self._settings_task is None:
            self._settings_task = asyncio.create_task(self._poll_settings_forever(), name=f"settings {self._name}")

    async def _poll_settings_forever(self) -> None:
        periods = 1 + self._stagger
        retry = LONGEST_RETRY
        while self._connected:
            started = time.monotonic()
            try:
                await self._driver.poll_settings()
                await asyncio.sleep(started + periods * self._settings.poll_settings - time.monotonic())
                periods, retry = 1, LONGEST_RETRY
            except Exception as error:
                # The process poll decides whether the device is there. Unread settings lose Good by their age.
                self._values.publish("Communication.LastError", self.explain(error))
                retry = min(retry, self._settings.poll_settings)
                await asyncio.sleep(retry)
                retry *= 2  # a setting that is never answered must not keep the line busy with whole passes

    async def _miss(self, error: Exception) -> None:
        self._connected = False
        self._misses += 1
        if self._misses > MISSES_TO_GIVE_UP and self._values.has_news():
            self._misses = MISSES_TO_GIVE_UP  # It has answered a part of this poll, so the back-off begins anew.
        if self._misses < MISSES_TO_GIVE_UP:
            self._settled.clear()
        await cancel_and_wait(self._settings_task)
        self._settings_task = None
        cause = self.explain(error)
        self._values.publish("Communication.LastError", cause)
        self._values.count("Communication.MissedPolls")
        if self._misses < MISSES_TO_GIVE_UP:
            log.debug("%s missed a poll: %s", self._name, cause)
            self._values.doubt()
            if self.state is not State.Connecting:
                self._enter(State.Degraded)
            return
        if self.state is not State.Offline:
            log.warning("%s is offline: %s", self._name, cause)
        self._values.give_up()
        self._alarms.set((NO_COMMUNICATION,), "communication")
        self._alarms.confirm()
        self._enter(State.Offline)
        self._settled.set()

    def _await_command(self, error: AwaitingCommandError) -> None:
        self._misses = 0
        self._alarms.set((), "communication")
        self._alarms.confirm()
        if self.state is not State.AwaitingCommand:
            log.warning("%s: %s", self._name, error)
            self._values.publish("Communication.LastError", str(error))
            self._enter(State.AwaitingCommand)

    def _enter(self, state: State) -> None:
        self.state = state
        self._values.publish("Communication.State", state.value)
