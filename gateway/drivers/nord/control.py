"""Decides the control word and the setpoints of one inverter. It does no I/O and reads no clock.

How it works: every status telegram comes in through `on_status`, with the time. A client's command comes in through
`start`, `stop`, `reset` or `write`. After each event, `telegram` is what the image must hold; None is a slot of
zeros, which the inverter ignores. One object lives as long as one connection, so a new connection starts from the
device, and uses `last_sent` only where the device agrees with it. Only `start` makes a command to run. A takeover
only repeats one that the inverter is already following.

| Phase | Event | Next phase | Control word |
|---|---|---|---|
| any | `stop`, or a status while a stop is pending | STOPPING | 047Eh, 047Ah or 0478h; the hardest stays |
| IDLE | `take_over`, and the drive stands | STOPPED | 047Eh |
| IDLE | `take_over`, and it runs at a known setpoint | RUNNING | the one that it follows |
| STOPPED | `start` | STARTING | 047Eh, 0477h, 047Fh, each after a confirmation |
| STARTING | operation is enabled | RUNNING | 047Fh |
| STARTING | a fault, local control, or no confirmation in time | STOPPED | 047Eh |
| RUNNING | the drive stops by itself | STOPPED | 047Eh |
| STOPPING | a quick stop stays at 0 Hz | STOPPING | 0478h |
| STOPPING | the output is off | STOPPED | unchanged |
| IDLE, STOPPED | `reset` in a fault | RESETTING | 047Eh, then 04FEh |
| RESETTING | the fault is gone, or stays for too long | STOPPED | 047Eh |
| any | it runs under local control, and no stop is pending | IDLE | none, and 047Eh once it stands |
| any but STOPPING | the inverter is missing or silent | IDLE | none |
| any | `release` | IDLE | none |

A written setpoint stays in the telegram, also when its read-back times out. Until `confirm`, it has no `value`.
"""

from collections.abc import Iterable, Mapping
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from gateway.core.errors import GatewayError, NoAnswerError, RefusedError
from gateway.core.status import Status
from gateway.drivers.nord.signals import SET_FREQUENCY, Setpoint, Signal
from gateway.protocols.nord import process
from gateway.protocols.nord.process import ACKNOWLEDGE, BUS_CONTROL, COMMAND_BITS, SHUT_DOWN, State, Telegram, state_of

# An input may have left the device before our output arrived there; the third one after it has not.
ROUND_TRIP = 3
STEADY_TIME = 0.3  # The inverter repeats unchanged process data every 250 ms.
STEADY_STEPS = 8  # This is half of what the slowest ramp covers in that time.
SLIP_STEPS = process.FULL_SCALE // 20  # Slip compensation may take the frequency this far from its setpoint.
BRAKE_TIME = 3.0  # At 0 Hz a drive may hold its load until the brake has closed.
CONTROL_WORD = -1  # The place of the control word, where the setpoints count from 0.
DIRECTION = process.LEFT | process.RIGHT
LOCAL = "it is under local control. Set P509 to the system bus"
_FAULTS = (State.Fault, State.FaultActive)
# For each command of a start: the state that confirms it, and the next command.
_START_STEPS = {
    SHUT_DOWN: (State.ReadyToSwitchOn, process.SWITCH_ON),
    process.SWITCH_ON: (State.SwitchedOn, process.ENABLE_OPERATION),
    process.ENABLE_OPERATION: (State.OperationEnabled, None),
}


class Phase(Enum):
    """What the gateway is doing with the drive."""

    IDLE = auto()
    STOPPED = auto()
    STARTING = auto()
    RUNNING = auto()
    STOPPING = auto()
    RESETTING = auto()


class StopMode(IntEnum):
    """The ways to stop, in the order of the priority that the manual gives their control bits."""

    RAMP = 1
    QUICK = 2
    COAST = 3


_STOP_COMMANDS = {StopMode.RAMP: SHUT_DOWN, StopMode.QUICK: process.QUICK_STOP, StopMode.COAST: process.DISABLE_VOLTAGE}


