"""gazebo.launch.py with the real Gazebo and bridge. The true path is read from Gazebo."""

import json
import math
import os
import shutil
import signal
import subprocess

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped, TwistStamped
from scipy.spatial import cKDTree

from grid_core.formats.maps.floor_plan_json import load_floor_plan
from grid_core.formats.maps.loading import load_grid
from grid_core.formats.maps.nav2_map import save_nav2_map
from grid_core.geometry import Pose
from grid_ros.conversions import messages
from gridnav.bundled import find_map
from support.drives import room
from support.helpers import painted

pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(not shutil.which("gz"), reason="Gazebo is not installed"),
]
RADIUS = 0.17  # m
PATIENCE = 1200  # s; without a graphics card, Gazebo is slower than real time


class Gazebo:
    def __init__(self, ros, launch, folder):
        self.ros, self._launch, self._record = ros, launch, folder / "truth.json"
        self._listener = None

    def start(self, *arguments, namespace="", node="coverage_navigator"):
        self._node = f"{namespace}/{node}".lstrip("/")
        self._poses = self.ros.listen(PoseWithCovarianceStamped, f"{namespace}/pose".lstrip("/"))
        named = [f"namespace:={namespace}"] if namespace else []
        self._launch("gazebo.launch.py", "headless:=true", *named, *arguments)
        topic = "/world/gridnav/dynamic_pose/info"
        with self._record.open("w") as record:
            command = ["gz", "topic", "--echo", "--json-output", "--topic", topic]
            self._listener = subprocess.Popen(command, stdout=record, start_new_session=True)

    @property
    def state(self):
        return self.ros.last_said(self._node)[0]

    def finish(self, world):
        """Wait for the mission's end, check it for contacts, and return the true path."""
        self.ros.until(lambda: self.state in ("done", "failed"), patience=PATIENCE)
        assert self.state == "done", self.ros.last_said(self._node)
        rows = [json.loads(line)["pose"] for line in self._record.read_text().split("\n")[:-1]]
        places = [pose["position"] for row in rows for pose in row if pose["name"] == "robot"]
        path = np.array([(place.get("x", 0), place.get("y", 0)) for place in places])
        assert min(world.clearance(Pose(*place), 1) for place in path[::3]) > RADIUS
        return path

    def error_at(self, place):
        return math.dist(messages.estimate_from(self._poses[-1]).pose[:2], place)

    def close(self):
        if self._listener:
            os.killpg(self._listener.pid, signal.SIGKILL)
            self._listener.wait()


@pytest.fixture
def gazebo(ros, launch, tmp_path):
    # The `ros` fixture puts the environment back.
    os.environ.update(GZ_IP="127.0.0.1", GZ_PARTITION=f"test{os.environ['ROS_DOMAIN_ID']}")
    yield (gazebo := Gazebo(ros, launch, tmp_path))
    gazebo.close()


@pytest.mark.parametrize(
    ("maze", "localizer", "tolerance"), [("lab", "wall", 0.05), ("arena", "trilateration", 0.15)]
)
def test_a_maze_is_covered(gazebo, maze, localizer, tolerance):
    gazebo.start(f"map:={maze}", f"localizer:={localizer}")
    path = gazebo.finish(load_grid(find_map(maze)))
    assert len(np.unique(np.floor(path), axis=0)) == 16
    assert gazebo.error_at(path[-1]) < tolerance


def test_a_furnished_room_is_covered_in_a_namespace_with_stamped_commands(gazebo, tmp_path):
    empty = painted(room(3.5, 2.6), 0.3, 2.3, 0.6)
    furnished = painted(empty, 1.9, 1.2, 0.5, 0.7)
    save_nav2_map(empty, tmp_path / "map.yaml")
    save_nav2_map(furnished, tmp_path / "world.yaml")
    (tmp_path / "robot.yaml").write_text("/**: {ros__parameters: {enable_stamped_cmd_vel: true}}")
    commands = gazebo.ros.listen(TwistStamped, "/r1/cmd_vel")
    files = f"map:={tmp_path}/map.yaml", f"world:={tmp_path}/world.yaml"
    gazebo.start(*files, f"params_file:={tmp_path}/robot.yaml", "tool_width:=0.6", namespace="r1")
    path = gazebo.finish(furnished)
    places = np.random.default_rng(0).uniform(0, (3.5, 2.6), (1000, 2))
    floor = [place for place in places if furnished.clearance(Pose(*place), 1) > 0.1]
    assert np.mean(cKDTree(path).query(floor)[0] < 0.3) > 0.97
    assert commands


def test_the_robot_delivers_in_the_hospital(gazebo):
    gazebo.start("map:=hospital", "mission:=deliver", "cabinets:=4,3", node="navigator")
    path = gazebo.finish(load_grid(find_map("hospital")))
    assert load_floor_plan(find_map("hospital")).cabinets[3].serves(Pose(*path[-1]), math.pi)
    assert gazebo.error_at(path[-1]) < 0.05


def test_the_robot_escapes(gazebo):
    gazebo.start("map:=escape_room", "mission:=escape", "start:=2,2,2", node="navigator")
    path = gazebo.finish(load_grid(find_map("escape_room")))
    assert path[-1, 0] > 8  # the finish line
