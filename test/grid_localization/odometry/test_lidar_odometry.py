import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial import cKDTree

from grid_core import FREE, OCCUPIED, Grid, Pose, wrap_angle
from grid_localization.odometry import _registration_kernels
from grid_localization.odometry.lidar_odometry import LidarOdometry
from support.helpers import line, painted, scan_at, two_rooms

WORLD = two_rooms()
ROUND = line((2, 3), (5, 2), (4.5, 4), (4.5, 8), (9, 8))


def follow(poses, wheels, spoil=lambda scan: scan, world=WORLD, **lidar):
    """Return the odometry after a drive, and its keyframes."""
    odometry, keyframes = LidarOdometry(), []
    for index, (pose, by_wheels) in enumerate(zip(poses, wheels, strict=True)):
        keyframes.append(odometry.add(spoil(scan_at(world, pose, index / 10, **lidar)), by_wheels))
    return odometry, [each for each in keyframes if each]


def drifting(poses):
    wheels = [Pose()]
    for before, pose in pairwise(poses):
        x, y, yaw = before.step_to(pose)
        wheels.append(wheels[-1].compose(Pose(1.1 * x, y, 0.9 * yaw + 0.05 * x)))
    return wheels


@pytest.mark.parametrize("wheels", [drifting(ROUND), [None] * len(ROUND)], ids=["poor", "none"])
def test_it_follows_the_scans_whatever_the_wheels(wheels):
    odometry, keyframes = follow(ROUND, wheels)
    assert ROUND[0].compose(odometry.pose) == pytest.approx(ROUND[-1], abs=0.06)
    assert not any(each.is_break for each in keyframes)
    assert (odometry.lag, odometry.mount_problem) == (0, "")


def test_along_a_bare_corridor_the_wheels_step_stands_and_is_said_to_be_unsure():
    corridor = painted(Grid(np.full((60, 900), OCCUPIED, np.int8), 0.05), 22, 1.5, 44, 2, FREE)
    poses = line((18, 1.3), (22, 1.3))
    odometry, keyframes = follow(poses, drifting(poses), world=corridor, lidar_max_range=6)
    assert odometry.pose == pytest.approx((1.1 * 3.9, 0, 0), abs=0.06)
    along, across, _ = keyframes[-1].covariance.diagonal()
    assert along > 5 * across


def test_spinning_wheels_do_not_move_it():
    wheels = line((6, 8), (11, 8), step=0.05)
    poses = [min(pose, wheels[20]) for pose in wheels]
    odometry, _ = follow(poses, wheels, lidar_max_range=5)
    assert odometry.pose.x == pytest.approx(1, abs=0.15)
    assert (odometry.slip > 0.7, odometry.mount_problem) == (True, "")


def test_a_carry_is_a_break_and_a_crowd_is_none():
    def crowd(scan):
        rng, ranges = np.random.default_rng(round(100 * scan.stamp)), scan.ranges.copy()
        for first in rng.integers(len(ranges), size=5):
            ranges[first : first + 25] = np.minimum(ranges[first : first + 25], rng.uniform(0.5, 1))
        return replace(scan, ranges=ranges)

    assert not any(each.is_break for each in follow(ROUND, ROUND, crowd)[1])
    keyframes = follow([*ROUND[:20], Pose(14, 8, 1)], [*ROUND[:20], ROUND[19]])[1]
    assert [each.is_break for each in keyframes][-2:] == [False, True]


@pytest.mark.parametrize("turn", [math.pi, math.pi / 2, -math.pi / 2, 0.8])
def test_a_turned_lidar_is_named_with_its_yaw_within_a_quarter_of_a_metre(turn):
    def as_tf_says(scan):
        return replace(scan, mount=scan.mount._replace(yaw=0.5))

    poses = line((2, 3), (2.25, 3), step=0.025)
    odometry, _ = follow(poses, poses, as_tf_says, lidar_yaw=wrap_angle(0.5 + turn), lidar_x=0)
    said = float(odometry.mount_problem.split("about ")[1].split()[0])
    assert "mount" in odometry.mount_problem
    assert abs(wrap_angle(said - 0.5 - turn)) < 0.15


