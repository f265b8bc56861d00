"""Carries out clients' commands: it reads a zone, asks the machine for a step, saves, sends and checks the result."""

import asyncio
import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Protocol

from gateway.core.errors import (
    CommunicationError,
    GatewayError,
    NoAnswerError,
    NotSentError,
    RefusedError,
)
from gateway.core.point import Value
from gateway.core.status import Status
from gateway.core.stop import Stop
from gateway.drivers.base import DriverContext
from gateway.drivers.readback import before_sending, was_ignored
from gateway.drivers.zones import health, points
from gateway.drivers.zones.keeping import NoteKeeping
from gateway.drivers.zones.machine import OFF, Notice, Step, ZoneMachine, ZoneState
from gateway.drivers.zones.points import ACTIVE_SET_VALUES, ENABLE_POWER, SET_ACTIVE, SETPOINT, STANDBY, zone_path
from gateway.drivers.zones.rounds import NoSuchZoneError, Round
from gateway.drivers.zones.table import ZoneTable
from gateway.links.exchange.gate import Priority

EAGER_TRIES = 3  # After these, a stop that clients repeat waits for the probe period before it asks a silent zone.
OLD_READING = 0.05  # After so many seconds of waiting for the disk, a zone is read again before it is written.
_BEGUN = "Operation"  # In Stop.done: the stop has set EnablePower false, which it must do only once.

Plan = Callable[[int], Step]


class Zones(Protocol):
    """The wire's side. Both methods pass what they read to `ZoneControl.observe`."""

    async def fetch(self, zone: int, priority: Priority, *, brief: bool) -> None:
        """Reads the zone. `brief` means that a write follows, so only the state is needed."""

    async def send(self, zone: int, wanted: ZoneState, before: ZoneState, priority: Priority) -> None:
        """Writes what differs, and reads it back."""


