"""Drives for the mapping tests, with odometry that drifts."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import binary_dilation
from scipy.spatial import cKDTree

from grid_core.geometry import Pose
from grid_core.maps.grid import FREE, OCCUPIED, Grid, centres_of
from support.helpers import line, painted, scan_at, two_rooms

OFFICE = two_rooms()
TOUR = line((3, 3), (4.5, 3), (4.5, 8), (12.5, 8), (12.5, 3), (11, 3), step=0.12)


def drifting(path, scale=1.02, veer=0.01, start=Pose(), slip_east=0.0):
    """Return odometry for each true pose."""
    odometry = [start]
    for before, after in pairwise(path):
        x, y, yaw = before.step_to(after)
        x *= scale + slip_east * (math.cos(before.yaw) > 0.7)
        odometry.append(odometry[-1].compose(Pose(x, y, 0.97 * yaw + veer * x)))
    return odometry


def scans_along(world, path, **lidar):
    return [scan_at(world, pose, 10 + 0.2 * index, **lidar) for index, pose in enumerate(path)]


def log_of(world=OFFICE, path=TOUR, odometry=None, **lidar):
    odometry = odometry or drifting(path, start=path[0])
    return list(zip(scans_along(world, path, **lidar), odometry, strict=True))


def ring(width, height, door_spacing=None):
    """A corridor 2 m wide, whose middle runs round the rectangle from (0, 0)."""
    shape = round((height + 4) / 0.05), round((width + 4) / 0.05)
    grid = Grid(np.full(shape, OCCUPIED, np.int8), 0.05, Pose(-2, -2))
    grid = painted(grid, width / 2, height / 2, width + 2, height + 2, FREE)
    grid = painted(grid, width / 2, height / 2, width - 2, height - 2)
    for x in np.arange(4, width - 3, door_spacing) if door_spacing else ():
        grid = painted(grid, x, 0, 0.9, 2.6, FREE)
    return grid


def write_carmen(path, log):
    lines = ["PARAM robot_frontlaser_offset 0.03 host 0\n", "PARAM laser_front_laser_fov 360 h 0\n"]
    for scan, pose in log:
        ranges = np.nan_to_num(scan.ranges, nan=0, posinf=81.9).round(3).tolist()
        words = ["FLASER", len(ranges), *ranges, *pose, *pose, scan.stamp, "host", 0]
        lines.append(" ".join(map(str, words)) + "\n")
    path.write_text("".join(lines))
    return path


def wall_errors(grid, world):
    """Return how far each occupied pixel lies from the nearest face of a true wall."""
    faces = (world.obstacles == 1) & binary_dilation(world.obstacles == 0)
    tree = cKDTree(centres_of(world, *np.nonzero(faces)))
    return tree.query(centres_of(grid, *np.nonzero(grid.obstacles)))[0]


def weaving(count=200):
    """Return poses 0.1 s apart that weave along the corridor, as a lag needs turns to show."""
    poses = [Pose(5, 8, 0)]
    for index in range(count - 1):
        yaw = 0.6 * math.sin(index / 3)
        x, y, _ = poses[-1].compose(Pose(0.04))
        poses.append(Pose(x, y, yaw))
    return poses


def faulty_log(path, late=0, mount_yaw=0.0, spin=()):
    """Return scans at 10 Hz that are stamped `late` scans late, from a lidar that is turned by
    `mount_yaw` from what they say. At the indices in `spin` the wheels count 5 cm too much."""
    odometry = [path[0]]
    for index, (before, after) in enumerate(pairwise(path), 1):
        step = before.step_to(after)
        odometry.append(odometry[-1].compose(step._replace(x=step.x + 0.05 * (index in spin))))
    scans = [
        scan_at(OFFICE, pose, 10 + 0.1 * index, lidar_yaw=mount_yaw)
        for index, pose in enumerate(path[: len(path) - late], late)
    ]
    stated = [replace(scan, mount=scan.mount._replace(yaw=0.0)) for scan in scans]
    return list(zip(stated, odometry[late:], strict=True))
