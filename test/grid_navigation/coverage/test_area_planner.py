from itertools import pairwise

import numpy as np
import pytest
from PIL import Image

from grid_core.errors import InputError
from grid_core.geometry import Pose, length_of
from grid_core.maps.grid import FREE, OCCUPIED, UNKNOWN, Grid
from grid_navigation.coverage.floor import coverable, inside_polygon, sweep
from grid_navigation.coverage.planner import plan_area
from grid_navigation.planning.clearance import ClearanceField
from grid_navigation.planning.global_planner import GlobalPlanner
from grid_navigation.planning.keep_out import with_keep_out
from support.floors import PIXEL, clearance_of, flat, floor_of, pixel_centres, share_covered

START = (1.0, 1.0)
ROUNDING = 1e-6


def planner_for(grid, radius=0.3):
    return GlobalPlanner(ClearanceField.of_grid(grid, radius), radius)


def points_of(planner, mask):
    return planner.field.to_map(np.argwhere(mask)[:, ::-1])


def box_mask(planner, x, y, width, height):
    corners = [(x, y), (x + width, y), (x + width, y + height), (x, y + height)]
    return inside_polygon(planner.field, corners)


def share_along(path, yaw, box):
    """Return the share of the length inside a box that is within 2 degrees of a direction."""
    steps, middles = np.diff(path, axis=0) @ (1, 1j), (path[1:] + path[:-1]) / 2
    local = Pose(*box[:2], *box[4:]).inverse().transform(middles)
    steps = steps[((local > 0) & (local < box[2:4])).all(axis=1)]
    return abs(steps[abs(np.sin(np.angle(steps) - yaw)) < np.radians(2)]).sum() / abs(steps).sum()


@pytest.mark.parametrize(
    ("radius", "tool", "most_ratio"), [(0.3, 0.6, 1.35), (0.3, 0.25, 1.2), (0.2, 1.2, 1.5)]
)
def test_a_flat_is_covered_with_the_radius_kept(radius, tool, most_ratio):
    grid = flat()
    planner = planner_for(grid, radius)
    plan = plan_area(planner, START, tool)
    floor = points_of(planner, coverable(planner, START, tool))
    assert tuple(plan.path[0]) == START
    assert clearance_of(grid, plan.path) >= radius - ROUNDING
    assert share_covered(grid, [swath.points for swath in plan.strokes], tool, floor) > 0.993
    assert length_of(plan.path) * tool < most_ratio * len(floor) * planner.field.spacing**2


def test_swaths_lie_on_the_path_in_order_and_plans_repeat():
    planner = planner_for(flat())
    plan = plan_area(planner, START, 0.6)
    assert np.array_equal(plan.path, plan_area(planner, START, 0.6).path)
    segments = pairwise(plan.path)
    start, end = next(segments)
    for point in np.vstack([swath.points for swath in plan.strokes]):
        while length_of([start, point, end]) > length_of([start, end]) + 1e-9:
            start, end = next(segments)
    along = [swath.points for swath in plan.strokes if swath.is_wall_pass]
    assert sum(map(length_of, along)) > 25  # the rooms' walls are 33 m long
    assert np.median(planner.field.at(np.vstack(along))) < 0.35


def test_a_turned_map_is_planned_in_the_map_frame():
    grid = flat(Pose(-40, 7, 2.0))
    path = plan_area(planner_for(grid), grid.origin.transform(np.array(START)), 0.6).path
    assert clearance_of(grid, path) >= 0.3 - ROUNDING
    assert share_covered(grid, [path], 0.6) > 0.985  # the corners are out of reach


def test_each_room_gets_lanes_in_its_own_direction():
    straight, slanted = (0.2, 0.2, 10, 3.5), (12, 0.5, 10, 3.5, 0.5)
    grid = floor_of((22, 9), [straight, slanted, (10, 1.5, 2.5, 0.9)])
    path = plan_area(planner_for(grid), START, 0.6).path
    assert share_along(path, 0.0, straight) > 0.7  # across the room, it would be under 0.3
    assert share_along(path, 0.5, slanted) > 0.7


