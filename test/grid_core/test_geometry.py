import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grid_core.errors import InputError
from grid_core.geometry import Pose, Velocity, wrap_angle
from grid_core.maps.grid import Grid
from grid_core.mazes.cells import Anchor, Direction
from grid_core.mazes.maze_grid import draw_maze
from grid_core.rotations import quaternion_to_matrix, yaw_to_quaternion
from grid_core.sensors.scan import Scan
from support.helpers import bundled, painted

poses = st.builds(Pose, st.floats(-50, 50), st.floats(-50, 50), st.floats(-3.1, 3.1))


@given(poses, poses)
def test_step_to_undoes_compose(start, step):
    assert start.step_to(start.compose(step)) == pytest.approx(step, abs=1e-9)
    assert start.transform(np.array(step[:2])) == pytest.approx(start.compose(step)[:2], abs=1e-9)


def test_interpolation_turns_the_short_way():
    assert abs(Pose(yaw=3.0).towards(Pose(yaw=-3.0), 0.5).yaw) == pytest.approx(math.pi)
    assert wrap_angle(1.5 * math.pi) == pytest.approx(-math.pi / 2)


def test_a_constant_velocity_drives_an_arc():
    assert Velocity(1, 0, 1).step_over(math.pi / 2) == pytest.approx((1, 1, math.pi / 2))


def test_quaternions_are_in_ros_order():
    quaternion = yaw_to_quaternion(math.pi / 2)
    assert quaternion == pytest.approx((0, 0, 0.5**0.5, 0.5**0.5))
    assert quaternion_to_matrix(*quaternion) @ (1, 0, 0) == pytest.approx((0, 1, 0))


def test_an_anchor_turns_then_shifts():
    anchor = Anchor.matching((2, 0), (5, 5), Direction.NORTH)
    assert (anchor.place((2, 0)), anchor.place((3, 0))) == ((5, 5), (5, 6))


@given(st.floats(-1.9, 1.9), st.floats(-1.9, 1.9), st.floats(-7, 7))
def test_rays_and_clearance_are_exact_in_a_square_room(x, y, angle):
    room, face = draw_maze(bundled("arena")), 1.975
    parts = ((x, math.cos(angle)), (y, math.sin(angle)))
    expected = min((math.copysign(face, way) - at) / way for at, way in parts if abs(way) > 1e-9)
    assert room.cast_rays(Pose(x, y), np.array([angle]), 10)[0] == pytest.approx(expected)
    assert room.clearance(Pose(x, y), 5) == pytest.approx(face - max(abs(x), abs(y)))


def test_rays_follow_a_turned_origin_and_enter_from_outside():
    grid = painted(Grid(np.zeros((20, 20), np.int8), 0.1, Pose(0, 0, math.pi / 2)), -1, 1, 0.4)
    ranges = grid.cast_rays(Pose(3, 1.05), np.array([math.pi, 0.0]), 10)
    assert ranges.tolist() == pytest.approx([3.8, math.inf])


def test_a_scan_drops_special_values_and_applies_its_mount():
    ranges = np.array([1.0, np.nan, 0.0, np.inf, -np.inf, 11.0])
    scan = Scan(0, ranges, 0.0, 0.1, 0.0, 10.0, mount=Pose(0.2, 0, math.pi / 2))
    assert scan.points == pytest.approx(np.array([[0.2, 1.0]]))
    assert np.isnan(scan.ends[:, 0]).tolist() == [False, True, True, False, False, False]


def test_a_scan_taken_while_moving_is_straightened():
    scan = Scan(0, np.ones(2), 0.0, 0.1, 0.0, 10.0, sweep=Pose(0.5, 0, -0.1))
    assert scan.points == pytest.approx(np.array([[1, 0], [1.5, 0]]))


@pytest.mark.parametrize(
    ("beams", "step", "far", "cause"),
    [(0, 0.1, 5, "beams"), (9, 0.0, 5, "angle_increment"), (9, 0.1, math.nan, "range limits")],
)
def test_a_malformed_scan_is_refused(beams, step, far, cause):
    with pytest.raises(InputError, match=cause):
        Scan(0, np.ones(beams), 0.0, step, 0.1, far)
