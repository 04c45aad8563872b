"""Plan area coverage on the Fraunhofer IPA floors, and score it with none of the planner's code.

Coverable floor is the free pixels within the tool's reach of the largest region that the robot's
centre can occupy. There are two readings of that. In the exact one the centre keeps the radius
from every blocked pixel's square. In the lenient one it keeps it only from their centres, which
also counts some floor that no path with true clearance can get to. Its ceiling is the share
of that floor which is coverable in the exact reading.
"""

import argparse
import time
from itertools import pairwise

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.spatial import cKDTree

from grid_core.geometry import Bools, Floats
from grid_core.maps.grid import FREE, OCCUPIED, Grid
from grid_navigation.coverage.planner import plan_area
from grid_navigation.planning.clearance import ClearanceField
from grid_navigation.planning.global_planner import GlobalPlanner
from harness import data_folder, print_table

PIXEL = 0.05  # m
BASELINE_PLANS = "lab_ipa", "Freiburg52_scan", "office_d"
SPEED, TURN_RATE = 0.3, 0.52  # m/s and rad/s, as in the data set's protocol
ROUNDING = 1e-9


def read_floor(name: str) -> Bools:
    """Return the free pixels, with row 0 at the bottom and a blocked rim."""
    with Image.open(data_folder("coverage") / f"{name}.png") as image:
        return np.pad(np.asarray(image.convert("L"))[::-1] > 250, 1)


def largest_region(mask: Bools) -> Bools:
    regions, _ = ndimage.label(mask)
    return regions == 1 + np.argmax(np.bincount(regions.ravel())[1:])


def coverable_exactly(free: Bools, radius: float, reach: float) -> tuple[Bools, Floats]:
    """Return the coverable pixels, and a start: the middle one of the places for the robot."""
    is_near, start = points_in_reach(free, radius, reach)
    return free & is_near[1::2, 1::2], start


