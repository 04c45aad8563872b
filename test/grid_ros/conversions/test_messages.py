import math

import numpy as np
import pytest
from sensor_msgs.msg import LaserScan

from grid_core.errors import InputError
from grid_core.estimation.estimate import PoseEstimate
from grid_core.geometry import Pose
from grid_core.mazes.maze_grid import draw_maze
from grid_core.messages.ros_fields import scan_from
from grid_core.messages.tf_buffer import TransformBuffer, TransformError
from grid_core.rotations import planar_pose
from grid_ros.conversions import messages
from support.helpers import bundled


def buffer_with(*links):
    buffer = TransformBuffer()
    for stamp, parent, child, pose in links:
        buffer.add(messages.tf_message(stamp or 0, parent, child, pose), static=stamp is None)
    return buffer


def test_a_grid_survives_float32():
    grid = draw_maze(bundled("lab"))
    message = messages.grid_message(0, "map", grid)
    message.info.resolution = float(np.float32(grid.resolution))
    assert messages.grid_from(message).same_as(grid)
    message.data.pop()
    with pytest.raises(InputError, match="do not fill 81 x 81"):
        messages.grid_from(message)


def test_the_covariance_lands_on_x_y_and_yaw():
    estimate = PoseEstimate(12.5, Pose(1, 2, 3), np.diag([1.0, 2.0, 3.0]))
    message = messages.estimate_message("map", estimate)
    assert message.pose.covariance[[0, 7, 35]].tolist() == [1, 2, 3]
    assert (message.header.stamp.sec, message.header.stamp.nanosec) == (12, 500_000_000)
    assert messages.estimate_from(message).pose == pytest.approx((1, 2, 3))


def test_an_upside_down_lidar_is_not_mirrored():
    message = LaserScan(angle_increment=math.pi / 2, range_max=9.0, ranges=[1.0, 2.0])
    rolled = np.diag([1.0, -1, -1, 1])
    assert scan_from(message, rolled, Pose()).points == pytest.approx(np.array([[1, 0], [0, -2]]))


def test_tf_interpolates_through_a_chain_and_across_branches():
    buffer = buffer_with(
        (2, "odom", "base", Pose(2, 0, -3.0)),
        (1, "/odom", "base", Pose(0, 0, 3.0)),
        (None, "base", "laser", Pose(0.5, 0, 0)),
        (None, "base", "camera", Pose(0, 1, math.pi / 2)),
    )
    assert buffer.lookup("odom", "laser", 1.5)[:2, 3] == pytest.approx((0.5, 0))
    assert planar_pose(buffer.lookup("camera", "laser", 99)) == pytest.approx(
        (-1, -0.5, -math.pi / 2)
    )
    assert (buffer.latest_stamp("odom", "laser"), buffer.latest_stamp("base", "laser")) == (2, None)


@pytest.mark.parametrize(
    ("frame", "stamp", "cause"),
    [("lidar", 1, "'lidar' is not on TF"), ("base", 31, r"\+30 s"), ("b", 1, "does not connect")],
)
def test_tf_says_what_is_missing(frame, stamp, cause):
    with pytest.raises(TransformError, match=cause):
        buffer_with((1, "odom", "base", Pose()), (1, "a", "b", Pose())).lookup("odom", frame, stamp)


def test_tf_follows_a_clock_that_restarts():
    buffer = buffer_with((500, "odom", "base", Pose(5)), (1, "odom", "base", Pose(7)))
    assert buffer.latest_stamp("odom", "base") == 1
