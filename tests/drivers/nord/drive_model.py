"""A drive written from BU 2900, a cable, and clients, around the state machine. The checks look at that drive."""

import random
from contextlib import suppress

from gateway.core.errors import RefusedError
from gateway.drivers.nord.control import CONTROL_WORD, DriveControl, Phase, StopMode
from gateway.drivers.nord.signals import SETPOINTS, Setpoint, place_signals
from gateway.protocols.nord.process import Telegram

(FREQUENCY,) = place_signals("setpoints", {}, SETPOINTS, 1)
P105 = 50.0
CYCLE = 0.25
STATUS = {"inhibit": 0x70, "ready": 0x31, "on": 0x33, "running": 0x37, "braking": 0x37, "quick": 0x17, "fault": 0x38}
TURNING = ("running", "braking", "quick")


def hertz(word):
    return (word - 0x10000 * (word >= 0x8000)) * P105 / 0x4000


def commands_run(output):
    return output is not None and output.word & 0x040F == 0x040F


class Drive:
    def __init__(self, quick_stop_ends_by_itself, slip):
        self.slip = slip
        self.quick_stop_ends_by_itself = quick_stop_ends_by_itself
        self.state, self.control, self.setpoint, self.speed = "inhibit", 0, 0, 0
        self.local, self.present = False, True
        self.p873 = None

    def take(self, output):
        self.p873 = output
        if output is None or self.local or not self.present:
            return
        edge = output.word & ~self.control & 0x80
        self.control, (self.setpoint,) = output
        if self.state == "fault":
            self.state = "inhibit" if edge else "fault"
        elif not self.control & 2:
            self.state = "inhibit"
        elif not self.control & 4:
            self.state = "quick" if self.state in TURNING else "inhibit"
        elif not self.control & 1:
            self.state = {"running": "braking", "inhibit": "ready", "on": "ready"}.get(self.state, self.state)
        elif self.state in ("ready", "on", "running", "braking"):
            self.state = "running" if self.control & 8 else "on"

    def advance(self):
        if self.speed == 0 and self.state == "braking":
            self.state = "ready"
        if self.speed == 0 and self.state == "quick" and self.quick_stop_ends_by_itself:
            self.state = "inhibit"
        self.speed = self.setpoint if self.state == "running" else 0

    def status(self):
        if not self.present:
            return Telegram(0, (0,))
        reached = self.state == "running" and self.speed == self.setpoint
        slip = self.speed and (-self.slip if self.speed & 0x8000 else self.slip)
        return Telegram(STATUS[self.state] | reached << 8 | (not self.local) << 9, (self.speed + slip,))


