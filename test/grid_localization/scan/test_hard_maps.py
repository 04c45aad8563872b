"""Maps that other people made: it keeps its pose on them, and knows when it does not know."""

import math
import runpy
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from grid_core import FREE, OCCUPIED, UNKNOWN, Confidence, Grid, Pose
from grid_localization import ScanLocalizer
from support.carried import Robot
from support.helpers import BENCHMARKS, bundled, line, painted, two_rooms

LOCALIZED, AMBIGUOUS, LOST = Confidence
WORLD = two_rooms()
TOUR = line((15.5, 9.5), (15.5, 8), (4.5, 8), (4.5, 3), (2, 3.5))


def errors_of(estimates, poses):
    return np.array([e.pose.distance_to(pose) for e, pose in zip(estimates, poses, strict=True)])


def is_sure(estimates):
    return np.array([each.confidence is LOCALIZED for each in estimates])


def as_lines(grid, half_thickness):
    """Draw each wall as a line round its face, with the unknown behind."""
    solid = grid.values == OCCUPIED
    gaps = ndimage.distance_transform_edt(~(solid & ndimage.binary_dilation(~solid)))
    values = np.where(
        gaps * grid.resolution <= half_thickness, OCCUPIED, np.where(solid, UNKNOWN, FREE)
    )
    return replace(grid, values=values.astype(np.int8))


def lettered(grid):
    """Scatter strokes of 0.3 m over the floor."""
    rng = np.random.default_rng(0)
    for x, y in rng.uniform((0.5, 1), (16, 9), (60, 2)):
        grid = painted(grid, x, y, *rng.permutation([0.3, 0.06]))
    return grid


SPOILT = {
    "thick walls": (as_lines(WORLD, 0.2), 0.1),
    "text": (lettered(as_lines(WORLD, 0)), 0.1),
    "scale": (replace(WORLD, resolution=0.051), 0.4),
}


@pytest.mark.parametrize("name", SPOILT)
def test_it_finds_itself_on_a_spoilt_map(name):
    grid, tolerance = SPOILT[name]
    estimates = Robot(grid, WORLD).visit(TOUR)
    sure = is_sure(estimates)
    assert sure[-50:].all()
    assert errors_of(estimates, TOUR)[sure].max() < tolerance


def test_a_misfit_that_is_seen_again_and_again_counts_once():
    """A box stands in one of two twin rooms. On the map it is in the other."""
    robot = Robot(painted(WORLD, 2.2, 4.7, 0.25), painted(WORLD, 10.2, 4.7, 0.25))
    laps = line(*[(10, 3), (12, 2), (12, 3.5), (10, 4)] * 6)
    assert not is_sure(robot.visit(laps)).any()


def test_the_pose_is_kept_through_a_wing_that_the_map_lacks():
    poses = line((15, 8), (2, 8), (15, 8))
    robot = Robot(painted(WORLD, 3, 6, 12, 12, UNKNOWN), WORLD)
    robot.localizer.hint(poses[0])
    estimates = robot.visit(poses, lidar_max_range=4)
    errors, sure = errors_of(estimates, poses), is_sure(estimates)
    assert errors.max() < 0.5
    assert (sure[130], sure[-1]) == (False, True)
    assert errors[-1] < 0.05


def test_a_right_hint_holds_where_the_furniture_has_moved():
    hall = painted(Grid(np.full((200, 360), OCCUPIED, np.int8), 0.05), 9, 5, 17, 9, FREE)
    grid = painted(painted(hall, 9, 3.5, 12, 1), 9, 7.8, 12, 1)
    world = painted(painted(hall, 9, 3, 12, 1), 9, 7.3, 12, 1)
    robot, poses = Robot(grid, world), line((1.5, 2), (1.5, 4.8), (16.5, 4.8))
    robot.localizer.hint(poses[0])
    assert errors_of(robot.visit(poses), poses).max() < 0.15


def test_another_building_does_not_look_like_the_map():
    other = painted(Grid(np.full((200, 200), OCCUPIED, np.int8), 0.05), 5, 5, 9, 7, FREE)
    other = painted(painted(other, 3, 3, 0.2, 3), 7, 7, 3, 0.2)
    estimates = Robot(WORLD, other).visit(line((1.5, 7), (4.5, 7), (4.5, 3), (8, 3)))
    assert not is_sure(estimates).any()
    assert (estimates[-1].confidence, estimates[-1].reason) == (
        LOST,
        "this does not look like the map",
    )
    assert estimates[-1].covariance[0, 0] > 10


def test_leaving_an_unmapped_twin_ends_the_certainty_and_finds_the_true_place():
    poses = line((10.5, 3), (12.5, 3), (12.5, 8), (15.5, 8), (15.5, 9.5))
    estimates = Robot(painted(WORLD, 11, 3.5, 6, 6.9), WORLD).visit(poses)
    errors = errors_of(estimates, poses)
    assert errors[0] == pytest.approx(8, abs=0.1)
    assert not (is_sure(estimates) & (errors > 0.5))[85:].any()
    assert (estimates[-1].confidence, errors[-1] < 0.05) == (LOCALIZED, True)


def test_in_an_empty_hall_the_covariance_grows_with_the_error():
    hall = painted(Grid(np.full((420, 620), OCCUPIED, np.int8), 0.05), 15.5, 10.5, 30, 20, FREE)
    hall = painted(hall, 1, 1, 2, 1.5)
    robot, poses = Robot(hall, hall), line((2.5, 2.5), (4, 4), (4.5, 12), (2.5, 18.5))
    robot.localizer.hint(poses[0])
    estimates = robot.visit(poses, lidar_max_range=3.5)
    errors = errors_of(estimates, poses)
    sigmas = np.sqrt([np.trace(each.covariance[:2, :2]) for each in estimates])
    assert (estimates[100].confidence, estimates[-1].confidence) == (AMBIGUOUS, LOCALIZED)
    assert 0.3 < sigmas.max() < 3
    assert (errors / sigmas).max() < 3
    assert errors[-1] < 0.05


def test_with_no_odometry_it_follows_the_scans():
    robot = Robot(use_odometry=False)
    robot.odometry = Pose(math.nan, math.nan, math.nan)
    assert errors_of(robot.visit(TOUR), TOUR).max() < 0.1


def test_a_maze_will_do_for_a_map():
    assert ScanLocalizer(bundled("lab")).grid.obstacles.any()


@pytest.mark.parametrize("name", ["wean_4", "bham_0"])
def test_a_true_start_is_kept_on_a_real_hard_map(data, monkeypatch, name):
    monkeypatch.syspath_prepend(BENCHMARKS)
    benchmark = runpy.run_path(str(BENCHMARKS / "scan_hard_maps.py"))
    judged = benchmark["judge"](benchmark["Run"](name))
    assert np.mean([each.is_right for each in judged]) >= 0.95
    assert not any(each.is_sure and each.is_wrong for each in judged)
