import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from grid_core import load_grid
from grid_core.estimation.estimate import Confidence
from grid_core.geometry import Pose
from grid_core.maps.grid import FREE, OCCUPIED, UNKNOWN, Grid
from gridnav.bundled import find_map
from gridnav.simulation.in_process import MazeRun
from gridnav.simulation.scoring import summarize
from support.carried import Robot
from support.helpers import line, painted, scan_at, scenario_for, two_rooms

WORLD = two_rooms()
LOCALIZED, AMBIGUOUS, LOST = Confidence
IN_ROOM, IN_TWIN, IN_CORRIDOR = Pose(3, 3, 0.3), Pose(11, 3, 0.3), Pose(14, 8, 2.0)
CORRIDOR = line((15, 8), (6, 8.3))


def assert_at(estimate, pose, confidence=LOCALIZED):
    assert estimate.confidence is confidence
    assert pose.step_to(estimate.pose) == pytest.approx((0, 0, 0), abs=0.05)


def people(scan):
    rng, ranges = np.random.default_rng(round(100 * scan.stamp)), scan.ranges.copy()
    while np.mean(ranges < scan.ranges) < 0.4:
        first = rng.integers(len(ranges))
        ranges[first : first + 30] = np.minimum(ranges[first : first + 30], rng.uniform(0.4, 0.9))
    return replace(scan, ranges=ranges)


def test_one_scan_is_enough_where_the_place_is_unique():
    assert_at(Robot().visit([IN_CORRIDOR])[0], IN_CORRIDOR)


def test_identical_rooms_stay_two_modes_until_the_corridor_decides():
    robot = Robot()
    estimates = robot.visit(line(*[(10, 3), (12, 2), (12, 3.5), (10, 4)] * 6))
    assert {estimate.confidence for estimate in estimates} == {AMBIGUOUS}
    assert estimates[-1].covariance[0, 0] == pytest.approx(32, rel=0.2)
    assert [p for _, p in robot.localizer.hypotheses()] == pytest.approx([0.5, 0.5], abs=0.1)
    belief = robot.localizer.belief_grid()
    assert ndimage.label(belief.values > 0)[1] == 2
    assert belief.values_at(np.array([robot.pose[:2]])) > 70
    way_out = line(robot.pose[:2], (12.5, 4), (12.5, 8), (14, 8))
    assert_at(
        robot.visit(
            [robot.pose, *(robot.pose.towards(way_out[0], s / 9) for s in range(9)), *way_out]
        )[-1],
        way_out[-1],
    )


def test_a_featureless_corridor_is_not_called_localized():
    corridor = painted(Grid(np.full((60, 3000), OCCUPIED, np.int8), 0.05), 75, 1.5, 149, 2, FREE)
    estimates = Robot(corridor, corridor).visit(line((60, 1.3), (70, 1.3), step=0.25))
    assert {estimate.confidence for estimate in estimates} == {AMBIGUOUS}
    assert estimates[-1].covariance[0, 0] > 100


@pytest.mark.parametrize("pixel", [0.05, 0.1])
def test_the_pixel_steps_of_a_slanted_bare_corridor_do_not_pass_for_features(pixel):
    slant = Pose(2, 2, 0.3)

    def corridor(pixel):
        rows, columns = (np.indices((round(26 / pixel), round(70 / pixel))) + 0.5) * pixel
        along, across = np.moveaxis(slant.inverse().transform(np.stack([columns, rows], -1)), -1, 0)
        inside = (along > 0) & (along < 66) & (abs(across) < 1.5)
        return Grid(np.where(inside, FREE, OCCUPIED).astype(np.int8), pixel)

    robot = Robot(corridor(pixel), world=corridor(0.02))
    path = [slant.compose(Pose(x / 10, 0.3)) for x in range(20, 630)]
    robot.localizer.hint(path[0])
    estimates = robot.visit(path, lidar_max_range=8)
    errors = np.array(
        [each.pose.distance_to(pose) for each, pose in zip(estimates, path, strict=True)]
    )
    sigmas = np.sqrt([np.trace(each.covariance[:2, :2]) for each in estimates])
    assert errors.max() > 0.5  # odometry alone, in the middle
    assert (errors / sigmas).max() < 3
    assert errors[-1] < 0.1


