"""Moves telegrams between the process image and one inverter's state machine, and waits for its results."""

import asyncio
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from gateway.core.delivery import note_sent
from gateway.core.errors import NoAnswerError, NotSentError, RefusedError
from gateway.drivers.nord.control import LOCAL, ROUND_TRIP, DriveControl, LastSent, Phase, StopMode
from gateway.drivers.nord.image import SharedImage
from gateway.drivers.nord.signals import Setpoint
from gateway.protocols.nord import process
from gateway.protocols.nord.process import Telegram


class Axis:
    """One inverter's slot in the image of one connection."""

    def __init__(self, image: SharedImage, inverter: int, found: Telegram | None, last_sent: LastSent | None) -> None:
        self.image = image
        self.inverter = inverter
        self.control = DriveControl(image.format.values, found, last_sent)
        self._sent: Telegram | None = None
        self._has_status = False

    @contextmanager
    def sending(self) -> Iterator[DriveControl]:
        """Surrounds each event, and puts the telegram that follows from it into the image."""
        yield self.control
        telegram = self.control.telegram
        if telegram != self._sent:
            self.image.send(self.inverter, telegram or Telegram(0, (0,) * self.image.format.values))
            self._sent = telegram

    def watch(self, status: Telegram, pending_stop: StopMode | None) -> None:
        """The connection calls this with every input."""
        self._has_status = True
        with self.sending() as control:
            control.on_status(status, time.monotonic(), pending_stop)

    def release(self) -> None:
        with suppress(NotSentError), self.sending() as control:
            control.release()

    def report_missing(self) -> None:
        with suppress(NotSentError), self.sending() as control:
            control.on_missing()

    async def status(self) -> Telegram:
        status = await self.image.next_status(self.inverter)
        await asyncio.sleep(0)  # The same input has woken the task that calls `watch`, which must run first.
        return status

    async def round_trip(self) -> Telegram:
        for _ in range(ROUND_TRIP - 1):
            await self.status()
        return await self.status()

    async def take_over(
        self, *, zeros_are_safe: bool, frequency_words: tuple[int, int] | None, frequency: Setpoint | None
    ) -> None:
        undecided = True
        while undecided:
            await self.status()
            with self.sending() as control:
                undecided = control.take_over(
                    zeros_are_safe=zeros_are_safe, frequency_words=frequency_words, frequency=frequency
                )

    async def start(self, setpoints: Iterable[Setpoint], timeout: float) -> None:
        await self.status()
        with self.sending() as control:
            control.start(setpoints, timeout)
        note_sent()  # The later steps leave with the bus cycles, outside this task.
        await self._finish(Phase.STARTING)

    async def reset(self, timeout: float) -> None:
        await self.status()
        with self.sending() as control:
            control.reset(timeout)
        await self._finish(Phase.RESETTING)

    async def stop(self, mode: StopMode, timeout: float, ramp_timeout: float) -> None:
        began = time.monotonic()
        if not self._has_status:
            await self.status()  # It names the parameter set, which a stop must not change.
        with self.sending() as control:
            control.stop(mode)
        while control.phase is Phase.STOPPING:
            waited = time.monotonic() - began
            if control.status.word == 0 and waited > timeout:
                raise NoAnswerError(f"inverter {self.inverter} sends no status word")
            if control.local and control.output_on and waited > timeout:
                break
            if waited > ramp_timeout:
                raise NoAnswerError(f"the drive is still in {control.state.name} after {ramp_timeout:g} s")
            await self.status()
        if control.local and control.output_on:
            raise RefusedError(f"the drive stays in {control.state.name}: {LOCAL}")
        if control.output_on:
            raise NoAnswerError(f"the drive is still in {control.state.name}")

    async def reach_set(self, wanted: int, timeout: float) -> None:
        deadline = time.monotonic() + timeout
        status = await self.round_trip()
        while (found := process.parameter_set(status.word)) != wanted or status.word == 0:
            if status.word == 0:
                raise NoAnswerError(f"inverter {self.inverter} went missing before it confirmed")
            if time.monotonic() > deadline:
                state = process.state_of(status.word).name
                raise RefusedError(f"the drive keeps parameter set {found} in {state}. An input may select it")
            status = await self.status()

    async def _finish(self, phase: Phase) -> None:
        try:
            while self.control.phase is phase:
                await self.status()
        finally:
            with suppress(NotSentError), self.sending() as control:
                control.abandon()
        if control.failure is not None:
            raise control.failure
