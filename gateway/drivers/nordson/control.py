"""Decides a melter's control bits. It has no I/O and no clock: each event brings its time.

The melter carries out the control bits of every packet. Heaters and standby act on edges, and a pump runs while
its enable is set. So the bits must always say what the melter already does, until a client asks for a change:

- A bit falls when its part is seen to be off. That changes nothing, and it keeps the part from restarting.
- A bit rises only for a client, or when its part is seen to come on.
- A bit that a command is working on follows only that command.

| Phase | Event | Next phase | Output |
|---|---|---|---|
| IDLE | `adopt`, the heaters' state is known | RUNNING | What the inputs say, less the pending stops |
| IDLE | `adopt`, the heaters' state is unknown | WAITING | None |
| IDLE | `adopt`, the inputs are those of a silent melter | IDLE | None |
| IDLE | the same, and the silence has lasted long | WAITING | None |
| IDLE | the same, and a switch-off is pending | RUNNING | Heaters off, and no enable |
| WAITING | `observe` of fresh inputs tells the heaters' state | RUNNING | What the inputs say |
| WAITING | `begin` of a heater command, or of a stop for a running pump | RUNNING | The inputs and that command |
| RUNNING | `observe` | RUNNING | The bits follow the status |
| RUNNING | `missed`, `cut_off` | SILENT | Enables and line speeds fall; so does the heater bit of an unheated Blue |
| SILENT | `answered` | RUNNING | Unchanged |
| any | `disconnect` | IDLE | None |

A command goes through up to three steps. The driver gives it a fresh reading after each, so the melter has seen
both levels of every edge.

| Step | The bits | On a reading |
|---|---|---|
| CHECK | Unchanged; those of a stop have already fallen | Refuses, finishes, or goes to PREPARE or CONFIRM |
| PREPARE | The level that the edge starts from | Goes to CONFIRM |
| CONFIRM | The wanted level | Finishes when the melter shows it, or fails at the deadline |
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

from gateway.core.errors import NoAnswerError, RefusedError
from gateway.drivers.nordson.all_pumps_bit import AllPumpsBit
from gateway.drivers.nordson.commands import (
    HEATERS,
    STANDBY,
    AcknowledgeProtection,
    Bit,
    ControlCommand,
    Reading,
    SetOutput,
    StartPumps,
    Step,
    StopPumps,
    Switch,
    changed_at_panel_error,
    local_mode_error,
)
from gateway.protocols.indexed import Controls, MelterStatus, status_of

HeaterState = Callable[[MelterStatus], bool | None]  # None where the status word does not tell.

# These times count in reply timeouts.
PATIENCE = 3  # How long heaters or pumps may take to follow their bit.
REPEAT_EDGE_AFTER = 10  # Until then, a part that is still shown as on may only be slow to go off.
SILENCE_BEFORE_WAITING = 15  # Until then, a silent melter counts as unreachable.


class Phase(Enum):
    """How far the gateway can trust what it knows of the melter."""

    IDLE = auto()
    WAITING = auto()
    RUNNING = auto()
    SILENT = auto()


@dataclass(slots=True)
class CarriedOver:
    """What the next connection must know, also after a reload, because the inputs do not show it."""

    stopping: set[int] = field(default_factory=set)  # These pumps were stopped, and run on for their stop delay.
    frozen_inputs: bytes | None = None  # A converter went on showing these while the melter was silent.
    waits_from: float | None = None  # From then on a client may command in spite of them. None is never.


def halted(status: MelterStatus) -> bool:
    """A pump that is still shown as running is then running down, and an enable would restart it."""
    return status.fault or status.shutdown or status.protection


class MelterControl:
    """`controls` is what to send while `sending` is true. `pending` gives the bits of the unconfirmed stops."""

    def __init__(
        self,
        heater_state: HeaterState,
        timeout: float,
        pending: Callable[[], set[Bit]] = set,
        carried: CarriedOver | None = None,
        *,
        behind_converter: bool = True,
        all_pumps_bit: AllPumpsBit | None = None,
    ) -> None:
        self.phase = Phase.IDLE
        # The key-to-line bit stays 0. It acts on edges, and no idle input tells which level would make none.
        self.controls = Controls()
        self.local = False  # The melter ignored the bits when it was last asked.
        self.line_driven: frozenset[int] = frozenset()  # The line speed starts and stops these pumps.
        self.zones_unheated = False  # In a fault or in standby, this is a Blue's only sign that its heaters are off.
        self.all_pumps_bit = all_pumps_bit or AllPumpsBit()
        self._heater_state = heater_state
        self._timeout = timeout
        self._pending = pending
        self._carried = carried or CarriedOver()
        self._behind_converter = behind_converter
        self._status = status_of(0)
        self._commands: list[ControlCommand] = []
        self._fell_at: dict[Bit, float] = {}
        self._all_pumps_low_at = -math.inf  # The all-pumps bit rose after this.
        self._came_on: set[Bit] = set()  # The bits of these parts have yet to rise.
        self._switched_off_at: dict[Bit, float] = {}  # The melter has not yet shown these switch-offs.

    @property
    def sending(self) -> bool:
        return self.phase in (Phase.RUNNING, Phase.SILENT)

    @property
    def _frozen(self) -> bool:
        return self._carried.frozen_inputs is not None

    def adopt(self, inputs: bytes, status: MelterStatus, heaters: bool | None, now: float) -> None:
        """Builds the first output of a connection. Raises NoAnswerError if the inputs are a converter's old copy."""
        self.disconnect()
        self._status = status
        waits_from = self._carried.waits_from
        # A melter that does not hear us shows the same host fault on every connection, and only a packet ends it.
        misses_its_master = status.fault and not self._behind_converter
        if inputs != self._carried.frozen_inputs or misses_its_master:
            self._carried.frozen_inputs = None
            self._start_sending(heaters, now)
        elif waits_from is not None and (now >= waits_from or HEATERS in self._pending()):
            # The melter may be back with the same inputs. Only a packet can show that, and any packet may switch it.
            self._start_sending(None, now)
        else:
            raise NoAnswerError("the melter is silent, and its inputs are an old copy. Check its power and its cable")

    def must_start_afresh(self, inputs: bytes) -> bool:
        """Whether the melter has come back while the gateway was waiting on the old copy of its inputs."""
        return self.phase is Phase.WAITING and self._frozen and inputs != self._carried.frozen_inputs

    def disconnect(self) -> None:
        self.phase = Phase.IDLE
        self.controls = Controls()
        self.local = self.zones_unheated = False
        self._commands.clear()
        self._fell_at.clear()
        self._came_on.clear()
        self._switched_off_at.clear()

    def observe(self, status: MelterStatus, now: float) -> None:
        """Takes the status word of each input."""
        if self.phase in (Phase.IDLE, Phase.SILENT):
            return
        before, self._status = self._status, status
        self._note_all_pumps_bit(now)
        if self.phase is Phase.WAITING:
            if status == before and not self._frozen:
                self._start_sending(self._heater_state(status), now)
            return
        self._follow(HEATERS, self._heater_state(before), self._heater_state(status), now)
        self._follow(STANDBY, before.standby, status.standby, now)
        self._follow_pumps(before, status, now)

    def heaters_seen_off(self, now: float) -> None:
        """For a Blue, whose status word cannot say so."""
        if self.phase is Phase.RUNNING:
            self._follow(HEATERS, was_on=None, is_on=False, now=now)

    def heaters_seen_on(self, now: float) -> None:
        """For a Blue in standby or in a fault. A bit that stayed low could switch it off when it leaves local mode."""
        if self.phase is Phase.RUNNING and HEATERS not in self._switched_off_at:
            self._follow(HEATERS, was_on=self.controls.heaters, is_on=True, now=now)

    def missed(self, inputs: bytes, now: float, *, can_wait: bool = True) -> None:
        """The melter is silent, and the link does not know it.

        `can_wait` is false for the full map, where a packet that is built on old inputs would carry old settings."""
        if not self.sending:
            return
        self.cut_off(now)
        self._carried.frozen_inputs = inputs
        self._carried.waits_from = now + SILENCE_BEFORE_WAITING * self._timeout if can_wait else None

    def cut_off(self, now: float) -> None:
        """A converter hands our image to a melter that comes back, where an enable would start a pump."""
        if not self.sending:
            return
        self._lower(self.controls.pumps, now)
        if self.zones_unheated and self._heater_state(self._status) is None:
            self._lower({HEATERS}, now)  # The melter may take the first packet after its return as an edge.
        self.controls = replace(self.controls, all_pumps=False, line_speeds={})
        self.phase = Phase.SILENT

    def answered(self) -> None:
        self._carried.frozen_inputs = None
        if self.phase is Phase.SILENT:
            self.phase = Phase.RUNNING

    def begin(self, command: ControlCommand, now: float) -> None:
        """Every command that has begun must be given to `end`."""
        if self.phase is Phase.WAITING:
            self._begin_while_waiting(command, now)
        if command.finished:
            return
        if not self.sending:
            raise NoAnswerError("the melter is not connected")
        self._commands.append(command)
        if command.is_stop and not self.local:
            self._stop(command, now)

    def advance(self, command: ControlCommand, reading: Reading, now: float) -> None:
        """Takes a reading that was asked for after the last step. Raises the error that the client gets."""
        if command not in self._commands or self.phase is not Phase.RUNNING:
            raise NoAnswerError("the melter has stopped answering")
        self.local = reading.local
        self._note_all_pumps_bit(now)
        if reading.local:
            self._take_back(command, reading, now)
            raise local_mode_error()
        match command:
            case Switch():
                self._advance_switch(command, reading, now)
            case StartPumps():
                self._advance_start(command, reading.status, now)
            case StopPumps():
                self._advance_stop(command, reading, now)
            case AcknowledgeProtection():
                self._advance_acknowledge(command, reading.status, now)
            case SetOutput():
                self._advance_output(command)

    def end(self, command: ControlCommand, now: float) -> None:
        """However the command has ended, it leaves no enable that could start a pump later."""
        if command not in self._commands:
            return
        self._commands.remove(command)
        if isinstance(command, StartPumps) and command.step is Step.CONFIRM and not command.finished:
            self._carried.stopping |= command.starting
            self._lower(command.starting, now)
        if isinstance(command, Switch) and command.step is Step.PREPARE and not command.on:
            self._lower({command.bit}, now)
        self._enable(self.controls.pumps)

    def _start_sending(self, heaters: bool | None, now: float) -> None:
        status, pending = self._status, self._pending()
        if heaters is None and HEATERS not in pending:
            self.phase = Phase.WAITING
            return
        self.phase = Phase.RUNNING
        self.controls = Controls(heaters=bool(heaters), standby=status.standby)
        self._note_all_pumps_bit(now)
        self._carried.stopping &= status.running
        if not halted(status) and not self._frozen:
            self._enable(status.running - self._carried.stopping)
        self._lower(pending, now)

    def _begin_while_waiting(self, command: ControlCommand, now: float) -> None:
        if isinstance(command, Switch) and command.bit == HEATERS and not command.writes_back:
            self._start_sending(command.on, now)
            command.step = Step.FIRST_PACKET
        elif isinstance(command, StopPumps) and command.pumps & self._status.running:
            if self._frozen:  # The last image had no enable, so there is nothing left to take away.
                raise NoAnswerError("the melter is silent, so it has not shown that the pump stands")
            self._start_sending(False, now)
        elif isinstance(command, StopPumps):
            command.stopped |= command.pumps
            command.finished = True
        else:
            raise RefusedError("the state of the heaters is unknown. Write Operation.EnablePower first")

    def _follow(self, bit: Bit, was_on: bool | None, is_on: bool | None, now: float) -> None:
        if is_on is False:
            self._switched_off_at.pop(bit, None)
        if not is_on or self._in_use(bit) or bit in self._pending():
            self._came_on.discard(bit)
        elif not was_on:
            self._came_on.add(bit)
        if is_on is False and not self._in_use(bit):
            self._lower({bit}, now)
        elif bit in self._came_on and self._may_rise(bit, now):
            self._came_on.remove(bit)
            self._raise(bit)

    def _follow_pumps(self, before: MelterStatus, status: MelterStatus, now: float) -> None:
        self._carried.stopping &= status.running
        may_keep = status.running
        if status.ready and not halted(status):
            may_keep |= self.line_driven
        if standing := self.controls.pumps - may_keep:
            self._lower([pump for pump in standing if not self._starting(pump)], now)
        if halted(status):
            return
        unasked = status.running - before.running - self.controls.pumps
        if unasked and self._all_pumps_bit_has_just_risen(now) and self._suspect_all_pumps_bit(unasked):
            self._carried.stopping |= unasked
            return
        for pump in unasked:
            if self._may_rise(pump, now):
                self._raise(pump)

    def _note_all_pumps_bit(self, now: float) -> None:
        if not self.controls.all_pumps:
            self._all_pumps_low_at = now

    def _all_pumps_bit_has_just_risen(self, now: float) -> bool:
        return now - self._all_pumps_low_at <= PATIENCE * self._timeout

    def _suspect_all_pumps_bit(self, running: frozenset[int]) -> bool:
        """These pumps run without their enables. Returns whether the all-pumps bit has fallen for that."""
        if self.local or not self.controls.pumps or not self.controls.all_pumps:
            return False
        self.all_pumps_bit.suspect(running)
        self._enable(self.controls.pumps)
        return not self.controls.all_pumps

    def _may_rise(self, bit: Bit, now: float) -> bool:
        if self._in_use(bit) or bit in self._pending():
            return False
        # The status lags. Just after a bit fell, "on" may be the echo of a packet that still had it.
        return now - self._fell_at.get(bit, -math.inf) > self._timeout

    def _in_use(self, bit: Bit) -> bool:
        return any(bit in command.bits for command in self._commands)

    def _starting(self, pump: int) -> bool:
        return any(pump in command.bits for command in self._commands if not command.is_stop)

    def _stop(self, command: ControlCommand, now: float) -> None:
        falling = {bit for bit in command.bits if self._is_set(bit)}
        command.lowered |= falling
        if HEATERS in falling:
            self._switched_off_at[HEATERS] = now
        if isinstance(command, StopPumps):
            self._carried.stopping |= command.pumps & self._status.running
        self._lower(falling, now)

    def _take_back(self, command: ControlCommand, reading: Reading, now: float) -> None:
        """The melter ignores the bits now, and must not find a refused command in them when it heeds them again."""
        self._switched_off_at.clear()
        if isinstance(command, SetOutput) and command.step is Step.CONFIRM:
            self._set(command.name, command.before)
        if isinstance(command, Switch):
            command.lowered.add(command.bit)  # The panel may have switched the part while the command held its bit.
            command.step = Step.CHECK
        for bit in command.lowered:
            if reading.shows_on(bit):
                self._carried.stopping -= {bit}
                self._raise(bit)
            else:
                self._lower({bit}, now)

    def _advance_switch(self, command: Switch, reading: Reading, now: float) -> None:
        bit, on = command.bit, command.on
        as_wanted = reading.shows_on(bit) == on
        if command.step is Step.PREPARE:
            self._switch(command, now)
        elif command.writes_back:
            if not as_wanted or bit in self._pending():
                raise changed_at_panel_error()
            command.finished = True
        elif as_wanted:
            self._switch(command, now)
            self._switched_off_at.pop(bit, None)
            command.finished = True
        elif command.step is Step.CONFIRM:
            if now > command.deadline:
                self._give_up_switch(command, now)
        elif self._is_set(bit) == on and self._needs_edge(bit, now):
            # The panel has switched the part, so the bit first takes the level of what the part is now.
            self._set_level(bit, not on, now)
            command.step = Step.PREPARE
        else:
            self._switch(command, now)

    def _needs_edge(self, bit: Bit, now: float) -> bool:
        if self._is_set(bit):
            return True
        return now - self._switched_off_at.get(bit, -math.inf) > REPEAT_EDGE_AFTER * self._timeout

    def _switch(self, command: Switch, now: float) -> None:
        if command.on and command.bit == HEATERS:
            self.zones_unheated = False
        if not command.on and self._is_set(command.bit):
            self._switched_off_at[command.bit] = now
        self._set_level(command.bit, command.on, now)
        self._await_confirmation(command, now)

    def _give_up_switch(self, command: Switch, now: float) -> None:
        if not command.on:
            raise NoAnswerError(f"the melter has not switched {command.bit} off. See its panel")
        self._lower({command.bit}, now)
        raise RefusedError(f"the melter does not switch {command.bit} on. See its panel")

    def _advance_start(self, command: StartPumps, status: MelterStatus, now: float) -> None:
        cold = status.heating_up or status.standby or self._heater_state(status) is False
        if status.fault or status.shutdown or not (status.ready or (status.protection and not cold)):
            # An enable left standing would start the pump at some later time, with nobody asking.
            raise RefusedError("the melter is not ready, so no pump is enabled. See Status.State and ActiveErrors")
        if command.step is Step.CONFIRM:
            if not status.protection and command.pumps <= status.running | self.line_driven:
                command.finished = True
            elif now > command.deadline:
                if not self.controls.pumps & status.running:  # The single enables may need that bit after all.
                    self.all_pumps_bit.clear_suspicion()
                raise RefusedError("the pump did not start. Check its enable at the panel and on the I/O interface")
        elif status.protection and not self.all_pumps_bit.may_go_with(command.pumps):
            raise RefusedError("to end its start-up protection, this melter starts every pump. Call Pumps.StartAll")
        elif command.step is Step.CHECK and status.protection:
            # The edge that acknowledges the protection starts every enabled pump.
            self._lower(self.controls.pumps, now)
            command.step = Step.PREPARE
        else:
            command.starting = command.pumps - (status.running & self.controls.pumps)
            self._carried.stopping -= command.pumps
            self._enable(self.controls.pumps | command.pumps)
            self._await_confirmation(command, now)

    def _advance_stop(self, command: StopPumps, reading: Reading, now: float) -> None:
        if command.step is Step.CHECK:
            self._await_confirmation(command, now)
        if command.pumps & self.controls.pumps:  # The melter has only just left local mode.
            self._stop(command, now)
            return
        running = command.pumps & reading.status.running - reading.in_stop_delay
        command.stopped |= command.pumps - running
        if not running:
            command.finished = True
        elif now > command.deadline and self._suspect_all_pumps_bit(running):
            self._await_confirmation(command, now)
        elif now > command.deadline:
            raise NoAnswerError(f"pump {min(running)} runs on although its enable is off")

    def _advance_acknowledge(self, command: AcknowledgeProtection, status: MelterStatus, now: float) -> None:
        if not status.protection:
            command.finished = True
        elif command.step is Step.CHECK:
            self._lower(self.controls.pumps, now)
            command.step = Step.PREPARE
        elif command.step is Step.PREPARE:
            self._await_confirmation(command, now)
            self._enable(())
        elif now > command.deadline:
            raise RefusedError("the start-up protection stays on. Clear the melter's fault first")

    def _advance_output(self, command: SetOutput) -> None:
        if command.step is Step.CONFIRM:
            command.finished = True
            return
        command.before = getattr(self.controls, command.name)
        wanted = command.applied_to(self.controls)
        if command.writes_back and wanted != command.before:
            raise RefusedError("the gateway no longer sends this value. Read it again")
        self._set(command.name, wanted)
        command.step = Step.CONFIRM

    def _await_confirmation(self, command: ControlCommand, now: float) -> None:
        command.step = Step.CONFIRM
        command.deadline = now + PATIENCE * self._timeout

    def _is_set(self, bit: Bit) -> bool:
        if isinstance(bit, int):
            return bit in self.controls.pumps
        return bool(getattr(self.controls, bit))

    def _set_level(self, bit: Bit, on: bool, now: float) -> None:
        if on:
            self._raise(bit)
        else:
            self._lower({bit}, now)

    def _raise(self, bit: Bit) -> None:
        if isinstance(bit, int):
            self._enable(self.controls.pumps | {bit})
        else:
            self._set(bit, True)

    def _lower(self, bits: Iterable[Bit], now: float) -> None:
        for bit in bits:
            if not self._is_set(bit):
                continue
            self._fell_at[bit] = now
            if isinstance(bit, int):
                self._enable(self.controls.pumps - {bit})
            else:
                self._set(bit, False)

    def _enable(self, pumps: Iterable[int]) -> None:
        """The all-pumps bit stands alone only in an acknowledgement, because a Blue may start every pump on it."""
        enabled = frozenset(pumps)
        acknowledging = any(isinstance(it, AcknowledgeProtection) and it.step is Step.CONFIRM for it in self._commands)
        all_pumps = self.all_pumps_bit.may_go_with(enabled) or acknowledging
        self.controls = replace(self.controls, pumps=enabled, all_pumps=all_pumps)

    def _set(self, name: str, value: Any) -> None:
        self.controls = replace(self.controls, **{name: value})
