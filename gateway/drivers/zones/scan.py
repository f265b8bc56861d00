"""The one loop over a controller's zones. It tells a silent zone from a silent controller, and probes lost zones."""

import time
from collections.abc import Awaitable, Callable, Sequence

from gateway.core.errors import GatewayError, NoAnswerError, RefusedError
from gateway.drivers.zones.health import spread
from gateway.drivers.zones.pacing import Pacing
from gateway.drivers.zones.report import ZoneReport

Batch = tuple[int, ...]  # The zones that one request, or one row of requests, asks for.
Ask = Callable[[Batch], Awaitable[None]]
# Asks the last batch of the list. If that answers, it may remove it and go on with the next in the same way.
AskOn = Callable[[list[Batch]], Awaitable[None]]

FAILURES_PER_POLL = 2  # After these, zones in doubt wait for the next poll, so that the others stay fresh.


class ZoneScan:
    """`ask` reads and publishes a batch. It raises one of `silence` or RefusedError if the batch has missed."""

    def __init__(
        self,
        report: ZoneReport,
        ask: Ask,
        *,
        on_miss: Callable[[int], None] = lambda zone: None,
        silence: tuple[type[GatewayError], ...] = (NoAnswerError,),
        pacing: Pacing | None = None,
        ask_on: AskOn | None = None,
    ) -> None:
        self._on_miss = on_miss
        self._pacing = pacing
        self._report = report
        self._health = report.health
        self._ask = ask
        self._ask_on: AskOn = ask_on or (lambda waiting: ask(waiting[-1]))
        self._silence = silence
        self._failures: tuple[type[GatewayError], ...] = (*silence, RefusedError)
        self._answering = 0  # The first zone of the batch that answered last.
        self._failed_connects = 0

    async def connect(self, batches: Sequence[Batch], ask: Ask) -> None:
        """Asks one batch. The attempts take turns, as it may be only the usual batch that is dead."""
        turn = self._failed_connects
        self._failed_connects += 1
        usual = [batch for batch in batches if batch[0] == self._answering]
        if not usual:
            batch = batches[spread(len(batches), turn)]
        elif turn % 2:
            batch = batches[spread(len(batches), turn // 2)]
        else:
            batch = usual[0]
        await ask(batch)
        self._failed_connects = 0
        self._answering = batch[0]
        self._health.reconnected()

    async def poll(self, batches: Sequence[Batch]) -> None:
        """Raises if the controller as a whole is silent."""
        misses = self._health.misses
        failures: list[GatewayError] = []
        answered = False
        pacing, started = self._pacing, time.monotonic()
        waiting = list(reversed(batches))
        while waiting:
            if pacing is not None and pacing.busy:
                await pacing.step_back(waiting, started)
                answered |= max(pacing.read_at.values()) >= started
                if not waiting:
                    break
            zone = waiting[-1][0]
            if misses[zone] and len(batches) > 1 and self._must_wait(zone, len(failures)):
                waiting.pop()
                continue
            try:
                await self._ask_on(waiting)
            except self._failures as error:
                batch = waiting.pop()
                if batch[0] != zone:
                    answered = True
                    self._answering = zone
                failures.append(error)
                await self._count_miss(batch, batches, error)
            else:
                answered = True
                self._answering = waiting.pop()[0]
        if self._health.given_up and len(batches) > 1 and not (failures and answered):
            answered |= await self._probe(batches, hurry=not answered)
        if not answered:
            raise failures[0] if failures else NoAnswerError("no zone answers. Check `address` and `zones`")

    def _must_wait(self, zone: int, failures: int) -> bool:
        return zone in self._health.given_up or failures >= FAILURES_PER_POLL

    async def _count_miss(self, batch: Batch, batches: Sequence[Batch], error: GatewayError) -> None:
        """Silence is the batch's own miss only if another batch answers."""
        if isinstance(error, self._silence):
            witness = self._witness(batch, batches)
            if witness is None:
                raise error
            try:
                await self._ask(witness)
            except RefusedError:
                pass  # A refusal is an answer too.
            except self._silence:
                raise error from None
            self._answering = witness[0]
        self._miss(batch)

    def _miss(self, batch: Batch) -> None:
        for zone in batch:
            self._report.missed(zone)
            self._on_miss(zone)

    def _witness(self, silent: Batch, batches: Sequence[Batch]) -> Batch | None:
        others = [batch for batch in batches if batch != silent]
        for batch in others:
            if batch[0] == self._answering:
                return batch
        healthy = [batch for batch in others if not self._health.misses[batch[0]]]
        if not healthy:
            return None
        return healthy[len(healthy) // 2]

    async def _probe(self, batches: Sequence[Batch], *, hurry: bool) -> bool:
        """Asks the zones that were given up, in turn, until one fails. Returns whether one has answered."""
        due = [zone for zone in self._health.given_up if hurry or self._report.is_due(zone)]
        if hurry:
            due.sort(key=lambda zone: zone != self._answering)
        by_first_zone = {batch[0]: batch for batch in batches if batch[0] in due}
        answered = False
        for zone in due:
            if zone not in by_first_zone:
                continue
            try:
                await self._ask(by_first_zone[zone])
            except self._failures:
                self._miss(by_first_zone[zone])
                break
            answered = True
            self._answering = zone
        return answered
