"""Wire a simulator, a localizer and a mission together by hand: drive_to_goal.py MAP."""

import math
import sys

import numpy as np

from grid_core import Pose, Readings, load_grid
from grid_localization import ScanLocalizer
from grid_navigation import Job, make_mission
from grid_simulation import Simulator, SimulatorSettings

grid = load_grid(sys.argv[1] if len(sys.argv) == 2 else sys.exit(__doc__))
robot = Simulator(grid, Pose(1, 1, 0), SimulatorSettings(), np.random.default_rng(0))
localizer, mission = ScanLocalizer(grid), make_mission(Job("goto", Pose(3, 2, math.nan)), grid, {})
while not mission.status.is_final:
    robot.step()
    mission.add_odometry(robot.time, robot.odometry, now=robot.time)
    if scan := robot.due_scan():
        mission.add_scan(scan, robot.odometry, now=robot.time)
        if estimate := localizer.update(Readings(scan.stamp, robot.odometry, scan)):
            mission.add_pose(estimate, robot.odometry, now=robot.time)
    robot.command(mission.step(now=robot.time))
print(mission.status.value, *robot.pose[:2])
