"""Continuing maps: our own from half a log, other people's, and those of other buildings."""

import argparse
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from grid_core import Floats, Grid, InputError, Pose
from grid_core.alignment import best_fit
from grid_core.maps._morphology import grown
from grid_core.maps.grid import centres_of, is_floor
from grid_mapping import MapperSettings, map_log
from grid_mapping.log_mapping import MappedLog
from grid_mapping.upkeep._update import changes
from harness import print_table, run_all
from laser_logs import HARD_NAMES, NAMES, Frame, load_log

ELSEWHERE = Pose(31.0, -17.0, 2.0)  # so that odometry says nothing of the start


def mapped(frames: list[Frame], old: Grid | None = None) -> MappedLog:
    shift = ELSEWHERE if old else Pose()
    return map_log([(f.scan, shift.compose(f.odometry)) for f in frames], start_map=old)


def beside_reference(frames: list[Frame], result: MappedLog) -> tuple[Floats, Floats]:
    known = [index for index, frame in enumerate(frames) if frame.reference]
    return result.poses[known, :2], np.array([frames[index].reference[:2] for index in known])


def rms(gaps: Floats) -> str:
    return f"{np.sqrt((gaps**2).sum(axis=1).mean()):.3f}"


def halves(case: tuple[str, bool]) -> dict[str, object]:
    """The overlap is the second half's walls, drawn alone, where the first half had a map."""
    name, is_reversed = case
    frames = load_log(name).frames
    first, second = [frames[: len(frames) // 2], frames[len(frames) // 2 :]][:: 1 - 2 * is_reversed]
    old = mapped(first)
    new = mapped(second, old.grid)
    given = [(stamp, Pose(*pose)) for stamp, pose in zip(new.stamps, new.poses, strict=True)]
    alone = map_log([(f.scan, f.odometry) for f in second], MapperSettings(), given).grid
    walls = centres_of(alone, *np.nonzero(alone.obstacles))
    known = replace(old.grid, values=grown(is_floor(old.grid.values)).astype(np.int8))
    walls = walls[known.values_at(walls) == 1]
    gaps = cKDTree(centres_of(old.grid, *np.nonzero(old.grid.obstacles))).query(walls)[0]
    own, reference = beside_reference(second, new)
    return {
        "Log": name,
        "Begun with": "second half" if is_reversed else "first half",
        "Overlap: mean gap (m)": f"{gaps.mean():.3f}",
        "Within 0.1 m": f"{np.mean(gaps <= 0.1001):.1%}",
        "RMSE in the old frame (m)": rms(
            best_fit(*beside_reference(first, old)).transform(own) - reference
        ),
        "New floor (m²)": round(changes(old.grid, new.grid)[2].sum() * old.grid.resolution**2),
    }


def foreign(case: tuple[str, str]) -> dict[str, object]:
    drive, building = case
    frames, old = load_log(drive).frames, load_log(building).grid
    row = {"Drive": drive, "Map": building}
    try:
        new = mapped(frames if drive == building else frames[:1200], old)
    except InputError as error:
        return row | {"Outcome": f"refused: {str(error).rpartition(': ')[2]}"}
    come, gone, _ = (mask.sum() * old.resolution**2 for mask in changes(old, new.grid))
    error = rms(np.subtract(*beside_reference(frames[: len(new.poses)], new)))
    return row | {"Outcome": f"RMSE {error} m; {come:.1f} m² new, {gone:.1f} m² gone"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["halves", "own", "wrong"])
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    logs = *NAMES, "wean_1", "uji_B", "bham_0"
    work, cases = {
        "halves": (halves, [(name, way) for name in NAMES for way in (False, True)]),
        "own": (foreign, [(name, name) for name in (*NAMES, *HARD_NAMES)]),
        "wrong": (foreign, [(drive, name) for drive in logs for name in logs if name != drive]),
    }[options.part]
    print_table(run_all(work, cases, options.jobs))


if __name__ == "__main__":
    main()
