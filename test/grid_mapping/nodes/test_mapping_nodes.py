import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.serialization import serialize_message
from sensor_msgs.msg import LaserScan, Range
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from grid_core.formats.maps.loading import load_grid
from grid_core.geometry import Pose
from grid_core.maps.grid import FREE, OCCUPIED
from grid_core.messages.ros_fields import stamp_of
from grid_ros import qos
from grid_ros.conversions import messages
from gridnav.cli import main
from support.helpers import line
from support.mapping_drives import OFFICE, TOUR, drifting, log_of, wall_errors

MOUNT = messages.tf_message(0, "base_footprint", "sensor", Pose(0.03))


def play(ros, log, kind=LaserScan, topic="scan"):
    """Send each reading until the node has answered it, so that none is lost on a busy computer."""
    poses = ros.listen(PoseWithCovarianceStamped, "pose", qos.TF_STATIC)
    readings, tf = (
        ros.node.create_publisher(kind, topic, qos.STREAM),
        ros.node.create_publisher(TFMessage, "tf", qos.TF),
    )
    ros.node.create_publisher(TFMessage, "tf_static", qos.LATCHED).publish(MOUNT)
    for reading, odometry in log:
        message = messages.scan_message(reading, "sensor") if kind is LaserScan else reading
        stamp = stamp_of(message)

        def send(message=message, stamp=stamp, odometry=odometry):
            tf.publish(messages.tf_message(stamp, "odom", "base_footprint", odometry))
            readings.publish(message)

        ros.until(lambda stamp=stamp: poses and stamp_of(poses[-1]) >= stamp - 1e-6, send)
    return messages.estimate_from(poses[-1]).pose


def sonar_log():
    for index in range(40):
        reading = Range(header=messages.header(5 + index / 10, "sensor"), range=1.0)
        reading.field_of_view, reading.min_range, reading.max_range = 0.2, 0.05, 4.0
        yield reading, Pose(0.05 * index, 0, math.pi / 2)


def has_the_sonars_wall(grid):
    return grid.values_at(np.array([(1, 0.5), (1, 1.03)])).tolist() == [FREE, OCCUPIED]


def test_the_mapper_corrects_odometry_and_saves_what_it_publishes(ros, tmp_path):
    ros.start("mapper", map_file=str(tmp_path / "my map" / "floor.yaml"), map_update_interval=0.1)
    maps, tf = ros.listen(OccupancyGrid, "map", qos.LATCHED), ros.listen(TFMessage, "tf")
    markers = ros.listen(MarkerArray, "markers", qos.LATCHED)
    assert ros.call(Trigger, "save_map").message == "nothing has been mapped yet"
    log = log_of()[::2]
    pose = play(ros, log)
    assert pose == pytest.approx(TOUR[::2][-1], abs=0.06)

    def corrections():
        links = [m.transforms[0] for m in tf if m.transforms[0].child_frame_id == "odom"]
        return [
            link.transform.translation for link in links if stamp_of(link) > log[-1][0].stamp + 0.9
        ]

    ros.until(lambda: corrections() and markers)
    shift = corrections()[-1]
    assert (shift.x, shift.y) == pytest.approx(pose.compose(log[-1][1].inverse())[:2], abs=1e-3)
    assert {each.ns for each in markers[-1].markers if each.points} >= {"lines", "corners"}

    assert ros.call(Trigger, "save_map").success
    saved = load_grid(tmp_path / "my map" / "floor.yaml")
    ros.until(lambda: maps and messages.grid_from(maps[-1]).same_as(saved))
    assert wall_errors(saved, OFFICE).max() < 0.12
    again = ros.call(Trigger, "save_map")
    assert (again.success, "floor.old-1.yaml" in again.message) == (True, True)
    assert load_grid(tmp_path / "my map" / "floor.old-1.yaml").same_as(saved)
    assert ros.set_parameter(
        "mapper", "map_file", str(tmp_path / "my map/floor.pgm/x.yaml")
    ).successful
    refusal = ros.call(Trigger, "save_map")
    assert (refusal.success, "cannot be written" in refusal.message) == (False, True)


def test_the_mapper_maps_by_sonar(ros):
    ros.start("mapper", map_update_interval=0.1)
    maps = ros.listen(OccupancyGrid, "map", qos.LATCHED)
    play(ros, sonar_log(), Range, "range")
    ros.until(lambda: maps and has_the_sonars_wall(messages.grid_from(maps[-1])))


def test_a_bag_of_sonar_readings_is_mapped(tmp_path):
    rosbag2 = pytest.importorskip("rosbags.rosbag2", reason="rosbags is an extra")
    from rosbags.typesys import Stores, get_typestore

    store = get_typestore(Stores.ROS2_JAZZY if hasattr(Range, "variance") else Stores.ROS2_HUMBLE)
    with rosbag2.Writer(tmp_path / "bag", version=8) as writer:
        kinds = {
            "/sonar": "sensor_msgs/msg/Range",
            "/tf": "tf2_msgs/msg/TFMessage",
            "/tf_static": "tf2_msgs/msg/TFMessage",
        }
        sonar, tf, static = (
            writer.add_connection(*each, typestore=store) for each in kinds.items()
        )
        writer.write(static, 0, serialize_message(MOUNT))
        for index, (reading, pose) in enumerate(sonar_log()):
            link = messages.tf_message(stamp_of(reading), "odom", "base_footprint", pose)
            writer.write(tf, index, serialize_message(link))
            writer.write(sonar, index, serialize_message(reading))
    assert main(["map", f"--log={tmp_path / 'bag'}", f"--out={tmp_path}"]) == 0
    assert has_the_sonars_wall(load_grid(tmp_path / "map.yaml"))


def test_fastslam_finds_itself_and_shows_its_matches(ros):
    ros.start("fastslam")
    ros.node.create_publisher(OccupancyGrid, "map", qos.LATCHED).publish(
        messages.grid_message(0, "map", OFFICE)
    )
    markers, path = ros.listen(MarkerArray, "markers", qos.LATCHED), line((13, 8), (15.5, 8))
    assert play(ros, log_of(path=path, odometry=drifting(path))) == pytest.approx(
        path[-1], abs=0.08
    )
    ros.until(lambda: ros.details("fastslam").get("by") == "corners")
    ros.until(
        lambda: markers and all(each.points for each in markers[-1].markers if each.ns != "edges")
    )
    assert ros.said("fastslam")[-1] == ("localized", "")
