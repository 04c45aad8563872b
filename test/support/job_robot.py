"""The nodes of a robot that takes jobs, in the flat of `shifts`."""

import json

from geometry_msgs.msg import PoseStamped
from std_msgs.msg import Bool, String

from grid_core import Pose, save_nav2_map
from grid_ros import qos
from gridnav.bringup.parameters import initial_pose_values
from support.shifts import FINAL, FLAT, site_in


class JobRobot:
    def __init__(self, ros, folder, **settings):
        self.ros, self._values = ros, site_in(folder) | settings
        self._statuses = ros.listen(String, "job_status", qos.HISTORY)
        self.tool = ros.listen(Bool, "tool", qos.LATCHED)
        self.truth = ros.listen(PoseStamped, "ground_truth")
        self._jobs = ros.node.create_publisher(String, "job", qos.STREAM)
        save_nav2_map(FLAT, folder / "map.yaml")
        self._file = {"yaml_filename": str(folder / "map.yaml")}
        self.start_navigator()
        ros.start("map_server", **self._file)
        ros.start("scan_localizer", use_sim_time=True, **initial_pose_values(Pose(1.0, 1.0, 0.0)))
        start = {"start_x": 1.0, "start_y": 1.0, "start_yaw": 0.0}
        ros.start("simulator", speed_factor=5.0, wait_for_commands=True, **start, **self._file)
        ros.until(lambda: self.truth and ros.last_said("navigator")[1] == "waiting for a job")

    def start_navigator(self):
        values = {"mission": "jobs", "use_sim_time": True} | self._values
        self.navigator = self.ros.start("navigator", **values)

    @property
    def place(self):
        position = self.truth[-1].pose.position
        return position.x, position.y

    def heard(self):
        return [json.loads(each.data) for each in self._statuses]

    def status(self, name):
        return next((each for each in reversed(self.heard()) if each["id"] == name), {})

    def send(self, name, **job):
        message = String(data=json.dumps({"id": name} | job))
        self.ros.until(self._jobs.get_subscription_count)
        self.ros.until(lambda: self.status(name), lambda: self._jobs.publish(message))

    def end_of(self, name):
        self.ros.until(lambda: self.status(name)["state"] in FINAL)
        return self.status(name)
