import math

import numpy as np
import pytest

from grid_core.errors import InputError
from grid_core.geometry import Pose, Velocity
from grid_core.mazes.maze_grid import draw_maze
from grid_simulation.simulator import Simulator, SimulatorSettings
from support.helpers import bundled

PERFECT = {
    **dict.fromkeys(("motor_lag", "travel_noise", "veer_noise", "turn_noise", "odometry_veer"), 0),
    **dict.fromkeys(("lidar_noise", "lidar_dropout", "lidar_x"), 0),
    **dict.fromkeys(("odometry_scale", "odometry_turn_scale"), 1),
}


def robot(start=Pose(), seed=0, **changes):
    settings = SimulatorSettings(**PERFECT | changes)
    return Simulator(draw_maze(bundled("arena")), start, settings, np.random.default_rng(seed))


def drive(simulator, velocity, seconds):
    for _ in range(round(seconds / simulator.settings.time_step)):
        simulator.command(velocity)
        simulator.step()
    return simulator


def test_a_differential_robot_drives_an_arc_and_cannot_slide():
    pose = drive(robot(), Velocity(0.5, 0.3, 0.5), 2).pose
    assert pose == pytest.approx((math.sin(1), 1 - math.cos(1), 1))


def test_a_holonomic_robot_slides_within_its_speed_limit():
    assert drive(robot(holonomic=True), Velocity(0, 9, 0), 2).pose == pytest.approx((0, 1, 0))


def test_odometry_is_wrongly_calibrated():
    simulator = drive(robot(odometry_scale=1.1, odometry_turn_scale=0.5), Velocity(0.5), 2)
    assert drive(simulator, Velocity(turn=1), 1).odometry == pytest.approx((1.1, 0, 0.5))


def test_odometry_noise_has_the_stated_size_whatever_the_time_step():
    for time_step in (0.02, 0.2):
        robots = [robot(seed=seed, travel_noise=0.05, time_step=time_step) for seed in range(120)]
        errors = [drive(each, Velocity(0.5), 2).odometry.x - 1 for each in robots]
        assert np.std(errors) == pytest.approx(0.05, rel=0.2)


def test_a_wall_stops_even_a_fast_robot_and_counts_once():
    simulator = drive(robot(max_linear_speed=10, time_step=0.2), Velocity(10), 2)
    assert 1.75 < simulator.pose.x <= 1.975 - 0.17
    assert simulator.contacts == 1


@pytest.mark.parametrize("command", [Velocity(0.5), Velocity(math.nan)])
def test_the_base_stops_when_commands_end_or_make_no_sense(command):
    simulator = robot()
    simulator.command(command)
    for _ in range(100):
        simulator.step()
    assert 0 <= simulator.pose.x < 0.3


def test_the_lidar_measures_from_its_mount():
    scan = robot(lidar_x=0.1, lidar_yaw=math.pi / 2, lidar_beams=4, lidar_max_range=2).scan()
    assert scan.ranges.tolist() == pytest.approx([1.975, 1.875, 1.975, math.inf])


def test_the_lidar_has_noise_and_dropouts():
    clean = robot(lidar_beams=5000).scan().ranges
    errors = robot(lidar_beams=5000, lidar_noise=0.02, lidar_dropout=0.1).scan().ranges - clean
    assert (np.isnan(errors).mean(), np.nanstd(errors)) == pytest.approx((0.1, 0.02), rel=0.12)


def test_bumpers_turn_with_the_robot():
    assert robot(Pose(1.5, 1.5, math.pi / 2)).bumpers() == (True, False, False, True)


@pytest.mark.parametrize(("x", "cause"), [(1.9, "a wall is within"), (5, "off the map")])
def test_an_impossible_start_is_refused(x, cause):
    with pytest.raises(InputError, match=cause):
        robot(Pose(x, 0))


def test_wheels_spin_on_a_sill_for_as_long_as_they_must_be_driven():
    simulator = drive(robot(spin_after=0.49, spin_time=1.99), Velocity(0.5), 2)
    drive(simulator, Velocity(), 5)
    assert (simulator.pose.x, simulator.odometry.x) == pytest.approx((0.5, 1))
    drive(simulator, Velocity(0.5), 2)
    assert (simulator.pose.x, simulator.odometry.x) == pytest.approx((1, 2))
    assert simulator.contacts == 0


