"""Decides what to send to a hot runner's zones, and what to show. It has no I/O and no clock.

Most controllers can only set and switch single zones, and some forget the setpoint of a zone that is off. So for each
zone the machine keeps a note: the zone's own setpoint, and whether EnablePower has paused it or Standby has lowered
it. A note counts only while the device agrees with it. Each reading goes through `observe`, which drops what the
device contradicts, and that is how the panel wins.

A reading never causes a write. Only a client's command does: the caller reads the zone, asks for a `Step`, saves the
step's note, sends what the step wants, and passes the read-back to `observe`. The saved note is right whether or not
the write arrives, so a crash at any moment loses no setpoint.

| The zone is | Event | Sent | Then it is |
|---|---|---|---|
| on | SetValue | the setpoint; in Standby at most the standby temperature | on, or lowered |
| on, lowered | SetValueActive false | off | off |
| on, lowered | EnablePower false | off | paused |
| on | Standby | the standby temperature, if that is lower | lowered |
| lowered | First | its own setpoint | on |
| lowered | the panel sets another setpoint | | on and exempt from Standby; alarm |
| lowered | the panel switches it off and on | | lowered |
| off, paused | SetValue | the setpoint, if that cannot switch it on; else it is held | the same |
| off | SetValueActive true | setpoint, then on; nothing while EnablePower is false | on or lowered; paused |
| paused | SetValueActive false | | off |
| paused | EnablePower true | setpoint, then on | on or lowered |
| off, paused | the panel switches it on | | on; an alarm if the remembered setpoint is lost |
| paused | the panel switches another zone on | | off; alarm. EnablePower is true. |

Two things follow. No zone is paused while EnablePower shows true, and First is never needed while it is shown. So a
client that writes back what it reads asks for nothing. Boost is left out, as a crash would leave the mould hot.
"""

from collections.abc import Iterable, Mapping
from enum import Enum
from typing import NamedTuple

from gateway.core.errors import RefusedError
from gateway.core.status import Status
from gateway.drivers.zones.memory import Modes, Note


class ZoneState(NamedTuple):
    """What the device has for a zone."""

    on: bool
    setpoint: float | None  # In °C. It is None where switching off has erased it.


OFF = ZoneState(False, None)


class Step(NamedTuple):
    """What a command means for one zone."""

    wanted: ZoneState
    ahead: Note  # It is right before and after the write, and is saved first.
    after: Note  # It applies once the device shows the wanted state.


class Notice(Enum):
    """Something that the gateway has given up for a zone, and that users must hear of."""

    LEFT_OFF = "left off"
    SETPOINT_DROPPED = "setpoint dropped"
    SETPOINT_UNCHECKED = "setpoint unchecked"


