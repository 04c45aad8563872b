import numpy as np
import pytest

from grid_core.geometry import Pose, length_of
from grid_core.maps.grid import FREE, Grid
from grid_navigation import AreaCoverage, AreaCoverageSettings, GoTo, GoToSettings
from grid_simulation.world.scenario import Box
from support.drives import Drive, divided, room
from support.helpers import painted

HALL = room(8, 3)
NOTHING = Grid(np.full_like(HALL.values, FREE), HALL.resolution, HALL.origin)


def trip(grid, mask, start, goal, **options):
    mission = GoTo(grid, GoToSettings(blocked_timeout=5), mask)
    assert mission.set_goal(goal)
    return Drive(mission, grid, start, **options)


def driven_in(mask, drive):
    is_inside = mask.values_at(drive.points) > 0
    return np.hypot(*np.diff(drive.points, axis=0).T)[is_inside[1:]].sum()


def test_it_leaves_by_the_shortest_way_and_then_goes_round():
    mask = painted(NOTHING, 4, 1, 4, 2)
    drive = trip(HALL, mask, Pose(3.5, 1.5), Pose(7, 0.6)).run(60)
    assert ("move", "leaving the keep-out area") in drive.said
    assert drive.said[-1] == ("done", "")
    assert 0.45 <= driven_in(mask, drive) < 0.8


def test_the_shortest_way_out_is_not_through_a_wall_or_a_box():
    grid, mask = divided(HALL, 3, (2.5, 0.8)), painted(NOTHING, 4.2, 1.5, 2.4, 3.4)
    mask = painted(mask, 4, 2.9, 0.1, value=FREE)
    drive = trip(grid, mask, Pose(3.6, 0.5), Pose(7, 1), boxes=(Box((5.5, 0.5), (0.4, 0.9)),))
    assert drive.run(60).said[-1] == ("done", "")
    assert driven_in(mask, drive) < 2.5


def test_it_leaves_on_the_side_where_its_job_is():
    mask = painted(NOTHING, 4, 1.5, 2, 3.4)
    drive = trip(HALL, mask, Pose(3.3, 1.5), Pose(7, 1.5)).run(40)
    assert drive.said[-1] == ("done", "")
    assert drive.points[:, 0].min() > 3.1


@pytest.mark.parametrize("scouted_to", [3.9, 4.6])
def test_after_scouting_into_a_mask_or_over_it_it_goes_back_and_is_not_stranded(scouted_to):
    mask = painted(NOTHING, 3.8, 1.5, 0.4, 3.4)
    drive = trip(HALL, mask, Pose(2.8, 1.5), Pose(1, 1))
    drive.sigma = 1.0
    drive.run(100, until=lambda: drive.robot.pose.x > scouted_to)
    assert drive.said[-1][0] == "scout"
    drive.sigma = 0.02
    assert drive.run(60).said[-1] == ("done", "")
    assert drive.robot.pose.distance_to(Pose(1, 1)) < 0.1


def test_a_robot_that_is_pushed_into_the_mask_during_a_pause_gets_out():
    mask = painted(NOTHING, 4, 0.5, 2, 1.4)
    drive = trip(HALL, mask, Pose(1, 2), Pose(7, 2))
    drive.run(20, until=lambda: drive.robot.pose.x > 3.5).mission.pause()
    drive.run(1)
    pushed = Pose(4, 0.6)
    drive.robot.odometry = drive.robot.odometry.compose(drive.robot.pose.step_to(pushed))
    drive.robot.pose = pushed
    drive.run(1).mission.resume()
    assert drive.run(60).said[-1] == ("done", "")


def test_coverage_leaves_for_the_largest_part_and_a_mask_with_no_way_out_is_a_failure():
    grid, mask = room(4, 1.2), painted(NOTHING, 1.2, 1, 1, 3)
    drive = Drive(AreaCoverage(grid, AreaCoverageSettings(), mask), grid, Pose(0.9, 0.6))
    assert drive.run(120).said[-1][0] == "done"
    assert drive.points[:, 0].max() > 3.6

    drive = trip(divided(HALL, 3), painted(NOTHING, 1.4, 1.5, 3.4), Pose(1, 1), Pose(7, 1)).run(20)
    assert drive.said[-1] == ("failed", "found no way out of the keep-out area from (1.00, 1.00)")
    assert length_of(drive.points) < 0.05
