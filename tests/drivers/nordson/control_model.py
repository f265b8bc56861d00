"""A melter, its operator, its cable and its clients around `MelterControl`, with the safety rules as checks.

The melter is written from the manuals and shares no code with the simulator. The checks look only at it, at the
packets, and at what clients were told.

The cases that docs/devices/nordson.md lists as remaining are left out, each where an event says so.
"""

import random
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from gateway.core.errors import NoAnswerError, RefusedError
from gateway.drivers.nordson import BlueDriver, IpcDriver, commands
from gateway.drivers.nordson.all_pumps_bit import AllPumpsBit
from gateway.drivers.nordson.control import CarriedOver, MelterControl, Phase
from gateway.protocols.indexed import control_byte, status_of

PUMPS = (1, 2)
SWITCHES = {"heaters": 0x01, "standby": 0x40}
TIMEOUT, CYCLE = 1.0, 0.3


class RuleBrokenError(AssertionError):
    def __init__(self, rule, text):
        super().__init__(f"rule {rule}: {text}")
        self.rule = rule


def require(holds, rule, text):
    if not holds:
        raise RuleBrokenError(rule, text)


class Melter:
    def __init__(self, blue, first_is_edge, standby_stays, bit_starts_all):
        self.blue, self.first_is_edge, self.standby_stays = blue, first_is_edge, standby_stays
        self.bit_starts_all = blue and bit_starts_all
        self.on = {"heaters": True, "standby": False, 1: True, 2: False}
        self.fault = self.host_fault = self.protection = self.local = self.ready_delay = False
        self.byte = None
        self.takes_levels = False  # The next packet is the first after local mode, and its low bits switch off.

    @property
    def ready(self):
        return self.on["heaters"] and not (self.on["standby"] or self.fault or self.host_fault or self.ready_delay)

    @property
    def word(self):
        word = self.ready | self.protection << 1 | (self.fault or self.host_fault) << 3 | self.on["standby"] << 6
        return word | self.on[1] << 7 | self.on[2] << 8 | (not self.blue and not self.on["heaters"]) << 12

    def settle(self):
        self.on["standby"] &= self.on["heaters"] or self.standby_stays
        if not self.ready and (self.on[1] or self.on[2]):
            self.on[1] = self.on[2] = False
            self.protection = True

    def lose_master(self):
        self.byte = None
        self.host_fault = not self.local
        self.settle()

    def take(self, byte):
        """Returns the parts that the packet has switched, each with its new state."""
        before, self.byte, self.host_fault = self.byte, byte, False
        if self.local:
            return []
        if before is None:
            before = ~byte if self.first_is_edge else byte
        wanted = {part: bool(byte & mask) for part, mask in SWITCHES.items() if (byte ^ before) & mask}
        if self.takes_levels and not byte & SWITCHES["heaters"]:
            wanted["heaters"] = False
        self.takes_levels = False
        if byte & ~before & 0x02 and not self.fault:
            self.protection = False
        for pump in PUMPS:
            enabled = (any if self.bit_starts_all else all)((byte & 0x02, byte & 0x02 << pump))
            if not enabled or (self.ready and not self.protection):
                wanted[pump] = bool(enabled)
        switched = [(part, on) for part, on in wanted.items() if self.on[part] != on]
        self.on.update(switched)
        self.settle()
        return switched


@dataclass(eq=False)
class Call:
    """A client's command. `asks` has the states that it allows the melter to take."""

    command: Any
    asks: set
    stop: str = ""
    first: bool = True


