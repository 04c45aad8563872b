"""`gridnav map` on the recorded laser logs: accuracy, speed, memory, and the chain that follows."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from grid_core.alignment import aligned_rmse
from grid_core.formats.logs.tum import read_tum
from grid_core.geometry import Floats
from grid_core.pose_arrays import steps_between
from harness import data_folder, print_table, run_all
from laser_logs import NAMES, load_log

ROBOT_RADIUS = "0.2"
METHODS = [
    ("--method graph", 0),
    ("--no-odometry", 0),
    ("--method scans", 0),
    *(("--method particles", seed) for seed in range(3)),
]


def gridnav(*arguments: object) -> tuple[str, float, float]:
    """Run the command on one core. Return what it printed, its CPU seconds and its peak MB."""
    command = [sys.executable, "-m", "gridnav", *map(str, arguments)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment)
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, output
    return output, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def poses_at(stamps: Floats, path: Path) -> Floats:
    table = np.array([(stamp, *pose) for stamp, pose in read_tum(path)])
    rows = np.searchsorted(table[:, 0], stamps - 0.001)
    assert abs(table[rows, 0] - stamps).max() < 0.001
    return table[rows, 1:]


def relation_errors(path: Path) -> tuple[float, float]:
    """Return the mean errors on the intel relations, in metres and degrees."""
    table = np.loadtxt(data_folder("laser") / "intel" / "relations.txt")
    steps = steps_between(poses_at(table[:, 0], path), poses_at(table[:, 1], path))
    errors = steps_between(table[:, [2, 3, 7]], steps)
    return float(np.hypot(*errors[:, :2].T).mean()), float(np.degrees(abs(errors[:, 2]).mean()))


def chain(name: str, out: Path) -> dict[str, object]:
    folder = data_folder("laser") / name
    log, poses = next(folder.glob("run.clf*")), out / "poses.tum"
    _, seconds, megabytes = gridnav("map", "--log", log, "--out", out)
    stamps, reference = np.split(np.loadtxt(folder / "reference.tum")[:, :3], [1], axis=1)
    mapped = poses_at(stamps[:, 0], poses)[:, :2]
    gridnav("localize", "--map", out / "map.yaml", "--log", log, "--out", out / "localized.tum")
    gaps = np.hypot(*(poses_at(stamps[:, 0], out / "localized.tum")[:, :2] - mapped).T)
    start = "--start", *mapped[0], "--robot-radius", ROBOT_RADIUS
    plan, *_ = gridnav(
        "plan", "cover", "--map", out / "map.yaml", *start, "--out", out / "path.csv"
    )
    return {
        "Log": name,
        "RMSE (m)": f"{aligned_rmse(mapped, reference):.3f}",
        "Relations": "{:.3f} m, {:.2f}°".format(*relation_errors(poses)) if name == "intel" else "",
        "Times real time": round(np.ptp(np.loadtxt(poses)[:, 0]) / seconds),
        "Peak (MB)": round(megabytes),
        "Localized within 0.2 m (%)": f"{100 * np.mean(gaps < 0.2):.1f}",
        "Planned": plan.split("covers ")[1].split(" within")[0].replace("^2", "²"),
    }


def ten_times(name: str, out: Path) -> dict[str, object]:
    """Play the log there and back five times, so that the robot never jumps."""
    frames = load_log(name).frames
    period = (frames[-1].scan.stamp - frames[0].scan.stamp) / len(frames)
    played, log = (frames + frames[::-1]) * 5, out / "long.clf"
    with log.open("w") as file:
        print("PARAM robot_frontlaser_offset", frames[0].scan.mount.x, "host 0", file=file)
        for index, frame in enumerate(played):
            ranges, pose = frame.scan.ranges.tolist(), frame.odometry
            print("FLASER", len(ranges), *ranges, *pose, *pose, index * period, "host 0", file=file)
    _, seconds, megabytes = gridnav("map", "--log", log, "--out", out / "long")
    known = [index for index, frame in enumerate(played) if frame.reference]
    reference = np.array([played[index].reference[:2] for index in known])
    mapped = np.loadtxt(out / "long" / "poses.tum")[known, 1:3]
    return {
        "Log": f"{name}, {len(played)} scans",
        "RMSE (m)": f"{aligned_rmse(mapped, reference):.3f}",
        "Times real time": round(len(played) * period / seconds),
        "Peak (MB)": round(megabytes),
    }


def method(case: tuple[str, str, int]) -> dict[str, object]:
    name, flags, seed = case
    folder = data_folder("laser") / name
    stamps, reference = np.split(np.loadtxt(folder / "reference.tum")[:, :3], [1], axis=1)
    with tempfile.TemporaryDirectory() as scratch:
        out, log = Path(scratch), next(folder.glob("run.clf*"))
        (out / "params.yaml").write_text(f"mapper: {{ros__parameters: {{seed: {seed}}}}}")
        given = "--log", log, "--out", out, "--params", out / "params.yaml"
        _, seconds, megabytes = gridnav("map", *given, *flags.split())
        mapped = poses_at(stamps[:, 0], out / "poses.tum")[:, :2]
        speed = np.ptp(np.loadtxt(out / "poses.tum")[:, 0]) / seconds
    return {
        "Log": name,
        "Flags": f"`{flags}`" + f", seed {seed}" * ("particles" in flags),
        "RMSE (m)": f"{aligned_rmse(mapped, reference):.3f}",
        "Times real time": round(speed),
        "Peak (MB)": round(megabytes),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["chain", "long", "methods"])
    parser.add_argument("--out", type=Path, help="a folder that keeps the maps")
    options = parser.parse_args()
    if options.part == "methods":
        cases = [(name, flags, seed) for name in NAMES for flags, seed in METHODS]
        print_table(run_all(method, cases, 2))
        return
    with tempfile.TemporaryDirectory() as scratch:
        folders = {name: (options.out or Path(scratch)) / name for name in NAMES}
        for folder in folders.values():
            folder.mkdir(parents=True, exist_ok=True)
        work = chain if options.part == "chain" else ten_times
        print_table([work(name, folder) for name, folder in folders.items()])


if __name__ == "__main__":
    main()