def test_the_arms_of_a_ring_corridor_are_driven_lengthwise():
    grid = floor_of((16.4, 16.4), [(0.2, 0.2, 16, 16)], [(3.2, 3.2, 10, 10)])
    path = plan_area(planner_for(grid), START, 0.6).path
    assert share_along(path, 0.0, (3.2, 0.2, 10, 3)) > 0.9
    assert share_along(path, np.pi / 2, (0.2, 3.2, 3, 10)) > 0.9
    assert len(path) < 80


def test_overlap_narrows_the_lanes():
    grid = floor_of((8.4, 6.4), [(0.2, 0.2, 8, 6)])
    inner = pixel_centres(floor_of((8.4, 6.4), [(1, 1, 6.4, 4.4)]).values == FREE)
    plain, close = (plan_area(planner_for(grid), START, 0.6, overlap=o).path for o in (0, 0.15))
    assert share_covered(grid, [plain], 0.45, inner) < 0.85
    assert share_covered(grid, [close], 0.45, inner) > 0.995


def test_a_wide_tool_enters_a_narrow_passage_and_stops_at_walls():
    hall, passage, sealed = (0.2, 0.2, 4, 4), (4, 1, 5, 0.6), (4.3, 1.7, 4, 2)
    grid = floor_of((9.4, 4.4), [hall, passage, sealed])
    planner = planner_for(grid, 0.2)
    path, swept = plan_area(planner, START, 1.6).path, np.zeros(planner.costs.shape, bool)
    sweep(swept, planner.field, path, 1.6)
    assert swept[box_mask(planner, 4.3, 1.05, 4.6, 0.5)].mean() > 0.99
    assert not (swept | coverable(planner, START, 1.6))[box_mask(planner, *sealed)].any()
    assert clearance_of(grid, path) >= 0.2 - ROUNDING


def test_a_door_with_no_room_to_spare_is_passed():
    grid = floor_of((7, 3.4), [(0.2, 0.2, 3, 3), (3.8, 0.2, 3, 3), (3, 1.4, 1, 0.6)])
    path = plan_area(planner_for(grid), START, 0.6).path
    assert clearance_of(grid, path) == pytest.approx(0.3, abs=ROUNDING)
    assert share_covered(grid, [path], 0.6) > 0.98


@pytest.mark.parametrize("overlap", [0.0, 0.1])
def test_only_wanted_patches_get_swaths(overlap):
    grid = flat()
    planner = planner_for(grid)
    beside_a_leg, along_a_wall = (3.21, 2.56, 0.15, 0.2), (6.01, 0.21, 2, 0.03)
    patches = [box_mask(planner, *box) for box in (beside_a_leg, along_a_wall, (7, 3, 0.2, 0.2))]
    speck = box_mask(planner, 0.6, 3.6, 0.05, 0.05)
    plan = plan_area(planner, START, 0.6, wanted=np.any([*patches, speck], axis=0), overlap=overlap)
    lines = [swath.points for swath in plan.strokes]
    for patch in patches:
        assert share_covered(grid, lines, 0.6, points_of(planner, patch)) > 0.9
    wanted = points_of(planner, np.any(patches, axis=0))
    assert all(share_covered(grid, [line], 0.6, wanted) > 0 for line in lines)
    assert share_covered(grid, [plan.path], 0.6, points_of(planner, speck)) == 0
    assert sum(map(length_of, lines)) < 5
    assert length_of(plan.path) < 13


def test_nothing_wanted_gives_no_swaths():
    planner = planner_for(flat())
    plan = plan_area(planner, START, 0.6, wanted=np.zeros(planner.costs.shape, bool))
    assert (plan.strokes, plan.path.tolist()) == ([], [list(START)])


@pytest.mark.parametrize("seed", range(6))
def test_random_clutter(seed):
    rng = np.random.default_rng(seed)
    blocks = np.column_stack(
        [rng.uniform(2.3, 7, (14, 2)), rng.uniform(0.08, 0.9, (14, 2)), rng.uniform(0, 1.5, 14)]
    )
    grid = floor_of((7.4, 7.4), [(0.2, 0.2, 7, 7)], blocks)
    radius, tool = rng.uniform(0.2, 0.35), rng.uniform(0.4, 0.9)
    planner = planner_for(grid, radius)
    path = plan_area(planner, START, tool).path
    floor = points_of(planner, coverable(planner, START, tool))
    assert clearance_of(grid, path) >= radius - ROUNDING
    assert share_covered(grid, [path], tool, floor) > 0.99


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"tool_width": 0.0}, "width must be above 0"),
        ({"tool_width": np.nan}, "width must be above 0"),
        ({"tool_width": 0.001}, "too large to plan"),
        ({"overlap": 0.6}, "overlap"),
        ({"wanted": np.ones((3, 3), bool)}, "shape"),
        ({"start": (0.3, 0.3)}, "the start"),
    ],
)
def test_bad_input_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        plan_area(planner_for(flat()), **{"start": START, "tool_width": 0.6, **arguments})