@pytest.mark.parametrize("moving", [False, True])
def test_being_carried_gives_lost_and_then_recovery(moving):
    robot = Robot(painted(WORLD, 12, 2, 1.5, 1), painted(WORLD, 12, 2, 1.5, 1))
    assert robot.visit(CORRIDOR)[-1].confidence is LOCALIZED
    there = line((10, 3.5), (12, 3.5)) if moving else [IN_TWIN] * 20
    estimates = robot.visit(there)
    assert estimates[0].confidence is LOST
    assert estimates[0].covariance[0, 0] > 1
    assert estimates[-1].pose.distance_to(there[-1]) < 0.05


def test_a_carry_just_after_a_search_is_noticed_at_once():
    robot, alcove = Robot(), Pose(15.6, 9.8, 1)
    robot.visit([IN_CORRIDOR] * 2)
    first, second = robot.visit([alcove] * 2)
    assert (first.confidence, second.pose.distance_to(alcove) < 0.05) == (LOST, True)


def test_people_in_front_of_two_fifths_of_the_beams_do_not_make_it_lost():
    robot = Robot()
    robot.visit(CORRIDOR[:1])
    estimates = robot.visit(CORRIDOR[:1] * 40 + CORRIDOR, people)
    assert {estimate.confidence for estimate in estimates} == {LOCALIZED}
    assert estimates[-1].pose.distance_to(CORRIDOR[-1]) < 0.15


def test_the_pose_does_not_creep_while_parked_but_follows_a_shove():
    robot = Robot()
    estimates = robot.visit([IN_CORRIDOR] * 100, lidar_noise=0.03) + robot.visit(
        [IN_CORRIDOR] * 50, people
    )
    assert len({estimate.pose for estimate in estimates}) == 1
    shoved = IN_CORRIDOR.compose(Pose(0.15, 0, 0.05))
    assert_at(robot.visit([shoved] * 10)[-1], shoved)


@pytest.mark.parametrize("distance", [0.12, 0.2, 0.25, 0.4])
def test_a_push_along_the_corridor_is_followed(distance):
    robot, pushed = Robot(), Pose(9 + distance, 8, 0)
    robot.visit(line((7, 8), (9, 8)) + [Pose(9, 8, 0)] * 5)
    assert robot.visit([pushed] * 5)[-1].pose.distance_to(pushed) < 0.06


def test_repeating_the_placeholder_hint_adds_no_evidence():
    robot, by_the_door = Robot(), Pose(12.5, 4.6, 0)
    before = robot.visit([by_the_door])[0], robot.localizer.hypotheses()[0][1]
    for _ in range(20):
        robot.localizer.hint(Pose(), np.zeros((3, 3)))
        estimate = robot.visit([by_the_door])[0]
    assert (before[0].confidence, estimate.confidence) == (AMBIGUOUS, AMBIGUOUS)
    assert robot.localizer.hypotheses()[0][1] == pytest.approx(before[1], abs=0.01)


def test_a_parked_robot_becomes_sure_when_the_view_clears():
    robot, pose = Robot(world=painted(WORLD, 14.6, 8.3, 0.2, 1.4)), Pose(14, 8, 0)
    assert robot.visit([pose] * 5)[-1].confidence is not LOCALIZED
    robot.world = WORLD
    assert_at(robot.visit([pose] * 40)[-1], pose)


@pytest.mark.parametrize("pose", [IN_ROOM, IN_TWIN])
def test_a_rough_hint_decides_between_twins(pose):
    robot = Robot()
    robot.localizer.hint(pose.compose(Pose(0.4, -0.3, 0.2)), np.diag([0.25, 0.25, 0.07]))
    assert robot.visit([pose])[0].pose.distance_to(pose) < 0.05


@pytest.mark.parametrize("scans_before", [0, 10])
@pytest.mark.parametrize("pose", [Pose(0.5, 0.5, 0), Pose(1.5, 2.5, 0.3), Pose(2.5, 1.5, 3)])
def test_a_hint_settles_a_symmetric_map_whenever_it_comes(pose, scans_before):
    pinwheel = load_grid(find_map("pinwheel"))
    robot = Robot(pinwheel, pinwheel)
    assert all(each.confidence is AMBIGUOUS for each in robot.visit([pose] * scans_before))
    robot.localizer.hint(pose.compose(Pose(0.1, 0.07, 0.05)), np.diag([0.25, 0.25, 0.07]))
    assert_at(robot.visit([pose])[0], pose)


