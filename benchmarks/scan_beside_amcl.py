"""The scan localizer beside the real AMCL on the recorded logs. Source a ROS 2 that has Nav2."""

import argparse
import math

import numpy as np

from harness import print_table, run_all
from laser_logs import HARD_NAMES, NAMES, Judged, load_log
from ros_peers import run_amcl
from scan_hard_maps import RUN, Run, is_found, judge, judge_peer

_THOROUGH = {
    "max_particles": 10_000,  # its resampling takes time as the square of this
    "max_beams": 180,
    "update_min_d": 0.1,
    "update_min_a": 0.1,
    "z_hit": 0.95,
    "z_rand": 0.05,
}
AMCL_SETTINGS = {
    "stock": {},
    "thorough": _THOROUGH,
    "trusting": _THOROUGH | {f"alpha{number}": 0.02 for number in range(1, 6)},
}


def judge_one(case: tuple[str, Run]) -> list[Judged]:
    who, run = case
    if who == "gridnav":
        return judge(run)
    frames, hint = run.frames_and_hint()
    poses = run_amcl(load_log(run.name).grid, frames, hint, AMCL_SETTINGS[who])
    return judge_peer(frames, poses, frames[0].travel)


def compare(name: str, jobs: int) -> dict[str, object]:
    runs = [Run(name), *(Run(name, start=at, metres=RUN) for at in load_log(name).starts(10, 0))]
    everyone = [*AMCL_SETTINGS, "gridnav"]
    judged = run_all(judge_one, [(who, run) for who in everyone for run in runs], jobs)
    columns: dict[str, list[str]] = {"Tracking": [], "RMSE (m)": [], "Found, of 10": []}
    for first in range(0, len(judged), len(runs)):
        tracked, *searched = judged[first : first + len(runs)]
        columns["Tracking"].append(f"{np.mean([each.is_right for each in tracked]):.0%}")
        columns["RMSE (m)"].append(f"{math.sqrt(np.mean([each.error**2 for each in tracked])):.3f}")
        columns["Found, of 10"].append(str(sum(map(is_found, searched))))
    return {"Log": name} | {title: ", ".join(cells) for title, cells in columns.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--logs", nargs="+", default=NAMES + HARD_NAMES)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    print_table(compare(name, options.jobs) for name in options.logs)


if __name__ == "__main__":
    main()