@pytest.mark.parametrize(("name", "most_ratio"), [("lab_ipa", 1.18), ("lab_ipa_furnitures", 1.35)])
def test_a_real_floor(data, name, most_ratio):
    with Image.open(data / "coverage" / f"{name}.png") as image:
        is_free = np.asarray(image.convert("L"))[::-1] > 250
    grid = Grid(np.where(is_free, FREE, OCCUPIED).astype(np.int8), PIXEL)
    planner, start = planner_for(grid), (10.7, 15.0)
    path, floor = plan_area(planner, start, 0.6).path, coverable(planner, start, 0.6)
    assert clearance_of(grid, path) >= 0.3 - ROUNDING
    assert share_covered(grid, [path], 0.6, points_of(planner, floor)) > 0.99
    assert length_of(path) * 0.6 < most_ratio * floor.sum() * planner.field.spacing**2


def test_coverable_floor_lacks_the_corners_and_a_narrow_tools_rim():
    planner = planner_for(floor_of((4.4, 3.4), [(0.2, 0.2, 4, 3)]))
    spacing = planner.field.spacing
    for tool in 0.6, 0.2:
        rim = 0.3 - tool / 2 + spacing / 2  # each node stands for the square round it
        area = (4 - 2 * rim) * (3 - 2 * rim) - (4 - np.pi) * (tool / 2) ** 2
        assert coverable(planner, START, tool).sum() * spacing**2 == pytest.approx(area, abs=0.02)


@pytest.mark.parametrize("end", [(1.013, 1.007), (3.1, 1.007), (1.013, 2.2), (2.9, 2.1), (0.6, 2)])
def test_a_sweep_sets_the_nodes_within_reach(end):
    origin = Pose(3, -2, 0.7)
    field = planner_for(floor_of((4.4, 3.4), [(0.2, 0.2, 4, 3)], origin=origin)).field
    a, b = line = origin.transform(np.array([(1.013, 1.007), end]))
    mask = np.zeros(field.distances.shape, bool)
    sweep(mask, field, line, 0.5)
    nodes = field.to_map(np.indices(mask.shape)[::-1].transpose(1, 2, 0))
    shares = np.clip((nodes - a) @ (b - a) / max((b - a) @ (b - a), 1e-12), 0, 1)
    distances = np.linalg.norm(nodes - a - shares[..., None] * (b - a), axis=-1)
    assert mask[distances < 0.25 - ROUNDING].all()
    assert not mask[distances > 0.25 + ROUNDING].any()


def test_a_zone_may_be_concave_and_stick_out():
    field = planner_for(floor_of((4.4, 3.4), [(0.2, 0.2, 4, 3)])).field
    notched = inside_polygon(field, [(1, 1), (3, 1), (3, 3), (2, 2), (1, 3)])
    assert notched.sum() * field.spacing**2 == pytest.approx(3, abs=0.06)
    assert inside_polygon(field, [(-50, -50), (50, -50), (0, 90)]).all()
    with pytest.raises(InputError, match="three corners"):
        inside_polygon(field, [(0, 0), (1, 1)])


@pytest.mark.parametrize(
    ("resolution", "origin", "pixels"),
    [(0.5, Pose(1, 1), 100), (0.01, Pose(1.02, 1.02), 1), (0.5, Pose(1.01, 1, np.pi / 2), 110)],
)
def test_a_keep_out_mask_has_its_own_pixels(resolution, origin, pixels):
    grid = floor_of((3, 3), [(0, 0, 3, 3)])
    mask = Grid(np.array([[OCCUPIED, UNKNOWN], [FREE, FREE]], np.int8), resolution, origin)
    allowed = with_keep_out(grid, mask)
    assert (allowed.values == OCCUPIED).sum() == pixels
    assert allowed.values_at(origin.transform(np.full((1, 2), resolution / 2))) == OCCUPIED
    assert (grid.values == FREE).all()
