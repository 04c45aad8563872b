import math

import numpy as np
import pytest

from grid_core import InputError, Pose, Velocity
from grid_simulation.sensors.obstacle_sensors import TOPICS, ObstacleSensors
from grid_simulation.simulator import Simulator, SimulatorSettings
from grid_simulation.world.dynamic_world import DynamicWorld
from grid_simulation.world.scenario import (
    Box,
    Lift,
    LowObstacle,
    Scenario,
    load_scenario,
    save_scenario,
)
from support.drives import room

LOW = LowObstacle((2.2, 1), (0.4, 0.6), height=0.08)
HOLE = Box((2.5, 1), (1, 2))


class Robot:
    def __init__(self, topics=(), start=Pose(1, 1), footprint="", **happenings):
        rng, world = np.random.default_rng(0), room(4, 2)
        settings = SimulatorSettings(footprint=footprint, odometry_scale=1, travel_noise=0)
        stage = DynamicWorld(world, Scenario(**happenings), settings.robot_radius, rng, start)
        self.truth = Simulator(world, start, settings, rng, stage=stage)
        self.sensors, self.topics, self.last = ObstacleSensors(self.truth, rng), topics, {}

    def drive(self, speed, seconds):
        for _ in range(round(seconds / 0.05)):
            self.truth.command(Velocity(speed))
            self.truth.step()
            self.last |= {each.source: each for each in self.sensors.due_readings(self.topics)}
        return self.truth


@pytest.mark.parametrize(("spins", "counted"), [(False, 0.83), (True, 1.5)])
def test_a_low_obstacle_stops_the_robot_and_is_not_in_the_scan(spins, counted):
    truth = Robot(low_obstacles=(LowObstacle(LOW.centre, LOW.size, wheels_spin=spins),)).drive(
        0.3, 5
    )
    assert (truth.pose.x, truth.odometry.x) == pytest.approx((1.83, counted), abs=0.03)
    assert (truth.contacts, truth.bumps) == (0, 1)
    assert np.nanmin(truth.scan().ranges[170:190]) > 2


@pytest.mark.parametrize("topic", ["depth/points", "sonar/front"])
def test_running_into_what_a_sensor_has_shown_is_a_contact(topic):
    truth = Robot([topic], low_obstacles=(LOW,)).drive(0.3, 5)
    assert (truth.contacts, truth.bumps) == (1, 0)
    truth = Robot([topic], Pose(1, 1, math.pi), low_obstacles=(LOW,)).drive(-0.3, 5)
    assert (truth.contacts, truth.bumps) == (0, 1)


def test_the_depth_camera_sees_the_floor_a_low_obstacle_and_a_hole():
    robot = Robot(TOPICS, low_obstacles=(LOW,), cliffs=(Box((1.6, 1), (0.2, 0.2)),))
    robot.drive(0, 0.1)
    points = robot.last["depth/points"].points
    x, _, z = points[abs(points[:, 1]) < 0.08].T
    assert abs(z[x < 0.48]).max() < 0.006
    assert z[(x > 0.52) & (x < 0.72)].min() < -0.05
    assert x[z > 0.015].min() == pytest.approx(1, abs=0.02)
    assert z[x < 2].max() == pytest.approx(0.08, abs=0.005)
    assert robot.last["sonar/front"].range == pytest.approx(0.83, abs=0.02)


def test_the_bumper_is_pressed_until_the_robot_backs_off():
    robot = Robot(TOPICS, Pose(1, 1, 1.57 - 1.1))
    robot.drive(0.3, 8)
    assert len(robot.last["hazards/bumper"].bumps) == 1
    assert robot.last["bumper_cloud"].cliffs[0] == pytest.approx((0.058, 0.16), abs=0.002)
    robot.drive(-0.1, 1)
    assert (
        len(robot.last["hazards/bumper"].bumps) == len(robot.last.pop("bumper_cloud").cliffs) == 0
    )
    assert robot.drive(0, 1).contacts == 1
    assert "bumper_cloud" not in robot.last


@pytest.mark.parametrize("footprint", ["", "0.17 0.1 -0.2 0.1 -0.2 -0.1 0.17 -0.1"])
def test_the_cliff_sensors_warn_before_the_wheels_go_over(footprint):
    robot = Robot(TOPICS, footprint=footprint, cliffs=(HOLE,))
    robot.drive(0.3, 2.7)
    assert not len(robot.last["hazards/cliff"].cliffs)
    assert robot.drive(0.3, 0.3).falls == 0
    assert len(robot.last["hazards/cliff"].cliffs)
    truth = robot.drive(0.3, 3)
    assert (truth.falls, truth.pose.x) == (1, pytest.approx(2, abs=0.02))
    with pytest.raises(InputError, match="a cliff is there"):
        truth.carry_to(Pose(2.5, 1))


def test_a_lifted_robot_says_so_while_its_wheels_spin():
    robot = Robot(TOPICS, lifts=(Lift(1, 2),))
    truth = robot.drive(0.3, 2.9)
    assert robot.last["hazards/wheel_drop"].is_lifted
    assert (truth.pose.x, truth.odometry.x) == pytest.approx((1.28, 0.85), abs=0.02)
    assert robot.drive(0.3, 1).pose.x > 1.5
    assert not robot.last["hazards/wheel_drop"].is_lifted


def test_a_scenario_file_keeps_low_obstacles_cliffs_and_lifts(tmp_path):
    scenario = Scenario(low_obstacles=(LOW,), cliffs=(HOLE,), lifts=(Lift(1, 2),))
    save_scenario(path := tmp_path / "scenario.yaml", scenario)
    assert load_scenario(path) == scenario
    path.write_text("low_obstacles: [{centre: [1, 1], size: 0.3, height: 5}]")
    with pytest.raises(InputError, match="low_obstacles, entry 1: height must be from"):
        load_scenario(path)
