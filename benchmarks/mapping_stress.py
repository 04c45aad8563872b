"""Laser SLAM on ring corridors, on other buildings, and on the real logs made worse."""

import argparse
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from area_planning import read_floor
from grid_core.alignment import aligned_rmse
from grid_core.base.odometry_history import OdometryHistory
from grid_core.formats.maps.loading import load_grid
from grid_core.formats.maps.nav2_map import save_nav2_map
from grid_core.geometry import Floats, Pose
from grid_core.maps.grid import FREE, OCCUPIED, Grid, centres_of
from grid_core.pose_arrays import steps_between
from grid_core.sensors.scan import Scan
from grid_mapping.log_mapping import map_log
from grid_mapping.settings import MapperSettings
from grid_navigation.planning.clearance import ClearanceField
from grid_navigation.planning.global_planner import GlobalPlanner
from gridnav.bundled import find_map
from harness import print_table, run_all
from laser_logs import NAMES, Frame, load_log
from mapping_worlds import PIXEL, drive, once_round, ring_corridor
from scan_other_buildings import building

PLANS = "office_b", "office_d_furnitures", "NLB", "lab_f_scan_furnitures", "Freiburg101_scan"
MAPS = "aws_hospital/hospital", "mit_basement/basement_fixed.map", "nav2/depot"
BUNDLED = "hospital", "warren", "pinwheel"
LIDARS = {
    "360°, 8 m": {},
    "180°, 5 m, 3 cm noise": {"lidar_fov": math.pi, "lidar_max_range": 5, "lidar_noise": 0.03},
}
HARMS = "backwards", "5 m range", "45 beams", "noisy odometry", "odometry jumps"
FAULTS = "0.2 s late", "half a turn", "quarter turn", "upside down", "no odometry"
Drive = tuple[list[tuple[Scan, Pose]], Floats]  # the truth has NaN where it is not known


def ring(doors: str, start: float, slip: float, seed: int) -> Drive:
    rng, truth = np.random.default_rng(seed), []
    log = list(drive(ring_corridor(doors, rng), once_round(start, 10), rng, truth, slip))
    return log, np.array(truth)


def tour(name: str, lidar: str) -> Drive:
    """Drive to eight random places, and back to the start."""
    if name in PLANS:
        world = Grid(np.where(read_floor(name), FREE, OCCUPIED).astype(np.int8), PIXEL)
    else:
        world = building(name)[0] if name in MAPS else load_grid(find_map(name))
    rng, truth = np.random.default_rng(0), []
    planner = GlobalPlanner(ClearanceField.of_grid(world, 0.3), 0.3)
    floor = centres_of(world, *np.nonzero(world.values == FREE))
    starts = [planner.nearest_place(point, 5.0) for point in rng.choice(floor, 5)]
    reachable = max((planner.reachable(each) for each in starts if each is not None), key=np.sum)
    stops = planner.field.to_map(rng.choice(np.argwhere(reachable)[:, ::-1], 9))
    path = np.vstack(
        [planner.route(a, b)[:-1] for a, b in zip(stops, np.roll(stops, -1, axis=0), strict=True)]
    )
    log = list(drive(world, np.vstack([path, stops[0]]), rng, truth, **LIDARS[lidar]))
    return log, np.array(truth)


def harmed(name: str, harm: str) -> Drive:
    frames = load_log(name).frames[:: -1 if harm == "backwards" else 1]
    truth = [frame.reference or (math.nan,) * 3 for frame in frames]
    scans = [frame.scan for frame in frames]
    if harm == "5 m range":
        scans = [replace(scan, range_max=5.0) for scan in scans]
    if harm == "45 beams":
        skip = len(scans[0].ranges) // 45
        scans = [
            replace(s, ranges=s.ranges[::skip], angle_increment=skip * s.angle_increment)
            for s in scans
        ]
    return list(zip(scans, harmed_odometry(frames, harm), strict=True)), np.array(truth)


