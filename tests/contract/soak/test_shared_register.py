"""The endurance run excuses only the race that no gateway can win."""

from types import SimpleNamespace

import pytest

from benchmarks.soak.shared_register import SharedRegister


@pytest.mark.parametrize(
    ("events", "result", "races"),
    [
        ("read panel write", 0b0010, 1),
        ("read other panel other write", 0b0010, 1),
        ("read other other other panel write", 0b1010, 0),
        ("read write panel write", 0b1010, 0),
        ("read panel read write", 0b1010, 0),
    ],
)
def test_only_a_write_soon_after_its_read_leaves_the_panel_its_bit(events, result, races):
    registers = {10: 0b1000, 11: 0}
    model = SimpleNamespace(
        tables={"holding": registers},
        read=lambda unit, table, address, count: [registers[address]],
        write=lambda unit, table, address, values, function: registers.update({address: values[0]}),
    )
    shared = SharedRegister(model, 10)
    actions = {
        "read": lambda: model.read(1, "holding", 10, 1),
        "other": lambda: model.read(1, "holding", 11, 1),
        "panel": lambda: registers.update({10: registers[10] & ~0b1000}),
        "write": lambda: model.write(1, "holding", 10, [0b1010], 6),
    }
    for event in events.split():
        actions[event]()
    assert (registers[10], shared.races) == (result, races)
