"""The invariants."""

import asyncio
import math
import time
from collections import Counter
from statistics import median

from benchmarks.soak.signals import same

TICK = 0.02
DELIVERY = 1.0  # from the gateway to the client's notification, on a busy machine
IN_FLIGHT = 0.3  # from the gateway's sending to the simulator's record
RECOVERY = 10.0
# In MB and counts. Faults alone move them by less.
GROWTH = {"memory": 5.0, "tasks": 30, "descriptors": 5}
INVARIANTS = {
    "value": "No Good value differs from what the device held",
    "write": "Every write answered Good reached the device; none that was refused was sent afterwards",
    "unasked": "Nothing started or changed unasked, or by a write-back",
    "recovery": f"Every device is Good again within {RECOVERY:g} s of its fault's end",
    "mqtt": "Every change reaches the MQTT broker",
    "resources": "Memory, tasks and descriptors are flat",
    "crash": "The gateway neither ended nor logged a fault of its own",
}


class Judge:
    def __init__(self, subjects):
        self.subjects = subjects
        self.checks = Counter()
        self.answers = Counter()
        self.write_backs = Counter()
        self.broken = Counter()
        self.violations = []
        self._broken_at = {}
        self.violated = asyncio.Event()
        self.recoveries = []
        self.resources = {}  # by name: early and late
        self._elapsed, self._ticked_at = 0.0, time.monotonic()
        for subject in subjects:
            for signal in subject.signals:
                signal.held.append((0.0, signal.get()))
                signal.standing = [signal.get()]

    def now(self):
        """Leaves out this process's own stalls, in which the simulators stand still and nothing is observed."""
        return self._elapsed + min(time.monotonic() - self._ticked_at, 5 * TICK)

    def require(self, invariant, holds, describe):
        self.checks[invariant] += 1
        if holds:
            return
        # One fault often shows many times in a row.
        if len(self.violations) < 100 and self.now() - self._broken_at.get(invariant, -math.inf) > 2:
            self.violations.append((invariant, f"{time.strftime('%H:%M:%S')} at {self.now():.2f} s: {describe()}"))
        self.broken[invariant] += 1
        self._broken_at[invariant] = self.now()
        self.violated.set()

    async def watch_forever(self):
        while True:
            await asyncio.sleep(TICK)
            self._elapsed, self._ticked_at = self.now(), time.monotonic()
            for subject in self.subjects:
                self.observe(subject)
                for signal in subject.signals:
                    if not self._is_true(subject, signal):  # the last notification stands until the next one
                        self.require("value", False, f"{_case(subject, signal)}; it is still Good".__str__)
                        signal.told = None

    def observe(self, subject):
        for signal, value in subject.received():
            if signal is None:
                self.require("unasked", False, lambda record=value: f"{subject.name} was sent {record}")
            else:
                self._explain(subject, signal, value, "was sent")
                if subject.takes_every_write and not same(value, signal.held[-1][1]):
                    signal.held.append((self.now(), value))  # The next write may replace it before the next look.
        for signal in subject.signals:
            value = signal.get()
            if not same(value, signal.held[-1][1]):
                if not signal.free(value):
                    self._explain(subject, signal, value, "became")
                signal.held.append((self.now(), value))

    def at_the_machine(self, subject, change):
        """What `change` does is the doing of the process or of somebody at the panel."""
        self.observe(subject)
        change()
        for signal in subject.signals:
            if not same(value := signal.get(), signal.held[-1][1]):
                signal.held.append((self.now(), value))

    def told(self, subject, signal, value, status):
        signal.told, signal.told_at = (value, status), self.now()
        if status == "Good":
            self.observe(subject)
            self.require("value", self._is_true(subject, signal), lambda: _case(subject, signal))

    def answered(self, subject, signal, request, status):
        self.observe(subject)
        request.ended, request.status = self.now(), status
        answers = self.write_backs if request.writes_back else self.answers
        answers[status or "none, as the gateway was killed"] += 1
        if status == "Good":
            reached = request.arrived or signal.held_since(request.value, request.started - subject.lag)
            self.require("write", reached, lambda: f"{_case(subject, signal)}; {request} did not reach the device")
        if not request.may_act:
            return
        if status == "Good":
            signal.standing = [request.value]
            if request.arrived:
                signal.timed_out = []
            if request.value is False or request.arrived:
                signal.stop_pending = False
        elif status is None:
            signal.standing.append(request.value)
        elif status == "BadTimeout" and request.value is False:
            signal.stop_pending = True
            signal.standing.append(False)
        elif status == "BadTimeout" and subject.cyclic:
            signal.timed_out.append(request.value)

    async def await_recovery(self, subjects, fault):
        ended = self.now()
        waiting = [(subject, signal) for subject in subjects for signal in subject.signals]
        while True:
            waiting = [(subject, signal) for subject, signal in waiting if not signal.is_fresher_than(ended)]
            took = self.now() - max(ended, *(subject.disturbed_until for subject in subjects))
            if not waiting or took > RECOVERY:
                break
            await asyncio.sleep(TICK)
        self.recoveries.append((took, f"{subjects[0].name} after '{fault}' at {ended:.0f} s"))
        self.require("recovery", not waiting, lambda: f"after '{fault}': {_case(*waiting[0])}")

    def judge_resources(self, samples):
        """The second quarter of one process's life, when it has warmed up, against the last.

        Medians are compared, as faults move single samples both ways: a full disk closes nine descriptors. Commands
        that wait can double the tasks for seconds on end, so there the lowest counts are compared. A leak raises those.
        """
        quarter = len(samples) // 4
        for name, allowed in GROWTH.items() if quarter else ():
            parts = (samples[quarter : 2 * quarter], samples[-quarter:])
            level = min if name == "tasks" else median
            early, late = self.resources[name] = [level(each[name] for each in part) for part in parts]
            self.require("resources", late - early <= allowed, f"{name} grew from {early:g} to {late:g}".__str__)

    def _is_true(self, subject, signal):
        if signal.told is None or signal.told[1] != "Good":
            return True
        lifetime = 3 * (subject.settings.poll if signal.measured else subject.settings.poll_settings) + DELIVERY
        return signal.held_since(signal.told[0], self.now() - lifetime)

    def _explain(self, subject, signal, value, verb):
        requests = [request for request in signal.requests if request.may_act and same(request.value, value)]
        asked = value is False and signal.stop_pending
        for request in requests:
            if request.ended is None or self.now() <= request.ended + IN_FLIGHT:
                asked = request.arrived = True
        still_sent = signal.standing if subject.repeats else signal.timed_out
        asked = asked or any(same(value, each) for each in still_sent)
        refused = bool(requests) and requests[-1].status not in (None, "Good")
        self.require("write" if refused else "unasked", asked, lambda: f"{_case(subject, signal)}; it {verb} {value}")


def _asked(request):
    who = "HMI " if request.writes_back else ""
    return f"{who}{request.value} at {request.started:.2f} ({request.status})"


def _case(subject, signal):
    held = ", ".join(f"{value} since {since:.2f}" for since, value in list(signal.held)[-4:])
    asked = ", ".join(map(_asked, list(signal.requests)[-5:]))
    once = [f"{since:.2f}" for since, value in signal.held if signal.told and same(signal.told[0], value)]
    told = f"told {signal.told} at {signal.told_at:.2f}, which arose at {once[-1] if once else 'no time'}"
    return f"{subject.name}.{signal.path}: held {held}; asked {asked or 'nothing'}; {told}"
