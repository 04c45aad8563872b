import itertools
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from grid_core.errors import InputError, InputWarning
from grid_core.formats.maps.floor_plan_json import (
    holds_floor_plan,
    load_floor_plan,
    parse_floor_plan,
)
from grid_core.formats.maps.loading import load_grid, load_map
from grid_core.geometry import Pose
from grid_core.maps.floor_plan import Cabinet, FloorPlan
from grid_core.maps.floor_plan_grid import draw_floor_plan
from grid_core.maps.grid import FREE, OCCUPIED, UNKNOWN
from gridnav.bundled import find_map
from gridnav.cli import main
from support.helpers import bundled

SIDES = np.arange(4) * math.pi / 2
CORNERS = [(0, 0), (4, 0), (4, 3), (0, 3), (1, 1), (1.5, 1), (1.5, 1.4), (1, 1.4)]
ROOM = {
    "points": [{"x": x, "y": y, "_comment": index} for index, (x, y) in enumerate(CORNERS)],
    "walls": [[0, 1], [1, 2], [2, 3], [3, 0]],
    "cabinets": [[[4, 5], [5, 6], [6, 7], [7, 4]]],
}


def chain(*points):
    return tuple(itertools.pairwise(points))


def rectangle(west, south, east, north):
    return chain((west, south), (east, south), (east, north), (west, north), (west, south))


def turned(segments, frame):
    ends = frame.transform(np.array(segments, float)).round(3).tolist()
    return tuple((tuple(first), tuple(last)) for first, last in ends)


def values(grid, *points):
    return grid.values_at(np.array(points, float)).tolist()


def count_spaces(grid):
    """Pixels that touch at a corner count as joined, so a diagonal leak makes fewer."""
    return ndimage.label(grid.values != OCCUPIED, np.ones((3, 3)))[1]


def test_faces_fall_where_the_file_says(tmp_path):
    (tmp_path / "plan.txt").write_text(json.dumps(ROOM, indent=1), encoding="utf-16")
    grid = load_grid(tmp_path / "plan.txt")
    assert grid.cast_rays(Pose(3.0, 1.2), SIDES, 9) == pytest.approx([1, 1.8, 1.5, 1.2])
    assert np.count_nonzero(grid.values == FREE) * 0.025**2 == pytest.approx(12 - 0.2)
    assert values(grid, (1.2, 1.2), (4.19, 1), (4.21, 1)) == [OCCUPIED, OCCUPIED, UNKNOWN]


@pytest.mark.parametrize("yaw", [0, 0.1, 0.5, math.pi / 4, 2.0])
def test_skewed_outlines_keep_their_faces_and_doorways(yaw):
    frame = Pose(0.013, -7.3, yaw)
    south = [(0, 0), (2, 0), (2, 1), (2.2, 1), (2.2, 0), (5, 0)]
    north = [(5, 3), (2.2, 3), (2.2, 1.6), (2, 1.6), (2, 3), (0, 3), (0, 0)]
    grid = draw_floor_plan(FloorPlan(turned(chain(*south, *north), frame)))
    ranges = grid.cast_rays(frame.compose(Pose(2.1, 1.3)), SIDES, 9)
    assert ranges == pytest.approx([2.9, 0.3, 2.1, 0.3], abs=0.018)
    assert values(grid, frame.compose(Pose(2.1, 0.5))[:2]) == [OCCUPIED]
    assert count_spaces(grid) == 2


@pytest.mark.parametrize("yaw", [0, 0.3, math.pi / 4, 1.9])
@pytest.mark.parametrize("divider", [chain((2, 0.004), (2, 2.996)), rectangle(2, 0, 2.02, 3)])
def test_a_thin_wall_between_two_t_junctions_parts_two_rooms(yaw, divider):
    frame = Pose(yaw=yaw)
    grid = draw_floor_plan(FloorPlan(turned(rectangle(0, 0, 5, 3) + divider, frame)))
    assert values(grid, *frame.transform(np.array([(1.9, 1), (2.1, 1)]))) == [FREE, FREE]
    assert count_spaces(grid) == 3


