"""Small helpers for background tasks."""

import asyncio
import time
from typing import Any

CLEAN_UP_TIME = 5.0
_TURN = 0.003
_IDLE_PASS = 0.0001  # The loop gets through in less time if nobody else has work.
# For work that takes seconds. A poll of 48 requests waits for about 100 of these turns.
BACKGROUND_TURN = 0.001
BEAT = 0.23  # The odd number keeps it out of step with the polls.


class Turn:
    """`if turn.over: await turn.next()` lets polls and other clients go first every few milliseconds."""

    def __init__(self, length: float = _TURN) -> None:
        self.rest = 0.0  # The seconds between two turns on a busy loop. With none, the work takes up to half of it.
        self._length = length
        self.restart()

    def restart(self) -> None:
        """After a wait in which the others have run."""
        self._end = time.monotonic() + self._length

    @property
    def over(self) -> bool:
        return time.monotonic() > self._end

    async def next(self) -> None:
        paused_at = time.monotonic()
        await asyncio.sleep(0)
        # An idle loop needs no rest, and after each one the processor's caches would be cold.
        if self.rest and time.monotonic() - paused_at > _IDLE_PASS:
            await asyncio.sleep(self.rest)
        self.restart()


async def next_beat(every: int = 1) -> float:
    """Regular chores share these moments, as each wake-up of an idle loop costs CPU. Returns when the beat was due."""
    now, period = time.monotonic(), every * BEAT
    due = round(now / period + 0.6) * period  # A timer that fires a little early gives no beat twice.
    await asyncio.sleep(due - now)
    return due


def pass_over_failure(future: "asyncio.Future[Any]") -> None:
    """For a task whose caller may have gone. Without this, asyncio logs that nobody has read its error."""
    if not future.cancelled():
        future.exception()


async def cancel_and_wait(*tasks: "asyncio.Task[Any] | None") -> None:
    """Cancels the tasks and waits for their end, without swallowing a cancellation of the caller.

    A library, or an error in a clean-up, can lose a cancellation. So it is repeated, or a reload would never end.
    """
    running = [task for task in tasks if task is not None]
    timer: asyncio.TimerHandle

    def cancel() -> None:
        nonlocal timer
        timer = asyncio.get_running_loop().call_later(CLEAN_UP_TIME, cancel)
        for task in running:
            task.cancel()

    cancel()
    try:
        await asyncio.gather(*running, return_exceptions=True)
    finally:
        timer.cancel()
