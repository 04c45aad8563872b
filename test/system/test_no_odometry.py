"""Running nodes on a robot whose odometry is missing, or does not agree with its scans."""

import math

import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from grid_core import Pose, save_nav2_map
from grid_core.messages.ros_fields import stamp_of
from grid_core.messages.tf_buffer import TransformBuffer
from grid_core.rotations import planar_pose
from grid_ros import qos
from grid_ros.conversions import messages
from support.bench_robot import DRIVER_VALUES, NODE_VALUES, BenchRobot, FlatBody
from support.drives import room
from support.helpers import line, painted
from support.mapping_drives import OFFICE, faulty_log, weaving

PATH = line((11, 3), (12.5, 3), (12.5, 5), step=0.05)
both = pytest.mark.parametrize("name", ["scan_localizer", "mapper"])


class Player:
    """Sends each scan until the node has answered it, so that none is lost on a busy computer."""

    def __init__(self, ros, name, start, *, has_mount=True, **values):
        if name == "scan_localizer":
            hint = {f"initial_pose.{axis}": float(at) for axis, at in start._asdict().items()}
            values |= hint | {"set_initial_pose": True}
        self.ros, self.node = ros, ros.start(name, transform_tolerance=0.0, **values)
        self.poses = ros.listen(PoseWithCovarianceStamped, "pose", qos.TF_STATIC)
        self.tf, self.odometry = ros.listen(TFMessage, "tf"), ros.listen(Odometry, "odom")
        self._scans = ros.node.create_publisher(LaserScan, "scan", qos.STREAM)
        self._tf = ros.node.create_publisher(TFMessage, "tf", qos.TF)
        self.maps = ros.node.create_publisher(OccupancyGrid, "map", qos.LATCHED)
        self.maps.publish(messages.grid_message(0, "map", OFFICE))
        if has_mount:
            mount = messages.tf_message(0, "base_footprint", "laser", Pose(0.03))
            ros.node.create_publisher(TFMessage, "tf_static", qos.LATCHED).publish(mount)

    def send(self, scan, wheels=None, stamp=None):
        message = messages.scan_message(scan, "laser")
        message.header = messages.header(stamp or scan.stamp, "laser")
        if wheels:
            self._tf.publish(messages.tf_message(scan.stamp, "odom", "base_footprint", wheels))
        self._scans.publish(message)

    def play(self, log, *, has_wheels):
        for scan, wheels in log:
            self.ros.until(
                lambda scan=scan: self.poses and stamp_of(self.poses[-1]) >= scan.stamp - 1e-6,
                lambda scan=scan, wheels=wheels: self.send(scan, has_wheels and wheels),
            )
        return messages.estimate_from(self.poses[-1]).pose

    def on_tf(self, parent, stamp):
        """Return the base in a frame, once both links have come for the stamp."""
        links = lambda: [link for each in self.tf for link in each.transforms]  # noqa: E731
        self.ros.until(
            lambda: len({k.child_frame_id for k in links() if stamp_of(k) > stamp - 1e-6}) == 2
        )
        buffer = TransformBuffer()
        buffer.add(TFMessage(transforms=links()))
        return planar_pose(buffer.lookup(parent, "base_footprint", stamp))


@both
def test_without_odometry_the_node_supplies_it(ros, name):
    player, log = Player(ros, name, PATH[0], use_odometry=False), faulty_log(PATH)
    pose, moved = player.play(log, has_wheels=False), PATH[0].step_to(PATH[-1])
    assert pose == pytest.approx(moved if name == "mapper" else PATH[-1], abs=0.06)
    stamp = log[-1][0].stamp
    assert player.on_tf("odom", stamp) == pytest.approx(moved, abs=0.06)
    assert player.on_tf("map", stamp) == pytest.approx(pose, abs=1e-3)
    ros.until(lambda: player.odometry and stamp_of(player.odometry[-1]) > stamp - 1e-6)
    assert player.odometry[-1].twist.twist.linear.x == pytest.approx(0.5, abs=0.1)
    assert "another node" not in player.node.output


