import asyncio
import logging
import time

import pytest

from gateway.core.alarm import Alarm
from gateway.core.errors import NoAnswerError
from gateway.core.status import Status
from gateway.runtime import supervisor
from gateway.runtime.common import ACTIVE_ERRORS, State
from tests.support.wait import until

STALE = Status.UncertainNoCommunicationLastUsableValue


async def test_nothing_is_good_before_the_first_poll(scripted):
    _, device = await scripted()
    for path in ("Actual", "Set", ACTIVE_ERRORS, "Zones.Zone_1.HighestActiveAlarmSeverity"):
        assert device.cells[path].reading[:2] == (None, Status.BadWaitingForInitialData)


async def test_an_outage_goes_through_uncertain_to_bad_and_is_logged_once(scripted, caplog):
    caplog.set_level(logging.INFO, "gateway")
    _, device = await scripted(poll=0.3)
    await until(lambda: device.state is State.Online)
    seen = []
    device.cells["Actual"].watch(lambda cell: seen.append(cell.reading[:2]))
    caplog.clear()
    device.driver.go_silent()
    await until(lambda: device.cells["Communication.MissedPolls"].value >= 4)
    errors = device.cells[ACTIVE_ERRORS]
    assert ([alarm.id for alarm in errors.value], errors.status) == (["NoCommunication"], Status.Good)
    assert device.cells["Set"].status == Status.BadNoCommunication
    assert device.cells["Identification.SerialNumber"].status == Status.Good

    device.driver.failure = None
    await until(lambda: device.cells["Set"].status == Status.Good)
    assert seen == [(20.0, STALE), (None, Status.BadNoCommunication), (20.0, Status.Good)]
    assert errors.value == ()
    assert device.driver.connects >= 5
    alarm = "d: alarm NoCommunication {}: No communication with the device"
    assert caplog.messages == ["d is offline: silence", alarm.format("came"), "d is online", alarm.format("went")]


async def test_the_back_off_begins_anew_when_a_part_of_a_poll_is_answered(scripted, monkeypatch):
    monkeypatch.setattr(supervisor, "PROBE_DELAYS", (0.01, 3600))
    _, device = await scripted()

    async def break_off():
        device.publish("Actual", 20.0)
        raise NoAnswerError("silence")

    device.driver.poll = break_off
    await until(lambda: device.cells["Communication.MissedPolls"].value >= 8)
    assert device.state is State.Offline


async def test_a_poll_that_hangs_does_not_keep_values_good(scripted):
    _, device = await scripted()
    await until(lambda: device.state is State.Online)
    device.driver.may_poll.clear()
    await until(lambda: device.cells["Actual"].reading[:2] == (20.0, STALE))
    device.driver.may_poll.set()
    await until(lambda: device.cells["Communication.Overruns"].value >= 1)


async def test_a_fault_in_a_driver_is_a_miss_with_one_trace(scripted, caplog):
    plant, device = await scripted()
    device.driver.failure = ZeroDivisionError()
    await until(lambda: device.state is State.Offline)
    assert sum(record.exc_info is not None for record in caplog.records) == 1
    assert plant.alive


async def test_alarms_of_one_id_are_joined_and_summed_up_for_their_zone(scripted):
    plant, device = await scripted()
    await until(lambda: device.state is State.Online)
    device.set_alarms(
        [Alarm("Hot", "Too hot", 500, ("Zones.Zone_1.Temperature",)), Alarm("Hot", "Too hot", 500, ("X",))]
    )
    plant.set_alarms([Alarm("Disk", "Disk full", 600)], "disk")
    assert [(alarm.id, alarm.sources) for alarm in device.cells[ACTIVE_ERRORS].value] == [
        ("Disk", ()),
        ("Hot", ("Zones.Zone_1.Temperature", "X")),
    ]
    assert device.cells["Operation.HighestActiveAlarmSeverity"].value == 600
    assert device.cells["Zones.Zone_1.HighestActiveAlarmSeverity"].value == 500


async def test_settings_that_keep_failing_are_asked_for_less_and_less_often(scripted, monkeypatch):
    monkeypatch.setattr("gateway.runtime.supervisor.LONGEST_RETRY", 0.02)
    _, device = await scripted(poll_settings=1000)
    passes = []

    async def fail():
        passes.append(time.monotonic())
        raise NoAnswerError("silence")

    device.driver.poll_settings = fail
    await until(lambda: len(passes) >= 6)
    assert passes[5] - passes[4] > 0.3
    assert (device.state, device.cells["Communication.LastError"].value) == (State.Online, "silence")


@pytest.mark.parametrize("method", ["poll", "poll_settings"])
@pytest.mark.parametrize("fails", [True, False], ids=["replaced", "swallowed"])
async def test_a_driver_that_loses_its_cancellation_is_stopped_all_the_same(scripted, method, fails):
    _, device = await scripted(poll_settings=0.05)
    calls = []

    async def stubborn():
        calls.append(method)
        try:
            await asyncio.Event().wait()
        except asyncio.CancelledError:
            if len(calls) > 1:
                raise
            if fails:
                raise AttributeError("a fault in the clean-up") from None

    setattr(device.driver, method, stubborn)
    await until(lambda: calls)
    closing = asyncio.create_task(device.stop())
    await until(closing.done, timeout=10)
    assert calls == [method]


async def test_a_value_that_has_waited_for_other_requests_ages_from_its_read(scripted):
    _, device = await scripted(poll=3600)
    cell = device.cells["Actual"]
    await until(lambda: cell.status == Status.Good)
    device.publish_aged("Actual", 21.0, Status.Good, time.monotonic() - 4 * 3600)
    assert (cell.value, cell.status) == (21, STALE)
    device.publish_aged("Actual", 22.0, Status.Good, time.monotonic() - 3 * 3600 + 0.5)
    await until(lambda: cell.status == STALE)
    assert cell.value == 22
