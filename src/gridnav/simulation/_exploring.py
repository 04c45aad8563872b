"""A simulated robot that maps as it goes, and the truth's verdict on its map."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from grid_core import UNKNOWN, Bools, Grid, Pose
from grid_core.alignment import best_fit
from grid_core.maps._morphology import grown
from grid_core.maps.grid import centres_of, is_floor
from grid_navigation import ClearanceField, GlobalPlanner
from grid_navigation.coverage.floor import coverable, inside_polygon
from grid_navigation.exploration.settings import ExploreSettings
from grid_navigation.planning.keep_out import with_keep_out
from grid_simulation import SimulatorSettings
from grid_simulation.world.terrain import with_terrain
from gridnav.simulation.floor_setup import FloorSetup
from gridnav.simulation.in_process import MissionLog
from gridnav.simulation.scoring import true_path

_SEEN = 0.98  # of the floor
_ENOUGH_MAPPED = 0.9
_SPARE = 0.05  # m on each side, without which a gap is too narrow on a map of pixels
_NOOK = 0.25  # m beyond the robot's outline, that count as floor which it can reach
_ON_A_WALL = 0.15  # m
_AT_HOME = 0.5  # m
_FITS = 20  # rounds of pairing each mapped wall with the nearest true one
_MOST_SAMPLES = 40_000  # of the floor
_BEAMS = np.linspace(-math.pi, math.pi, 721)


@dataclass(frozen=True, eq=False)
class JudgedMap:
    """The robot's map laid over the world, where its walls fit the true ones best."""

    grid: Grid
    floor: Bools  # the world's pixels that the robot can get to, within the zone
    missed: Bools  # those of them that the map has as unknown
    stray: Bools  # the map's obstacles that are near no real one

    @staticmethod
    def of(setup: FloorSetup, log: MissionLog) -> "JudgedMap":
        """The log must hold a map."""
        made, world = log.made_map, setup.world_at(log.time)
        assert made
        is_solid, frame = ~is_floor(world.values), setup.map_frame
        faces = cKDTree(centres_of(world, *np.nonzero(is_solid & grown(~is_solid))))
        walls = centres_of(made, *np.nonzero(made.obstacles))
        for _ in range(_FITS * (len(walls) > 1 and not setup.start_map)):
            frame = best_fit(walls, faces.data[faces.query(frame.transform(walls))[1]])
        grid = Grid(made.values, made.resolution, frame.compose(made.origin))
        floor = _floor_in_reach(setup, world)
        known = Grid(grown(made.values != UNKNOWN).astype(np.int8), grid.resolution, grid.origin)
        missed, stray = floor.copy(), grid.obstacles == 1
        missed[floor] = known.values_at(centres_of(world, *np.nonzero(floor))) != 1
        gaps = faces.query(frame.transform(walls))[0]
        stray[stray] = gaps > _ON_A_WALL + world.resolution / 2
        return JudgedMap(grid, floor, missed, stray)


def judge_exploration(setup: FloorSetup, log: MissionLog) -> tuple[bool, dict[str, Any]]:
    """Return whether the building is mapped and the robot is back, and the summary's keys."""
    world, path = setup.world_at(log.time), true_path(log)
    home = math.dist(path[-1], setup.start[:2]) if len(path) else 0.0
    figures: dict[str, Any] = {"home_distance": round(home, 3), "map_frame": list(setup.map_frame)}
    figures |= {"true_area": round(_true_area(world, setup.start), 2), "mapped_area": 0.0}
    figures |= {"mapped_share": 0.0, "stray_walls": 0.0, "seen_distance": None, "seen_time": None}
    if log.made_map:
        judged = JudgedMap.of(setup, log)
        grid, walls = judged.grid, max(int(judged.grid.obstacles.sum()), 1)
        figures["mapped_area"] = round(int(is_floor(grid.values).sum()) * grid.resolution**2, 2)
        figures["mapped_share"] = round(
            1 - int(judged.missed.sum()) / max(int(judged.floor.sum()), 1), 4
        )
        figures["stray_walls"] = round(int(judged.stray.sum()) / walls, 4)
        figures |= _until_seen(setup, log, world, judged.floor)
    return figures["mapped_share"] >= _ENOUGH_MAPPED and home <= _AT_HOME, figures


def _true_area(world: Grid, start: Pose) -> float:
    labels = ndimage.label(is_floor(world.values))[0]
    x, y, _ = world.origin.step_to(start)
    own = labels[int(y / world.resolution), int(x / world.resolution)]
    return int(np.count_nonzero(labels == own)) * world.resolution**2


def _floor_in_reach(setup: FloorSetup, world: Grid) -> Bools:
    job = ExploreSettings.from_values(setup.navigator_values)
    allowed = with_terrain(world, setup.happenings)
    allowed = with_keep_out(allowed, setup.keep_out) if setup.keep_out else allowed
    radius = job.tight_radius + _SPARE
    planner = GlobalPlanner(ClearanceField.of_grid(allowed, radius), radius)
    start, floor = planner.nearest_place(setup.start, 5 * radius), is_floor(world.values)
    if start is None:
        return np.zeros_like(floor)
    nodes = coverable(planner, start, 2 * (radius + _NOOK))
    if job.zone:
        nodes &= inside_polygon(planner.field, job.zone_corners)
    floor[floor] = (
        planner.field.as_grid(nodes).values_at(centres_of(world, *np.nonzero(floor))) == 1
    )
    return floor


def _until_seen(setup: FloorSetup, log: MissionLog, world: Grid, floor: Bools) -> dict[str, float]:
    """Return the metres and seconds until a flawless lidar on the true path has seen 98%."""
    lidar = SimulatorSettings.from_values(setup.parameters["simulator"])
    unseen = centres_of(world, *np.nonzero(floor)) @ (1, 1j)
    unseen = np.random.default_rng(0).permutation(unseen)[:_MOST_SAMPLES]
    enough, driven = (
        (1 - _SEEN) * len(unseen),
        np.hypot(*np.diff(true_path(log), axis=0).T).cumsum(),
    )
    looked = -math.inf
    for (time, robot), distance in zip(log.truth[1:], driven.tolist(), strict=True):
        if time - looked >= 0.4:
            looked, sensor = time, robot.compose(lidar.lidar_mount)
            ranges = np.minimum(
                world.cast_rays(sensor, _BEAMS, lidar.lidar_max_range), lidar.lidar_max_range
            )
            ranges[abs(_BEAMS) > lidar.lidar_fov / 2] = 0
            arms = (unseen - complex(*sensor[:2])) * np.exp(-1j * sensor.yaw)
            unseen = unseen[abs(arms) > ranges[np.searchsorted(_BEAMS, np.angle(arms))]]
            if len(unseen) <= enough:
                return {"seen_distance": round(distance, 2), "seen_time": round(time, 2)}
    return {}
