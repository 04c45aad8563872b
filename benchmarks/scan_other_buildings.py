"""Global localization and kidnapping with a simulated lidar, on maps that other people made."""

import math
import statistics
import warnings
from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy import ndimage

from grid_core.errors import InputWarning
from grid_core.formats.maps.loading import load_grid
from grid_core.geometry import Floats, Pose, Velocity
from grid_core.maps.grid import FREE, Grid
from grid_localization.scan.localizer import ScanLocalizer
from grid_localization.scan.settings import ScanLocalizerSettings
from grid_simulation.simulator import Simulator, SimulatorSettings
from harness import data_folder, print_table, run_all
from laser_logs import STAY_FOR, Frame, Judged, converged_after, replay, spliced

MAPS = (
    "arena_palette/map",
    "aws_hospital/hospital",
    "aws_small_house/map",
    "camel_slam_toolbox/slam_toolbox_sync_map",
    "car_cartographer/cartographer_map",
    "fetch/3_1_16_localization",
    "gimp_floorplan/floorplan.map",
    "grupp_rotated/dummy_map_rot",
    "mit_basement/basement_fixed.map",
    "nav2/depot",
    "nav2_benchmark/100by100_10",
    "tb3_house/turtlebot3_house",
    "willow/willow-2010-02-18-0.10",
)
STARTS = 6
ROBOT = SimulatorSettings(lidar_rate=5, lidar_max_range=12, lidar_noise=0.02, time_step=0.2)


@cache
def building(name: str) -> tuple[Grid, Floats]:
    """Return a map, and the free places near its walls where a robot fits."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        grid = load_grid(data_folder("maps") / f"{name}.yaml")
    room = ndimage.distance_transform_edt(grid.obstacles == 0) * grid.resolution
    pixels = np.argwhere((grid.values == FREE) & (room > 0.4) & (room < 2))[:, ::-1]
    return grid, grid.origin.transform((pixels + 0.5) * grid.resolution)


def wander(name: str, rng: np.random.Generator, metres: float) -> Iterator[Frame]:
    """Start somewhere indoors, drive straight on, and turn away from walls and open country."""
    grid, places = building(name)
    tries = [Pose(*rng.choice(places), rng.uniform(-3, 3)) for _ in range(8)]
    robots = [Simulator(grid, start, ROBOT, rng) for start in tries]
    robot = max(robots, key=lambda each: each.scan().hits.mean())  # the most enclosed
    travel, turn = 0.0, 1.0
    while travel <= metres and robot.time < 6 * metres:
        scan = robot.scan()
        yield Frame(scan, robot.odometry, robot.pose, travel)
        ahead = grid.cast_rays(robot.pose, np.linspace(-0.5, 0.5, 15), ROBOT.lidar_max_range)
        is_blocked = ahead.min() < 0.6 or np.isinf(ahead).mean() > 0.7
        turn = turn if is_blocked else rng.choice((-1.0, 1.0))
        robot.command(Velocity(turn=turn) if is_blocked else Velocity(0.5))
        before = robot.pose
        robot.step()
        travel += before.distance_to(robot.pose)


def run_trial(case: tuple[str, int]) -> tuple[list[Judged], list[Judged]]:
    name, seed = case
    rng = np.random.default_rng(seed)
    localizer = ScanLocalizer(building(name)[0], ScanLocalizerSettings())
    first = list(wander(name, rng, 10 + STAY_FOR))
    second = spliced(list(wander(name, rng, 10 + STAY_FOR)), first[-1])
    return list(replay(localizer, first, math.inf)), list(replay(localizer, second, math.inf))


def successes(runs: list[list[Judged]]) -> str:
    metres = [each for run in runs if (each := converged_after(run, 10)) is not None]
    return f"{len(metres)} of {len(runs)}; median {statistics.median(metres or [math.nan]):.1f} m"


def main() -> None:
    rows = []
    for name in MAPS:
        starts, kidnaps = map(
            list, zip(*run_all(run_trial, [(name, s) for s in range(STARTS)], 2), strict=True)
        )
        counted = [each for run in starts for each in run]
        counted += [each for run in kidnaps for each in run if each.travel > 1]
        errors = [each.error**2 for each in counted if each.is_sure and each.is_right]
        wrongly_sure = np.mean([each.is_sure and each.error > 0.5 for each in counted])
        rows.append(
            {
                "Map": name.split("/")[0],
                "Global": successes(starts),
                "Kidnap": successes(kidnaps),
                "`localized`": f"{np.mean([each.is_sure for each in counted]):.0%}",
                "RMSE then (m)": f"{math.sqrt(statistics.mean(errors or [math.nan])):.3f}",
                "`localized` but 0.5 m off": f"{wrongly_sure:.2%}",
            }
        )
    print_table(rows)


if __name__ == "__main__":
    main()
