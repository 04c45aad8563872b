"""Every localizer is made and called in the same way."""

import pytest

from grid_core import Confidence, Pose, Readings
from grid_mapping import Mapper, MapperSettings
from gridnav import BringupPlan, Request
from gridnav.simulation.in_process import MazeRun
from gridnav.simulation.maze_setup import MazeSetup
from support.drives import room
from support.helpers import run_until, scan_at


@pytest.mark.parametrize(
    ("name", "building"),
    [
        ("wall", "lab"),
        ("scan", "lab"),
        ("fastslam", "lab"),
        ("ekf", "arena"),
        ("trilateration", "arena"),
    ],
)
def test_each_says_why_it_has_no_pose_and_then_finds_one(name, building):
    request = Request("cover", building, localizer=name, simulated=True, seed=1)
    setup = MazeSetup.of(BringupPlan.of(request))
    localizer = setup.build()[1]
    assert localizer.update(Readings(0.0, Pose())) is None
    assert localizer.reason

    run = MazeRun(setup)
    estimates = run.log.estimates
    run_until(run, lambda: estimates and estimates[-1].confidence is Confidence.LOCALIZED)
    assert estimates[-1].pose[:2] == pytest.approx(run.simulator.pose[:2], abs=0.3)
    assert run.localizer.reason == ""


def test_the_mapper_is_called_the_same_way():
    mapper, pose = Mapper(MapperSettings()), Pose(1, 1, 0)
    assert mapper.update(Readings(0.0, pose)) is None
    assert mapper.update(Readings(0.0, pose, scan_at(room(4, 3), pose))).pose == pytest.approx(pose)
    assert mapper.reason == ""