class LastSent(NamedTuple):
    """The gateway's own last telegram. It stands in for P873, since no status shows a setpoint or bits 8 and 9."""

    telegram: Telegram
    confirmed: bool


def _without_run(telegram: Telegram) -> Telegram:
    return telegram._replace(word=telegram.word & ~COMMAND_BITS | SHUT_DOWN)


def refuse_outdated_write_back(name: str, value: object, shown: object, actual: object) -> None:
    """An HMI writes back what it was shown. That must not undo what has changed at the drive since."""
    if value == shown and actual != shown:
        raise RefusedError(f"{name} has changed at the drive since it was shown. Read it, and write again")


class DriveControl:
    """The state machine. `found` is the last valid telegram that the module had from a master."""

    def __init__(self, values: int, found: Telegram | None, last_sent: LastSent | None = None) -> None:
        self.phase = Phase.IDLE
        self.telegram: Telegram | None = None
        self.status = Telegram(0, (0,) * values)
        self.unknown: set[int] = set()  # Setpoints that could not be read, and that no client has given.
        self.unconfirmed: set[int] = set()  # Places that were written and not read back yet.
        self.failure: GatewayError | None = None  # Why the latest start or reset has failed.
        self.frequency_at: int | None = None  # The actual value that is known to be the frequency.
        self._found = found
        self._last_sent = last_sent if last_sent and len(last_sent.telegram.values) == values else None
        self._speed_unexplained = False
        self._left_to_panel = False
        self._stop_mode = StopMode.RAMP
        self._now = 0.0
        self._inputs = 0  # Statuses since the latest command.
        self._since = 0.0  # The time of the latest command or, in a quick stop, of the latest movement.
        self._timeout = 0.0
        self._steady: tuple[float, int] | None = None  # Since when the drive has had which frequency.

    @property
    def output_on(self) -> bool:
        return process.output_is_on(self.status.word)

    @property
    def local(self) -> bool:
        return self.status.word != 0 and not self.status.word & BUS_CONTROL

    @property
    def state(self) -> State:
        return state_of(self.status.word)

    @property
    def last_sent(self) -> LastSent | None:
        """For the next connection."""
        if self.telegram is None:
            return self._last_sent
        if self.phase is Phase.STOPPING and self.output_on and self._last_sent is not None:
            # The stop may never arrive, and the drive then runs on as before it.
            before = self._last_sent.telegram
            word = before.word & ~process.FUNCTION_BITS | self.telegram.word & process.FUNCTION_BITS
            return LastSent(before._replace(word=word), self._last_sent.confirmed and not self.unconfirmed)
        return LastSent(self.telegram, confirmed=not self.unconfirmed)

    def value(self, signal: Signal, reference: float) -> float | None:
        """The setpoint that the module is known to have from us."""
        if self.telegram is None or (self.unknown | self.unconfirmed) & set(signal.words):
            return None
        return signal.decode(self.telegram, reference)

    def on_status(self, status: Telegram, now: float, pending_stop: StopMode | None = None) -> None:
        self.status, self._now = status, now
        self._inputs += 1
        if not self._at_setpoint():
            self._steady = None
        if status.word == 0:
            self.on_missing()
        elif not self.output_on:
            self._outdate_last_sent()
        at_rest = self.phase in (Phase.STOPPED, Phase.RESETTING) and not self.output_on
        if pending_stop is not None and not at_rest:
            self.stop(pending_stop)
        if status.word == 0:
            return
        stopped_at_panel = self._left_to_panel and not self.output_on
        stopped_by_itself = self.phase is Phase.RUNNING and self.state is not State.OperationEnabled
        if self.local and self.output_on and pending_stop is None:
            self._leave_to_panel()
        elif stopped_at_panel or stopped_by_itself:
            self._command(SHUT_DOWN, Phase.STOPPED)
        elif self.phase is Phase.STARTING:
            self._continue_start()
        elif self.phase is Phase.STOPPING:
            self._continue_stop()
        elif self.phase is Phase.RESETTING:
            self._continue_reset()

    def on_missing(self) -> None:
        """What was sent before must not meet the inverter when it returns. Only a stop may."""
        if self.phase is not Phase.STOPPING:
            self.release()
            self._found, self._speed_unexplained = None, False

    def release(self) -> None:
        """Leaves the inverter as it is, for a later takeover on this connection."""
        self._interrupt(NoAnswerError("the inverter went missing before it confirmed"))
        self._found, self._last_sent = self.telegram or self._found, self.last_sent
        self.phase, self.telegram, self._left_to_panel = Phase.IDLE, None, False

    def take_over(
        self, *, zeros_are_safe: bool, frequency_words: tuple[int, int] | None, frequency: Setpoint | None = None
    ) -> bool:
        """Begins to send what keeps the drive as it is, if that is certain. True asks for a call after the next status.

        `zeros_are_safe` lets a drive that stands, and for which no telegram was found, have setpoints of zero.
        `frequency_words` are the places of the set and the actual frequency, if there is no other setpoint.
        `frequency` has the limits for a setpoint that is taken from the actual frequency.
        """
        if self.phase is not Phase.IDLE or self.status.word == 0:
            return False
        if frequency_words and self._at_setpoint():
            self._recall(frequency_words[0])
        found = self._found
        if not self.output_on:
            if found or zeros_are_safe:
                self._command(SHUT_DOWN, Phase.STOPPED)
            if zeros_are_safe and not found:
                self.unknown.clear()
        elif self._follows_bus() and found and process.commands_run(found.word):
            if frequency_words and self._at_setpoint():
                wanted = process.set_speed(found, frequency_words[0])
                actual = process.actual_speed(self.status, frequency_words[1])
                self._speed_unexplained |= abs(wanted - actual) > SLIP_STEPS
            if not self._speed_unexplained:
                self._adopt(found)
                self.unknown.difference_update(frequency_words[:1] if frequency_words else ())
        elif frequency_words and self._at_setpoint():
            return self._adopt_steady_speed(*frequency_words, frequency)
        return False

    def start(self, setpoints: Iterable[Setpoint], timeout: float) -> None:
        """`timeout` is for each step."""
        cannot = f"the drive cannot start from {self.state.name}"
        if self.local:
            raise RefusedError(f"{cannot}: {LOCAL}")
        if self.state in _FAULTS:
            raise RefusedError(f"{cannot}. Remove the cause and call ResetAllErrors")
        busy = self.output_on or self.phase is Phase.STOPPING or self.state is State.NotReadyToSwitchOn
        if busy and self.phase not in (Phase.STARTING, Phase.RUNNING):
            raise RefusedError(f"{cannot}. Wait until it is ready")
        for setpoint in setpoints:
            value = self.value(setpoint.signal, setpoint.reference)
            if value is None:
                raise RefusedError("the drive's setpoints could not be read. Write each of them first")
            setpoint.require(value)  # One that another master left behind has not passed the limits yet.
        self.failure, self._timeout = None, timeout
        if self.phase is Phase.RUNNING:
            self._command(process.ENABLE_OPERATION, Phase.RUNNING)  # The master before us may have frozen the ramp.
        elif self.phase is not Phase.STARTING:  # To begin again would stop a drive that has just started.
            self._command(SHUT_DOWN, Phase.STARTING)

    def stop(self, mode: StopMode) -> None:
        """Nothing refuses it, and a gentler stop does not replace a harder one that is under way."""
        if self.phase is Phase.STOPPING and mode <= self._stop_mode:
            return
        self._interrupt(RefusedError("a stop overtook this call", Status.BadRequestCancelledByClient))
        self._stop_mode, self._last_sent = mode, self.last_sent
        self._command(_STOP_COMMANDS[mode], Phase.STOPPING)

    def reset(self, timeout: float) -> None:
        self.failure, self._timeout = None, timeout
        if self.state in _FAULTS:
            self._command(SHUT_DOWN, Phase.RESETTING)

    def abandon(self) -> None:
        """Nobody waits for the start or reset any more. A command to run that has left is not taken back."""
        if self.phase in (Phase.STARTING, Phase.RESETTING) and self._sent_command() != process.ENABLE_OPERATION:
            self._command(SHUT_DOWN, Phase.STOPPED)

    def write(self, setpoint: Setpoint, value: float, shown: float | None = None) -> None:
        """`shown` is the value that clients see."""
        signal = setpoint.signal
        actual = self.value(signal, setpoint.reference)
        refuse_outdated_write_back(signal.path, value, shown, actual)
        if value == actual and not self.local:
            return  # To encode the rounded value again could raise the setpoint by a step.
        # The sign alone gives the direction from here on, even if the master before us used the bits.
        self.change(setpoint.encode(value), DIRECTION if signal.path == SET_FREQUENCY else 0, 0)

    def change(self, words: Mapping[int, int], mask: int, bits: int) -> None:
        """Sets setpoint words, and the control bits of `mask`."""
        if self.local:
            raise RefusedError(f"the drive takes no setpoint: {LOCAL}")
        if self.status.word == 0:
            raise RefusedError("the inverter sends no status word", Status.BadNoCommunication)
        if self.phase is Phase.IDLE:
            if not self.output_on:
                self._command(SHUT_DOWN, Phase.STOPPED)
            elif self._speed_unexplained and self._found and words and self._follows_bus():
                self._adopt(self._found)  # The client replaces the one setpoint that was in doubt.
            else:
                raise RefusedError("the drive runs with setpoints that the gateway cannot read. Wait, or stop it")
        assert self.telegram is not None
        word, old = self.telegram
        self.telegram = Telegram(word & ~mask | bits, tuple(words.get(at, value) for at, value in enumerate(old)))
        self.unknown -= set(words)
        self.unconfirmed |= set(words)
        if (word ^ self.telegram.word) & process.FUNCTION_BITS:
            self.unconfirmed.add(CONTROL_WORD)

    def confirm(self, at: int, word: int) -> bool:
        """The module has this word at this place. Returns whether that is what is being sent."""
        if self.telegram is None:
            return False
        if at == CONTROL_WORD:
            same = not (word ^ self.telegram.word) & process.FUNCTION_BITS
        else:
            same = word == self.telegram.values[at]
        if same:
            self.unconfirmed.discard(at)
        return same

    def _continue_start(self) -> None:
        confirming_state, next_command = _START_STEPS[self._sent_command()]
        if self.local:
            self._fail(f"the drive is held in {self.state.name}: {LOCAL}")
        elif self.state is confirming_state and next_command is None:
            self.phase = Phase.RUNNING
        elif self.state in _FAULTS:
            self._fail_in_state()
        elif self._inputs < ROUND_TRIP:
            return
        elif self.state is confirming_state and next_command is not None:
            self._command(next_command, Phase.STARTING)
        elif self._now - self._since > self._timeout:
            self._fail_in_state()

    def _continue_stop(self) -> None:
        # In SwitchedOn the inverter has not seen the stop yet, and a command to run may still be on its way.
        stopped = not self.output_on and (self.state is not State.SwitchedOn or self.local)
        at_zero = self.frequency_at is not None and self.status.values[self.frequency_at] == 0
        if stopped and self._inputs >= ROUND_TRIP:
            self.phase = Phase.STOPPED
        elif self.state is not State.QuickStopActive or not at_zero:
            self._since = self._now
        elif self._now - self._since > BRAKE_TIME:
            # The manual's text ends a quick stop by itself; its transition 12 needs this command.
            self.stop(StopMode.COAST)

    def _continue_reset(self) -> None:
        if self._inputs < ROUND_TRIP:
            return  # The inverter acts on the edge, so it must see each level.
        if self.state not in _FAULTS:
            self._command(SHUT_DOWN, Phase.STOPPED)
        elif self.state is State.Fault and not self._sent_command() & ACKNOWLEDGE:
            self._command(SHUT_DOWN | ACKNOWLEDGE, Phase.RESETTING)
        elif self._now - self._since > self._timeout:
            self._fail_in_state()

    def _fail_in_state(self) -> None:
        remedy = "Check its safe stop and enable inputs"
        if self.state in _FAULTS:
            remedy = "ActiveErrors has the cause"
        self._fail(f"the drive is held in {self.state.name}. {remedy}")

    def _fail(self, problem: str) -> None:
        self.failure = RefusedError(problem)
        self._command(SHUT_DOWN, Phase.STOPPED)

    def _interrupt(self, failure: GatewayError) -> None:
        if self.phase in (Phase.STARTING, Phase.RESETTING):
            self.failure = failure

    def _leave_to_panel(self) -> None:
        """The operator may set another speed, so our command to run must not meet the drive on its return."""
        if self.phase is not Phase.IDLE:
            self._interrupt(RefusedError(f"the drive runs, and {LOCAL}"))
            self.release()
            self._left_to_panel = True
        if self._found is not None:
            self._found = _without_run(self._found)
        self._outdate_last_sent()
        self._speed_unexplained = False

    def _outdate_last_sent(self) -> None:
        """The drive has been seen not to run on it."""
        if self.state in (State.NotReadyToSwitchOn, State.SwitchOnInhibit):
            self._last_sent = None  # The drive may have lost power, and bit 8 or 9 may be an enable.
        elif self._last_sent is not None:
            self._last_sent = self._last_sent._replace(telegram=_without_run(self._last_sent.telegram))

    def _recall(self, set_at: int) -> None:
        """A setpoint that was taken from the actual frequency would add the slip again with every takeover."""
        last = self._last_sent
        if self._found is not None or last is None or not process.commands_run(last.telegram.word):
            return
        self._found = last.telegram
        self.unknown = {set_at}  # It is known once the drive's speed has borne it out.
        other_set = (last.telegram.word ^ self.status.word) & process.SET_BITS
        self._speed_unexplained = bool(other_set) or not last.confirmed

    def _function_bits(self) -> int:
        known = self._found or (self._last_sent and self._last_sent.telegram)
        return known.word & process.FUNCTION_BITS if known else 0

    def _adopt_steady_speed(self, set_at: int, actual_at: int, frequency: Setpoint | None) -> bool:
        """Only on a drive that stays at its setpoint is the actual frequency near the set one."""
        speed = process.actual_speed(self.status, actual_at)
        since, first = self._steady = self._steady or (self._now, speed)
        if abs(speed - first) > STEADY_STEPS:
            self._steady = None
            return False
        if self._now - since <= STEADY_TIME:
            return True
        values = [0] * len(self.status.values)
        values[set_at] = speed & 0xFFFF
        word = process.ENABLE_OPERATION | self.status.word & process.SET_BITS | self._function_bits()
        telegram = Telegram(word, tuple(values))
        self.unknown.clear()
        self.unconfirmed.clear()
        if frequency is None or frequency.allows(frequency.signal.decode(telegram, frequency.reference)):
            self._adopt(telegram)
        else:
            self._found, self._speed_unexplained, self.unknown = telegram, True, {set_at}
        return False

    def _follows_bus(self) -> bool:
        return process.runs_on_command(self.status.word) and not self.local

    def _at_setpoint(self) -> bool:
        return self._follows_bus() and bool(self.status.word & process.SETPOINT_REACHED)

    def _sent_command(self) -> int:
        assert self.telegram is not None
        return self.telegram.word & COMMAND_BITS

    def _adopt(self, telegram: Telegram) -> None:
        self._enter(Phase.RUNNING, telegram._replace(word=telegram.word & ~ACKNOWLEDGE))

    def _command(self, command: int, phase: Phase) -> None:
        base = self.telegram or self._found
        if base is None:
            base = Telegram(self.status.word & process.SET_BITS | self._function_bits(), (0,) * len(self.status.values))
            self.unknown, self.unconfirmed = set(range(len(base.values))), set()
        self._enter(phase, base._replace(word=base.word & ~COMMAND_BITS | command))

    def _enter(self, phase: Phase, telegram: Telegram) -> None:
        self.phase, self.telegram = phase, telegram
        self._inputs, self._since = 0, self._now
        self._speed_unexplained = self._left_to_panel = False
        self._steady = None