def points_in_reach(free: Bools, radius: float, reach: float) -> tuple[Bools, Floats]:
    """Return the same for points that are half a pixel apart."""
    # These include the pixels' centres, and the nearest point of any square.
    points = np.ones((2 * free.shape[0] + 1, 2 * free.shape[1] + 1), bool)
    points[1::2, 1::2] = free
    clearance = ndimage.distance_transform_edt(ndimage.minimum_filter(points, 3), PIXEL / 2)
    centres = largest_region(clearance >= radius - ROUNDING)
    is_near = ndimage.distance_transform_edt(~centres, PIXEL / 2) <= reach + ROUNDING
    roomy = np.argwhere(centres & (clearance > radius + PIXEL))
    return is_near, roomy[len(roomy) // 2, ::-1] * PIXEL / 2


def coverable_leniently(free: Bools, radius: float, reach: float) -> Bools:
    centres = largest_region(ndimage.distance_transform_edt(free, PIXEL) >= radius - ROUNDING)
    return free & (ndimage.distance_transform_edt(~centres, PIXEL) <= reach + ROUNDING)


def distances_to_segment(points: Floats, start: Floats, end: Floats) -> Floats:
    step = end - start
    shares = np.clip((points - start) @ step / max(step @ step, 1e-30), 0, 1)
    return np.linalg.norm(points - start - shares[..., None] * step, axis=-1)


def short_segments(path: Floats) -> list[Floats]:
    segments = []
    for start, end in pairwise(path):
        points = np.linspace(start, end, int(np.linalg.norm(end - start)) + 2)
        segments += [points[index : index + 2] for index in range(len(points) - 1)]
    return segments


def swept(shape: tuple[int, ...], path: Floats, reach: float) -> Bools:
    """Return the pixels whose centres the tool passes over."""
    mask = np.zeros(shape, bool)
    for ends in short_segments(path):
        left, low = np.maximum((ends.min(axis=0) - reach) // PIXEL, 0).astype(int)
        right, high = ((ends.max(axis=0) + reach) // PIXEL + 1).astype(int)
        window = mask[low:high, left:right]
        centres = (np.indices(window.shape)[::-1].transpose(1, 2, 0) + (left, low) + 0.5) * PIXEL
        window |= distances_to_segment(centres, *ends) <= reach
    return mask


def least_clearance(free: Bools, path: Floats, limit: float) -> float:
    """Return the exact distance from the path to the nearest blocked square, up to `limit`.

    A segment and a square that do not meet are nearest at a corner of one or an end of the other.
    If they meet, this gives under a pixel.
    """
    squares = (np.argwhere(~free & ndimage.maximum_filter(free, 3))[:, ::-1] + 0.5) * PIXEL
    corners = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]) * PIXEL / 2
    tree, least = cKDTree(squares), limit
    for ends in short_segments(path):
        near = squares[tree.query_ball_point(ends.mean(axis=0), limit + 0.5 + PIXEL)][:, None]
        from_ends = np.linalg.norm(np.maximum(abs(near - ends) - PIXEL / 2, 0), axis=-1)
        from_corners = distances_to_segment(near + corners, *ends)
        least = min(from_ends.min(initial=least), from_corners.min(initial=least))
    return float(least)


def score(free: Bools, radius: float, tool_width: float) -> dict[str, float]:
    reach = tool_width / 2
    floor, start = coverable_exactly(free, radius, reach)
    grid = Grid(np.where(free, FREE, OCCUPIED).astype(np.int8), PIXEL)
    began = time.process_time()
    planner = GlobalPlanner(ClearanceField.of_grid(grid, radius), radius)
    path = plan_area(planner, start, tool_width).path
    seconds = time.process_time() - began
    steps = np.diff(path, axis=0) @ (1, 1j)
    covered, area = swept(free.shape, path, reach), floor.sum() * PIXEL**2
    lenient = coverable_leniently(free, radius, reach)
    return {
        "area": area,
        "covered": covered[floor].mean(),
        "lenient": covered[lenient].mean(),
        "ceiling": floor[lenient].mean(),
        "length": abs(steps).sum(),
        "ratio": abs(steps).sum() * tool_width / area,
        "turning": abs(np.angle(steps[1:] / steps[:-1])).sum(),
        "vertices": len(path),
        "clearance": least_clearance(free, path, 2 * radius),
        "seconds": seconds,
    }


def row(name: str, result: dict[str, float]) -> dict[str, object]:
    minutes = (result["length"] / SPEED + result["turning"] / TURN_RATE) / 60
    return {
        "Plan": name,
        "Coverable (m²)": f"{result['area']:.0f}",
        "Covered": f"{result['covered']:.2%}",
        "Lenient (its ceiling)": f"{result['lenient']:.2%} ({result['ceiling']:.2%})",
        "Length (m)": f"{result['length']:.0f}",
        "Ratio": f"{result['ratio']:.3f}",
        "Turning (rad)": f"{result['turning']:.0f}",
        "Vertices": result["vertices"],
        "Driving (min)": f"{minutes:.0f}",
        "Clearance (m)": f"{result['clearance']:.4f}",
        "Planning (s)": f"{result['seconds']:.2f}",
    }


def tiled(free: Bools, rows: int, columns: int) -> Bools:
    """Return copies of a floor, joined by corridors 1.5 m wide through the middle of each."""
    (box,) = ndimage.find_objects(free.astype(np.int8))
    height, width = free[box].shape
    campus = np.tile(free[box], (rows, columns))
    for middle in range(height // 2, rows * height, height):
        campus[middle - 15 : middle + 15, width // 2 : -width // 2] = True
    campus[height // 2 : -height // 2, width // 2 - 15 : width // 2 + 15] = True
    return np.pad(campus, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plans", nargs="*", help="names such as lab_ipa; default: all")
    parser.add_argument("--robot-radius", type=float, default=0.3)
    parser.add_argument("--tool-width", type=float, default=0.6)
    parser.add_argument("--scale", action="store_true", help="time a floor, and ten copies of it")
    options = parser.parse_args()
    robot = options.robot_radius, options.tool_width
    files = sorted((data_folder("coverage")).glob("*.png"))
    if options.scale:
        name = (options.plans or ["office_b_furnitures"])[0]
        one, ten = (score(tiled(read_floor(name), *size), *robot) for size in ((1, 1), (5, 2)))
        print_table([row(name, one), row("ten copies", ten)])
        area, seconds = (ten[key] / one[key] for key in ("area", "seconds"))
        print(f"{area:.1f} times the area takes {seconds:.1f} times as long")
        return
    names = options.plans or [file.stem for file in files if "segmentation" not in file.stem]
    results = {name: score(read_floor(name), *robot) for name in names}
    print_table(row(name, result) for name, result in results.items())
    for label, suffix in ("empty", ""), ("furnished", "_furnitures"):
        if all(name + suffix in results for name in BASELINE_PLANS):
            mean = np.mean([results[name + suffix]["ratio"] for name in BASELINE_PLANS])
            print(f"Mean length ratio of the baseline plans, {label}: {mean:.3f}")


if __name__ == "__main__":
    main()
