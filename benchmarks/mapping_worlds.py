"""Simulated drives for mapping: worlds, and a robot that follows a path through one."""

import math
from collections.abc import Iterator

import numpy as np

from grid_core.geometry import Floats, Pose, Velocity
from grid_core.maps.grid import FREE, OCCUPIED, Grid
from grid_core.sensors.scan import Scan
from grid_simulation.simulator import Simulator, SimulatorSettings

PIXEL = 0.05  # m
RING = 130.0, 50.0  # m, along the middle of the corridor
_WIDTH, _MARGIN = 2.0, 3.0  # m


def ring_corridor(doors: str, rng: np.random.Generator, size: tuple[float, float] = RING) -> Grid:
    """`doors` is `none`, `regular` for recesses every 5 m, or `irregular`."""
    origin = Pose(-_MARGIN, -_MARGIN)
    x, y = np.meshgrid(*(np.arange(-_MARGIN, side + _MARGIN, PIXEL) + PIXEL / 2 for side in size))
    outside = np.maximum(abs(x - size[0] / 2) - size[0] / 2, abs(y - size[1] / 2) - size[1] / 2)
    free = abs(outside) < _WIDTH / 2
    for along, across, axis in ((x, y, 0), (y, x, 1)) if doors != "none" else ():
        for line in (0, size[1 - axis]):
            for side in (-1, 1):
                gaps = np.full(60, 5.0) if doors == "regular" else rng.uniform(4, 16, 60)
                for place in np.cumsum(gaps)[np.cumsum(gaps) < size[axis] - 3]:
                    free |= (abs(along - place) < 0.45) & (abs(across - line - side) < 0.2)
    return Grid(np.where(free, FREE, OCCUPIED).astype(np.int8), PIXEL, origin)


def once_round(start: float, beyond: float, size: tuple[float, float] = RING) -> Floats:
    """Return the path from `start` m along the first side, to `beyond` m past that."""
    corners = [(size[0], 0), size, (0, size[1]), (0, 0)]
    return np.array([(start, 0), *corners, (start + beyond, 0)], float)


def drive(
    world: Grid,
    path: Floats,
    rng: np.random.Generator,
    truth: list[Pose],
    slip: float = 0.0,
    **lidar: float,
) -> Iterator[tuple[Scan, Pose]]:
    """Yield scans with odometry, at 0.5 m/s, and append the true poses to `truth`.

    On top of the simulator's own errors, odometry counts `slip` too much while heading east.
    """
    settings = SimulatorSettings(robot_radius=0.05, max_linear_speed=0.5, time_step=0.1, **lidar)
    dx, dy = path[1] - path[0]
    robot = Simulator(world, Pose(*path[0].tolist(), math.atan2(dy, dx)), settings, rng)
    odometry = Pose()
    for target in path[1:].tolist():
        while math.hypot(*(ahead := robot.pose.step_to(Pose(*target))[:2])) > 0.12:
            bearing, before = math.atan2(ahead[1], ahead[0]), robot.odometry
            robot.command(Velocity(0.5 * (abs(bearing) < 0.3), 0, 2 * bearing))
            robot.step()
            step = before.step_to(robot.odometry)
            stretch = 1 + slip * (math.cos(robot.pose.yaw) > 0.7)
            odometry = odometry.compose(step._replace(x=stretch * step.x))
            if scan := robot.due_scan():
                truth.append(robot.pose)
                yield scan, odometry
