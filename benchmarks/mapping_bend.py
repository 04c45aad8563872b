"""How much a long, open-ended drive bends with a flawed lidar, with and without the wall prior.

The first two worlds have square walls. The others have none, or walls that are only nearly so.
"""

import argparse
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from grid_core import FREE, OCCUPIED, Floats, Grid, Pose, Scan
from grid_core.alignment import aligned_rmse
from grid_mapping import MapperSettings, map_log
from harness import print_table, run_all
from mapping_worlds import PIXEL, drive

LENGTH = 100.0  # m
ALONG = np.arange(0, LENGTH, PIXEL / 2)
# The heading of the middle line, and half the width:
WORLDS = {
    "Corridor": (0 * ALONG, 1.2),
    "Hall with pillars": (0 * ALONG, 10.0),
    "Curve of 50 m radius": (ALONG / 50, 1.2),
    "Curve of 200 m radius": (ALONG / 200, 1.2),
    "Kinks of 2° every 20 m": (math.radians(2) * (ALONG // 20), 1.2),
    "Winding": (0.5 * np.sin(ALONG / 6), 1.5),
}


def bearings(scan: Scan) -> Floats:
    return scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))


FLAWS: dict[str, Callable[[Scan], Scan]] = {
    "None": lambda s: s,
    "3 cm long": lambda s: replace(s, ranges=s.ranges + 0.03),
    "Angles 0.5% wide": lambda s: replace(
        s, angle_min=1.005 * s.angle_min, angle_increment=1.005 * s.angle_increment
    ),
    "1% long on the left": lambda s: replace(s, ranges=s.ranges * (1 + 0.01 * np.sin(bearings(s)))),
}


def world_along(headings: Floats, half: float, rng: np.random.Generator) -> tuple[Grid, Floats]:
    """Return a passage with doors or pillars, and a path through it that keeps to one side."""
    ways = np.exp(1j * headings)
    line = np.cumsum(ways) * PIXEL / 2
    points = np.column_stack([line.real, line.imag])
    low, high = points.min(axis=0) - half - 1, points.max(axis=0) + half + 1
    pixels = np.stack(np.meshgrid(*map(np.arange, low + PIXEL / 2, high, (PIXEL,) * 2)), axis=-1)
    nearest = cKDTree(points[::8]).query(pixels, distance_upper_bound=half + 1)[1] * 8
    is_near, nearest = nearest < len(line), nearest.clip(max=len(line) - 1)
    local = (pixels @ (1, 1j) - line[nearest]) / ways[nearest]
    along, aside = ALONG[nearest] + local.real, local.imag
    free = (abs(aside) < half) & ~((along % 8 < 0.5) & (abs(abs(aside) - 4) < 0.25))
    for side in (-1, 1):
        for door in np.cumsum(rng.uniform(3, 9, 30)):
            free |= (abs(along - door) < 0.45) & (abs(aside - side * half) < 0.25)
    free &= is_near & (along > 0) & (along < LENGTH)
    path = (line + 1j * ways * 0.6 * half)[80:-80:40]
    grid = Grid(np.where(free, FREE, OCCUPIED).astype(np.int8), PIXEL, Pose(*low))
    return grid, np.column_stack([path.real, path.imag])


def run(case: tuple[str, float]) -> dict[str, object]:
    name, fov = case
    rng, truth = np.random.default_rng(0), []
    lidar = {"lidar_fov": fov, "lidar_max_range": 15, "lidar_rate": 5}
    log = list(drive(*world_along(*WORLDS[name], rng), rng, truth, **lidar))
    row: dict[str, object] = {"World": name, "Lidar": f"{math.degrees(fov):.0f}°"}
    for flaw, spoil in FLAWS.items():
        spoilt = [(spoil(scan), odometry) for scan, odometry in log]
        maps = (map_log(spoilt, MapperSettings(straighten_walls=on)) for on in (False, True))
        errors = (aligned_rmse(each.poses[:, :2], np.array(truth)[:, :2]) for each in maps)
        row[flaw] = "{:.2f}, {:.2f}".format(*errors)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=2)
    cases = [(name, fov) for name in WORLDS for fov in (math.pi, math.tau)]
    print_table(run_all(run, cases, parser.parse_args().jobs))


if __name__ == "__main__":
    main()