def test_the_supplied_odometry_does_not_jump_at_a_new_map(ros):
    player, log = Player(ros, "scan_localizer", PATH[0], use_odometry=False), faulty_log(PATH)
    player.play(log[:25], has_wheels=False)
    beliefs = ros.listen(OccupancyGrid, "belief", qos.LATCHED)
    wider = type(OFFICE)(OFFICE.values[:, :-10].copy(), OFFICE.resolution)
    player.maps.publish(messages.grid_message(0, "map", wider))
    ros.until(
        lambda: beliefs and beliefs[-1].info.width * beliefs[-1].info.resolution < 17.9,
        lambda: player.send(log[24][0]),
    )
    player.play(log[25:], has_wheels=False)
    moved = PATH[0].step_to(PATH[-1])
    assert player.on_tf("odom", log[-1][0].stamp) == pytest.approx(moved, abs=0.06)


@both
def test_a_hand_held_lidar_needs_no_tf(ros, name):
    player = Player(ros, name, PATH[0], has_mount=False, use_odometry=False)
    log, stamps = faulty_log(PATH), (1 + tick / 1000 + tick % 2 * 3 for tick in range(5000))
    ros.until(lambda: player.poses, lambda: player.send(log[0][0], stamp=next(stamps)))
    pose, lidars = player.play(log, has_wheels=False), [at.compose(Pose(0.03)) for at in PATH]
    expected = lidars[0].step_to(lidars[-1]) if name == "mapper" else lidars[-1]
    assert pose == pytest.approx(expected, abs=0.06)
    assert player.node.output.count("'laser', so it is taken to be at 'base_footprint'") == 1


@both
def test_it_gives_way_to_a_base_that_publishes_odometry_after_all(ros, name):
    player = Player(ros, name, PATH[0], use_odometry=False)
    log = [(scan, Pose(40, 40)) for scan, _ in faulty_log(PATH)]
    ros.until(lambda: "another node places" in player.node.output, lambda: player.send(*log[0]))
    pose, stamp = player.play(log, has_wheels=True), log[-1][0].stamp
    assert player.on_tf("odom", stamp) == pytest.approx((40, 40, 0))
    assert player.on_tf("map", stamp) == pytest.approx(pose, abs=1e-3)


@both
def test_a_lag_is_told_once_and_the_pose_is_that_at_the_stamp(ros, name):
    path = weaving(120)
    player = Player(ros, name, path[0])
    log = faulty_log(path, late=2)
    pose = player.play(log, has_wheels=True)
    # The mapper's frame is the wheels' at the first stamp, when the robot had already moved on.
    frame = path[2].compose(path[0].inverse()) if name == "mapper" else Pose()
    assert pose == pytest.approx(frame.compose(path[-1]), abs=0.05)
    ros.until(lambda: abs(float(ros.details(name).get("lag", 0)) - 0.2) < 0.03)
    assert player.node.output.count("s late against the odometry") == 1


@both
def test_a_wrong_mount_is_on_diagnostics(ros, name):
    player = Player(ros, name, PATH[0])
    player.play(faulty_log(PATH[:25], mount_yaw=math.pi / 2), has_wheels=True)
    ros.until(lambda: "mount" in ros.last_said(name)[1])
    state, reason = ros.last_said(name)
    assert (state, float(reason.split("about ")[1].split()[0])) == (
        "lost",
        pytest.approx(math.pi / 2, abs=0.2),
    )


@pytest.mark.long
def test_a_base_without_encoders_drives_to_a_goal(ros, tmp_path):
    world = painted(room(7, 5), 0.5, 4.5, 1)
    save_nav2_map(world, tmp_path / "map.yaml")
    robot = BenchRobot(ros, FlatBody(world, Pose(1, 1)), "navigator")
    robot.silent.add("odometry")
    ros.start("map_server", yaml_filename=str(tmp_path / "map.yaml"))
    ros.start("scan_localizer", **NODE_VALUES, use_odometry=False)
    ros.start("navigator", **DRIVER_VALUES, mission="goto")
    goals = ros.node.create_publisher(PoseStamped, "goal_pose", qos.STREAM)
    ros.until(goals.get_subscription_count)
    goal = messages.stamped_pose(0, "map", Pose(3, 2.5))
    robot.until(lambda: robot.said[0] == "move" or goals.publish(goal))
    robot.until(lambda: robot.said[0] == "done")
    assert (robot.body.pose.distance_to(Pose(3, 2.5)) < 0.2, robot.body.contacts) == (True, 0)