def test_a_wrong_mount_changes_the_ranges_and_not_what_the_robot_is_told():
    start = Pose(0.3, 0.6, 0.2)
    right, turned = robot(start).scan(), robot(start, lidar_yaw_error=math.pi / 2).scan()
    mirrored = robot(start, lidar_mirrored=True).scan()
    assert turned.ranges == pytest.approx(np.roll(right.ranges, -90))
    assert mirrored.ranges[1:] == pytest.approx(right.ranges[:0:-1])
    for scan in turned, mirrored:
        assert (scan.mount, scan.angle_increment) == (right.mount, right.angle_increment)


def test_a_late_scan_shows_the_world_as_it_was_before_its_stamp():
    scan = drive(robot(scan_lag=0.12), Velocity(0.5), 1).scan()
    assert scan.stamp == pytest.approx(1)
    assert scan.ranges == pytest.approx(robot(Pose(0.44, 0)).scan().ranges, abs=1e-6)


@pytest.mark.parametrize("latency", [0.02, 0.05, 0.33])
def test_commands_act_late_by_any_part_of_a_step(latency):
    simulator = drive(robot(command_latency=latency), Velocity(0.5), 1)
    assert simulator.pose.x == pytest.approx(0.5 * (1 - latency))
    assert drive(simulator, Velocity(), 1).pose.x == pytest.approx(0.5)


def test_slow_commands_move_nothing():
    simulator = robot(min_linear_speed=0.05, min_angular_speed=0.2)
    assert drive(simulator, Velocity(-0.049, 0, 0.19), 1).pose == Pose()
    assert drive(simulator, Velocity(0.05, 0, 0.19), 1).pose == pytest.approx((0.05, 0, 0))
    assert drive(simulator, Velocity(0.049, 0, -0.2), 1).pose == pytest.approx((0.05, 0, -0.2))


def test_the_outer_wheel_limits_speed_and_acceleration():
    simulator = robot(wheel_separation=0.5, wheel_acceleration=0.5)
    assert drive(simulator, Velocity(0.5, 0, 1), 0.5).odometry_velocity.turn == pytest.approx(1 / 3)
    speeds = drive(simulator, Velocity(0.5, 0, 1), 1).odometry_velocity
    assert speeds[::2] == pytest.approx((1 / 3, 2 / 3), abs=1e-3)


def test_a_base_with_a_backup_limit_reverses_only_over_floor_just_driven():
    simulator = robot(max_backup_distance=0.15)
    assert drive(simulator, Velocity(-0.1), 1).pose.x == 0
    drive(simulator, Velocity(0.5), 1)
    assert drive(simulator, Velocity(-0.1), 4).pose.x == pytest.approx(0.35, abs=0.006)
    assert drive(robot(), Velocity(-0.1), 4).pose.x == pytest.approx(-0.4)


def test_a_rectangle_drives_beside_a_wall_and_cannot_turn_there():
    simulator = robot(
        Pose(0, 1.85), footprint="[[0.3, 0.1], [-0.1, 0.1], [-0.1, -0.1], [0.3, -0.1]]"
    )
    assert drive(simulator, Velocity(0.5), 1).contacts == 0
    drive(simulator, Velocity(turn=0.2), 2)
    yaw = simulator.pose.yaw
    assert 1.85 + 0.3 * math.sin(yaw) + 0.1 * math.cos(yaw) == pytest.approx(1.975, abs=0.004)
    assert (simulator.contacts, simulator.odometry.yaw) == (1, pytest.approx(yaw))
    with pytest.raises(InputError, match="within its footprint"):
        simulator.carry_to(Pose(0, 1.85, 1))


def test_a_lidar_can_report_zero_for_all_that_it_cannot_measure():
    lidar = {"lidar_beams": 4, "lidar_min_range": 0.5, "lidar_max_range": 3, "lidar_zeros": True}
    assert robot(Pose(1.7, 0), **lidar).scan().ranges == pytest.approx([0, 1.975, 0, 1.975])


def test_the_robots_own_posts_are_in_the_scan():
    posts = {"lidar_posts": [[0.15, 0, 0.01], [0, 0.05, 0.01]], "lidar_min_range": 0.1}
    ranges = robot(Pose(yaw=math.pi), lidar_beams=4, **posts).scan().ranges
    assert ranges == pytest.approx([1.975, 1.975, 0.14, -math.inf])
    with pytest.raises(InputError, match=r"lidar_posts needs \[x, y, radius\]"):
        robot(lidar_posts="1 2")
