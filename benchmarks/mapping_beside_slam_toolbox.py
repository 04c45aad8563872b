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


def compare(name: str) -> dict[str, object]:
    theirs = run_slam_toolbox(load_log(name).frames)
    known = [index for index, frame in enumerate(theirs.frames) if frame.reference]
    reference = np.array([theirs.frames[index].reference[:2] for index in known])
    stamps = np.array([theirs.frames[index].scan.stamp for index in known])
    with tempfile.TemporaryDirectory() as out:
        _, seconds, megabytes = gridnav("map", "--log", log_file(name), "--out", out)
        ours = poses_at(stamps, Path(out, "poses.tum"))[:, :2]
    errors = aligned_rmse(theirs.positions[known], reference), aligned_rmse(ours, reference)
    return {
        "Log": name,
        "Poses": len(known),
        "RMSE (m)": "{:.3f}, {:.3f}".format(*errors),
        "CPU (s)": f"{theirs.seconds:.1f}, {seconds:.1f}",
        "Peak (MB)": f"{theirs.megabytes:.0f}, {megabytes:.0f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--logs", nargs="+", default=NAMES + HARD_NAMES)
    print_table(map(compare, parser.parse_args().logs))


if __name__ == "__main__":
    main()
