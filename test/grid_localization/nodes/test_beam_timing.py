"""Scans that are taken during a turn, from drivers that list their beams in different orders."""

import math
from itertools import pairwise

import numpy as np
import pytest
from sensor_msgs.msg import LaserScan

from grid_core.formats.logs.bags import read_bag
from grid_core.geometry import Pose
from grid_core.messages.scan_queue import ScanQueue
from grid_core.messages.tf_buffer import TransformBuffer
from grid_ros.conversions import messages
from support.mapping_drives import OFFICE

PERIOD = 0.13  # s, for one scan
ANGLES = np.linspace(-math.pi, math.pi, 360, endpoint=False)
MOUNT = Pose(0.05, 0, math.pi / 2)
# When each beam is taken, as a share of the period.
ORDERS = {
    "stated": np.linspace(0, 1, 360),
    "last first": np.linspace(1, 0, 360),
    "last first, stamped at the end": np.linspace(0, -1, 360),
    "at once": np.zeros(360),
}


def turning(time, rate=1.0):
    """Stand for a second, and then turn."""
    return Pose(3, 3, rate * max(time - 1, 0))


def scan_message(index, truth, order, frame="laser"):
    lidars = [truth(PERIOD * (index + share)).compose(MOUNT) for share in ORDERS[order]]
    ranges = np.ravel([OFFICE.cast_rays(at, ANGLES[[i]], 12) for i, at in enumerate(lidars)])
    ranges += np.random.default_rng(index).normal(0, 0.01, 360)
    message = LaserScan(angle_min=-math.pi, angle_increment=math.tau / 360, range_max=12.0)
    message.header = messages.header(PERIOD * index, frame)
    message.time_increment, message.ranges = PERIOD / 359, ranges.tolist()
    message.intensities = ANGLES.tolist()
    return message


def placed(scans, odometry):
    buffer = TransformBuffer()
    for frame in {scan.header.frame_id for scan in scans}:
        buffer.add(messages.tf_message(0, "base", frame, MOUNT), static=True)
    for time in np.arange(0, 5, 0.02):
        buffer.add(messages.tf_message(time, "odom", "base", odometry(time)))
    queue = ScanQueue(buffer, "odom", "base", 1.0)
    for scan in scans:
        queue.add(scan)
    return [scan for scan, _ in queue.ready()]


def off_the_walls(scan, robot):
    return max(OFFICE.clearance(Pose(*point), 1) for point in robot.transform(scan.points[::3]))


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(("rate", "odometry_scale"), [(1.0, 1.0), (-0.6, 1.1)])
def test_scans_are_straight_from_early_in_the_first_turn(order, rate, odometry_scale):
    def truth(time):
        return turning(time, rate)

    scans = [scan_message(index, truth, order) for index in range(24)]
    for scan in placed(scans, lambda time: turning(time, rate * odometry_scale))[12:]:
        assert off_the_walls(scan, truth(scan.stamp)) < 0.07
        own_angles = scan.angle_min + scan.angle_increment * np.arange(360)
        assert scan.intensities == pytest.approx(own_angles, abs=1e-4)


def test_each_lidar_has_its_own_order():
    lidars = {"front": "stated", "back": "last first"}
    scans = [scan_message(i, turning, lidars[name], name) for i in range(14) for name in lidars]
    for scan in placed(scans, turning)[-2:]:
        assert off_the_walls(scan, turning(scan.stamp)) < 0.07


def test_a_wrong_lesson_from_spinning_wheels_is_unlearnt():
    def odometry(time):
        return Pose(3, 3, np.clip(time - 0.3, 0, 0.3) + max(time - 2, 0))

    def truth(time):
        return turning(time - 1)

    scans = placed([scan_message(index, truth, "stated") for index in range(30)], odometry)
    assert off_the_walls(scans[-1], truth(scans[-1].stamp)) < 0.07


def test_the_turtlebots_rplidar_is_found_to_sweep_backwards_from_its_stamp(data):
    pytest.importorskip("rosbags", reason="rosbags is an extra")
    log = list(read_bag(data / "bags" / "olin_mac" / "bag"))
    turns = np.array(
        [(now.scan.sweep.yaw, now.odometry.step_to(old.odometry).yaw) for old, now in pairwise(log)]
    )
    sweeps, turns_back = turns[abs(turns[:, 1]) > 0.04].T
    assert len(sweeps) > 50
    assert sweeps[3:] == pytest.approx(turns_back[3:], rel=0.3)
