import math

import numpy as np
import pytest

from grid_core import InputError, RobotSettings

BOX = "[[0.3, 0.16], [-0.2, 0.16], [-0.2, -0.16], [0.3, -0.16]]"


def test_a_footprint_overrides_the_radius_with_the_circle_round_it():
    robot = RobotSettings.from_values({"footprint": BOX, "robot_radius": 0.1})
    assert robot.robot_radius == pytest.approx(math.hypot(0.3, 0.16))
    assert (robot.body.half_width, robot.body.is_round) == (0.16, False)


def test_gaps_are_to_the_nearest_side_or_corner_and_negative_inside():
    points = np.array([[0.5, 0], [0, -0.2], [-0.5, 0.56], [0.25, 0]])
    assert RobotSettings(footprint=BOX).body.gaps(points) == pytest.approx([0.2, 0.04, 0.5, -0.05])


def test_corners_may_run_either_way_and_come_as_an_array():
    corners = np.array([[0.3, -0.16], [-0.2, -0.16], [-0.2, 0.16], [0.3, 0.16], [0.3, -0.16]])
    body = RobotSettings.from_values({"footprint": corners}).body
    assert body.gaps(np.array([[0.0, 0], [1, 0]])) == pytest.approx([-0.16, 0.7])


def test_nav2s_empty_footprint_leaves_the_robot_round():
    assert RobotSettings.from_values({"footprint": "[]"}).body.is_round


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[0.1, 0.1], [0.1, -0.1]]", "3 to 64 corners"),
        ("[[0.1, 0.1], [0.1, -0.1], [-0.1]]", "an x and a y"),
        ("[[1, 1], [-1, -1], [1, -1], [-1, 1]]", "crosses itself"),
        ("[[300, 160], [-200, 160], [-200, -160]]", "is it in metres"),
        ("[[0.1, 0.1], [0.3, 0.1], [0.3, 0.3]]", r"must hold the point \(0, 0\)"),
        ("[[0.1, 0.1], [0.1, -0.1], [x, 0]]", "finite number"),
    ],
)
def test_a_bad_footprint_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        RobotSettings.from_values({"footprint": text})
