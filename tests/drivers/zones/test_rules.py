"""The safety rules, checked after every step of random histories against a model of the device.

The checks see only the model, the writes that reach it and what clients are shown. They never look into the engine.
"""

import asyncio
import math
import random
from contextlib import contextmanager, suppress

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from gateway.core.errors import GatewayError, NoAnswerError, NotSentError, RefusedError
from gateway.core.status import Status, is_good
from gateway.core.stop import Stop
from gateway.drivers.zones.control import ZoneControl
from gateway.drivers.zones.display import Display
from gateway.drivers.zones.machine import ZoneMachine
from gateway.drivers.zones.points import (
    ACTIVE_SET_VALUE,
    ACTIVE_SET_VALUES,
    ACTUAL,
    ACTUAL_ACTIVE,
    ENABLE_POWER,
    FIRST,
    SET_ACTIVE,
    SETPOINT,
    STANDBY,
    member_path,
    split_path,
)
from tests.drivers.zones.world import LOWEST, STANDBY_TEMPERATURE, ZONES, Crash, Device, Disk, Gateway, ModelDriver

STEPS_PER_HISTORY = 100
SWITCHES = [member_path(zone, SET_ACTIVE) for zone in ZONES]
SETPOINTS = [member_path(zone, SETPOINT) for zone in ZONES]
MISHAPS = ("request lost", "reply lost", "falls silent", "refusal", "crash before", "crash after")

BOTH = (False, True)
POLLED = (True, True, False)  # Whether a poll follows the step.
ACTIONS = {}  # By each action's name, the choices for its arguments.


def action(**choices):
    """A step that both Hypothesis and the random walk can take."""

    def register(method):
        ACTIONS[method.__name__] = choices
        return rule(**{name: st.sampled_from(values) for name, values in choices.items()})(method)

    return register


def require(number, holds, problem):
    assert holds, f"rule {number}: {problem}"