def test_a_hint_can_move_the_robot_to_its_twin():
    robot = Robot(initial_x=3, initial_y=3, initial_yaw=0.3, set_initial_pose=True)
    assert_at(robot.visit([IN_TWIN])[0], IN_ROOM)
    robot.localizer.hint(IN_TWIN)
    assert_at(robot.visit([IN_TWIN])[0], IN_TWIN)


@pytest.mark.parametrize("wrong", [Pose(), IN_ROOM, Pose(12, 8, 2.0), Pose(-500, 0, 0)], ids=str)
@pytest.mark.parametrize("is_tracking", [False, True])
def test_a_wrong_hint_is_overruled(wrong, is_tracking):
    robot = Robot()
    robot.visit([IN_CORRIDOR] * is_tracking)
    robot.localizer.hint(wrong, np.zeros((3, 3)))
    assert robot.visit([IN_CORRIDOR] * 2)[-1].pose.distance_to(IN_CORRIDOR) < 0.05


def test_a_late_search_is_brought_up_to_date_and_tracking_does_not_wait_for_it():
    localizer, poses = Robot().localizer, CORRIDOR[:20]
    assert localizer.add_scan(scan_at(WORLD, poses[0]), poses[0]) is None
    job = localizer.take_search()
    for pose in poses[1:-1]:
        assert localizer.add_scan(scan_at(WORLD, pose), pose) is None
        assert localizer.take_search() is None
    localizer.finish_search(job, job.run())
    assert_at(localizer.add_scan(scan_at(WORLD, poses[-1]), poses[-1]), poses[-1])


def test_a_restart_forgets_the_pose_and_a_search_that_was_running():
    localizer = Robot().localizer
    localizer.add_scan(scan_at(WORLD, IN_CORRIDOR), Pose())
    job = localizer.take_search()
    localizer.restart()
    localizer.finish_search(job, job.run())
    assert localizer.estimate(0, Pose()) is None
    assert localizer.localize(scan_at(WORLD, IN_ROOM), Pose()).confidence is AMBIGUOUS


def test_a_replay_is_deterministic():
    first, second = ([each.pose for each in Robot().visit(CORRIDOR, people)] for _ in range(2))
    assert first == second


def thin_walls(grid):
    """Keep only the walls' faces, with the unknown behind them, as SLAM does."""
    solid = grid.values == OCCUPIED
    return replace(
        grid,
        values=np.where(ndimage.binary_erosion(solid, border_value=1), UNKNOWN, grid.values).astype(
            np.int8
        ),
    )


MAPS = {
    "thin walls": thin_walls(WORLD),
    "grey 205 as free": replace(WORLD, values=thin_walls(WORLD).values.clip(0)),
    "graded": replace(WORLD, values=np.where(WORLD.values == OCCUPIED, 60, 30).astype(np.int8)),
    "start in unknown space": painted(thin_walls(WORLD), 14.5, 8, 3, 1.6, UNKNOWN),
    "coarse": Grid(WORLD.values[1::2, 1::2].copy(), 0.1),
}


@pytest.mark.parametrize("name", MAPS)
def test_maps_as_they_come(name):
    estimate = Robot(MAPS[name]).visit(CORRIDOR[:20])[-1]
    assert (estimate.confidence, estimate.pose.distance_to(CORRIDOR[19]) < 0.08) == (
        LOCALIZED,
        True,
    )


def test_a_turned_origin_is_honoured():
    origin = Pose(-40, 25, 2.2)
    turned, pose = replace(WORLD, origin=origin), origin.compose(IN_CORRIDOR)
    robot = Robot(turned, turned)
    assert_at(robot.visit([pose])[0], pose)
    assert robot.localizer.belief_grid().values_at(np.array([pose[:2]])) > 70


def special_values(scan):
    rng = np.random.default_rng(1)
    junk = rng.choice([np.inf, -np.inf, np.nan, 0.0, scan.range_max + 1], len(scan.ranges))
    return replace(
        scan, ranges=np.where(rng.random(len(junk)) < 0.5, junk, scan.ranges), range_min=0.0
    )


def backwards(scan):
    last = scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)
    return replace(
        scan, ranges=scan.ranges[::-1], angle_min=last, angle_increment=-scan.angle_increment
    )


