"""CPU time and accuracy beside MRPT's particle filter. Needs Debian's mrpt-apps and mrpt-common."""

import math
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

from grid_core.geometry import Pose
from grid_core.maps.grid import FREE, OCCUPIED
from grid_localization.scan.localizer import ScanLocalizer
from grid_localization.scan.settings import ScanLocalizerSettings
from harness import print_table
from laser_logs import NAMES, Frame, Log, load_log

DEMO_SETTINGS = Path("/usr/share/mrpt/config_files/pf-localization/localization_demo.ini")


def thinned(log: Log) -> list[Frame]:
    """Return the scans from the first reference on that are 0.25 m or 0.2 rad apart."""
    frames = [log.frames[log.starts(1, 0)[0]]]
    for frame in log.frames[log.starts(1, 0)[0] + 1 :]:
        x, y, yaw = frames[-1].odometry.step_to(frame.odometry)
        if math.hypot(x, y) >= 0.25 or abs(yaw) >= 0.2:
            frames.append(frame)
    return frames


def carmen_text(frames: list[Frame]) -> str:
    """MRPT centres the beams on the laser's x axis, so the laser is turned by half a step."""
    scan = frames[0].scan
    count, step = len(scan.ranges), scan.angle_increment
    lines = [
        f"PARAM laser_front_laser_resolution {math.degrees(step) * (count - 1) / count} host 0"
    ]
    for frame in frames:
        laser = frame.odometry.compose(scan.mount._replace(yaw=0 if count % 2 else -step / 2))
        numbers = [count, *frame.scan.ranges.tolist(), *laser, *frame.odometry, frame.scan.stamp]
        lines.append(f"FLASER {' '.join(map(str, numbers))} host 0")
    return "\n".join(lines) + "\n"


def run_mrpt(log: Log, frames: list[Frame], folder: Path) -> tuple[list[float], list[Pose]]:
    """Return the milliseconds that MRPT reports for each tracking update, and its positions."""
    grid, start = log.grid, frames[0].reference
    greys = np.select([grid.values == FREE, grid.values == OCCUPIED], [254, 0], 128)
    Image.fromarray(greys[::-1].astype(np.uint8)).save(folder / "map.png")
    (folder / "run.log").write_text(carmen_text(frames))
    changes = {
        "KLD_epsilon": 0.1,
        "map_file": "map.gridmap.gz",
        "rawlog_file": "run.rawlog",
        "particles_count": 2000,
        "3DSceneFrequency": -1,
        "SHOW_PROGRESS_3D_REAL_TIME": "false",
        "init_PDF_mode": 1,
        "init_PDF_min_x": start.x - 0.1,
        "init_PDF_max_x": start.x + 0.1,
        "init_PDF_min_y": start.y - 0.1,
        "init_PDF_max_y": start.y + 0.1,
    }
    settings = DEMO_SETTINGS.read_text()
    for key, value in changes.items():
        settings = re.sub(rf"^{key}\s*=.*", f"{key}={value}", settings, flags=re.MULTILINE)
    (folder / "run.ini").write_text(settings)
    px, py = (str(-corner / grid.resolution) for corner in grid.origin[:2])
    for command in (
        [
            "image2gridmap",
            "-i",
            "map.png",
            "-o",
            "map.gridmap.gz",
            "-r",
            str(grid.resolution),
            "--px",
            px,
            "--py",
            py,
        ],
        ["carmen2rawlog", "-q", "-i", "run.log", "-o", "run.rawlog"],
        ["pf-localization", "run.ini"],
    ):
        output = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    times = [float(each) for each in re.findall(r"Done in ([\d.]+)ms", output.stdout)]
    places = re.findall(r"PDF estimation: \(([-\d.]+),([-\d.]+)", output.stdout)
    return times, [Pose(float(x), float(y)) for x, y in places]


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
    localizer, times = ScanLocalizer(log.grid, ScanLocalizerSettings()), []
    for frame in (log.frames[index] for index in log.starts(40, 0)):
        localizer.restart()
        started = time.process_time()
        localizer.localize(replace(frame.scan), frame.odometry)
        times.append(1000 * (time.process_time() - started))
    return times


def rmse(frames: list[Frame], poses: list[Pose]) -> float:
    pairs = zip(frames[len(frames) - len(poses) :], poses, strict=True)
    errors = [frame.reference.distance_to(pose) for frame, pose in pairs if frame.reference]
    return math.sqrt(statistics.mean(error**2 for error in errors))


def main() -> None:
    if not (shutil.which("pf-localization") and DEMO_SETTINGS.is_file()):
        sys.exit("run: sudo apt install mrpt-apps mrpt-common")
    rows = []
    for name in NAMES:
        log = load_log(name)
        frames = thinned(log)
        with tempfile.TemporaryDirectory() as folder:
            their_times, their_poses = run_mrpt(log, frames, Path(folder))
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
