"""Time and peak memory of `gridnav localize`, on a very large map and on a very long log."""

import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from grid_core.formats.maps.nav2_map import save_nav2_map
from grid_core.geometry import Pose
from grid_core.maps.grid import FREE, OCCUPIED, Grid
from harness import data_folder, print_table, run_all

PLACE = Pose(143.3, 71.2, 0.7)


def large_building(side: int = 4000) -> Grid:
    """Draw a square of 0.05 m pixels: rooms of 4 to 12 m, with doors and furniture."""
    rng = np.random.default_rng(0)
    values = np.full((side, side), FREE, np.int8)

    def cuts() -> list[tuple[int, int]]:
        edges = np.cumsum([0, *rng.integers(80, 240, 50)])
        return list(zip(edges[edges < side].tolist(), edges[1:].tolist(), strict=False))

    for bottom, top in cuts():
        for left, right in cuts():
            room = values[bottom:top, left:right]
            room[:3] = room[:, :3] = OCCUPIED
            row, column = rng.integers(10, 55, 2)
            room[:3, column : column + 20] = room[row : row + 20, :3] = FREE
            for row, column, height, width in rng.integers(
                (10, 10, 6, 6), (220, 220, 25, 25), (6, 4)
            ):
                room[row : row + height, column : column + width] = OCCUPIED
    row, column = round(PLACE.y / 0.05), round(PLACE.x / 0.05)
    values[row - 8 : row + 8, column - 8 : column + 8] = FREE
    return Grid(values, 0.05)


def write_inputs(folder: Path) -> None:
    grid = large_building()
    save_nav2_map(grid, folder / "large.yaml")
    ranges = grid.cast_rays(PLACE, np.radians(np.arange(-90, 90, 0.5)), 30).clip(max=81.9)
    (folder / "one.clf").write_text(
        f"FLASER 360 {' '.join(map(str, ranges))} 0 0 0 0 0 0 1 host 1\n"
    )
    log = (data_folder("laser") / "fr079" / "run.clf.gz").read_bytes()
    (folder / "long.clf.gz").write_bytes(log * 10)


def measure(what: str, map_file: Path, log: Path, out: Path) -> dict[str, object]:
    command = [sys.executable, "-m", "gridnav", "localize", "--map", map_file, "--log", log]
    started = time.monotonic()
    process = subprocess.Popen([*command, "--out", out], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{what} failed")
    return {
        "What": what,
        "Scans": len(out.read_text().splitlines()),
        "Whole command (s)": f"{time.monotonic() - started:.1f}",
        "Peak memory (MB)": round(usage.ru_maxrss * 1.024 / 1000),
    }


def main() -> None:
    fr079 = data_folder("laser") / "fr079"
    with tempfile.TemporaryDirectory() as name:
        folder, out = Path(name), Path(name) / "poses.tum"
        run_all(write_inputs, [folder], jobs=1)  # elsewhere, or its memory would count as theirs
        rows = [measure("First fix on 200 x 200 m", folder / "large.yaml", folder / "one.clf", out)]
        error = math.dist(np.loadtxt(out)[1:3], PLACE[:2])
        rows.append(measure("fr079", fr079 / "map.yaml", fr079 / "run.clf.gz", out))
        rows.append(
            measure("fr079 ten times over", fr079 / "map.yaml", folder / "long.clf.gz", out)
        )
    print_table(rows)
    print(f"The first fix is {error:.2f} m from the truth.")


if __name__ == "__main__":
    main()
