"""`gridnav map` beside slam_toolbox on the recorded logs. Source a ROS 2 that has slam_toolbox."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from grid_core.alignment import aligned_rmse
from harness import print_table
from laser_logs import HARD_NAMES, NAMES, load_log, log_file
from mapping_logs import gridnav, poses_at
from ros_peers import run_slam_toolbox

SLAM_SETTINGS = {
    "stock": {},
    "dense": {"minimum_travel_distance": 0.15, "minimum_travel_heading": 0.15},
}


def compare(name: str, folder: Path, cost: tuple[float, float]) -> dict[str, object]:
    counts, errors, costs = [], [], []
    for changes in SLAM_SETTINGS.values():
        theirs = run_slam_toolbox(load_log(name).frames, changes)
        known = [index for index, frame in enumerate(theirs.frames) if frame.reference]
        reference = np.array([theirs.frames[index].reference[:2] for index in known])
        counts.append(len(known))
        errors.append(aligned_rmse(theirs.positions[known], reference))
        costs.append((theirs.seconds, theirs.megabytes))
    stamps = np.array([theirs.frames[index].scan.stamp for index in known])
    errors.append(aligned_rmse(poses_at(stamps, folder / "poses.tum")[:, :2], reference))
    seconds, megabytes = zip(*costs, cost, strict=True)
    return {
        "Log": name,
        "Poses": "{}, {}".format(*counts),
        "RMSE (m)": "{:.3f}, {:.3f}, {:.3f}".format(*errors),
        "CPU (s)": "{:.1f}, {:.1f}, {:.1f}".format(*seconds),
        "Peak (MB)": "{:.0f}, {:.0f}, {:.0f}".format(*megabytes),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--logs", nargs="+", default=NAMES + HARD_NAMES)
    names = parser.parse_args().logs
    with tempfile.TemporaryDirectory() as out:
        # Before any log is loaded here, since a child's peak memory begins at its parent's.
        costs = {
            name: gridnav("map", "--log", log_file(name), "--out", Path(out, name))[1:]
            for name in names
        }
        print_table(compare(name, Path(out, name), costs[name]) for name in names)


if __name__ == "__main__":
    main()