class World:
    """It also plays the driver's loop and the runtime's pending stops, as small as they can be."""

    def __init__(self, blue, first_is_edge, standby_stays, bit_starts_all, control=MelterControl, shown=None):
        self.melter = Melter(blue, first_is_edge, standby_stays, bit_starts_all)
        self.heaters_shown = shown or (BlueDriver if blue else IpcDriver).heaters_shown
        self.make_control = control
        self.now = self.panel_at = 0.0
        self.calls = []
        self.pending = {}  # The parts that each stop has yet to switch off.
        self.may_arrive = set()  # What commands that have timed out were asking for.
        self.failed_starts = set()
        self.set_by = {}
        self.ran_at = dict.fromkeys(PUMPS, 0.0)
        self.shown = {}
        self.speed_limit, self.speeds_written = 100, {0}
        self.linked = self.connected = self.cut = self.changed_unseen = self.missed = False
        self.inputs = self.melter.word
        self.carried = CarriedOver()
        self.control = self._new_control()
        self.plug()

    # Clients

    def switch(self, part, on):
        if (part, on) == ("heaters", False):
            self._stop("power", {"heaters"})
            return
        writes_back = self.shown.get(part) == on
        asks = set() if writes_back else {(part, on)}
        if self._command(commands.Switch(part, on, writes_back=writes_back), asks) and asks and part == "heaters":
            self.pending.pop("power", None)

    def write_back(self, part):
        if part == "speed":
            self.set_speed(self.shown.get(part, 0))
        elif part in self.shown:
            self.switch(part, self.shown[part])

    def start(self, pumps):
        if self._command(commands.StartPumps(frozenset(pumps)), {(pump, True) for pump in pumps}):
            for parts in self.pending.values():
                parts -= set(pumps)

    def stop(self, pumps):
        self._stop(f"stop {pumps}", set(pumps))

    def acknowledge(self):
        asks = {(pump, on) for pump in PUMPS for on in (True, False) if self.melter.bit_starts_all}
        self._command(commands.AcknowledgeProtection(), asks)

    def set_speed(self, speed):
        writes_back = speed == self.shown.get("speed")
        if speed <= self.speed_limit and self._command(
            commands.SetOutput("line_speeds", speed, 1, writes_back=writes_back), set()
        ):
            self.speeds_written |= set() if writes_back else {speed}

    # The operator and the process

    def panel(self, part, on):
        melter = self.melter
        if part in PUMPS and on:
            # A start within a reply timeout of the pump's last stop cannot be told from an echo.
            silent = self.cut or self.control.phase is Phase.SILENT
            if not melter.ready or silent or self.now - self.ran_at[part] < 2 * TIMEOUT:
                return
            melter.protection = False
        self.changed_unseen, self.panel_at, melter.takes_levels = True, self.now, False
        if on and any(part in parts for parts in self.pending.values()):
            self.may_arrive.add((part, False))  # A stop that is under way wins, even if it is then refused.
        if not melter.on[part]:
            self.failed_starts.discard((part, False))
        melter.on[part] = on
        self.set_by[part] = "panel"
        melter.settle()

    def condition(self, name, on):
        if name == "local" and self.melter.local and not on:
            # The gateway needs a poll to learn what the panel has done.
            self.melter.takes_levels = self.control.phase is Phase.RUNNING and not (self.changed_unseen or self.cut)
        self.changed_unseen = True
        setattr(self.melter, name, on)
        self.melter.settle()

    # The cable and the gateway

    def unplug(self):
        self.linked = False
        self._disconnect()

    def plug(self):
        self.linked = True
        self.cycle(answered=True)

    def cut_off(self):
        if not self.cut:
            self.cut, self.missed = True, False
            self.melter.lose_master()

    def report_loss(self):
        """The converter's status register shows the loss. The converter keeps our last image for the melter."""
        if self.cut and self.linked and self.control.phase is Phase.RUNNING:
            self.control.cut_off(self.now)
            require(not control_byte(self.control.controls) & 0x3E, 1, "an enable stays in the converter")
            self._disconnect()
            self.cut = False

    def come_back(self):
        # A melter that returns while the converter still has our image gets it, whatever has changed unseen.
        if not self.control.sending or (self.missed and not self.changed_unseen):
            self.cut = False
            self._send()

    def reload(self, speed_limit):
        self._disconnect()
        self.speed_limit = speed_limit
        self.control = self._new_control()

    def restart(self):
        self.carried = CarriedOver()
        self.reload(self.speed_limit)
        self.pending.clear()
        self.shown.clear()

    def lose_reply(self):
        """The melter has the packet, and its acknowledge does not come in time."""
        self.cycle(answered=False)
        for call in list(self.calls):
            self._finish(call, NoAnswerError(""))
        if self.cut and self.control.sending:
            self.control.missed(self.inputs.to_bytes(2), self.now)
            self.missed = True
            require(not control_byte(self.control.controls) & 0x3E, 1, "an enable waits for a silent melter")

    def give_up(self):
        if self.missed and self.cut:
            self._disconnect()

    def wait(self, seconds):
        self.now += seconds
        self.cycle(answered=True)

    def heal(self):
        """With a good cable and the melter in remote mode, every pending stop must end."""
        if self.cut:
            self._disconnect()
        self.cut = self.melter.local = False
        if self.melter.byte is None:
            self.melter.lose_master()
        self.linked = True
        for _ in range(50):
            self.wait(2)
            if not self.pending:
                return
        require(False, 6, f"{self.pending} stays pending")

    def cycle(self, answered):
        """An input arrives, and the packet that answers it leaves. Without `answered`, the acknowledge is late."""
        self.now += CYCLE
        melter, control = self.melter, self.control
        if not self.linked:
            return
        if not self.cut:
            self.inputs = melter.word
        status = status_of(self.inputs)
        if control.must_start_afresh(self.inputs.to_bytes(2)):
            self._disconnect()
        if not self.connected:
            self._connect(status)
            if not self.connected:
                return
        control.observe(status, self.now)
        if not control.sending:
            self.shown.pop("heaters", None)
        self._retry_stops()
        self._send()
        if answered and not self.cut and control.sending:
            self._answer()

    def _connect(self, status):
        with suppress(NoAnswerError):
            self.control.adopt(self.inputs.to_bytes(2), status, self.heaters_shown(status), self.now)
            self.connected, self.missed = True, False
            if self.carried.frozen_inputs is not None:  # The enables were dropped when the melter fell silent.
                self.may_arrive |= {(pump, False) for pump in PUMPS}
                require(not self.control.sending or "power" in self.pending, 1, "old inputs are answered unasked")
            tells = not self.melter.blue or status.ready
            require(
                tells or not self.control.sending or self.cut or "power" in self.pending, 5, "the heater bit is a guess"
            )

    def _answer(self):
        melter, control = self.melter, self.control
        self.inputs = melter.word
        self.changed_unseen &= self.now - self.panel_at < 2 * TIMEOUT  # So long a change may pass for an echo.
        status = status_of(self.inputs)
        control.answered()
        control.observe(status, self.now)
        control.zones_unheated = melter.blue and not melter.on["heaters"]
        if melter.blue and not melter.on["heaters"] and not melter.on["standby"] and not melter.fault:
            control.heaters_seen_off(self.now)
        elif melter.on["heaters"] and self.heaters_shown(status) is None:
            control.heaters_seen_on(self.now)
        require(self.heaters_shown(status) in (None, melter.on["heaters"]), 4, "the heaters are shown wrongly")
        self.shown = {part: melter.on[part] for part in SWITCHES} | {"speed": control.controls.line_speeds.get(1, 0)}
        for call in list(self.calls):
            try:
                control.advance(call.command, commands.Reading(status, melter.local, melter.on["heaters"]), self.now)
            except (RefusedError, NoAnswerError) as error:
                self._finish(call, error)
            else:
                if call.command.finished:
                    self._finish(call, None)
        self._send()

    def _send(self):
        if not self.control.sending:
            return
        controls = self.control.controls
        speed = controls.line_speeds.get(1, 0)
        require(speed <= self.speed_limit, 9, f"a line speed of {speed} goes out")
        require(speed in self.speeds_written, 8, f"a line speed of {speed} is revived")
        if self.cut:
            return
        stopping = {(part, False) for parts in self.pending.values() for part in parts}
        for pump in PUMPS:
            if self.melter.on[pump] or (self.melter.byte or 0) & 0x02 << pump:
                self.ran_at[pump] = self.now
        for change in self.melter.take(control_byte(controls)):
            asked = any(change in call.asks for call in self.calls)
            if not asked and change not in stopping | self.may_arrive | self.failed_starts:
                raise RuleBrokenError(self._rule_against(change), f"{change} was not asked for")
            self.may_arrive.discard(change)
            self.failed_starts.discard(change)
            self.changed_unseen = True
            self.set_by[change[0]] = "client"

    def _rule_against(self, change):
        part, on = change
        if on and any(call.command.writes_back for call in self.calls):
            return 8
        if on and any(part in parts for parts in self.pending.values()):
            return 6
        return {"panel": 7, "client": 3}.get(self.set_by.get(part), 1)

    def _command(self, command, asks):
        if not self.connected or any(not call.stop for call in self.calls):
            return False
        if any(call.asks & {(part, not on) for part, on in asks} for call in self.calls):
            return False  # The runtime holds it back until the stop's attempt has ended.
        if isinstance(command, commands.AcknowledgeProtection) and self.calls:
            return False
        return self._begin(Call(command, asks))

    def _stop(self, name, parts):
        for call in list(self.calls):
            undoes = isinstance(call.command, commands.AcknowledgeProtection) or call.stop == name
            if undoes or any((part, True) in call.asks for part in parts):
                self._finish(call, NoAnswerError(""))
        self.pending[name] = parts
        self._attempt(name, first=True)

    def _retry_stops(self):
        for name, parts in list(self.pending.items()):
            busy = [
                call for call in self.calls if call.stop == name or any((part, True) in call.asks for part in parts)
            ]
            if not busy and not any(isinstance(call.command, commands.AcknowledgeProtection) for call in self.calls):
                self._attempt(name, first=False)

    def _attempt(self, name, first):
        parts = self.pending[name]
        command = commands.Switch("heaters", False) if name == "power" else commands.StopPumps(frozenset(parts))
        call = Call(command, {(part, False) for part in parts}, name, first)
        if self.connected:
            self._begin(call)

    def _begin(self, call):
        self.calls.append(call)
        try:
            self.control.begin(call.command, self.now)
        except (RefusedError, NoAnswerError) as error:
            self._finish(call, error)
            return False
        if call.command.finished:
            self._finish(call, None)
        return True

    def _finish(self, call, error):
        command, melter = call.command, self.melter
        self.calls.remove(call)
        self.control.end(command, self.now)
        if isinstance(command, commands.AcknowledgeProtection):
            self.may_arrive |= {ask for ask in call.asks if not ask[1]}
            return
        # While the gateway sends nothing, a stop is judged by the last input, and the panel may be a cycle ahead.
        if error is None and self.control.sending:
            require(all(melter.on[part] == on for part, on in call.asks), 6 if call.stop else 3, "Good, and not done")
        if isinstance(error, NoAnswerError):
            self.may_arrive |= call.asks
        if error is not None and isinstance(command, commands.StartPumps):
            self.failed_starts |= {(pump, False) for pump in command.pumps}  # A start that fails leaves no enable.
        elif isinstance(command, commands.StartPumps):
            self.failed_starts -= {(pump, False) for pump in command.pumps}
        if call.stop:
            self.pending.get(call.stop, set()).difference_update(getattr(command, "stopped", ()))
            if error is None or (call.first and isinstance(error, RefusedError)):
                self.pending.pop(call.stop, None)

    def _disconnect(self):
        for call in list(self.calls):
            self._finish(call, NoAnswerError(""))
        if self.control.sending and not self.cut:
            self.melter.lose_master()
        self.control.disconnect()
        self.connected = False
        self.may_arrive.clear()
        self.speeds_written = {0}

    def _new_control(self):
        def pending():
            return set().union(*self.pending.values())

        bit = AllPumpsBit("starts" if self.melter.bit_starts_all else "permits", frozenset(PUMPS))
        return self.make_control(self.heaters_shown, TIMEOUT, pending, self.carried, all_pumps_bit=bit)


