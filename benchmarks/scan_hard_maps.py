"""Tracking and global localization on other people's maps, on spoilt maps, and with no odometry."""

import argparse
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from grid_core import Confidence, Pose
from grid_localization import ScanLocalizer, ScanLocalizerSettings
from harder_maps import SPOILERS, spoilt_log
from harness import print_table, run_all
from laser_logs import HARD_NAMES, Frame, Judged, load_log, replay
from mrpt import check_installed, run_mrpt, thinned

RUN, FOUND_WITHIN = 30.0, 20.0  # m
SPOILT_NAMES = "intel", "fr079_other_day", "bham_0"


class Run(NamedTuple):
    name: str
    spoiler: str = ""
    start: int | None = None  # the frame of a start with no pose; else tracking from the first
    metres: float = math.inf
    is_mrpt: bool = False
    use_odometry: bool = True

    def frames_and_hint(self) -> tuple[list[Frame], Pose | None]:
        log = spoilt_log(self.name, self.spoiler)
        frames = log.frames[log.starts(1, 0)[0] if self.start is None else self.start :]
        frames = [frame for frame in frames if frame.travel - frames[0].travel <= self.metres]
        return frames, frames[0].reference if self.start is None else None


def judge_peer(frames: Sequence[Frame], poses: Sequence[Pose], first: float) -> list[Judged]:
    """`first` is the travel at which the run began."""
    pairs = zip(frames, poses, strict=True)
    unsure = Confidence.AMBIGUOUS  # a peer never says
    return [Judged.of(f.travel - first, f.reference, p, unsure) for f, p in pairs if f.reference]


def judge(run: Run) -> list[Judged]:
    log = spoilt_log(run.name, run.spoiler)
    frames, hint = run.frames_and_hint()
    if run.is_mrpt:
        frames, first = thinned(frames), frames[0].travel
        poses = run_mrpt(log.grid, frames, hint)[1]
        return judge_peer(frames[len(frames) - len(poses) :], poses, first)
    localizer = ScanLocalizer(log.grid, ScanLocalizerSettings(use_odometry=run.use_odometry))
    if hint:
        localizer.hint(hint)
    return list(replay(localizer, frames, math.inf))


def is_found(judged: Sequence[Judged]) -> bool:
    """It is right in time, and from then on never wrong, and right on nine scans in ten."""
    right = np.array([each.is_right for each in judged])
    after = max((index + 1 for index, each in enumerate(judged) if each.is_wrong), default=0)
    firsts = (i for i in range(after, len(judged)) if right[i] and judged[i].travel <= FOUND_WITHIN)
    return any(right[first:].mean() >= 0.9 for first in firsts)


def figures(tracking: Run, starts: int, phase: float, jobs: int) -> dict[str, float]:
    firsts = load_log(tracking.name).starts(starts, 0, phase)
    runs = [tracking, *(tracking._replace(start=first, metres=RUN) for first in firsts)]
    tracked, *searched = run_all(judge, runs, jobs)
    scans = [each for run in searched for each in run]
    return {
        "Tracking": np.mean([each.is_right for each in tracked]),
        "Tracking: sure and wrong": np.mean([each.is_sure and each.is_wrong for each in tracked]),
        "Found": sum(map(is_found, searched)),
        "Sure and wrong": np.mean([each.is_sure and each.is_wrong for each in scans]),
        "Sure and right": np.mean([each.is_sure and each.is_right for each in scans]),
    }


def shown(row: dict[str, float]) -> dict[str, object]:
    return {key: value if "ound" in key else f"{value:.1%}" for key, value in row.items()}


def real_maps(options: argparse.Namespace) -> None:
    rows = {}
    for name in HARD_NAMES:
        rows[name] = figures(Run(name), 10, options.phase, options.jobs)
        if options.mrpt:
            theirs = figures(Run(name, is_mrpt=True), 10, options.phase, options.jobs)
            rows[name] |= {"MRPT: tracking": theirs["Tracking"], "MRPT: found": theirs["Found"]}
    columns = {key: [row[key] for row in rows.values()] for key in rows[name]}
    rows["All"] = {key: (sum if "ound" in key else np.mean)(each) for key, each in columns.items()}
    print_table({"Case": name} | shown(row) for name, row in rows.items())


def spoilt_maps(options: argparse.Namespace) -> None:
    runs = [Run(name, spoiler, metres=120) for spoiler in SPOILERS for name in SPOILT_NAMES]
    rows = [shown(figures(run, 5, options.phase, options.jobs)) for run in runs]
    print_table({"Map": r.spoiler, "Log": r.name} | row for r, row in zip(runs, rows, strict=True))


def no_odometry(options: argparse.Namespace) -> None:
    runs = [Run(name, start=0, use_odometry=False) for name in ("fr079", "fr101")]
    errors = [np.array([j.error for j in each]) for each in run_all(judge, runs, options.jobs)]
    print_table(
        {
            "Log": run.name,
            "Within 0.3 m": f"{np.mean(each <= 0.3):.1%}",
            "RMSE (m)": f"{np.sqrt(np.mean(each**2)):.3f}",
        }
        for run, each in zip(runs, errors, strict=True)
    )


def main() -> None:
    parts = {"real": real_maps, "spoilt": spoilt_maps, "no-odometry": no_odometry}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--mrpt", action="store_true", help="run MRPT on the real maps too")
    parser.add_argument("--phase", type=float, default=0.0, help="0 to 1: shifts all the starts")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    if options.mrpt:
        check_installed()
    for name in [options.only] if options.only else parts:
        parts[name](options)


if __name__ == "__main__":
    main()
