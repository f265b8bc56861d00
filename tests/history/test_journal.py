"""The alarm journal."""

import time

from gateway.core.alarm import Alarm
from gateway.core.caller import Caller
from gateway.core.status import Status
from gateway.history import JournalFilter, journal
from gateway.history.events import encode
from gateway.runtime.acknowledgement import AlarmState
from gateway.storage.samples import pack
from tests.support.desk import desk

HOT = Alarm("Hot", "Too hot", 800, sources=("Zones.Zone_2",))
NOTE = Alarm("Note", "Service is due", 100)


async def listed(plant, limit=500, **conditions):
    return [entry.alarm for entry in await plant.service.history.journal(JournalFilter(**conditions), limit)]


async def test_each_coming_is_one_entry_with_its_end_and_who_acknowledged_it(tmp_path):
    async with desk(tmp_path, history=True) as plant:
        history = plant.service.history
        plant.device.publish("Zones.Zone_2.Name", "Düse 2")
        plant.device.set_alarms([HOT])
        await history.alarms.acknowledge("d", "Hot", None, Caller("anna", operator=True), "checked")
        await history.flush()
        plant.device.set_alarms([NOTE])
        between = time.time()
        plant.device.set_alarms([NOTE, HOT])
        again, note, first = await history.journal(JournalFilter())
        assert (again.alarm, again.went, again.acknowledged_by, note.alarm) == ("Hot", None, "", "Note")
        assert (first.zone, first.zone_name, first.acknowledged_by, first.comment) == (2, "Düse 2", "anna", "checked")
        assert first.came < first.acknowledged_at < first.went < between
        assert await listed(plant, start=between) == ["Hot", "Note"]
        assert await listed(plant, end=between) == ["Note", "Hot"]
        assert await listed(plant, zone=2) == await listed(plant, min_severity=500) == ["Hot", "Hot"]
        assert await listed(plant, text="DÜSE") == ["Hot", "Hot"]
        assert await listed(plant, 1) == ["Hot"]
        assert await listed(plant, device="other") == []


async def test_without_history_the_active_alarms_remain(tmp_path):
    async with desk(tmp_path) as plant:
        plant.device.set_alarms([HOT])
        plant.device.set_alarms([NOTE])
        assert await listed(plant) == ["Note"]


async def test_many_alarms_of_one_moment_and_one_that_outlasts_them(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "_AT_ONCE", 7)
    alarms = [AlarmState("d", f"A{n}", "", "", 1, came=100 + n // 20, went=200) for n in range(50)]
    async with desk(tmp_path, history=True) as plant:
        await plant.service.history.fill_past("d", {}, [*alarms, AlarmState("d", "Long", "", "", 1, 50, went=900)])
        found = await listed(plant, start=150, end=160)
        assert sorted(found[:-1]) == sorted(each.alarm for each in alarms) and found[-1] == "Long"
        assert await listed(plant, start=300, end=400) == ["Long"]


async def test_an_alarm_that_a_crash_cut_off_is_not_shown_as_active(tmp_path):
    states = [pack(at, 1, 0) for at in range(101, 120)] + [pack(130.0, None, Status.BadDataLost)]
    async with desk(tmp_path, history=True) as plant:
        history = plant.service.history
        came = encode(AlarmState("d", "Hot", "", "", 1, came=100, time=100))
        await history.recorder.add_past({"d": {"Communication.State": bytearray(b"".join(states))}}, [came])
        (entry,) = await history.journal(JournalFilter())
        assert (entry.went, entry.unwatched) == (130, True)
        now = time.time()
        await history.recorder.add_past({}, [encode(AlarmState("d", "New", "", "", 1, came=now, time=now))])
        assert [entry.active for entry in await history.journal(JournalFilter())] == [True, False]
