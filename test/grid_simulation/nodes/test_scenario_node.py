import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import LaserScan, PointCloud2, Range
from std_msgs.msg import Bool
from visualization_msgs.msg import Marker, MarkerArray

from grid_ros import qos
from grid_ros.conversions import messages
from gridnav.bundled import find_map

SCENARIO = """
start: {centre: [1.5, 1.5], size: 0.2}
boxes: [{centre: [6.6, 3.85], size: [0.6, 0.4]}]
doors: [{ends: [[1.0, 3.5], [2.0, 3.5]]}, {ends: [[4.6, 5.2], [5.5, 5.2]], opens_at: 0.5}]
people: [{waypoints: [[3.0, 4.6], [9.0, 4.6]]}]
"""


def test_the_simulator_plays_a_scenario_file(ros, tmp_path):
    (tmp_path / "scenario.yaml").write_text(SCENARIO)
    truth, scans = ros.listen(PoseStamped, "ground_truth"), ros.listen(LaserScan, "scan")
    arrays = ros.listen(MarkerArray, "world_markers", qos.LATCHED)
    files = {"yaml_filename": find_map("hospital"), "scenario_file": tmp_path / "scenario.yaml"}
    files = {name: str(path) for name, path in files.items()}
    ros.start("simulator", random_start=True, speed_factor=4.0, **files)
    ros.until(lambda: truth and scans and arrays and arrays[-1].markers[-1].pose.position.x > 3.5)
    box, closed, opened, person = arrays[-1].markers
    assert (box.pose.position.x, box.scale.y, person.scale.x) == (6.6, 0.4, 0.36)
    assert (closed.action, opened.action) == (Marker.ADD, Marker.DELETE)
    assert messages.pose_from(truth[-1].pose)[:2] == pytest.approx((1.5, 1.5), abs=0.1)
    assert np.nanmax(scans[-1].ranges) < 2.7  # the hallway's far wall is 3.5 m away


def test_the_other_sensors_publish_to_whoever_listens(ros, tmp_path):
    script = "low_obstacles: [{centre: [1.2, 0], size: 0.4}]\nlifts: [{at: 0, duration: 1000}]"
    (tmp_path / "scenario.yaml").write_text(script)
    depth, bumps = (ros.listen(PointCloud2, name) for name in ("depth/points", "bumper_cloud"))
    sonar = ros.listen(Range, "sonar/front")
    bumper, drop = (ros.listen(Bool, f"hazards/{name}") for name in ("bumper", "wheel_drop"))
    files = {"yaml_filename": str(find_map("arena")), "scenario_file": f"{tmp_path}/scenario.yaml"}
    ros.start("simulator", start_x=0.0, start_y=0.0, **files)
    ros.until(lambda: depth and bumps and sonar and bumper and drop)
    x, _, z = np.frombuffer(depth[-1].data, "<f4").reshape(-1, 3).T
    assert x[z > -0.235].min() == pytest.approx(1 - 0.085, abs=0.02)
    assert (depth[-1].header.frame_id, bumps[-1].width) == ("depth_camera", 3)
    assert sonar[-1].range == pytest.approx(0.83, abs=0.02)
    assert (bumper[-1].data, drop[-1].data) == (False, True)
