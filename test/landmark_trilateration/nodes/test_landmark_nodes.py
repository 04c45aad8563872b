import json
import math
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from sensor_msgs.msg import CameraInfo, Image, PointCloud2, PointField
from std_srvs.srv import Empty
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

from grid_core.errors import InputError
from grid_core.estimation.estimate import PoseEstimate
from grid_core.formats.maps.landmarks_yaml import load_landmarks
from grid_core.geometry import Pose
from grid_core.messages.ros_fields import stamp_of
from grid_core.messages.sighting_clouds import cloud_from
from grid_core.messages.tf_buffer import TransformBuffer
from grid_core.sensors.sightings import SightingCloud
from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.conversions.landmark_messages import camera_message, image_message, sightings_message
from grid_simulation.sensors.landmark_sensors import LandmarkSensorSettings
from gridnav.bundled import find_landmarks, find_map
from support.beacon_world import exact

ODOMETRY, MOUNT = Pose(7, 8, 1), Pose(0.2, 0, 0.5)
FIVE = "landmarks:\n" + "".join(
    f"- {{id: {index}, x: {x}, y: {y}}}\n"
    for index, (x, y) in enumerate([(0, 0), (4, 0), (8, 0), (7, 6), (1, 5)], 1)
)


class ParkedRobot:
    def __init__(self, ros, folder, node, has_odometry=True):
        (folder / "five.yaml").write_text(FIVE)
        self.node = ros.start(node, landmarks_file=str(folder / "five.yaml"))
        self.visible, self.wrong = list(load_landmarks(folder / "five.yaml")), {}
        self.pose, self.time, self.is_anonymous = Pose(3, 2, -1), 50.0, False
        self.poses = ros.listen(PoseWithCovarianceStamped, "pose", qos.TF_STATIC)
        self.sightings = ros.node.create_publisher(PointCloud2, "sightings", qos.SENSOR)
        self._tf = ros.node.create_publisher(TFMessage, "tf", qos.TF)
        mount = messages.tf_message(0, "base_footprint", "eye", MOUNT)
        self._has_odometry = has_odometry
        if not has_odometry:
            mount.transforms += messages.tf_message(0, "odom", "base_footprint", Pose()).transforms
        ros.node.create_publisher(TFMessage, "tf_static", qos.LATCHED).publish(mount)

    def send(self):
        self.time += 0.1
        self.repeat()

    def repeat(self):
        seen = [exact(each, self.pose.compose(MOUNT)) for each in self.visible]
        points = [
            (r + self.wrong.get(i, 0)) * np.array([math.cos(b), math.sin(b), 0]) for r, b, i in seen
        ]
        ids = [-1 if self.is_anonymous else each.id for each in seen]
        if seen:
            self.sightings.publish(
                sightings_message(SightingCloud.of_points(self.time, "eye", points, ids))
            )
        if self._has_odometry:
            self._tf.publish(messages.tf_message(self.time, "odom", "base_footprint", ODOMETRY))

    def is_placed_at(self, pose):
        return bool(self.poses) and messages.estimate_from(self.poses[-1]).pose == pytest.approx(
            pose, abs=0.05
        )


def last_said(ros, node):
    return (ros.said(node) or [("", "")])[-1]


def test_trilateration_says_why_and_names_the_gross_range(ros, tmp_path):
    robot, tf = ParkedRobot(ros, tmp_path, "trilateration"), ros.listen(TFMessage, "tf")
    five = robot.visible
    for count, reason in ((2, "too few landmarks: 2"), (3, "collinear")):
        robot.visible = five[:count]
        ros.until(lambda reason=reason: reason in last_said(ros, "trilateration")[1], robot.send)
        assert (last_said(ros, "trilateration")[0], robot.poses) == ("ambiguous", [])
    robot.visible, robot.wrong = five, {4: 3.0}
    ros.until(lambda: ros.details("trilateration").get("rejected_ids") == "4", robot.send)
    ros.until(lambda: robot.is_placed_at(robot.pose), robot.send)
    ros.until(lambda: last_said(ros, "trilateration")[0] == "localized", robot.send)
    ros.until(lambda: any(each.transforms[0].header.frame_id == "map" for each in tf), robot.send)
    correction = next(each for each in tf if each.transforms[0].header.frame_id == "map")
    buffer = TransformBuffer()
    buffer.add(correction, static=True)
    expected = robot.pose.compose(ODOMETRY.inverse()).matrix()
    assert buffer.lookup("map", "odom", 0) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("node", ["trilateration", "beacon_ekf"])