def test_a_doorway_in_a_single_line_keeps_its_width():
    walls = rectangle(0, 0, 5, 3) + chain((2, 0), (2, 1)) + chain((2, 1.6), (2, 3))
    grid = draw_floor_plan(FloorPlan(walls))
    assert grid.cast_rays(Pose(2.01, 1.3), SIDES, 9) == pytest.approx([2.99, 0.3, 2.01, 0.3])
    assert grid.clearance(Pose(1.5, 0.9), 2) == pytest.approx(0.475)


def test_outer_faces_and_pillars_are_solid():
    walls = rectangle(0, 0, 5, 4) + rectangle(-0.1, -0.1, 5.1, 4.1) + rectangle(1, 1, 3, 3)
    grid = draw_floor_plan(FloorPlan(walls))
    found = values(grid, (-0.11, 2), (-0.05, 2), (0.01, 2), (2, 2))
    assert found == [UNKNOWN, OCCUPIED, FREE, OCCUPIED]


def test_a_cabinet_tells_a_room_within_a_room_from_a_pillar():
    walls = rectangle(0, 0, 5, 4) + rectangle(1, 1, 3, 3)
    grid = draw_floor_plan(FloorPlan(walls, (Cabinet(rectangle(1.5, 2.5, 2, 3)),)))
    assert values(grid, (0.5, 2), (1, 2), (2, 2)) == [FREE, OCCUPIED, FREE]


def test_an_open_outline_has_floor_beyond_it():
    walls = chain((7, 2), (4, 2), (4, 4), (0, 4), (0, 0), (4, 0), (4, 1), (7, 1))
    grid = draw_floor_plan(FloorPlan(walls + rectangle(1, 2, 2, 3)))
    assert values(grid, (3, 3), (6, 1.5), (8.4, 1.5), (1.5, 2.5)) == [FREE, FREE, FREE, OCCUPIED]
    assert grid.cast_rays(Pose(6, 1.5), SIDES, 20) == pytest.approx([np.inf, 0.475, 5.975, 0.475])


def test_the_stand_is_outside_whatever_the_order_of_the_segments():
    frame = Pose(2, 1, 0.7)
    front, *others = turned(rectangle(0, 0, 0.6, 0.4), frame)
    for rest, way in itertools.product(itertools.permutations(others), (1, -1)):
        cabinet = Cabinet((front[::way], rest[0][::-1], *rest[1:]))
        assert frame.step_to(cabinet.stand) == pytest.approx((0.3, -0.3, math.pi / 2), abs=2e-3)


def test_a_cabinet_serves_a_robot_in_its_square_that_faces_it():
    cabinet = Cabinet(rectangle(1, 1, 1.5, 1.4))
    assert (cabinet.front_length, cabinet.front_middle) == (0.5, (1.25, 1))
    assert cabinet.serves(Pose(1.01, 0.51, 1.9))
    for pose in (Pose(0.99, 0.7, 1.57), Pose(1.2, 0.49, 1.57), Pose(1.2, 0.7, 1.93)):
        assert not cabinet.serves(pose)
    assert cabinet.serves(Pose(1.2, 0.7, 1.93), yaw_tolerance=0.4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"walls": [[0, 1], [1, 8]]}, "wall 1: there is no point 8"),
        ({"walls": [[0, -1]]}, "wall 0: there is no point -1"),
        ({"walls": [[0, 1.5]]}, "there is no point 1.5"),
        ({"walls": [[0, 1, 2]]}, "wall 0: expected the indices of two points"),
        ({"walls": []}, "at least one wall"),
        ({"walls": [[0, 1]] * 20_001}, "the limit is 20000"),
        ({"points": None}, "expected a list of points"),
        ({"points": [{"x": 0, "y": 0}, {"x": 1}]}, "point 1: y is missing"),
        ({"points": [{"x": math.nan, "y": 0}]}, "point 0: x must be a finite number"),
        ({"points": [{"x": 1000 * x, "y": 1000 * y} for x, y in CORNERS]}, "in metres?"),
        ({"cabinets": [[[4, 5], [5, 6], [6, 7]]]}, "cabinet 0: the outline is not closed"),
        ({"cabinets": [[[4, 5], [5, 4], [4, 4]]]}, "cabinet 0: the outline encloses nothing"),
        ({"version": 2}, "floor plan version 1, not 2"),
    ],
)
def test_a_faulty_plan_is_refused_with_the_place(tmp_path, change, cause):
    path = tmp_path / "plan.json"
    path.write_text(json.dumps(ROOM | change))
    with pytest.raises(InputError) as refusal:
        load_grid(path)
    assert str(refusal.value).startswith(str(path))
    assert cause in str(refusal.value)


