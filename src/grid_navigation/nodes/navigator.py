"""The `navigator` node."""

from geometry_msgs.msg import PoseStamped

from grid_core import InputError
from grid_navigation.jobs.files import MissionChoice
from grid_navigation.nodes._mission_node import MissionNode
from grid_navigation.nodes.settings import GROUPS
from grid_ros import qos
from grid_ros.conversions import messages


class NavigatorNode(MissionNode):
    """Drives to goals, makes a delivery, or leaves a room."""

    NAME = "navigator"
    SETTINGS = GROUPS[NAME]

    def build(self) -> None:
        """Read the job's files, and wait for the map if the mission needs one."""
        self._connect(self.settings(MissionChoice).mission, "costmap", grid_period=1.0)
        self.subscribe(PoseStamped, "goal_pose", self._on_goal, qos.LATEST)

    def _on_goal(self, message: PoseStamped) -> None:
        self._shown_status = None  # so that every goal gets an answer on `status`
        try:
            self._runner.set_goal(messages.goal_in(self._frame, message))
        except InputError as error:
            self._runner.refuse_goal(error)
            raise


main = NavigatorNode.main