class HotRunner(RuleBasedStateMachine):
    @initialize(keeps_setpoint=st.booleans())
    def begin(self, keeps_setpoint):
        self.loop = asyncio.new_event_loop()
        self.device = Device(keeps_setpoint)
        self.disk = Disk({})
        self.highest = 400.0
        self.stops = {}
        self.stopped = {}  # By a pending stop's path, the zones that have confirmed it.
        self.off_at_panel = set()
        self.disk_was_full = False
        self.start()
        self.poll()

    def teardown(self):
        if hasattr(self, "loop"):
            self.loop.close()

    def start(self):
        self.gateway = Gateway(self.device, self.disk, self.highest, self.stops)
        self.connected = False
        self.only_remembered = {}
        if self.disk_was_full:
            self.off_at_panel.clear()  # The alarm StateNotSaved has warned of this.

    # Clients

    @action(zone=ZONES, value=[100.0, 150.0, 180.0, 230.0, 300.0], polled=POLLED)
    def write_setpoint(self, zone, value, polled):
        if value <= self.highest:
            self.command(member_path(zone, SETPOINT), value)
        self.end_step(polled)

    @action(zone=ZONES, value=BOTH, polled=POLLED)
    def switch_zone(self, zone, value, polled):
        self.command(member_path(zone, SET_ACTIVE), value)
        self.end_step(polled)

    @action(value=BOTH, polled=POLLED)
    def switch_power(self, value, polled):
        self.command(ENABLE_POWER, value)
        self.end_step(polled)

    @action(value=[FIRST, STANDBY], polled=POLLED)
    def select(self, value, polled):
        self.command(ACTIVE_SET_VALUES, value)
        self.end_step(polled)

    @action(paths=[SETPOINTS, SWITCHES, [ENABLE_POWER], [ACTIVE_SET_VALUES]], polled=POLLED)
    def write_back(self, paths, polled):
        for path in paths:
            value = self.gateway.cells[path].value
            if value is None or (path in SETPOINTS and not LOWEST <= value <= self.highest):
                continue
            for frame in self.command(path, value):
                require(8, not frame.switches_on and not frame.raises, f"{path} = {value} was written back: {frame}")
        self.end_step(polled)

    # The panel

    @action(zone=ZONES, value=[False, False, True, 120.0, 150.0, 160.0, 260.0, 350.0], polled=POLLED)
    def use_panel(self, zone, value, polled):
        if value is True and not self.device.keeps_setpoint:
            value = STANDBY_TEMPERATURE
        was_on = self.device.zones[zone].on
        self.device.zones[zone] = self.device.changed(zone, value)
        if self.device.zones[zone].on:
            self.off_at_panel.discard(zone)
        elif was_on and self.is_seen_on(zone):
            self.off_at_panel.add(zone)
        self.end_step(polled)

    def is_seen_on(self, zone):
        """No gateway can know of an operator who switches a zone on and off again between two readings."""
        cell = self.gateway.cells[member_path(zone, ACTUAL_ACTIVE)]
        return cell.status == Status.Good and cell.value and not self.stops

    # Faults

    @action(silent=[(), (), (), (1,), (2,), (1, 3), ZONES, "unplugged"], polled=POLLED)
    def use_cable(self, silent, polled):
        self.device.unplugged = silent == "unplugged"
        self.device.silent = set() if self.device.unplugged else set(silent)
        self.end_step(polled)

    @action(mishap=MISHAPS, after=range(3))
    def plan_mishap(self, mishap, after):
        self.device.mishap, self.device.writes_to_mishap = mishap, after
        self.end_step(False)

    @action(full=[False, False, False, True], polled=POLLED)
    def fill_disk(self, full, polled):
        self.disk.full = full
        self.disk_was_full |= full
        self.end_step(polled)

    @action(highest=[400.0, 400.0, 220.0, 140.0], is_reload=BOTH, polled=POLLED)
    def start_again(self, highest, is_reload, polled):
        self.highest = highest
        if not is_reload:
            self.stops.clear()
        self.start()
        self.end_step(polled)

    # What the runtime does

    def run(self, coroutine):
        """Returns the error, if any, and the writes that reached the device."""
        device = self.device
        device.frames, device.reported_off, device.struck = [], set(), False
        outcome = self.loop.run_until_complete(outcome_of(coroutine))
        for path in self.stops:
            self.stopped[path] |= device.reported_off
        for frame in device.frames:
            if frame.after.setpoint == self.only_remembered.get(frame.zone):
                self.only_remembered.pop(frame.zone, None)
            if not isinstance(frame.value, bool):
                require(9, LOWEST <= frame.value <= self.highest, f"{frame} is outside the limits")
            elif frame.value:
                require(9, frame.after.setpoint <= self.highest, f"{frame} heats above the limit")
        if isinstance(outcome, Crash):
            self.stops.clear()
            self.start()
        return outcome, device.frames

    def command(self, path, value):
        if value is False:
            return self.stop(path)
        shown = {each: self.gateway.cells[each].value for each in (*SETPOINTS, path)}
        zone, member = split_path(path)
        writes_back = value == shown[path]
        withdrawn = None if writes_back else self.stops.pop(path, None)
        if member == SET_ACTIVE and not writes_back:
            self.off_at_panel.discard(zone)
        if member == SETPOINT and not writes_back:
            self.only_remembered.pop(zone, None)
        error, frames = self.run(self.gateway.driver.write(path, value))
        if withdrawn and isinstance(error, NotSentError | RefusedError):
            self.stops[path] = withdrawn
        for frame in frames:
            require(7, not (frame.switches_on and frame.zone in self.off_at_panel), f"{frame} undoes the panel")
            require(1, zone in (0, frame.zone), f"{path} has caused {frame}")
            require(1, not (frame.switches_on and value is not True), f"{path} has caused {frame}")
        if error is None and not writes_back:
            self.check_good_write(path, value)
        if isinstance(error, NotSentError):
            require(3, not frames, f"{path} was answered 'not sent' after {frames}")
        return frames

    def stop(self, path):
        answering = [zone for zone in zones_of(path) if self.device.answers(zone) and self.shown(zone, ACTUAL)]
        unseen = {zone for zone in self.off_at_panel if self.shown(zone, ACTUAL_ACTIVE)}
        stop = self.stops[path] = Stop(path)
        self.stopped[path] = set()
        error, frames = self.run(self.gateway.driver.stop(stop))
        if isinstance(error, Crash):
            self.off_at_panel -= unseen  # The gateway has died before it could read these zones.
        require(1, all(frame.value is False for frame in frames), f"a stop has sent {frames}")
        if not self.device.struck:
            hot = [zone for zone in answering if self.device.zones[zone].on]
            require(6, not hot, f"{path} has left {hot} on: {error}")
        if error is None:
            hot = [zone for zone in zones_of(path) if self.device.zones[zone].on]
            require(3, not hot, f"{path} is Good while {hot} are on")
        elif not isinstance(error, NoAnswerError | Crash):
            require(6, self.device.struck, f"{path} has ended unconfirmed: {error}")
        if not isinstance(error, NoAnswerError):
            self.stops.pop(path, None)
        return frames

    def repeat_stops(self):
        for path, stop in list(self.stops.items()):
            confirmed = set(self.stopped[path])
            error, frames = self.run(self.gateway.driver.stop(stop))
            if isinstance(error, Crash):
                return
            for frame in frames:
                require(1, frame.value is False, f"a pending stop has sent {frame}")
                require(6, frame.zone not in confirmed, f"a pending stop has acted twice: {frame}")
            if error is None:
                del self.stops[path]
                require(6, self.stopped[path] >= set(zones_of(path)), f"{path} has ended unconfirmed")
            elif not self.device.struck:
                require(6, not all(map(self.device.answers, ZONES)), f"{path} stays pending: {error}")

    def poll(self):
        error, frames = self.run(self.connect_and_poll())
        require(1, not frames, f"a poll has sent {frames}")
        self.connected = error is None
        if self.connected:
            self.check_values()
            self.check_remembered()
        else:
            self.gateway.doubt()

    async def connect_and_poll(self):
        if not self.connected:
            await self.gateway.driver.connect()
        await self.gateway.driver.poll()

    def end_step(self, polled):
        if polled:
            self.poll()
            self.repeat_stops()

    # What clients are told

    def shown(self, zone, member):
        """The value, or None unless it is plainly Good."""
        cell = self.gateway.cells[member_path(zone, member)]
        return cell.value if cell.status == Status.Good else None

    def check_good_write(self, path, value):
        zone, member = split_path(path)
        states = self.device.zones
        if member == SETPOINT:
            is_held = self.gateway.cells[path].reading[:2] == (value, Status.GoodLocalOverride)
            is_hidden = not is_good(self.gateway.cells[path].status) and self.gateway.has_alarm("SetpointHeld", zone)
            require(3, states[zone].setpoint == value or is_held or is_hidden, f"{path} = {value}: {states[zone]}")
        elif member == SET_ACTIVE:
            require(3, states[zone].on or self.gateway.cells[ENABLE_POWER].value is False, f"{path}: {states[zone]}")
        elif path == ENABLE_POWER:
            cold = [n for n in ZONES if self.shown(n, SET_ACTIVE) and not states[n].on and self.device.answers(n)]
            require(3, not cold, f"EnablePower is Good while {cold} are off")
        elif value == STANDBY:
            hot = [n for n in ZONES if states[n].on and states[n].setpoint > STANDBY_TEMPERATURE]
            require(3, not hot, f"Standby is Good while {hot} are hot")

    def check_values(self):
        for zone, state in self.device.zones.items():
            if not self.device.answers(zone):
                require(4, self.shown(zone, ACTUAL) is None, f"the silent zone {zone} is Good")
                continue
            require(4, self.shown(zone, ACTUAL_ACTIVE) in (None, state.on), f"zone {zone} is {state}")
            if not state.on or self.shown(zone, ACTUAL_ACTIVE) is None:
                continue
            require(4, self.shown(zone, SET_ACTIVE), f"zone {zone} heats, and SetValueActive is false")
            require(4, self.shown(0, ENABLE_POWER) is not False, f"zone {zone} heats, and EnablePower is false")
            if self.shown(zone, ACTIVE_SET_VALUE) == FIRST:
                require(4, self.shown(zone, SETPOINT) in (None, state.setpoint), f"zone {zone} is {state}")
            if self.shown(0, ACTIVE_SET_VALUES) == FIRST:
                require(4, self.shown(zone, ACTIVE_SET_VALUE) == FIRST, f"First is shown, and zone {zone} is {state}")
            if STANDBY in (self.shown(zone, ACTIVE_SET_VALUE), self.shown(0, ACTIVE_SET_VALUES)):
                require(4, state.setpoint <= STANDBY_TEMPERATURE, f"zone {zone} shows Standby, and is {state}")

    def check_remembered(self):
        """A setpoint that is shown, and that the device does not have, must not vanish without an alarm."""
        for zone, state in self.device.zones.items():
            cell = self.gateway.cells[member_path(zone, SETPOINT)]
            if not is_good(cell.status):
                continue
            remembered = self.only_remembered.pop(zone, cell.value)
            has_alarm = self.gateway.has_alarm("SetpointDropped", zone)
            require(7, cell.value == remembered or has_alarm, f"zone {zone} has lost {remembered} in silence")
            if cell.value != state.setpoint:
                self.only_remembered[zone] = cell.value