class ZoneMachine:
    """The zones of one device. `limits` has the lowest and highest setpoint of each."""

    def __init__(
        self,
        notes: Mapping[int, Note],
        modes: Modes,
        limits: Mapping[int, tuple[float, float]],
        standby: float | None,
        *,
        step: float = 0.1,
        keeps_setpoint: bool = False,
        infers_power: bool = True,
    ) -> None:
        self.notes = dict(notes)
        self.modes = modes
        self.states: dict[int, ZoneState] = {}  # The latest reading of each zone.
        self.unconfirmed: set[int] = set()  # EnablePower false has not reached these zones yet.
        self.notices: set[tuple[Notice, int]] = set()
        self.changed: set[int] = set()  # The zones whose note has changed. The caller empties it.
        self._limits = limits
        self._standby = standby
        self._tolerance = step * 1.001
        self._keeps_setpoint = keeps_setpoint
        self._expected: dict[int, Step] = {}
        # With nothing saved, a mould whose zones are all off has EnablePower false.
        has_history = modes != Modes() or any(note != Note() for note in notes.values())
        self._knows_power = has_history or not infers_power
        if standby is None:
            self.modes = modes._replace(standby=False)
        self.settle_power()

    # Readings

    def observe(self, zone: int, state: ZoneState) -> None:
        """Takes a reading, from a poll or from before or after a write."""
        before = self.states.get(zone)
        step = self._expected.pop(zone, None)
        if state.on:
            self.notices.discard((Notice.LEFT_OFF, zone))
        self.states[zone] = state
        if step is not None and self.agrees(state, step.wanted):
            self.set_note(zone, step.after)
            before = state
        self.set_note(zone, self._corrected(zone, state, before))
        if not state.on:
            self.unconfirmed.discard(zone)
            return
        self._knows_power = True
        if not self.modes.power and zone not in self.unconfirmed:
            # An operator has taken over, perhaps with another mould. The paused zones must never follow.
            self.modes = self.modes._replace(power=True)
            self.settle_power()

    def finish_scan(self) -> None:
        """Draws the conclusions that need all zones. Call it between commands."""
        if not self._knows_power and self.states:
            self._knows_power = True
            self.modes = self.modes._replace(power=False)
        if self.modes.standby and not self.lowered_zones() and self.hot_zones():
            self.set_standby(False)

    def agrees(self, state: ZoneState, wanted: ZoneState) -> bool:
        return state.on == wanted.on and (wanted.setpoint is None or self.same(state.setpoint, wanted.setpoint))

    def same(self, one: float | None, other: float | None) -> bool:
        if one is None or other is None:
            return one is other
        return abs(one - other) <= self._tolerance

    def _corrected(self, zone: int, state: ZoneState, before: ZoneState | None) -> Note:
        """The zone's note without what the device contradicts."""
        old = self.notes[zone]
        paused = old.paused and not state.on
        if state.setpoint is None:
            return old._replace(paused=paused)
        if self.same(state.setpoint, old.lowered):
            return old._replace(paused=paused)
        differs = not self.same(state.setpoint, old.setpoint)
        was_erased = before is not None and before.setpoint is None
        only_remembered = old.held or old.paused or old.lowered is not None or was_erased
        if self._keeps_setpoint:
            only_remembered = old.lowered is not None
        if differs and only_remembered and old.setpoint is not None and state != before:
            self.notices.add((Notice.SETPOINT_DROPPED, zone))
        by_panel = state != before
        if before is None:  # After a restart, only the note can tell.
            by_panel = differs or old.lowered is not None
        exempt = self.modes.standby and (old.exempt or by_panel) and self._is_hot(zone, state.setpoint)
        return Note(state.setpoint, paused, exempt=exempt)

    # What is shown

    def is_active(self, zone: int) -> bool:
        return self.states[zone].on or self.notes[zone].paused

    def is_in_standby(self, zone: int) -> bool:
        note = self.notes[zone]
        if note.lowered is not None:
            return True
        state = self.states[zone]
        return self._follows_standby(note) and not (state.on and self._is_hot(zone, state.setpoint))

    def lowered_zones(self) -> list[int]:
        return [zone for zone, note in self.notes.items() if note.lowered is not None]

    def hot_zones(self) -> list[int]:
        """The zones that heat to more than the standby temperature."""
        return [zone for zone, state in self.states.items() if state.on and not self._rests(zone, state)]

    def standby_of(self, zone: int) -> float | None:
        """The configured temperature, moved into the zone's limits."""
        if self._standby is None:
            return None
        lowest, highest = self._limits[zone]
        return min(max(self._standby, lowest), highest)

    # The device's switches

    def set_power(self, power: bool, unconfirmed: Iterable[int] = ()) -> None:
        self._knows_power = True
        self.modes = self.modes._replace(power=power)
        self.unconfirmed = set(unconfirmed)

    def settle_power(self) -> None:
        """While EnablePower is true, nothing is left to switch a paused zone on, so it is simply off."""
        if not self.modes.power:
            return
        for zone, note in self.notes.items():
            if note.paused:
                self.set_note(zone, note._replace(paused=False))
                self.notices.add((Notice.LEFT_OFF, zone))

    def set_standby(self, standby: bool) -> None:
        self.modes = self.modes._replace(standby=standby)
        for zone, note in self.notes.items():
            self.set_note(zone, note._replace(exempt=False))

    # Commands for one zone. Each needs a fresh reading of it.

    def set_setpoint(self, zone: int, setpoint: float) -> Step:
        note = self.notes[zone]
        new = note._replace(setpoint=setpoint, held=True)
        step = self._run_at(zone, self.states[zone].on, new)
        if step.wanted.setpoint == setpoint:
            return step._replace(ahead=note)  # The device will show it, and until then the old note holds.
        return step

    def activate(self, zone: int) -> Step:
        note = self.notes[zone]
        if self.states[zone].on:
            return self._keep(zone, note)
        if note.setpoint is None:
            raise RefusedError(f"zone {zone} was off before the gateway saw its setpoint. Write SetValue first")
        if not self.modes.power:
            return self._keep(zone, note._replace(paused=True))
        return self._run_at(zone, True, note)

    def deactivate(self, zone: int) -> Step:
        return self._switch_off(zone, paused=False)

    def pause(self, zone: int) -> Step:
        return self._switch_off(zone, paused=self.is_active(zone))

    def resume(self, zone: int) -> Step:
        note = self.notes[zone]
        if not note.paused:
            return self._keep(zone, note)
        return self._run_at(zone, True, note)

    def lower(self, zone: int, *, again: bool = False) -> Step:
        """`again` means that Standby was selected already. Only then can the panel have taken the zone out of it."""
        note = self.notes[zone]
        note = note._replace(exempt=note.exempt and again)
        if not self.states[zone].on or note.exempt or self._rests(zone, self.states[zone]):
            return self._keep(zone, note)
        if note.setpoint is None:
            return self._keep(zone, note)
        return self._run_at(zone, True, note)

    def restore(self, zone: int) -> Step:
        note = self.notes[zone]
        if note.lowered is None:
            return self._keep(zone, note)
        return self._run_at(zone, self.states[zone].on, note, leave_standby=True)

    def expect(self, zone: int, step: Step) -> None:
        """The step is about to be sent. The next reading shows whether it has arrived."""
        self._expected[zone] = step

    def set_note(self, zone: int, note: Note) -> None:
        if note != self.notes[zone]:
            self.notes[zone] = note
            self.changed.add(zone)

    def switched_off(self, state: ZoneState) -> ZoneState:
        if state.on and not self._keeps_setpoint:
            return OFF
        return state._replace(on=False)

    def _keep(self, zone: int, note: Note) -> Step:
        return Step(self.states[zone], note, note)

    def _switch_off(self, zone: int, *, paused: bool) -> Step:
        state = self.states[zone]
        note = self.notes[zone]._replace(paused=paused)
        return Step(self.switched_off(state), note, note)

    def _run_at(self, zone: int, on: bool, note: Note, *, leave_standby: bool = False) -> Step:
        """Gives the device the note's setpoint, or the standby temperature in its place."""
        state = self.states[zone]
        # A zone that is lowered already stays where it is, even if `standby` has since been changed.
        lowered = note.lowered
        if lowered is None or not self._within_limits(zone, lowered):
            lowered = self.standby_of(zone)
        assert note.setpoint is not None
        if leave_standby or not self._follows_standby(note) or lowered is None or note.setpoint <= lowered:
            lowered = None
        if not on and state.setpoint is None:
            # A setpoint would switch the zone on, so only the note changes.
            if lowered is None:
                note = note._replace(lowered=None)
            return self._keep(zone, note)
        if lowered is None:
            step = Step(ZoneState(on, note.setpoint), note, note._replace(lowered=None, held=False))
        else:
            after = note._replace(lowered=lowered)
            if note.lowered is None or state.setpoint is None:
                note = after  # Otherwise the device has an older standby temperature until the write arrives.
            step = Step(ZoneState(on, lowered), note, after)
        self._check_limits(zone, step.wanted, state)
        return step

    def _check_limits(self, zone: int, wanted: ZoneState, state: ZoneState) -> None:
        """A remembered setpoint may be older than the limits, or come from the panel."""
        if wanted == state or wanted.setpoint is None or self._within_limits(zone, wanted.setpoint):
            return
        if wanted.setpoint == state.setpoint and wanted.setpoint < self._limits[zone][0]:
            return  # The device has this low setpoint already, so only the switch goes out.
        problem = f"zone {zone}'s setpoint of {wanted.setpoint:g} °C is outside its limits. Write SetValue first"
        raise RefusedError(problem, Status.BadOutOfRange)

    def _within_limits(self, zone: int, setpoint: float) -> bool:
        lowest, highest = self._limits[zone]
        rounding = self._tolerance / 2
        return lowest - rounding <= setpoint <= highest + rounding

    def _follows_standby(self, note: Note) -> bool:
        return self.modes.standby and not note.exempt

    def _rests(self, zone: int, state: ZoneState) -> bool:
        return self.notes[zone].lowered is not None or not self._is_hot(zone, state.setpoint)

    def _is_hot(self, zone: int, setpoint: float | None) -> bool:
        standby = self.standby_of(zone)
        return standby is not None and setpoint is not None and setpoint > standby + self._tolerance
