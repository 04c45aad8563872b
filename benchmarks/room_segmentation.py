"""Score the rooms that are found against the ground truth of the IPA floor plans.

As in Bormann et al. (2016): recall is the mean, over the true rooms, of the largest share that one
found room holds, and precision is the same the other way round. Scraps under 100 pixels are left
out of both.
"""

import argparse
import time
from functools import partial

import numpy as np
from scipy import ndimage

from area_planning import PIXEL, read_floor
from grid_core.geometry import Ints
from grid_core.maps.grid import FREE, OCCUPIED, Grid
from grid_mapping.rooms._coarsening import Coarsening
from grid_mapping.rooms.segmentation import RoomSettings, segment
from harness import data_folder, print_table, run_all

SCRAP = 100  # pixels


def precision_and_recall(found: Ints, truth: Ints) -> tuple[float, float]:
    shared = np.zeros((found.max() + 1, truth.max() + 1))
    np.add.at(shared, (found, truth), 1)
    sizes = shared.sum(axis=1)[1:], shared.sum(axis=0)[1:]
    largest = shared[1:, 1:].max(axis=1), shared[1:, 1:].max(axis=0)
    precision, recall = (
        np.mean(part[size > SCRAP] / size[size > SCRAP])
        for part, size in zip(largest, sizes, strict=True)
    )
    return float(precision), float(recall)


def score(name: str, settings: RoomSettings | None = None, merged: int = 1) -> list[float]:
    truth, _ = ndimage.label(read_floor(f"{name}_gt_segmentation"))
    figures = []
    for suffix in ("", "_furnitures"):
        grid = Grid(np.where(read_floor(name + suffix), FREE, OCCUPIED).astype(np.int8), PIXEL)
        began = time.process_time()
        coarsening = Coarsening(grid, merged)
        found = coarsening.restored(segment(coarsening.grid, settings or RoomSettings()))
        seconds = time.process_time() - began
        figures += [100 * each for each in precision_and_recall(found, truth)]
    return [*figures, seconds]


def plan_names() -> list[str]:
    suffix = "_gt_segmentation.png"
    files = data_folder("coverage").glob(f"*{suffix}")
    return sorted(path.name.removesuffix(suffix) for path in files)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=2)
    summary = "work on squares of so many pixels a side, as on a very large map"
    parser.add_argument("--merged", type=int, choices=range(1, 5), default=1, help=summary)
    options, names = parser.parse_args(), plan_names()
    results = run_all(partial(score, merged=options.merged), names, options.jobs)
    heads = (
        "Precision (%)",
        "Recall (%)",
        "Furnished precision (%)",
        "Furnished recall (%)",
        "CPU (s)",
    )
    print_table(
        {"Plan": name} | {head: f"{value:.1f}" for head, value in zip(heads, row, strict=True)}
        for name, row in zip([*names, "Mean"], [*results, np.mean(results, axis=0)], strict=True)
    )


if __name__ == "__main__":
    main()
