"""One seed of each of the benchmark's trials, with the real localizer."""

import importlib

import pytest

from support.helpers import BENCHMARKS

NAMES = "changed_bays", "moved_rows", "other_floor", "unmapped_twin", "sill", "late_scans", "hall"


@pytest.mark.parametrize("name", [*NAMES, "mount_half_turn"])
def test_a_field_trial_ends_as_it_should(name, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    benchmark = importlib.import_module("field_localization")
    seed = 0 if name == "late_scans" else 3  # 3 draws 0.06 s, which so short a drive may not show
    result = benchmark.measure(benchmark.TRIALS[name](seed))
    assert benchmark.is_right(name, result), (result.status, result.reason, result.goal_distance)
