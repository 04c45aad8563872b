from types import SimpleNamespace

import pytest

from grid_ros.lifecycle import _chores
from grid_ros.lifecycle._chores import IDLE_TURN, Chores


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(_chores, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


@pytest.mark.parametrize("turn", [0.07, IDLE_TURN])
def test_a_chore_keeps_its_rate_however_the_turns_fall(clock, turn):
    chores, done = Chores(), []
    chores.add(0.6, lambda: done.append(clock.now))
    while clock.now < 12.01:
        clock.now += turn
        chores.do_due()
    assert len(done) == 20
    assert all(-1e-9 <= at - 0.6 * count <= turn + 1e-9 for count, at in enumerate(done, 1))


def test_missed_rounds_are_not_made_up_for_and_an_ended_chore_is_not_done(clock):
    chores, done = Chores(), []
    end = chores.add(1, lambda: done.append(clock.now))
    for clock.now in 10, 10.1, 11:
        chores.do_due()
    end()
    clock.now = 20
    chores.do_due()
    assert done == [10, 11]