async def outcome_of(coroutine):
    try:
        await coroutine
    except (GatewayError, Crash) as error:
        return error
    return None


def zones_of(path):
    zone, _ = split_path(path)
    return (zone,) if zone else ZONES


@pytest.fixture(autouse=True)
def clean_loop():
    """Each history has a loop of its own."""


@contextmanager
def no_clock():
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setattr("gateway.drivers.zones.health.PROBE_PERIOD", 0)
        monkeypatch.setattr("gateway.drivers.zones.pacing.COMMAND_GAP", 0)
        monkeypatch.setattr("gateway.drivers.zones.pacing.PATIENCE", 0)
        monkeypatch.setattr("gateway.drivers.zones.control.OLD_READING", math.inf)
        monkeypatch.setattr("gateway.drivers.zones.display.NOTICE_TIME", math.inf)
        yield


@pytest.fixture(autouse=True)
def without_clock():
    with no_clock():
        yield


@no_clock()
def walk(steps, seed=0):
    """Each history leaves out some kinds of action, so that the others follow each other more closely."""
    chance = random.Random(seed)
    for _ in range(steps // STEPS_PER_HISTORY):
        names = [name for name in ACTIONS if chance.random() < 0.8]
        runner, taken = HotRunner(), []
        try:
            runner.begin(keeps_setpoint=chance.choice(BOTH))
            for name in chance.choices(names, k=STEPS_PER_HISTORY):
                arguments = {key: chance.choice(values) for key, values in ACTIONS[name].items()}
                taken.append((name, arguments))
                getattr(runner, name)(**arguments)
        except AssertionError as error:
            error.add_note(f"keeps_setpoint={runner.device.keeps_setpoint} {taken}")
            raise
        finally:
            runner.teardown()


def test_the_rules_hold():
    options = settings(max_examples=15, stateful_step_count=STEPS_PER_HISTORY, derandomize=True)
    run_state_machine_as_test(HotRunner, settings=options)


def test_a_random_walk_breaks_no_rule():
    walk(2000)


def test_a_refused_standby_temperature_under_new_limits_loses_no_setpoint():
    runner = HotRunner()
    runner.begin(keeps_setpoint=True)
    runner.select(value=STANDBY, polled=True)
    runner.switch_power(value=False, polled=True)
    runner.start_again(highest=140.0, is_reload=False, polled=True)
    runner.plan_mishap(mishap="refusal", after=0)
    runner.switch_power(value=True, polled=True)
    runner.teardown()
    assert runner.shown(1, SETPOINT) == 210


def test_the_poll_that_ends_standby_shows_first_in_every_zone():
    runner = HotRunner()
    runner.begin(keeps_setpoint=False)
    runner.select(value=STANDBY, polled=True)
    for zone, celsius in ((1, 120.0), (2, 120.0), (3, 160.0)):
        runner.use_panel(zone=zone, value=celsius, polled=zone == 3)
    runner.teardown()
    assert [runner.shown(zone, ACTIVE_SET_VALUE) for zone in ZONES] == [FIRST] * 3


async def poll_that_switches_on(self, poll=ModelDriver.poll):
    await poll(self)
    with suppress(GatewayError):
        await self.write(SWITCHES[0], True)


async def does_nothing(*_):
    pass


async def stop_that_needs_the_disk(self, stop, stop_=ZoneControl.stop):
    await self._context.saved.put({})
    await stop_(self, stop)


def shows_every_zone_on(self, zone, shown=Display.zone):
    return shown(self, zone) | {ACTUAL_ACTIVE: (True, Status.Good)}


def pauses_every_zone(self, zone):
    return self._switch_off(zone, paused=self.notes[zone].setpoint is not None)


def tells_nothing(self, alarms=Display.alarms):
    return (alarm for alarm in alarms(self) if alarm.id != "SetpointDropped")


async def sends_what_is_written_back(self, zone, member, value):
    if member == SETPOINT:
        await self._move(zone, lambda zone: self.machine.set_setpoint(zone, value))


def eventful_day(runner):
    runner.use_panel(zone=1, value=False, polled=True)
    runner.use_panel(zone=2, value=160.0, polled=False)
    runner.write_back(paths=SETPOINTS, polled=True)
    runner.select(value=STANDBY, polled=True)
    runner.use_panel(zone=2, value=260.0, polled=True)
    runner.select(value=FIRST, polled=True)
    runner.fill_disk(full=True, polled=True)
    runner.switch_power(value=False, polled=True)
    runner.fill_disk(full=False, polled=True)
    runner.switch_power(value=True, polled=True)
    runner.switch_power(value=False, polled=True)
    runner.start_again(highest=220.0, is_reload=True, polled=True)
    runner.switch_power(value=True, polled=True)


@pytest.mark.parametrize(
    ("number", "owner", "name", "fault"),
    [
        (1, ModelDriver, "poll", poll_that_switches_on),
        (3, ZoneControl, "_enter_standby", does_nothing),
        (4, Display, "zone", shows_every_zone_on),
        (6, ZoneControl, "stop", stop_that_needs_the_disk),
        (7, ZoneMachine, "pause", pauses_every_zone),
        (7, Display, "alarms", tells_nothing),
        (8, ZoneControl, "_write_back", sends_what_is_written_back),
        (9, ZoneMachine, "_check_limits", lambda *_: None),
    ],
)
def test_each_check_can_fail(monkeypatch, number, owner, name, fault):
    def play():
        runner = HotRunner()
        try:
            runner.begin(keeps_setpoint=False)
            eventful_day(runner)
        finally:
            runner.teardown()

    play()
    monkeypatch.setattr(owner, name, fault)
    with pytest.raises(AssertionError, match=f"rule {number}:"):
        play()
