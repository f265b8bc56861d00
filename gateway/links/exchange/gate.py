"""One prioritised gate for a resource that serves one request at a time."""

import asyncio
from collections import deque
from enum import IntEnum

from gateway.core.errors import NotSentError
from gateway.core.status import Status

MAX_WAITING = 4096
# After this many turns in a row, a class leaves one to those below it. A write and its read-back make two.
MAX_OVERTAKES = 4
# A run of reads may have this many, as each break costs CPU time. The lower classes then get their turns in a row too.
MAX_RUN_OVERTAKES = 24


class Priority(IntEnum):
    """Whose request goes first."""

    URGENT = 0  # a stop: always next
    COMMAND = 1
    PROCESS = 2
    BACKGROUND = 3


class Gate:
    """Higher classes go first without starving lower ones. Within a class, the order is that of arrival.

    The next holder is chosen one loop turn after a release. A task that sends its requests one after the other
    is back in the queue by then, so a write's read-back follows the write, and a scan keeps its priority.
    """

    def __init__(self) -> None:
        self._waiting: list[deque[asyncio.Future[None]]] = [deque() for _ in Priority]
        self._overtakes = [0] * len(Priority)  # Turns that each class has had while a lower one waited, and still owes.
        self._holder = Priority.BACKGROUND
        self.busy = False
        self.urgent = self._waiting[Priority.URGENT]  # the stops that wait

    @property
    def waiting(self) -> int:
        return sum(map(len, self._waiting))

    async def acquire(self, priority: Priority, *, first: bool = False) -> None:
        """A waiter that is cancelled leaves the queue. `first` is for a holder that has stepped back for a stop."""
        if not self.busy:
            self.busy, self._holder = True, priority
            return
        queue = self._waiting[priority]
        if len(queue) >= MAX_WAITING:
            raise NotSentError("too many requests wait for this link", Status.BadTooManyOperations)
        turn = asyncio.get_running_loop().create_future()
        if first:
            queue.appendleft(turn)
        else:
            queue.append(turn)
        try:
            await turn
        except asyncio.CancelledError:
            if not turn.cancelled():
                self.release()
            elif turn in queue:
                queue.remove(turn)
            raise

    def release(self, pause: float = 0.0) -> None:
        """`pause` is how long the resource must rest. The choice waits for its end, so a write can still come first."""
        if pause > 0:
            asyncio.get_running_loop().call_later(pause, self._hand_over)
        elif any(self._waiting):
            asyncio.get_running_loop().call_soon(self._hand_over)
        else:
            self.busy = False

    def keep(self) -> bool:
        """Gives the holder the next turn at once, unless another is due."""
        if not any(self._waiting):
            return True
        holder = self._holder
        if self._waiting[holder] or self._overtakes[holder] >= MAX_RUN_OVERTAKES:
            return False
        for higher in range(holder):
            if self._waiting[higher] and self._overtakes[higher] < MAX_OVERTAKES:
                return False
        self._note_turn(holder, overtakes=any(self._waiting[holder + 1 :]))
        return True

    def turn(self, priority: Priority) -> "_Turn":
        """For `async with gate.turn(priority):`."""
        return _Turn(self, priority)

    def _hand_over(self) -> None:
        while classes := [priority for priority in Priority if self._waiting[priority]]:
            # Each class pays for its own overtakes: the turn that polls owe to settings is never taken from a write.
            chosen = next((c for c in classes if self._overtakes[c] < MAX_OVERTAKES), classes[-1])
            turn = self._waiting[chosen].popleft()
            if turn.cancelled():
                continue
            self._note_turn(chosen, overtakes=chosen is not classes[-1])
            turn.set_result(None)
            return
        self.busy = False

    def _note_turn(self, holder: Priority, *, overtakes: bool) -> None:
        self._holder = holder
        for higher in range(holder):
            self._overtakes[higher] = max(self._overtakes[higher] - MAX_OVERTAKES, 0)
        if holder is not Priority.URGENT:
            self._overtakes[holder] = self._overtakes[holder] + 1 if overtakes else 0


class _Turn:
    __slots__ = ("_gate", "_priority")

    def __init__(self, gate: Gate, priority: Priority) -> None:
        self._gate = gate
        self._priority = priority

    async def __aenter__(self) -> None:
        await self._gate.acquire(self._priority)

    async def __aexit__(self, *_: object) -> None:
        self._gate.release()
