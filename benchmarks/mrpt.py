"""Run MRPT's particle filter on a recorded log. Needs Debian's mrpt-apps and mrpt-common."""

import math
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from grid_core import FREE, OCCUPIED, Grid, Pose
from laser_logs import Frame

DEMO_SETTINGS = Path("/usr/share/mrpt/config_files/pf-localization/localization_demo.ini")


def check_installed() -> None:
    if not (shutil.which("pf-localization") and DEMO_SETTINGS.is_file()):
        sys.exit("run: sudo apt install mrpt-apps mrpt-common")


def thinned(frames: Sequence[Frame]) -> list[Frame]:
    """Return the scans that are 0.25 m or 0.2 rad apart."""
    kept = [frames[0]]
    for frame in frames[1:]:
        x, y, yaw = kept[-1].odometry.step_to(frame.odometry)
        if math.hypot(x, y) >= 0.25 or abs(yaw) >= 0.2:
            kept.append(frame)
    return kept


def carmen_text(frames: list[Frame]) -> str:
    """MRPT centres the beams on the laser's x axis, so the laser is turned to their middle."""
    scan = frames[0].scan
    count, step = len(scan.ranges), scan.angle_increment
    middle = Pose(yaw=scan.angle_min + step * (count - 1) / 2)
    resolution = math.degrees(step) * (count - 1) / count
    lines = [f"PARAM laser_front_laser_resolution {resolution} host 0"]
    for frame in frames:
        laser = frame.odometry.compose(scan.mount).compose(middle)
        ranges = np.where(frame.scan.hits, frame.scan.ranges, 81.91).tolist()
        numbers = [count, *ranges, *laser, *frame.odometry, frame.scan.stamp]
        lines.append(f"FLASER {' '.join(map(str, numbers))} host 0")
    return "\n".join(lines) + "\n"


def settings_text(start: Pose | None) -> str:
    """Track with 2,000 particles round a start, or search the free space with 40,000."""
    changes: dict[str, object] = {
        "KLD_epsilon": 0.1,
        "map_file": "map.gridmap.gz",
        "rawlog_file": "run.rawlog",
        "particles_count": 2000 if start else 40_000,
        "3DSceneFrequency": -1,
        "SHOW_PROGRESS_3D_REAL_TIME": "false",
        "init_PDF_mode": int(bool(start)),
    }
    for axis, middle in zip("xy", start or (0, 0), strict=False):
        reach = 0.1 if start else 1000
        changes |= {f"init_PDF_min_{axis}": middle - reach, f"init_PDF_max_{axis}": middle + reach}
    if start:
        yaw = math.degrees(start.yaw)
        heading = f"\ninit_PDF_min_phi_deg={yaw - 5}\ninit_PDF_max_phi_deg={yaw + 5}"
        changes["init_PDF_mode"] = f"1{heading}"
    text = DEMO_SETTINGS.read_text()
    for key, value in changes.items():
        text = re.sub(rf"^{key}\s*=.*", f"{key}={value}", text, flags=re.MULTILINE)
    return text


def run_mrpt(grid: Grid, frames: list[Frame], start: Pose | None) -> tuple[list[float], list[Pose]]:
    """Return the milliseconds that MRPT reports for each update, and its last poses."""
    greys = np.select([grid.values == FREE, grid.values == OCCUPIED], [254, 0], 128)
    px, py = (str(-corner / grid.resolution) for corner in grid.origin[:2])
    convert = f"image2gridmap -i map.png -o map.gridmap.gz -r {grid.resolution} --px {px} --py {py}"
    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(greys[::-1].astype(np.uint8)).save(
            Path(folder, "map.png"), compress_level=1
        )
        Path(folder, "run.log").write_text(carmen_text(frames))
        Path(folder, "run.ini").write_text(settings_text(start))
        for command in (
            convert,
            "carmen2rawlog -q -i run.log -o run.rawlog",
            "pf-localization run.ini",
        ):
            done = subprocess.run(
                command.split(), cwd=folder, capture_output=True, text=True, check=True
            )
    times = [float(each) for each in re.findall(r"Done in ([\d.]+)ms", done.stdout)]
    poses = re.findall(r"PDF estimation: \(([-\d.]+),([-\d.]+),([-\d.]+)", done.stdout)
    return times, [Pose(float(x), float(y), math.radians(float(yaw))) for x, y, yaw in poses]
