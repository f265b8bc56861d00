"""The state machine of the control bits, against the model in control_model.py."""

from dataclasses import replace
from typing import ClassVar

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from gateway.core.errors import NoAnswerError
from gateway.drivers.nordson import IpcDriver
from gateway.drivers.nordson.commands import Step, Switch
from gateway.drivers.nordson.control import MelterControl
from gateway.protocols.indexed import Controls, status_of
from tests.drivers.nordson.control_model import EVENTS, RuleBrokenError, World, walk


def event_rule(name):
    def take(self, arguments, cycles):
        getattr(self.world, name)(*arguments)
        for _ in range(cycles):
            self.world.cycle(answered=True)

    take.__name__ = name
    return rule(arguments=st.tuples(*map(st.sampled_from, EVENTS[name][1])), cycles=st.integers(0, 3))(take)


class Beginning(RuleBasedStateMachine):
    @initialize(kind=st.tuples(*[st.booleans()] * 4))
    def begin(self, kind):
        self.world = World(*kind)

    def teardown(self):
        if hasattr(self, "world"):
            self.world.heal()


TestEvents = type("Events", (Beginning,), {name: event_rule(name) for name in EVENTS}).TestCase
TestEvents.settings = settings(max_examples=60, stateful_step_count=50, derandomize=True, deadline=None)


def test_a_random_walk_breaks_no_rule():
    walk(20_000)


class KeepsEnables(MelterControl):
    def missed(self, inputs, now):
        pass


class AnswersAtOnce(MelterControl):
    def _advance_start(self, command, status, now):
        command.finished = True


class GuessesHeaters(MelterControl):
    def adopt(self, inputs, status, heaters, now):
        super().adopt(inputs, status, bool(heaters), now)


class MakesNoFallingEdge(MelterControl):
    def _needs_edge(self, bit, now):
        return self._is_set(bit)


class IgnoresThePanel(MelterControl):
    def _follow_pumps(self, before, status, now):
        pass


class MissesHeatersInStandby(MelterControl):
    def heaters_seen_on(self, now):
        pass


class ObeysWriteBacks(MelterControl):
    def _advance_switch(self, command, reading, now):
        writes_back, command.writes_back = command.writes_back, False
        super()._advance_switch(command, reading, now)
        command.writes_back = writes_back


class RemembersLineSpeeds(MelterControl):
    saved: ClassVar = {}

    def disconnect(self):
        self.saved.update(self.controls.line_speeds)
        super().disconnect()

    def adopt(self, *arguments):
        super().adopt(*arguments)
        self.controls = replace(self.controls, line_speeds=dict(self.saved))


@pytest.mark.parametrize(
    ("number", "fault"),
    [
        (1, {"control": KeepsEnables}),
        (3, {"control": AnswersAtOnce}),
        (4, {"shown": lambda status: status.ready or status.standby or None}),
        (5, {"control": GuessesHeaters}),
        (6, {"control": MakesNoFallingEdge}),
        (7, {"control": IgnoresThePanel}),
        (7, {"control": MissesHeatersInStandby}),
        (8, {"control": ObeysWriteBacks}),
        (9, {"control": RemembersLineSpeeds}),
    ],
)
def test_the_check_of_each_rule_can_fail(number, fault):
    for seed in (1983, *range(5000)):  # The first seed finds the rarest of these faults at once.
        RemembersLineSpeeds.saved.clear()
        try:
            walk(200, seed, **fault)
        except RuleBrokenError as error:
            if error.rule == number:
                return
    pytest.fail("no walk found the fault")


def test_a_restart_by_a_packet_that_was_under_way_is_not_taken_up():
    pumping, stopped = status_of(0x0081), status_of(0x000A)
    control = MelterControl(IpcDriver.heaters_shown, 1)
    control.adopt(b"\x81", pumping, True, 0)
    control.observe(stopped, 0.1)
    control.observe(pumping, 0.2)
    assert control.controls == Controls(heaters=True)


def test_a_switch_on_that_times_out_is_not_taken_back():
    control, command = MelterControl(IpcDriver.heaters_shown, 1), Switch("heaters", True, step=Step.CONFIRM)
    control.adopt(b"\x10", status_of(0x1000), True, 0)
    control.begin(command, 0)
    control.missed(b"\x10", 1)
    control.end(command, 1)
    control.observe(status_of(0x1000), 1.1)
    assert control.controls.heaters


def test_frozen_inputs_get_no_packet_until_a_client_asks_and_then_no_enable():
    control, pumping = MelterControl(IpcDriver.heaters_shown, 1), status_of(0x0081)
    control.adopt(b"\x81", pumping, True, 0)
    control.missed(b"\x81", 1)
    with pytest.raises(NoAnswerError):
        control.adopt(b"\x81", pumping, True, 15)
    control.adopt(b"\x81", pumping, True, 16)
    control.observe(pumping, 1000)
    assert not control.sending
    control.begin(Switch("heaters", True), 1001)
    control.observe(pumping, 1003)
    assert (control.sending, control.controls) == (True, Controls(heaters=True))


def test_a_host_fault_on_a_direct_link_is_no_old_copy():
    control, faulted = MelterControl(IpcDriver.heaters_shown, 1, behind_converter=False), status_of(0x000A)
    control.adopt(b"\x0a", faulted, True, 0)
    control.missed(b"\x0a", 1)
    control.adopt(b"\x0a", faulted, True, 2)
    assert (control.sending, control.controls) == (True, Controls(heaters=True))


def test_heaters_that_the_panel_switches_on_during_a_refused_switch_off_outlast_local_mode():
    world = World(blue=False, first_is_edge=False, standby_stays=False, bit_starts_all=False)
    world.panel("heaters", False)
    world.wait(4)
    world.panel("heaters", True)
    world.condition("local", True)
    world.switch("heaters", False)
    world.wait(4)
    world.condition("local", False)
    world.cycle(answered=True)
    assert world.melter.on["heaters"]