@pytest.mark.parametrize(("turn", "metres"), [(0.15, 1.2), (-0.15, 1.2), (0.3, 0.4)])
def test_a_lidar_that_is_a_little_askew_is_named_soon(turn, metres):
    poses = line((2, 3), (2 + metres, 3), step=0.025)
    odometry, _ = follow(
        poses, poses, lambda scan: replace(scan, mount=Pose()), lidar_yaw=turn, lidar_x=0
    )
    said = float(odometry.mount_problem.split("about ")[1].split()[0])
    assert said == pytest.approx(turn, abs=0.03)
    assert not odometry.is_mount_proven


def sound_drives():
    """Yield true poses and the wheels', where the two courses differ for other reasons."""
    turns = np.arange(90) / 12
    circle = [Pose(3 + 0.6 * math.cos(each), 3 + 0.6 * math.sin(each)) for each in turns]
    yield pytest.param(circle[:-3], circle[3:], id="late scans on a holonomic circle")
    circle = [pose._replace(yaw=yaw + math.pi / 2) for pose, yaw in zip(circle, turns, strict=True)]
    yield pytest.param([each.compose(Pose(0.12)) for each in circle], circle, id="a wrong place")
    slant = [Pose(2 + each / 5, 2 + each / 5) for each in turns]
    yield pytest.param(slant, [each._replace(y=1.3 * each.y) for each in slant], id="rollers")
    yield pytest.param(slant, [Pose(1.6 * x, 1.6 * y) for x, y, _ in slant], id="slip")


@pytest.mark.parametrize(("poses", "wheels"), list(sound_drives()))
def test_other_flaws_are_not_taken_for_a_lidar_that_is_askew(poses, wheels):
    odometry = LidarOdometry()
    for index, (pose, by_wheels) in enumerate(zip(poses, wheels, strict=True)):
        odometry.add(scan_at(WORLD, pose, index / 10), by_wheels)
        assert not odometry.mount_problem


def test_a_mount_is_proven_only_by_driving_and_turning():
    straight = line((2, 3), (4.2, 3), step=0.06)
    turn = [straight[-1]._replace(yaw=each / 15) for each in range(12)]
    drives = straight, turn, straight + turn
    assert [follow(each, each)[0].is_mount_proven for each in drives] == [False, False, True]


def test_without_wheels_a_step_between_keyframes_is_as_sure_as_the_scans_make_it():
    odometry, _ = follow(line((2, 3), (2.2, 3), step=0.05), [None] * 4)
    step, covariance = odometry.since_keyframe()
    assert step.x == pytest.approx(0.15, abs=0.02)
    assert covariance.diagonal().max() < 0.03**2


def test_a_lidar_that_is_upside_down_is_named_in_the_first_turn():
    def mirrored(scan):
        return replace(scan, angle_min=-scan.angle_min, angle_increment=-scan.angle_increment)

    poses = [Pose(3, 3, yaw / 20) for yaw in range(12)]
    assert "upside down" in follow(poses, poses, mirrored)[0].mount_problem


@pytest.mark.parametrize("lag", [0, 0.07, 0.2, -0.1])
def test_the_lag_of_the_stamps_is_learned(lag):
    def pose_at(time):
        return Pose(3 + 0.5 * math.sin(0.4 * time), 3, 0.7 * math.sin(1.5 * time))

    times = np.arange(120) / 10
    odometry, _ = follow([pose_at(t - lag) for t in times], [pose_at(t) for t in times])
    assert odometry.lag == pytest.approx(lag, abs=0.011)
    now = pose_at(-lag).compose(odometry.pose).compose(odometry.ahead)
    assert now == pytest.approx(pose_at(times[-1]), abs=0.03)


def test_the_kernels_tree_finds_the_neighbours_that_scipys_does():
    rng = np.random.default_rng(0)
    rows, queries = (
        np.column_stack([rng.random((n, 2)).round(2), np.zeros((n, 2))]) for n in (300, 500)
    )
    gaps = cKDTree(rows[:, :2]).query(queries[:, :2])[0]
    _registration_kernels.sort_into_tree(rows)
    found = _registration_kernels.confirmed(queries, rows, Pose(), 0.025)
    assert 0 < found.sum() < len(found)
    assert (found == (gaps < 0.025)).all()
