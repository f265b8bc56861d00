"""One run: the simulators and the client in this process, the gateway in another."""

import asyncio
import itertools
import random
import time
from collections import Counter, deque
from contextlib import AsyncExitStack, suppress
from functools import partial

from benchmarks.soak import plant
from benchmarks.soak.host import Host
from benchmarks.soak.judge import Judge
from benchmarks.soak.mqtt import MqttWitness
from benchmarks.soak.subjects import SUBJECTS
from benchmarks.soak.wire_faults import dead_zones, faults_of
from gateway.config.loader import load
from gateway.core.tasks import cancel_and_wait
from gateway.sim.plant import SimulatedPlant
from tests.support.rig import write_config

# The gateway is killed only in this first part, as a new process would hide a leak.
KILLING_PART = 0.3
SHORTEST_WITH_KILL = 30.0  # A shorter run would spend most of its time on the restart.


class Run:
    def __init__(self, directory, seconds, seed, only=(), sabotage=None):
        self.faults = Counter()
        self.recent = deque(maxlen=20_000)
        self.elapsed = 0.0
        self.panel_changes = 0
        self._seconds, self._seed = seconds, seed
        settings = plant.settings(only)
        self._mqtt = MqttWitness(directory, settings)
        self._config = load(write_config(directory, settings))
        self._sim = SimulatedPlant(self._config)
        self._subjects = {}
        for name, device in self._config.devices.items():
            self._subjects[name] = SUBJECTS[device.settings.driver](name, self._sim.devices[name])
            self._subjects[name].settings = device.settings
        self.judge = Judge(list(self._subjects.values()))
        for name, subject in self._subjects.items():
            self._observe_each_request(self._sim.devices[name], subject)
        self._host = Host(directory, settings, self._subjects, self.judge, sabotage)

    @property
    def samples(self):
        return self._host.samples

    async def run(self, *, keep_going=False):
        async with AsyncExitStack() as parts:
            await self._sim.start()
            parts.push_async_callback(self._sim.stop)
            await self._mqtt.start()
            parts.push_async_callback(self._mqtt.stop)
            parts.push_async_callback(self._host.stop)
            tasks = [asyncio.create_task(self.judge.watch_forever())]
            parts.push_async_callback(lambda: cancel_and_wait(*tasks))
            await self._host.start()
            started = time.monotonic()
            tasks += map(asyncio.create_task, self._activities())
            if not keep_going:
                tasks.append(asyncio.create_task(self.judge.violated.wait()))
            done, _ = await asyncio.wait(tasks, timeout=self._seconds, return_when=asyncio.FIRST_COMPLETED)
            self.elapsed = time.monotonic() - started
            for task in done:
                task.result()
            if not done:
                self.judge.judge_resources(self._host.samples)

    def _observe_each_request(self, model, subject):
        """A zone, a heater or a pump can be switched on and off again between two of the judge's own looks."""
        name = "respond"
        if hasattr(model, "melter"):
            model, name = model.melter, "control"
        if (act := getattr(model, name, None)) is None:
            return

        def act_and_observe(request):
            reply = act(request)
            self.judge.observe(subject)
            return reply

        setattr(model, name, act_and_observe)

    def _chance(self, *purpose):
        """One generator for each activity, so that its sequence does not depend on the timing of the others."""
        return random.Random(repr((self._seed, purpose)))

    def _activities(self):
        yield self._trouble_the_gateway(self._chance("gateway"))
        yield self._sample()
        yield self._mqtt.trouble_forever(self.judge, self.faults, self._chance("mqtt"))
        on_link = {}
        for name, subject in self._subjects.items():
            on_link.setdefault(self._config.devices[name].link or name, []).append(name)
            for signal in subject.signals:
                if signal.put or signal.written:
                    yield self._change(subject, signal, self._chance(name, signal.path))
        for link, names in on_link.items():
            yield self._trouble_the_wire(link, names, self._chance(link))

    async def _change(self, subject, signal, chance):
        while True:
            await asyncio.sleep(chance.uniform(0.2, 0.5) * (1 if signal.measured else 4 if signal.written else 15))
            if signal.written:
                await self._host.ask(subject, signal, signal.choose(chance))
            else:
                self.judge.at_the_machine(subject, partial(signal.put, signal.choose(chance)))
                self.panel_changes += not signal.measured

    async def _trouble_the_wire(self, link, names, chance):
        subjects = [self._subjects[name] for name in names]
        end = self._sim.links.get(link) or self._sim.devices[link]
        power_cycle = partial(self.judge.at_the_machine, subjects[0], subjects[0].power_cycle)
        faults = list(faults_of(end, power_cycle, cyclic=subjects[0].settings.access == "control"))
        faults += dead_zones(subjects)
        name = "the start"
        while True:
            await self.judge.await_recovery(subjects, name)
            await asyncio.sleep(chance.uniform(0, 0.5) * (1 if len(faults) > 1 else 20))
            ((name, _, strike),) = chance.choices(faults, [weight for _, weight, _ in faults])
            self.recent.append(f"{self.judge.now():.2f} s: {link}: {name}")
            self.faults[name] += await strike(chance)

    async def _trouble_the_gateway(self, chance):
        host, started = self._host, time.monotonic()
        faults = {
            "kill -9 of the gateway": host.kill,
            "reload": host.reload,
            "clock jump": host.jump_the_clock,
            "full disk": host.fill_the_disk,
            "killed client": host.kill_a_client,
        }
        for name, strike in itertools.cycle(faults.items()):
            may_kill = self._seconds >= SHORTEST_WITH_KILL and time.monotonic() - started < KILLING_PART * self._seconds
            if strike == host.kill and not may_kill:
                continue
            await asyncio.sleep(chance.uniform(1, 4))
            self.recent.append(f"{self.judge.now():.2f} s: {name}")
            await strike(chance)
            self.faults[name] += 1

    async def _sample(self):
        while True:
            await asyncio.sleep(min(5.0, max(0.2, self._seconds / 180)))
            with suppress(OSError):  # it is being restarted
                await self._host.sample()