BOTH = (True, False)
PUMP_SETS = ((1,), (2,), (1, 2))
# Each event, how often a random walk takes it, and the choices for each of its arguments.
EVENTS = {
    "cycle": (12, [(True, True, False)]),
    "wait": (2, [(1, 4, 20)]),
    "switch": (3, [tuple(SWITCHES), (True, True, False)]),
    "write_back": (3, [(*SWITCHES, "speed")]),
    "start": (3, [PUMP_SETS]),
    "stop": (1, [PUMP_SETS]),
    "acknowledge": (1, []),
    "set_speed": (1, [(0, 40, 90)]),
    "panel": (4, [(*SWITCHES, *PUMPS), BOTH]),
    "condition": (2, [("fault", "local", "ready_delay"), (True, False, False, False)]),
    "unplug": (0.3, []),
    "plug": (1, []),
    "cut_off": (0.3, []),
    "report_loss": (0.5, []),
    "come_back": (2, []),
    "lose_reply": (2, []),
    "give_up": (1, []),
    "reload": (0.3, [(50, 100)]),
    "restart": (0.2, []),
    "heal": (0.5, []),
}


def walk(steps, seed=0, **faulty):
    """Takes random events, with a new melter and new readings of the manuals after every 200."""
    chance, names, weights = random.Random(seed), list(EVENTS), [weight for weight, _ in EVENTS.values()]
    for _ in range(steps // 200):
        kind = [chance.choice(BOTH) for _ in range(4)]
        world, taken = World(*kind, **faulty), []
        for name in chance.choices(names, weights, k=200):
            taken.append((name, *map(chance.choice, EVENTS[name][1])))
            try:
                getattr(world, name)(*taken[-1][1:])
            except RuleBrokenError as error:
                error.history = kind, taken
                error.add_note(f"{kind} {taken}")
                raise
