"""The fuzzer's targets still fit the parsers. The fuzzing itself is `make fuzz`."""

from importlib.util import find_spec

import pytest

from benchmarks.fuzz import EXTRAS, TARGETS, load_target
from tests.support.tools import unavailable


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_accepts_its_seeds_and_survives_their_halves(name, request):
    if missing := [library for library in EXTRAS.get(name, ()) if find_spec(library) is None]:
        unavailable(f"{missing[0]} is not installed")
    target = load_target(name)
    request.addfinalizer(target.close)
    assert target.seeds
    for seed in target.seeds:
        assert len(seed) <= target.longest
        assert target.run(seed), seed
        target.run(seed[: len(seed) // 2])