def test_a_silent_anchor_is_named_on_diagnostics_and_in_the_log(ros, tmp_path, node):
    robot, rng = ParkedRobot(ros, tmp_path, node), np.random.default_rng(0)
    five, robot.visible = robot.visible, []

    def send(anchors):
        robot.time += 0.2
        robot.repeat()
        ranges = np.array([exact(each, robot.pose.compose(MOUNT)).range for each in anchors])
        ranges += rng.normal(0, 0.03, len(anchors))
        cloud = SightingCloud.of_ranges(robot.time, "eye", ranges, [each.id for each in anchors])
        robot.sightings.publish(sightings_message(cloud))

    def names(expected):
        return lambda: ros.details(node).get("faulty_anchors") == expected

    ros.until(names("1:silent"), partial(send, five[1:]))
    assert "anchor 1 is silent" in last_said(ros, node)[1]
    ros.until(names(""), partial(send, five))
    ros.until(lambda: "anchor 1 is no longer silent" in robot.node.output)
    assert robot.node.output.count("anchor 1 is silent: it is within reach") == 1


def test_a_robot_with_no_odometry_is_followed(ros, tmp_path):
    robot = ParkedRobot(ros, tmp_path, "beacon_ekf", has_odometry=False)
    ros.until(lambda: robot.is_placed_at(robot.pose), robot.send)
    for _ in range(20):
        robot.pose = robot.pose.compose(Pose(0.05, 0, 0.05))
        robot.send()
        ros.until(lambda: stamp_of(robot.poses[-1]) > robot.time - 0.01, robot.repeat)
    assert robot.is_placed_at(robot.pose)


def test_the_ekf_finds_itself_shows_its_matches_and_takes_hints(ros, tmp_path):
    robot, markers = (
        ParkedRobot(ros, tmp_path, "beacon_ekf"),
        ros.listen(MarkerArray, "markers", qos.LATCHED),
    )
    hints = ros.node.create_publisher(PoseWithCovarianceStamped, "initialpose", qos.STREAM)
    robot.is_anonymous, robot.wrong = True, {4: 2.0}
    expected = {"beacons": 5, "ids": 0, "matches": 8, "rejected": 2, "ellipse": 37}

    def points_drawn():
        return {m.ns: len(m.points) for m in markers[-1].markers if m.action == Marker.ADD}

    ros.until(lambda: markers and points_drawn() == expected, robot.send)
    ros.until(lambda: robot.is_placed_at(robot.pose), robot.send)
    ros.until(lambda: "range_scale" in ros.details("beacon_ekf"), robot.send)
    assert float(ros.details("beacon_ekf")["range_scale"]) == pytest.approx(1, abs=0.02)

    malformed = partial(robot.sightings.publish, PointCloud2(width=3, height=1))
    ros.until(lambda: "expected the fields" in robot.node.output, malformed)
    robot.pose, robot.wrong = Pose(6, 4, 2), {}
    ros.until(lambda: robot.is_placed_at(robot.pose), robot.send)

    robot.visible, blind_since = [], robot.time
    ros.until(lambda: stamp_of(robot.poses[-1]) > blind_since + 1, robot.send)
    hint = messages.estimate_message("map", PoseEstimate(0, Pose(1, 1, 0), np.eye(3) / 100))
    ros.until(lambda: robot.is_placed_at((1, 1, 0)), lambda: (hints.publish(hint), robot.send()))
    restart = partial(ros.call, Empty, "reinitialize_global_localization")  # hints may be under way
    heard = len(ros.said("beacon_ekf"))
    ros.until(
        lambda: ("ambiguous", "too few beacons have been seen") in ros.said("beacon_ekf")[heard:],
        lambda: (restart(), robot.send(), robot.send(), robot.send()),
    )


