import math

import numpy as np
import pytest
from rclpy.serialization import serialize_message
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from grid_core.errors import InputError
from grid_core.estimation.estimate import PoseEstimate
from grid_core.geometry import Pose
from grid_core.mazes.maze_grid import draw_maze
from grid_core.messages._tf_bytes import links_in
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


def test_tf_sorts_a_late_sample_in_and_ignores_links_that_tf2_does():
    buffer = TransformBuffer()
    for stamp, x in (10, 0), (13, 3), (14, 4), (11, 7), (15, 5):
        buffer.add(messages.tf_message(stamp, "odom", "base", Pose(x)))
    for parent, child in ("base", "base"), ("", "base"), ("odom", ""):
        buffer.add(messages.tf_message(15.5, parent, child, Pose(9)))
    assert [buffer.lookup("odom", "base", t)[0, 3] for t in (10, 11, 14.5)] == [0, 7, 4.5]
    assert (buffer.latest_stamp("odom", "base"), buffer.parents()) == (15, {"base": "odom"})
    for stamp in 8, 8.1, 8.2:  # a short bag is played again
        buffer.add(messages.tf_message(stamp, "odom", "base", Pose()))
    assert buffer.latest_stamp("odom", "base") == pytest.approx(8.2)


def test_tf_is_read_from_its_bytes_whatever_the_lengths_of_the_names():
    names = [("/" + "p" * parent, "c" * child) for parent in range(1, 9) for child in range(9)]
    links = [
        messages.tf_message(n + 0.25, *pair, Pose(n, 2)).transforms[0]
        for n, pair in enumerate(names)
    ]
    data = serialize_message(TFMessage(transforms=links))
    assert links_in(data) == [
        (p[1:], c, n + 0.25, (n, 2, 0, 0, 0, 0, 1)) for n, (p, c) in enumerate(names)
    ]
    with pytest.raises(InputError):
        links_in(data[:-20])


def test_tf_follows_a_clock_that_restarts():
    buffer = buffer_with((500, "odom", "base", Pose(5)), (1, "odom", "base", Pose(7)))
    assert buffer.latest_stamp("odom", "base") == 1
