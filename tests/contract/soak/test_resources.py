"""The endurance run must tell leaked tasks from commands that wait."""

import pytest

from benchmarks.soak.judge import Judge

CALM = [105, 119, 97, 113, 91, 131, 110]


@pytest.mark.parametrize(
    ("last_quarter", "broken"),
    [([166, 175, 89, 154, 166, 152, 140], 0), ([tasks + 31 for tasks in CALM], 1)],
    ids=["commands wait", "tasks leak"],
)
def test_only_tasks_that_stay_count_as_growth(last_quarter, broken):
    judge = Judge([])
    judge.judge_resources([{"memory": 150, "tasks": tasks, "descriptors": 64} for tasks in 3 * CALM + last_quarter])
    assert judge.broken["resources"] == broken
