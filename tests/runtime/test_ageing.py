"""A value loses Good when its time is over, no sooner and no later, in any order of readings."""

from hypothesis import given
from hypothesis import strategies as st

from gateway.core.point import Kind, Point
from gateway.core.reading import Cell
from gateway.core.status import Status
from gateway.runtime.ageing import Ageing

LIFETIME = 12
STEPS = st.lists(st.tuples(st.integers(0, 5), st.integers(0, 4), st.sampled_from((0, 0, 0, 3, 7, 11))), max_size=60)


@given(STEPS)
def test_exactly_the_values_within_their_lifetime_are_good(steps):
    cells = [Cell(Point(f"Points.P{number}", Kind.DOUBLE)) for number in range(5)]
    ageing, now = Ageing(cells, LIFETIME), 100
    for pause, index, age in [*steps, (LIFETIME, 0, 0)]:
        for _ in range(pause):
            now += 1
            if ageing.due <= now:
                ageing.sweep(now)
            assert [cell.status == Status.Good for cell in cells] == [now - cell.fresh_at < LIFETIME for cell in cells]
        cells[index].set(1.0, Status.Good, now)
        cells[index].fresh_at = now - age
        if age:
            ageing.note_aged(now - age)