class World:
    """Each public method is one step. A failed check names its rule."""

    def __init__(self, quick_stop_ends_by_itself=True, has_p873=True, machine=DriveControl, slip=0):
        self.drive = Drive(quick_stop_ends_by_itself, slip)
        self.last_sent = None
        self.bits_asked_for = {0}
        self.may_have_lost_power = False  # The drive was in switch-on inhibit, and has had no telegram since.
        self.speed_from_panel = False  # No telegram has the setpoint, so one takeover adds the slip.
        self.has_p873, self.machine = has_p873, machine
        self.now, self.limit, self.cable = 0.0, 40.0, "good"
        self.control = self.pending = self.late_status = self.written = None
        self.may_start = self.may_stop = self.set_at_panel = self.exchanging = False
        self.asked_for = set()  # The setpoints that clients have written, and that may still be on their way.
        self.connect()

    @property
    def output(self):
        return self.control and self.control.telegram

    @property
    def setpoint(self):
        return Setpoint(FREQUENCY, P105, (-self.limit, self.limit))

    @property
    def shown(self):
        if self.control and self.exchanging and not self.control.local:
            return self.control.value(FREQUENCY, P105)
        return None

    def wait(self, cycles):
        for _ in range(cycles):
            self._cycle()

    def start(self):
        if self._try(lambda: self.control.start([self.setpoint], 1.0)):
            self.pending, self.may_start, self.set_at_panel = None, True, False
            word = self.output.values[0]
            assert abs(hertz(word)) <= self.limit + 0.005, "rule 9: a start at a setpoint outside the limits"
            known = self.has_p873 or self.drive.setpoint == word or round(hertz(word)) in self.asked_for
            slipped = self.speed_from_panel and abs(word - self.drive.setpoint) == self.drive.slip
            assert known or slipped, "rule 5: a start at a setpoint that nobody gave"

    def stop(self, mode):
        if self.control:
            self.pending = max(mode, self.pending or mode)
            self.may_start, self.may_stop, self.set_at_panel = False, True, False
            self.control.stop(mode)

    def reset(self):
        self._try(lambda: self.control.reset(1.0))

    def write(self, value, answered):
        before = self.output
        if not self._try(lambda: self.control.write(self.setpoint, value, self.shown)):
            return
        self.written, self.set_at_panel = value, False
        self.asked_for.add(round(value))
        unchanged = before is not None and before.values == self.output.values
        assert abs(value) <= self.limit or value == self.shown or unchanged, (
            "rule 9: a setpoint outside the limits went out"
        )
        self.wait(3)
        if answered:
            self._read_back()

    def write_bits(self, bits):
        if self._try(lambda: self.control.change({}, 0x0300, bits)):
            self.bits_asked_for.add(bits)
            self.wait(3)
            self._read_back()

    def write_back(self):
        self.wait(2)
        before, shown = self.output, self.shown
        if shown is not None:
            with suppress(RefusedError):
                self.control.write(self.setpoint, shown, shown)
            assert self.output == before, "rule 8: a write-back changed the output"

    def poll(self):
        if self.control:
            self._read_back()
            while self.control.take_over(zeros_are_safe=self.has_p873, frequency_words=(0, 0), frequency=self.setpoint):
                if self.cable == "no inputs":
                    break
                self._cycle()
            self.control.frequency_at = 0
            if self.pending and self.control.phase is Phase.STOPPED:
                self.pending = None
                self.wait(1)

    def panel(self, action, word):
        """An operator is slower than the bus, so some cycles pass before and after."""
        self._settle()
        if self.pending:
            return
        drive, self.written = self.drive, None
        if action == "run" and drive.state != "fault":
            drive.local, drive.state, drive.setpoint = True, "running", word
            self.set_at_panel, self.may_stop, self.speed_from_panel = True, False, True
        elif action == "stop" and drive.state == "running":
            drive.local, drive.state = True, "braking"
        elif action == "give back":
            drive.local = False
        elif action == "trip":
            drive.state = "fault"
        elif action == "acknowledge" and drive.state == "fault":
            drive.state = "inhibit"
        elif action == "power cycle":
            drive.present, drive.state, drive.setpoint, drive.control = False, "inhibit", 0, 0
            self.wait(3)
            drive.present = True
        if drive.state != "running":
            self.may_start = False
        self.wait(4)

    def disturb(self, cable):
        self.cable = cable

    def fall_silent(self):
        """The converter or a PPO shows that the drive is gone. The converter keeps our image for its return."""
        if self.control and not self.has_p873:
            self.control.on_missing()
            self.written = None
            assert not commands_run(self.output), "rule 1: a command to run waits for a silent drive"

    def disconnect(self):
        if self.control:
            self.last_sent = self.control.last_sent
        self.control = self.written = self.late_status = None
        self.exchanging = False

    def connect(self):
        if self.control is None:
            self.cable = "good"
            self.control = self.machine(1, self.drive.p873 if self.has_p873 else None, self.last_sent)
            self.wait(2)
            self.poll()

    def reload(self, limit):
        self.limit = limit
        if self.control:
            self.control.abandon()

    def restart(self):
        self.pending = None
        self.disconnect()
        self.connect()

    def check(self):
        assert not (self.pending and commands_run(self.output)), "rule 6: a command to run, with a stop pending"
        if self.written is not None:
            assert abs(hertz(self.output.values[0]) - self.written) < 0.02, "rule 3: a setpoint was taken back"
        if self.shown is not None and self.drive.p873 is not None and self.cable != "no outputs":
            assert abs(hertz(self.drive.p873.values[0]) - self.shown) < 0.02, "rule 4: it shows another setpoint"

    def _settle(self):
        self.cable = "good"
        self.wait(16 if self.control else 1)
        if self.control and self.pending and not self.drive.local:
            self.wait(8)
            assert self.drive.state not in TURNING, "rule 6: a pending stop did not stop the drive"
        self.poll()

    def _try(self, command):
        if self.control is None or self.cable == "no inputs":  # The driver waits for an input before a command.
            return False
        self.wait(2)
        before = self.output
        try:
            command()
        except RefusedError:
            assert self.output == before, "rule 3: a refused command changed the output"
            return False
        return True

    def _read_back(self):
        if self.control and self.exchanging and self.drive.p873:
            self.control.confirm(0, self.drive.p873.values[0])
            self.control.confirm(CONTROL_WORD, self.drive.p873.word)

    def _cycle(self):
        self.now += CYCLE
        drive = self.drive
        if self.control and self.cable != "no outputs" and (self.output or self.exchanging):
            state, setpoint, bits = drive.state, drive.setpoint, drive.control & 0x0300
            drive.take(self.output)
            self.exchanging = True
            self._check_effect(state, setpoint)
            self._check_bits(state, bits)
        drive.advance()
        self.may_have_lost_power |= drive.state == "inhibit"
        status = drive.status()
        if self.cable == "late":
            status, self.late_status = self.late_status, status
        else:
            self.late_status = None
        if self.control and status and self.cable != "no inputs":
            starting = self.control.phase is Phase.STARTING
            self.control.on_status(status, self.now, self.pending)
            self.may_stop |= starting and self.control.failure is not None  # The client is told that it failed.
        assert not (self.pending and commands_run(self.output)), "rule 6: a command to run, with a stop pending"

    def _check_effect(self, state, setpoint):
        drive = self.drive
        rule = "rule 7" if self.set_at_panel else "rule 1"
        if drive.state == "running" and state != "running":
            assert self.may_start, f"{rule}: the drive started unasked"
            self.may_stop = False
        elif state == "running" and drive.state != "running":
            assert self.may_stop, f"{rule}: the drive stopped unasked"
        elif state == "running" and drive.setpoint != setpoint:
            asked = round(hertz(drive.setpoint)) in self.asked_for and not self.set_at_panel
            slipped = self.speed_from_panel and abs(drive.setpoint - setpoint) == drive.slip
            assert asked or slipped, f"{rule}: the speed changed unasked"
            assert asked or abs(hertz(drive.setpoint)) <= self.limit, "rule 9: a takeover went past the limits"
            self.speed_from_panel = False
        if self.output:
            self.asked_for &= {round(hertz(self.output.values[0]))}

    def _check_bits(self, state, before):
        bits = self.drive.control & 0x0300
        if state == "running" and bits != before and not self.may_have_lost_power:
            assert bits in self.bits_asked_for, "rule 1: control bit 8 or 9 changed unasked"
        if self.output and not self.drive.local and self.drive.present:
            self.may_have_lost_power = False
        if self.output:
            self.bits_asked_for &= {self.output.word & 0x0300}


# Each action, with the choices for each of its arguments.
ACTIONS = {
    "wait": [(1, 2, 3, 12)],
    "start": [],
    "stop": [tuple(StopMode)],
    "reset": [],
    "write": [(0.0, 10.0, -25.0, 33.33, 40.0, 45.0), (True, False)],
    "write_bits": [(0, 0x0100, 0x0300)],
    "write_back": [],
    "fall_silent": [],
    "poll": [],
    "panel": [("run", "stop", "give back", "give back", "trip", "acknowledge", "power cycle"), (0x1401, 0x3C01)],
    "disturb": [("good", "good", "late", "no inputs", "no outputs")],
    "disconnect": [],
    "connect": [],
    "reload": [(20.0, 40.0)],
    "restart": [],
}


def walk(steps, seed=0, machine=DriveControl):
    chance = random.Random(seed)
    names = [*ACTIONS, "wait", "wait", "start", "start", "connect", "panel"]
    for step in range(steps):
        if step % 200 == 0:
            world = World(chance.random() < 0.5, chance.random() < 0.5, machine, chance.choice((0, 328)))
        name = chance.choice(names)
        getattr(world, name)(*map(chance.choice, ACTIONS[name]))
        world.check()