def test_indices_may_be_text_and_other_keys_only_warn():
    walls = [[str(index) for index in wall] for wall in ROOM["walls"]]
    with pytest.warns(InputWarning, match="did you mean 'cabinets'"):
        plan = parse_floor_plan(json.dumps(ROOM | {"walls": walls, "cabinet": []}))
    assert plan.walls == rectangle(0, 0, 4, 3)


def test_a_comment_does_not_make_a_maze_a_floor_plan(tmp_path):
    (tmp_path / "maze.yaml").write_text("# two cells, walls: thin\nrows: [WWOW OWWW]")
    assert load_map(tmp_path / "maze.yaml").width == 2


def test_broken_json_is_still_told_from_other_maps(tmp_path):
    path = tmp_path / "plan.json"
    path.write_text('{"points": [],\n "walls": [[0, 1] [1, 2]]}')
    with pytest.raises(InputError, match="line 2, column 19: not valid JSON"):
        load_grid(path)
    assert holds_floor_plan(path)
    assert not holds_floor_plan(find_map("lab"))
    assert not holds_floor_plan(tmp_path / "absent.json")


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7)), min_size=1, max_size=9))
def test_no_tangle_of_walls_is_lost(walls):
    plan = parse_floor_plan(json.dumps(ROOM | {"walls": walls}))
    grid = draw_floor_plan(plan)
    for first, last in plan.walls:
        assert first == last or grid.clearance(Pose(*np.mean([first, last], 0)), 1) <= 0.025


def test_check_lists_the_cabinets(capsys):
    assert main(["check", "hospital"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["width"], facts["height"], facts["resolution"]) == (504, 384, 0.025)
    assert [cabinet["number"] for cabinet in facts["cabinets"]] == list(range(6))
    assert facts["cabinets"][3]["stand"] == [11.2, 1.4, 0]


def test_the_bundled_escape_room_has_one_way_out():
    grid = bundled("escape_room")
    ahead, left, _, right = grid.cast_rays(Pose(7, 2.18, 0.043), SIDES, 20)
    assert (ahead, left + right) == pytest.approx((np.inf, 0.8), abs=0.025)
    assert values(grid, (2, 2), (9.6, 2.3), (2, -0.1)) == [FREE, FREE, OCCUPIED]


def test_the_course_hospital(data):
    path = data / "hospital" / "hospital_2019" / "finalmap.json"
    plan, grid = load_floor_plan(path), load_grid(path)
    stands = [cabinet.stand for cabinet in plan.cabinets]
    expected = [(0.4, 3.2, 1.571), (0.4, 0.8, -1.571), (0.4, 5.6, 1.571), (6.3, 3.2, -1.571)]
    assert np.array(stands) == pytest.approx(np.array(expected), abs=1e-3)
    assert [grid.clearance(stand, 1) for stand in stands] == pytest.approx([0.2] * 4)
    assert grid.cast_rays(Pose(2.6, 5.6), SIDES, 9) == pytest.approx([4.1, 0.4, 2.6, 0.4])
    assert values(grid, (2.6, 3), (4.4, 3), (6, 1)) == [OCCUPIED, OCCUPIED, UNKNOWN]


def test_the_course_example_whose_cabinets_touch_the_walls(data):
    plan = load_floor_plan(data / "hospital" / "example" / "map.json")
    assert plan.cabinets[0].stand == pytest.approx((1.2, 2.6, 0))
    assert plan.cabinets[1].serves(Pose(0.4, 2.6, math.pi))
    ranges = draw_floor_plan(plan).cast_rays(Pose(0.8, 2.6), SIDES, 9)
    assert ranges == pytest.approx([0.6, 0.6, 0.6, 2.6])
