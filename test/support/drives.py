"""Runs a navigation mission on the simulator, with poses that a test can set or spoil."""

import numpy as np

from grid_core.estimation.estimate import PoseEstimate
from grid_core.geometry import Pose
from grid_core.maps.grid import FREE, OCCUPIED, Grid
from grid_localization.scan.localizer import ScanLocalizer
from grid_localization.scan.settings import ScanLocalizerSettings
from grid_simulation.sensors.obstacle_sensors import ObstacleSensors
from grid_simulation.simulator import Simulator, SimulatorSettings
from grid_simulation.world.dynamic_world import DynamicWorld
from grid_simulation.world.scenario import Scenario
from gridnav.simulation.in_process import hand_over
from support.helpers import painted

SERVICE_ROBOT = {"robot_radius": 0.2, "holonomic": True, "lidar_beams": 1000, "lidar_fov": 4.0}


def room(width, height, resolution=0.05):
    """Free floor from (0, 0) to (width, height), in walls 0.2 m thick."""
    shape = round((height + 0.4) / resolution), round((width + 0.4) / resolution)
    solid = Grid(np.full(shape, OCCUPIED, np.int8), resolution, Pose(-0.2, -0.2))
    return painted(solid, width / 2, height / 2, width, height, FREE)


def divided(grid, x, *doors):
    """Add a wall across the room at x, with doorways given as (y, width)."""
    grid = painted(grid, x, 0, 0.2, 100)
    for y, width in doors:
        grid = painted(grid, x, y, 0.2, width, FREE)
    return grid


class Drive:
    def __init__(
        self, mission, world, start, *, localize_on=None, seed=0, robot=(), topics=(), **happenings
    ):
        rng, settings = np.random.default_rng(seed), SimulatorSettings.from_values(dict(robot))
        stage = DynamicWorld(world, Scenario(**happenings), settings.robot_radius, rng, start)
        self.mission, self.robot = mission, Simulator(world, start, settings, rng, stage=stage)
        self.topics, self.sensors = topics, ObstacleSensors(self.robot, rng)
        self.localizer = localize_on and ScanLocalizer(localize_on, ScanLocalizerSettings())
        self.sigma, self.error, self.spoil = 0.02, Pose(), lambda scan: scan
        self.reword = lambda estimate: estimate
        self.path, self.said, self.commands = [start], [], []

    def step(self):
        robot, mission = self.robot, self.mission
        robot.step()
        now, odometry = robot.time, robot.odometry
        mission.add_odometry(now, odometry, now)
        if scan := robot.due_scan():
            mission.add_scan(self.spoil(scan), odometry, now)
            if self.localizer:
                estimate = self.localizer.localize(scan, odometry)
            else:
                pose = self.error.compose(robot.pose)
                estimate = PoseEstimate(now, pose, np.eye(3) * self.sigma**2)
            mission.add_pose(self.reword(estimate), odometry, now)
        for reading in self.sensors.due_readings(self.topics):
            hand_over(reading, mission, odometry)
        self.commands.append(mission.step(now))
        robot.command(self.commands[-1])
        self.path.append(robot.pose)
        if self.said[-1:] != [(mission.status.value, mission.reason)]:
            self.said.append((mission.status.value, mission.reason))

    def run(self, seconds=200, until=lambda: False):
        end = self.robot.time + seconds
        while self.robot.time < end and not self.mission.status.is_final and not until():
            self.step()
        assert (self.robot.contacts, self.robot.falls) == (0, 0)
        return self

    @property
    def points(self):
        return np.array(self.path)[:, :2]

    @property
    def states(self):
        return [status for status, _ in self.said]