def faulty(name: str, fault: str) -> Drive:
    """Misstate a real log's stamps or its lidar's mount, or take its odometry away."""
    frames = load_log(name).frames
    truth = np.array([frame.reference or (math.nan,) * 3 for frame in frames])
    scans, odometry = [frame.scan for frame in frames], [frame.odometry for frame in frames]
    if fault == "0.2 s late":
        wheels = OdometryHistory()
        for frame in frames:
            wheels.add(frame.scan.stamp, frame.odometry)
        scans = [replace(scan, stamp=scan.stamp + 0.2) for scan in scans]
        odometry = [wheels.at(scan.stamp) for scan in scans]
    if turn := {"half a turn": math.pi, "quarter turn": math.pi / 2}.get(fault):
        scans = [replace(scan, mount=scan.mount._replace(yaw=turn)) for scan in scans]
    if fault == "upside down":
        scans = [
            replace(s, angle_min=-s.angle_min, angle_increment=-s.angle_increment) for s in scans
        ]
    if fault == "no odometry":
        odometry = [Pose()] * len(scans)
    return list(zip(scans, odometry, strict=True)), truth


def harmed_odometry(frames: list[Frame], harm: str) -> Iterator[Pose]:
    rng, pose = np.random.default_rng(0), Pose()
    for index, frame in enumerate(frames):
        step = frames[max(index - 1, 0)].odometry.step_to(frame.odometry)
        if harm == "noisy odometry":
            step = Pose(
                *(
                    np.multiply(step, (1.08, 1.08, 0.9))
                    + 0.07 * math.sqrt(math.hypot(*step)) * rng.normal(size=3)
                )
            )
        if harm == "odometry jumps" and index % (len(frames) // 8) == 100:
            step = step.compose(Pose(*rng.choice((-1, 1), 3) * (0.6, 0.4, 0.7)))
        yield (pose := pose.compose(step))


def worst_revisit(poses: Floats, truth: Floats) -> float:
    """Return how far apart the map puts two passes through one place, which doubles walls."""
    poses, truth = (each[:: len(truth) // 1500 + 1] for each in (poses, truth))
    pairs = np.nonzero(np.linalg.norm(truth[:, None, :2] - truth[:, :2], axis=-1) < 0.5)
    mapped, real = (steps_between(each[pairs[0]], each[pairs[1]]) for each in (poses, truth))
    return float(np.hypot(*(mapped - real)[:, :2].T).max())


def run(case: tuple) -> dict[str, object]:
    out, make, *arguments = case
    log, truth = make(*arguments)
    began = time.process_time()
    result = map_log(log, MapperSettings(use_odometry="no odometry" not in arguments))
    speed = np.ptp(result.stamps) / (time.process_time() - began)
    name, known = ", ".join(map(str, arguments)), np.isfinite(truth[:, 0])
    if out:
        save_nav2_map(result.grid, out / f"{name.replace('/', '_')}.yaml")
    return {
        "Case": name,
        "RMSE (m)": f"{aligned_rmse(result.poses[known, :2], truth[known, :2]):.3f}",
        "Worst revisit (m)": f"{worst_revisit(result.poses[known], truth[known]):.2f}",
        "Times real time": round(speed),
        "Notes": "; ".join(result.notes),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["rings", "buildings", "logs", "faults"])
    parser.add_argument("--out", type=Path, help="a folder for the maps")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    cases = {
        "rings": [
            (ring, doors, start, 0.02, seed)
            for doors in ("irregular", "regular", "none")
            for start in (0.5, 40)
            for seed in (1, 2)
        ],
        "buildings": [(tour, name, lidar) for name in PLANS + MAPS + BUNDLED for lidar in LIDARS],
        "logs": [(harmed, name, harm) for name in NAMES for harm in HARMS],
        "faults": [(faulty, name, fault) for name in NAMES for fault in FAULTS],
    }[options.part]
    print_table(run_all(run, [(options.out, *case) for case in cases], options.jobs))


if __name__ == "__main__":
    main()
