"""Recordings of a short drive, in each kind of bag."""

import math

import numpy as np
import pytest

from support.helpers import line, scan_at, two_rooms

WORLD, PATH = two_rooms(), line((11, 8), (15, 8.2))


def write_bag(
    path,
    kind,
    *,
    tf=True,
    odom_topic=False,
    mount=True,
    mount_topic="/tf_static",
    scan_topics=("/robot/lidar",),
    time_increment=0,
    base="r/base",
):
    """Record a drive with an upside-down lidar, whose scans come before their odometry."""
    pytest.importorskip("rosbags", reason="rosbags is an extra")
    from rosbags import rosbag1, rosbag2
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC if kind == "ros1" else Stores.ROS2_HUMBLE)
    if kind == "ros1":
        store.register(
            get_types_from_msg(
                "geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage"
            )
        )
        writer, serialize = rosbag1.Writer(path), store.serialize_ros1
    else:
        plugin = rosbag2.StoragePlugin[kind.upper()]
        writer, serialize = (
            rosbag2.Writer(path, version=8, storage_plugin=plugin),
            store.serialize_cdr,
        )

    def make(name, *fields):
        return store.types[name.replace("/", "/msg/")](*fields)

    def header(stamp, frame):
        time = make("builtin_interfaces/Time", int(stamp), round(stamp % 1 * 1e9))
        return make("std_msgs/Header", *([0] if kind == "ros1" else []), time, frame)

    def turn(yaw):
        return make("geometry_msgs/Quaternion", 0, 0, math.sin(yaw / 2), math.cos(yaw / 2))

    def link(stamp, parent, child, x, y, rotation):
        transform = make(
            "geometry_msgs/Transform", make("geometry_msgs/Vector3", x, y, 0), rotation
        )
        return make(
            "tf2_msgs/TFMessage",
            [make("geometry_msgs/TransformStamped", header(stamp, parent), child, transform)],
        )

    def odometry(stamp, pose):
        still = make("geometry_msgs/Vector3", 0, 0, 0)
        place = make(
            "geometry_msgs/Pose", make("geometry_msgs/Point", pose.x, pose.y, 0), turn(pose.yaw)
        )
        twist = make(
            "geometry_msgs/TwistWithCovariance",
            make("geometry_msgs/Twist", still, still),
            np.zeros(36),
        )
        return make(
            "nav_msgs/Odometry",
            header(stamp, "r/odom"),
            "r/base",
            make("geometry_msgs/PoseWithCovariance", place, np.zeros(36)),
            twist,
        )

    records = []
    for index, pose in enumerate(PATH):
        stamp, wheels, sign = 100 + index / 4, PATH[0].step_to(pose), -1 if mount else 1
        scan = scan_at(WORLD, pose, lidar_x=0.2 * mount)
        fields = sign * scan.angle_min, 0, sign * scan.angle_increment, time_increment, 0, 0.1, 12
        message = make(
            "sensor_msgs/LaserScan",
            header(stamp, "/r/laser"),
            *fields,
            scan.ranges.astype("f"),
            np.zeros(0, "f"),
        )
        records += [(topic, stamp, message) for topic in scan_topics]
        if tf:
            records.append(
                ("/tf", stamp + 0.6, link(stamp, "r/odom", base, *wheels[:2], turn(wheels.yaw)))
            )
            records.append(("/tf", stamp, link(stamp, "map", "r/odom", 99, 99, turn(1))))
        if odom_topic:
            records.append(("/wheels", stamp + 0.6, odometry(stamp, wheels)))
    if mount:
        upside_down = make("geometry_msgs/Quaternion", 1, 0, 0, 0)
        records.append((mount_topic, 103, link(0, "r/base", "r/laser", 0.2, 0, upside_down)))
    with writer:
        connections = {}
        for topic, stamp, message in sorted(records, key=lambda record: record[1]):
            if topic not in connections:
                connections[topic] = writer.add_connection(
                    topic, message.__msgtype__, typestore=store
                )
            writer.write(
                connections[topic], round(stamp * 1e9), serialize(message, message.__msgtype__)
            )
    return path