class ZoneControl:
    """SetValue, SetValueActive, EnablePower and ActiveSetValues of one device. Nothing here runs by itself."""

    def __init__(
        self, context: DriverContext, wire: Zones, count: int, standby: float | None, table: ZoneTable
    ) -> None:
        self._context = context
        self._wire = wire
        self._zones = range(1, count + 1)
        self.keeping = NoteKeeping(context.saved, count)
        limits = {zone: context.cells[f"{zone_path(zone)}.{SETPOINT}"].point.range or (0, 750) for zone in self._zones}
        memory = self.keeping.memory
        self.machine = ZoneMachine(
            memory.notes,
            memory.modes,
            limits,
            standby,
            step=table.step,
            keeps_setpoint=table.keeps_setpoint,
            infers_power=ENABLE_POWER not in table.own_switches,
        )
        self._step = table.step
        self.silent: set[int] = set()  # The latest request to these zones has failed.
        self.absent: set[int] = set()  # These have never answered while others did, as when `zones` is too high.
        self.switching = 0  # The number of commands for all zones that are under way.
        # A stop runs beside other commands, and must not fall between their read and their write.
        self.locks = {zone: asyncio.Lock() for zone in self._zones}
        self._sent_unread: set[int] = set()  # These got a switch-off without a read before it.
        self._left_off: set[int] = set()  # Those of them that got it from EnablePower.
        # By the stop's path, the zones that its first attempt has yet to read. Another reading may be from before it.
        self._unread: dict[str, set[int]] = {}
        self._silent_tries: dict[str, tuple[int, float]] = {}  # By the stop's path: failures, and the last one's time.
        for stop in self.pending_stops():
            if stop.path == ENABLE_POWER and _BEGUN in stop.done:
                self.machine.unconfirmed = set(self._open_zones(stop))

    @staticmethod
    def handles(path: str) -> bool:
        return points.split_path(path)[1] in (ENABLE_POWER, ACTIVE_SET_VALUES, SETPOINT, SET_ACTIVE)

    def observe(self, zone: int, state: ZoneState) -> None:
        self.silent.discard(zone)
        self.absent.discard(zone)
        may_be_old = any(zone in zones for zones in self._unread.values())
        stays_unconfirmed = may_be_old and zone in self.machine.unconfirmed
        if not state.on and not may_be_old:
            # The zone has confirmed the stop, so the stop must not undo what the panel does next.
            for stop in self.pending_stops():
                if _BEGUN in stop.done and points.split_path(stop.path)[0] in (0, zone):
                    stop.done.add(zone_path(zone))
        if zone in self._sent_unread:
            self._report_unread(zone, state)
        self.machine.observe(zone, state)
        if stays_unconfirmed:
            self.machine.unconfirmed.add(zone)

    def lose(self, zone: int) -> None:
        """The zone has missed a poll, and the controller as a whole answers."""
        self.silent.add(zone)
        if zone not in self.machine.states and self.machine.notes[zone].setpoint is None:
            self.absent.add(zone)

    async def finish_poll(self) -> None:
        if not self.switching:
            self.machine.finish_scan()
        await self.keeping.try_to_save(self.machine)

    async def write(self, path: str, value: Value) -> None:
        """For every value but a switch-off, which is a `stop`."""
        zone, member = points.split_path(path)
        shown = self._context.cells[path].value
        try:
            if zone and value == shown:
                await self._write_back(zone, member, value)
            elif member == SETPOINT:
                await self._move(zone, lambda zone: self.machine.set_setpoint(zone, value))
                self.machine.notices -= {(Notice.SETPOINT_DROPPED, zone), (Notice.SETPOINT_UNCHECKED, zone)}
            elif member == SET_ACTIVE:
                await self._move(zone, self.machine.activate)
            else:
                await self._switch_all(member, value, writes_back=value == shown)
        finally:
            self.keeping.take(self.machine)
        if member != SETPOINT:  # A setpoint is saved already, or the device has it.
            await self.keeping.try_to_save(self.machine)

    async def stop(self, stop: Stop) -> None:
        zone, _ = points.split_path(stop.path)
        machine = self.machine
        power = machine.modes.power
        is_new = _BEGUN not in stop.done
        stop.done.add(_BEGUN)
        if zone:
            machine.set_note(zone, machine.notes[zone]._replace(paused=False))
            zones, plan = [zone], machine.deactivate
        else:
            if is_new:
                machine.set_power(False, self._zones)
                heating = [number for number, state in machine.states.items() if state.on]
                self.keeping.save_as_paused(machine, set(heating) - self.silent)
            zones, plan = self._open_zones(stop), machine.pause
        if is_new:
            self._unread[stop.path] = set(zones)
        self.switching += 1
        try:
            await self._switch_off(stop, zones, plan, is_new)
        except RefusedError:
            if not zone:
                machine.set_power(power)  # Every zone has refused, and the stop has ended.
            raise
        finally:
            self._unread.pop(stop.path, None)
            self.switching -= 1
            if not self.switching:
                machine.settle_power()
            machine.changed.update(zones)  # A zone that was not reached loses its saved mark.
            await self.keeping.try_to_save(machine)

    def undoes(self, stop_path: str, path: str, value: Value) -> bool:
        """Once EnablePower is false, SetValueActive true heats nothing. SetValue never does."""
        if stop_path == ENABLE_POWER and path.endswith(SET_ACTIVE):
            return self.machine.modes.power
        return path == stop_path

    def pending_stops(self) -> Iterable[Stop]:
        # A released driver may give ZoneEmulation a context of its own, which has no stops.
        return getattr(self._context, "pending_stops", ())

    def _report_unread(self, zone: int, state: ZoneState) -> None:
        """The switch-off may have hidden a change at the panel."""
        if zone in self._left_off:
            self.machine.notices.add((Notice.LEFT_OFF, zone))  # A reading that shows it on takes this back.
        if state == OFF and self.machine.notes[zone].setpoint is not None:
            self.machine.notices.add((Notice.SETPOINT_UNCHECKED, zone))
        self._sent_unread.remove(zone)
        self._left_off.discard(zone)

    def _open_zones(self, stop: Stop) -> list[int]:
        return [zone for zone in self._zones if zone_path(zone) not in stop.done]

    async def _write_back(self, zone: int, member: str, value: Value) -> None:
        """The client has written what the node shows. That may be out of date, so it is never sent."""
        async with self.locks[zone]:
            await self._read(zone, Priority.COMMAND, brief=False)
        found: Value = self.machine.is_active(zone)
        if member == SETPOINT:
            found = self.machine.notes[zone].setpoint
        if found != value:
            raise RefusedError(f"zone {zone} has just changed at the controller. Read it again")

    async def _switch_all(self, path: str, value: Value, *, writes_back: bool) -> None:
        self.switching += 1
        try:
            if path == ENABLE_POWER:
                await self._enable_power(writes_back)
            elif value == STANDBY:
                await self._enter_standby()
            else:
                await self._leave_standby()
        finally:
            self.switching -= 1
            if not self.switching:
                self.machine.settle_power()
                self.machine.finish_scan()

    async def _enable_power(self, writes_back: bool) -> None:
        machine = self.machine
        if writes_back:
            return
        # One zone that the panel has switched on keeps all others off, so all are read before the first write.
        await Round(self._zones, machine.notes).ask_answering(self._look, self.silent, self.locks)
        unconfirmed = machine.unconfirmed
        paused = [zone for zone, note in machine.notes.items() if note.paused]
        was_on = machine.modes.power
        machine.set_power(True)
        try:
            await self._move_all(paused, machine.resume)
        except (NotSentError, RefusedError):
            machine.set_power(was_on, unconfirmed)
            raise
        except asyncio.CancelledError:
            machine.set_power(False, self._zones)  # A stop has overtaken it, and needs to know the paused zones.
            raise

    async def _enter_standby(self) -> None:
        machine = self.machine
        was_standby = machine.modes.standby
        if not was_standby:
            machine.set_standby(True)
        try:
            await self.keeping.save(machine)
            await self._move_all(self._zones, partial(machine.lower, again=was_standby))
        except GatewayError:
            if not was_standby and not machine.lowered_zones():
                machine.set_standby(False)
            raise
        if hot := machine.hot_zones():
            raise GatewayError(
                f"the panel has taken zone {hot[0]} out of Standby. Write its SetValue", Status.BadInvalidState
            )

    async def _leave_standby(self) -> None:
        machine = self.machine
        lowered = machine.lowered_zones()
        if not machine.modes.standby:
            if lowered:
                raise RefusedError(f"zone {lowered[0]} was left in Standby. Write Standby and then First")
            return
        try:
            await self._move_all(lowered, machine.restore)
        except (NotSentError, RefusedError):
            raise
        except GatewayError:
            machine.set_standby(False)
            raise
        machine.set_standby(False)

    async def _look(self, zone: int) -> None:
        async with self.locks[zone]:
            await self._read(zone, Priority.COMMAND)

    async def _read(self, zone: int, priority: Priority, *, brief: bool = True) -> None:
        try:
            with before_sending():
                await self._wire.fetch(zone, priority, brief=brief)
        except NotSentError:
            self.silent.add(zone)
            raise

    async def _move(self, zone: int, plan: Plan) -> None:
        """The read comes first, as the panel may have changed what is about to be overwritten."""
        machine = self.machine
        async with self.locks[zone]:
            await self._read(zone, Priority.COMMAND)
            step = plan(zone)
            if await self._save_first(zone, step) and step.wanted != machine.states[zone]:
                # The disk took time, in which the panel may have switched the zone off.
                await self._read(zone, Priority.COMMAND)
                step = plan(zone)
                await self._save_first(zone, step)
            await self._send(zone, step, Priority.COMMAND)

    async def _save_first(self, zone: int, step: Step) -> bool:
        """Saves what only the gateway will know. Returns whether that took so long that the reading is old."""
        note = step.ahead
        if step.wanted == self.machine.states[zone]:
            note = step.after
        if note == self.machine.notes[zone]:
            return False
        started = time.monotonic()
        await self.keeping.save_ahead(self.machine, zone, note)
        return time.monotonic() - started > OLD_READING

    async def _send(self, zone: int, step: Step, priority: Priority) -> None:
        machine = self.machine
        before, old_note = machine.states[zone], machine.notes[zone]
        if step.wanted == before:
            machine.set_note(zone, step.after)
            return
        machine.set_note(zone, step.ahead)
        machine.expect(zone, step)
        try:
            await self._wire.send(zone, step.wanted, before, priority)
        except (NotSentError, RefusedError):
            # Switching on takes two writes. The first may have arrived, and the saved note is right for both cases.
            if before.on or not step.wanted.on:
                machine.set_note(zone, old_note)
            raise
        except CommunicationError:
            self.silent.add(zone)
            raise
        state = machine.states[zone]
        if before.on == step.wanted.on != state.on:
            # Only a setpoint was sent, and the panel has switched the zone before the read-back.
            if machine.same(state.setpoint, step.wanted.setpoint):
                return
            raise NoAnswerError(f"zone {zone} acknowledged, and was switched at the panel before its read-back")
        if state.on != step.wanted.on and (state.on or machine.same(state.setpoint, step.wanted.setpoint)):
            raise RefusedError(f"zone {zone} acknowledged, and did not switch. Check the controller's panel")
        ignored = was_ignored(step.wanted.setpoint, before.setpoint, state.setpoint, self._step)
        if ignored or not machine.agrees(state, step.wanted):
            if state.setpoint is None:
                raise RefusedError(f"zone {zone} acknowledged, and is off. Check the controller's panel")
            problem = f"zone {zone} acknowledged {step.wanted.setpoint} °C, and has {state.setpoint} °C"
            raise RefusedError(f"{problem}. Check its limits", Status.BadOutOfRange)

    async def _move_all(self, zones: Iterable[int], plan: Plan) -> None:
        result = Round((zone for zone in zones if zone not in self.absent), self.machine.notes)
        silent = [zone for zone in result.zones if zone in self.silent]
        move = partial(self._move, plan=plan)
        await result.ask_answering(move, silent, self.locks)
        await result.ask_until_silence(move, silent)
        result.raise_if_failed()

    async def _switch_off(self, stop: Stop, zones: list[int], plan: Plan, is_new: bool) -> None:
        async def switch_off(zone: int, *, blind: bool = False) -> None:
            async with self.locks[zone]:
                for unread in self._unread.values():
                    unread.discard(zone)
                if zone_path(zone) not in stop.done:
                    await self._switch_zone_off(zone, plan, blind)
            stop.done.add(zone_path(zone))

        result = Round(zones, self.machine.notes)
        await result.ask_answering(switch_off, self.silent, self.locks)
        silent = [zone for zone in zones if zone in self.silent]
        failures, failed_at = self._silent_tries.pop(stop.path, (0, 0.0))
        if (is_new and failures < EAGER_TRIES) or time.monotonic() - failed_at >= health.PROBE_PERIOD:
            turn = failures % max(len(silent), 1)
            if not await result.ask_until_silence(partial(switch_off, blind=True), silent[turn:] + silent[:turn]):
                failures, failed_at = failures + 1, time.monotonic()
        if stop.path == ENABLE_POWER and result.done:
            result.absent |= self.absent
        self.machine.unconfirmed -= result.absent
        if all(zone_path(zone) in stop.done or zone in result.absent for zone in zones):
            return
        self._silent_tries[stop.path] = failures, failed_at
        refusals = [error for error in result.errors if isinstance(error, RefusedError)]
        if is_new and len(refusals) == len(zones):
            raise RefusedError(result.describe(), refusals[0].status)
        raise NoAnswerError(result.describe())

    async def _switch_zone_off(self, zone: int, plan: Plan, blind: bool) -> None:
        machine = self.machine
        try:
            await self._read(zone, Priority.URGENT)
        except NoSuchZoneError:
            raise
        except (NotSentError, RefusedError) as error:
            if not blind and isinstance(error, NotSentError):
                raise  # It gets its turn after the zones that answer.
            await self._switch_off_unread(zone, error)
            return
        step = plan(zone)
        machine.set_note(zone, step.ahead)
        if step.wanted != machine.states[zone]:
            await self.keeping.try_to_save(machine)
        await self._send(zone, step, Priority.URGENT)

    async def _switch_off_unread(self, zone: int, error: GatewayError) -> None:
        """Perhaps only the replies are lost. The zone is not paused, as the panel may have switched it off before."""
        before = self.machine.states.get(zone, ZoneState(True, None))
        if not before.on:
            raise error
        self._sent_unread.add(zone)
        if zone in self.machine.unconfirmed:
            self._left_off.add(zone)
        await self.keeping.try_to_save(self.machine)
        await self._wire.send(zone, self.machine.switched_off(before), before, Priority.URGENT)
        if self.machine.states[zone].on:
            raise RefusedError(f"zone {zone} acknowledged, and did not switch. Check the controller's panel")
