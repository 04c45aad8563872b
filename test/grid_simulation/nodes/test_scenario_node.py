import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import LaserScan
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