@pytest.mark.parametrize(
    ("spoil", "lidar"),
    [
        (special_values, {}),
        (backwards, {}),
        (lambda scan: replace(scan, ranges=scan.ranges[: 350 + round(scan.stamp * 5) % 9]), {}),
        (lambda scan: scan, {"lidar_fov": 1.5, "lidar_beams": 60}),
        (
            lambda scan: scan,
            {"lidar_yaw": -2.0, "lidar_x": -0.3, "lidar_y": 0.2, "lidar_beams": 5000},
        ),
    ],
    ids=["special values", "negative step", "varying count", "narrow", "turned and offset"],
)
def test_lidars_as_they_come(spoil, lidar):
    path = line((15.5, 9.5), (15.5, 8), (11, 8))
    assert_at(Robot().visit(path, spoil, **lidar)[-1], path[-1])


def test_scans_with_no_readings_are_bridged_by_odometry():
    robot = Robot()
    before = robot.visit(CORRIDOR[:10])[-1]
    after = robot.visit(CORRIDOR[9:30], lambda scan: replace(scan, ranges=np.full(360, np.nan)))[-1]
    assert after.pose.distance_to(CORRIDOR[29]) < 0.15
    assert after.confidence is AMBIGUOUS
    assert after.covariance[0, 0] > 10 * before.covariance[0, 0]


def test_skew_in_a_fast_turn_is_taken_out():
    turn, beams = 0.5, np.linspace(-math.pi, math.pi, 360, endpoint=False)
    ranges = WORLD.cast_rays(IN_CORRIDOR, beams + np.linspace(0, turn, 360), 12)
    skewed = replace(scan_at(WORLD, IN_CORRIDOR, lidar_x=0), ranges=ranges)
    straightened = replace(skewed, sweep=Pose(yaw=turn))
    assert_at(Robot().localizer.localize(straightened, Pose()), IN_CORRIDOR)
    assert abs(Robot().localizer.localize(skewed, Pose()).pose.yaw - IN_CORRIDOR.yaw) > 0.1


def test_two_narrow_lidars_on_one_topic_are_used_together():
    localizer, pose = Robot().localizer, Pose(14.5, 8, 0)
    estimates = []
    for index in range(10):
        mount = (
            {"lidar_yaw": -math.pi / 2} if index % 2 == 0 else {"lidar_yaw": 1.0, "lidar_x": 0.2}
        )
        scan = scan_at(WORLD, pose, 0.05 * index, lidar_fov=2.2, **mount)
        estimates.append(localizer.localize(replace(scan, source=str(index % 2)), Pose()))
    assert estimates[0].confidence is AMBIGUOUS  # one bare wall
    assert_at(estimates[-1], pose)


def test_amcls_range_limits_are_honoured():
    assert Robot(laser_max_range=0.5).visit([IN_CORRIDOR]) == [None]
    assert Robot(laser_min_range=50).visit([IN_CORRIDOR]) == [None]
    assert_at(Robot(laser_max_range=-1).visit([IN_CORRIDOR])[0], IN_CORRIDOR)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("offices", {}),
        ("pinwheel", {}),
        ("lab", {"cell_size": 0.18, "robot_radius": 0.045, "lidar_x": 0.01, "lidar_noise": 0.002}),
    ],
)
def test_the_coverage_navigator_runs_on_its_pose(name, values):
    scenario = scenario_for(name, values, localizer="scan", seed=4)
    summary = summarize(scenario, MazeRun(scenario).run())
    assert summary["success"], summary
    if name == "pinwheel":
        assert summary["confidence"] == "ambiguous"
    else:
        assert (summary["confidence"], summary["final_position_error"] < 0.03) == (
            "localized",
            True,
        )


@pytest.mark.parametrize("depth", [0.5, 0.7])
def test_a_proven_place_does_not_leap_on_to_a_shelf_that_hides_a_wall(depth):
    robot = Robot(world=painted(WORLD, 3, 1 + depth / 2, 5, depth))
    poses = line((15, 8), (4.5, 8), (4.5, 3), (4.3, 1.4 + depth), (2.5, 1.4 + depth))
    poses += poses[-1:] * 20
    estimates = robot.visit(poses, lidar_fov=4.0)
    errors = [pose.distance_to(each.pose) for pose, each in zip(poses, estimates, strict=True)]
    assert max(errors[50:]) < 0.15
