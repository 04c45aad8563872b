"""CPU time and accuracy beside MRPT's particle filter. Needs Debian's mrpt-apps and mrpt-common."""

import math
import statistics
import time
from dataclasses import replace

from grid_core.geometry import Pose
from grid_localization.scan.localizer import ScanLocalizer
from grid_localization.scan.settings import ScanLocalizerSettings
from harness import print_table
from laser_logs import NAMES, Frame, Log, load_log
from mrpt import check_installed, run_mrpt, thinned


def run_gridnav(log: Log, frames: list[Frame]) -> tuple[list[float], list[float], list[Pose]]:
    """Return the CPU milliseconds of each update without and with its searches, and the poses."""
    localizer = ScanLocalizer(log.grid, ScanLocalizerSettings())
    localizer.hint(frames[0].reference)
    tracking, total, poses = [], [], []
    for frame in frames:
        scan = replace(frame.scan)  # a copy that has no points cached
        started = time.process_time()
        estimate = localizer.add_scan(scan, frame.odometry)
        tracking.append(1000 * (time.process_time() - started))
        if job := localizer.take_search():
            localizer.finish_search(job, job.run())
        total.append(1000 * (time.process_time() - started))
        poses.append(estimate.pose)
    return tracking, total, poses


def search_times(log: Log) -> list[float]:
    times = []
    for frame in (log.frames[index] for index in log.starts(40, 0)):
        localizer = ScanLocalizer(log.grid)
        started = time.process_time()
        localizer.localize(replace(frame.scan), frame.odometry)
        times.append(1000 * (time.process_time() - started))
    return times


def rmse(frames: list[Frame], poses: list[Pose]) -> float:
    pairs = zip(frames[len(frames) - len(poses) :], poses, strict=True)
    errors = [frame.reference.distance_to(pose) for frame, pose in pairs if frame.reference]
    return math.sqrt(statistics.mean(error**2 for error in errors))


def main() -> None:
    check_installed()
    rows = []
    for name in NAMES:
        log = load_log(name)
        frames = thinned(log.frames[log.starts(1, 0)[0] :])
        their_times, their_poses = run_mrpt(log.grid, frames, frames[0].reference)
        tracking, total, poses = run_gridnav(log, frames)
        theirs, ours = statistics.mean(their_times), statistics.mean(tracking)
        searches = search_times(log)
        mean, worst = statistics.mean(searches), max(searches)
        errors = rmse(frames, their_poses), rmse(frames, poses)
        rows.append(
            {
                "Log": name,
                "RMSE, MRPT and gridnav (m)": f"{errors[0]:.3f}, {errors[1]:.3f}",
                "MRPT update (ms)": f"{theirs:.2f}",
                "gridnav update (ms)": f"{ours:.2f}",
                "Ratio": f"{ours / theirs:.2f}",
                "Ratio with its searches": f"{statistics.mean(total) / theirs:.2f}",
                "Search, mean and worst (ms)": f"{mean:.0f}, {worst:.0f}",
                "In MRPT updates": f"{mean / theirs:.1f}, {worst / theirs:.1f}",
            }
        )
    print_table(rows)


if __name__ == "__main__":
    main()
