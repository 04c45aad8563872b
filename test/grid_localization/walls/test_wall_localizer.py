import math
from dataclasses import replace

import numpy as np
import pytest

from grid_core.estimation.estimate import Confidence
from grid_core.geometry import Pose, Velocity
from grid_core.mazes.lattice import LatticeSettings, LatticeTracker
from grid_core.mazes.maze import Maze
from grid_core.mazes.maze_grid import draw_maze
from grid_localization.walls.localizer import WallLocalizer, WallLocalizerSettings
from grid_simulation.simulator import Simulator, SimulatorSettings
from grid_simulation.world.placement import random_start
from gridnav.simulation.in_process import MazeRun
from gridnav.simulation.scoring import pose_errors
from support.helpers import bundled, painted, run_until, scenario_for


def rig(maze, start, robot=None, world=None, **settings):
    rng = np.random.default_rng(1)
    simulator = Simulator(world or draw_maze(maze), start, SimulatorSettings(**robot or {}), rng)
    return simulator, WallLocalizer(maze, WallLocalizerSettings(**settings), rng)


def look(simulator, localizer, times=1):
    return [localizer.add_scan(simulator.scan(), simulator.odometry) for _ in range(times)][-1]


@pytest.mark.parametrize("seed", range(40))
def test_one_scan_gives_the_pose_in_the_cell_and_its_walls(seed):
    maze, rng = bundled("warren"), np.random.default_rng(seed)
    start = random_start(maze, draw_maze(maze), 0.17, rng)
    simulator, localizer = rig(
        maze,
        start,
        start_cell=maze.number(maze.cell_at(start)),
        use_start_yaw=True,
        start_yaw=start.yaw,
    )
    estimate = look(simulator, localizer, 2)
    assert estimate.confidence is Confidence.LOCALIZED
    assert start.step_to(estimate.pose) == pytest.approx((0, 0, 0), abs=0.03)


def test_standing_still_is_no_new_evidence():
    simulator, localizer = rig(bundled("lab"), Pose(-1.4, 1.6, 0.3), preset="classroom")
    look(simulator, localizer)
    before = localizer.filter.belief.copy()
    look(simulator, localizer, 50)
    assert before.max() > 2 * before.mean()
    assert np.array_equal(localizer.filter.belief, before)


def test_an_ambiguous_covariance_spans_the_places_that_fit():
    simulator, localizer = rig(bundled("arena"), Pose(1.5, 1.5, 0.2))
    estimate = look(simulator, localizer)
    assert estimate.confidence is Confidence.AMBIGUOUS
    assert estimate.covariance.diagonal()[:2] == pytest.approx([4.5, 4.5], rel=0.1)
    corners = localizer.belief_grid().values[::3, ::3]
    assert corners.tolist() == [[98, 98], [98, 98]]


def test_injected_errors_have_the_classroom_rates():
    maze, wrong = Maze.empty(3, 1), {True: [], False: []}
    simulator, _ = rig(maze, Pose(1.5, 0.5))
    scan, settings = simulator.scan(), WallLocalizerSettings(preset="classroom", inject_errors=True)
    for seed in range(600):
        localizer, readings = WallLocalizer(maze, settings, np.random.default_rng(seed)), []
        localizer.filter.sense = lambda reading, seen=readings: seen.append(reading) or 0.0
        localizer.add_scan(scan, Pose())
        for wall, read in zip((False, True, False, True), readings[0], strict=True):
            wrong[wall].append(read != wall)
    assert (np.mean(wrong[True]), np.mean(wrong[False])) == pytest.approx((0.1, 0.3), abs=0.035)


def test_the_covariance_is_honest_over_a_whole_mission():
    log = MazeRun(scenario_for("offices", seed=3)).run()
    errors = pose_errors(log)
    nees = [  # an error of half a turn may be taken either way round
        min(
            v @ np.linalg.solve(each.covariance, v)
            for v in (e, e - (0, 0, np.sign(e[2]) * math.tau))
        )
        for e, each in zip(errors, log.estimates, strict=True)
    ]
    assert np.mean(np.array(nees) > 11.345) < 0.01
    assert np.trace(log.estimates[-1].covariance) < 0.03**2


def test_being_carried_by_whole_cells_is_noticed_and_then_put_right():
    mission = MazeRun(scenario_for("warren", seed=2))
    run_until(
        mission, lambda: mission.log.time > 60 and mission.simulator.odometry_velocity.turn > 0.8
    )
    before = len(mission.log.estimates)
    assert mission.log.estimates[-1].confidence is Confidence.LOCALIZED
    x, y, yaw = mission.simulator.pose
    mission.simulator.carry_to(Pose((x + 5) % 12, (y + 7) % 12, yaw))
    run_until(mission, lambda: mission.log.time > 130)
    assert Confidence.LOST in {each.confidence for each in mission.log.estimates[before:]}
    assert mission.log.estimates[-1].confidence is Confidence.LOCALIZED
    assert abs(pose_errors(mission.log)[-1]).max() < 0.05


def test_a_box_ahead_does_not_drag_the_pose():
    maze = Maze.empty(12, 1)
    simulator, localizer = rig(
        maze, Pose(0.5, 0.5), {"lidar_fov": 4.0}, start_cell=1, use_start_yaw=True
    )
    simulator.settings = replace(simulator.settings, lidar_max_range=12)
    look(simulator, localizer, 5)
    simulator.world = painted(simulator.world, 2.6, 0.5, 0.5, 1.0)
    assert look(simulator, localizer, 30).pose.x == pytest.approx(0.5, abs=0.1)


def test_wheel_scale_is_learnt_before_a_corridor_longer_than_the_lidars_reach():
    robot = {
        "lidar_max_range": 3.5,
        "odometry_scale": 1.06,
        "odometry_veer": 0,
        "travel_noise": 0.005,
    }
    simulator, _ = rig(Maze.empty(30, 1), Pose(0.5, 0.5), robot)
    tracker, worst = LatticeTracker(LatticeSettings()), 0
    while simulator.pose.x < 29:
        simulator.command(Velocity(0.5))
        simulator.step()
        if scan := simulator.due_scan():
            tracker.update(scan, simulator.odometry)
            worst = max(worst, abs(tracker.pose.x + 0.5 - simulator.pose.x))
    assert simulator.odometry.x - 28.5 > 1.5
    assert worst < 0.3
    assert tracker.pose.x + 0.5 == pytest.approx(simulator.pose.x, abs=0.03)


def test_bumpers_alone_find_the_cell():
    exact = {"veer_noise": 0.002, "turn_noise": 0.002, "odometry_turn_scale": 1, "motor_lag": 0}
    simulator, localizer = rig(bundled("lab"), Pose(-1.5, 1.5), exact, wall_sensor="bumpers")
    right = (Velocity(turn=-math.pi / 4), 2)
    for velocity, seconds in [
        (Velocity(0.5), 6),
        right,
        (Velocity(0.5), 6),
        right,
        (Velocity(0.5), 2),
    ]:
        for _ in range(20 * seconds):
            simulator.command(velocity)
            simulator.step()
            estimate = localizer.add_bumpers(
                simulator.time, simulator.bumpers(), simulator.odometry
            )
    assert estimate.confidence is Confidence.LOCALIZED
    assert estimate.pose.distance_to(simulator.pose) < 0.2
