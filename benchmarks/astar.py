"""A* on the MovingAI scenarios: is every length optimal, and how fast is it beside scikit-image?

Both searches are set up once for a map, outside the timing, and both return the path. The peer,
MCP_Geometric, stops at the goal. It cuts corners, so its lengths are not compared.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from skimage.graph import MCP_Geometric

from grid_core.geometry import Bools, Floats
from grid_navigation.planning.astar import BLOCKED, AStar
from harness import data_folder, print_table

TOLERANCE = 0.01  # cells; some of the files round their lengths


def read_map(path: Path) -> Bools:
    return np.array([list(line) for line in path.read_text().splitlines()[4:]]) == "."


def read_scenarios(path: Path) -> Floats:
    """Return rows of the start's x and y, the goal's x and y, and the optimal length."""
    return np.loadtxt(path, skiprows=1, usecols=range(4, 9), delimiter="\t")


def is_optimal(free: Bools, path: np.ndarray | None, scenario: Floats) -> bool:
    """Check the ends, each step and the length."""
    if path is None or [*path[0], *path[-1]] != scenario[:4].tolist():
        return False
    (columns, rows), steps = path.T, np.diff(path, axis=0)
    cuts_no_corner = free[rows[:-1], columns[1:]].all() and free[rows[1:], columns[:-1]].all()
    is_legal = free[rows, columns].all() and (abs(steps) <= 1).all() and cuts_no_corner
    return bool(is_legal and abs(np.hypot(*steps.T).sum() - scenario[4]) <= TOLERANCE)


def measure(file: Path, sample: int) -> dict[str, float]:
    free, scenarios = read_map(file), read_scenarios(file.with_suffix(".map.scen"))
    search = AStar(np.where(free, 0, BLOCKED).astype(np.uint8))
    peer = MCP_Geometric(np.where(free, 1.0, -1.0))
    compared = set(np.random.default_rng(0).permutation(len(scenarios))[: sample or None].tolist())
    result = {"scenarios": len(scenarios), "optimal": 0, "timed": len(compared)}
    ours = theirs = 0.0
    for index, scenario in enumerate(scenarios):
        x, y, to_x, to_y = scenario[:4].astype(int).tolist()
        began = time.process_time()
        path = search.path((x, y), (to_x, to_y))
        between = time.process_time()
        if index in compared:
            peer.find_costs([(y, x)], [(to_y, to_x)])
            peer.traceback((to_y, to_x))
            ours, theirs = ours + between - began, theirs + time.process_time() - between
        result["optimal"] += is_optimal(free, path, scenario)
    return {**result, "ours": ours, "theirs": theirs}


def row(name: str, result: dict[str, float]) -> dict[str, object]:
    return {
        "Map": name,
        "Optimal": f"{result['optimal']} of {result['scenarios']}",
        "Queries timed": result["timed"],
        "gridnav (ms)": f"{1000 * result['ours'] / result['timed']:.3f}",
        "scikit-image (ms)": f"{1000 * result['theirs'] / result['timed']:.2f}",
        "Times faster": f"{result['theirs'] / result['ours']:.1f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=int, default=150, help="queries timed a map; 0 is all")
    options = parser.parse_args()
    files = sorted((data_folder("planning")).glob("*.map"))
    results = {file.stem: measure(file, options.sample) for file in files}
    total = {key: sum(each[key] for each in results.values()) for key in results[files[0].stem]}
    print_table(row(name, result) for name, result in {**results, "All": total}.items())


if __name__ == "__main__":
    main()