@pytest.mark.parametrize("sensor", ["camera", "reflectors", "tags", "ranges"])
def test_the_detector_reads_each_simulated_sensor(ros, sensor):
    common = {"landmarks_file": str(find_landmarks("cylinders")), "landmark_sensor": sensor}
    start = {"start_x": -0.5, "start_y": 0.2, "start_yaw": 0.6, "false_sightings": 0}
    ros.start("simulator", yaml_filename=str(find_map("arena")), **common, **start)
    ros.start("landmark_detector", use_sim_time=True, antenna_frame_id="landmark_sensor", **common)
    clouds, static = (
        ros.listen(PointCloud2, "sightings"),
        ros.listen(TFMessage, "tf_static", qos.LATCHED),
    )
    truth = ros.listen(PoseStamped, "ground_truth")
    ros.until(lambda: static and truth and sum(each.width for each in clouds) > 10)
    buffer, errors = TransformBuffer(), []
    buffer.add(static[0], static=True)
    for cloud in map(cloud_from, clouds):
        placed = cloud.placed(buffer.lookup("base_footprint", cloud.frame, 0))
        sensor_pose = messages.pose_from(truth[-1].pose).compose(placed.mount)
        expected = [exact(each, sensor_pose) for each in load_landmarks(common["landmarks_file"])]
        for distance, bearing, name in placed.items:
            errors.append(
                min(
                    abs(distance - r) + np.nan_to_num(abs(math.remainder(bearing - b, math.tau)))
                    for r, b, i in expected
                    if name in (i, -1)
                )
            )
    assert np.median(errors) < 0.08


@pytest.mark.parametrize(("profile", "width"), [(qos.SENSOR, 160), (qos.STREAM, 1920)])
def test_images_arrive_whatever_their_size_and_reliability(ros, profile, width):
    ros.start("landmark_detector", landmarks_file=str(find_landmarks("cylinders")))
    settings = LandmarkSensorSettings(landmark_sensor="camera", camera_width=width)
    mounts = ("odom", "base_footprint", np.eye(4)), ("base_footprint", "eye", settings.sensor_mount)
    links = TFMessage(transforms=[messages.mount_link(*each) for each in mounts])
    ros.node.create_publisher(TFMessage, "tf_static", qos.LATCHED).publish(links)
    pixels = np.zeros((settings.camera.height, width, 3), np.uint8)
    pixels[:, width // 2 : width // 2 + width // 10, 0] = 255
    image, info = image_message(1, "eye", pixels), camera_message(1, "eye", settings.camera)
    images = ros.node.create_publisher(Image, "camera/image_raw", profile)
    infos = ros.node.create_publisher(CameraInfo, "camera/camera_info", profile)
    clouds = ros.listen(PointCloud2, "sightings")

    def is_matched():
        found = ros.node.get_subscriptions_info_by_topic("/camera/image_raw")
        return [each.qos_profile.reliability for each in found] == [profile.reliability]

    ros.until(is_matched)
    ros.until(lambda: clouds, lambda: (infos.publish(info), images.publish(image)))
    assert cloud_from(clouds[0]).ids.tolist() == [1]


def test_a_detector_that_cannot_work_says_why(ros):
    node = ros.start("landmark_detector", landmarks_file=str(find_landmarks("reflectors")))
    assert node.process.wait(60) == 2
    assert "reflectors.yaml: no landmark has a color" in node.output


@pytest.mark.long
def test_the_lab_task_over_dds(tmp_path):
    command = "simulate cover --map arena --localizer trilateration --ros --seed 1 --out".split()  # noqa: SIM905
    done = subprocess.run(
        [sys.executable, "-m", "gridnav", *command, tmp_path], capture_output=True, timeout=300
    )
    assert done.returncode == 0, done.stdout + done.stderr
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["visited_cells"], summary["final_position_error"] < 0.5) == (16, True)


def test_clouds_may_have_any_layout():
    layout = np.dtype([("id", ">f8"), ("pad", "u1"), ("range", ">f4"), ("y", ">f8"), ("x", ">f4")])
    rows = np.array(
        [(4, 0, 9, 4, 3), (math.nan, 0, 2, math.nan, math.nan), (1, 0, 0, math.inf, 1)], layout
    )
    kinds = {"id": 8, "range": 7, "y": 8, "x": 7}
    fields = [
        PointField(name=n, offset=layout.fields[n][1], datatype=k, count=1)
        for n, k in kinds.items()
    ]
    message = PointCloud2(width=3, height=1, fields=fields, is_bigendian=True, data=rows.tobytes())
    message.point_step = layout.itemsize
    items = cloud_from(message).placed(np.eye(4)).items
    np.testing.assert_allclose(items, [(5, math.atan2(4, 3), 4), (2, math.nan, -1)])
    message.width = 4
    with pytest.raises(InputError, match="do not hold 4 points"):
        cloud_from(message)
