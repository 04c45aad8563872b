"""The `navigator` node."""

from geometry_msgs.msg import PoseStamped

from grid_core import InputError
from grid_navigation.jobs._dispatcher import Dispatcher
from grid_navigation.jobs.files import MissionChoice
from grid_navigation.missions.explore import Explore
from grid_navigation.nodes._job_topics import JobTopics
from grid_navigation.nodes._mapper_link import MapperLink
from grid_navigation.nodes._mission_node import MissionNode
from grid_navigation.nodes.settings import GROUPS
from grid_ros import qos
from grid_ros.conversions import messages


class NavigatorNode(MissionNode):
    """Drives to goals, makes a delivery, leaves a room, explores, or does a queue of jobs."""

    NAME = "navigator"
    SETTINGS = GROUPS[NAME]
    _jobs: JobTopics | None = None

    def build(self) -> None:
        """Read the job's files, and wait for the map if the mission needs one."""
        self._connect(self.settings(MissionChoice).mission, "costmap", grid_period=1.0)
        self.subscribe(PoseStamped, "goal_pose", self._on_goal, qos.LATEST)
        mission, self._jobs = self._runner.mission, None
        if isinstance(mission, Explore):
            mission.saver = MapperLink(self)
        elif isinstance(mission, Dispatcher):
            mission.work.saver = MapperLink(self)
            self._jobs = JobTopics(self, self._frames, mission, self._frame)

    def deactivated(self) -> None:
        """Leave the robot standing with its tool off, and save the jobs."""
        super().deactivated()
        if self._jobs:
            self._jobs.stop()

    def _control(self) -> None:
        super()._control()
        if self._jobs:
            self._jobs.publish()

    def _on_goal(self, message: PoseStamped) -> None:
        if self._jobs:
            self._jobs.go_to(message)
            return
        self._shown_status = None  # so that every goal gets an answer on `status`
        try:
            self._runner.set_goal(messages.goal_in(self._frame, message))
        except InputError as error:
            self._runner.refuse_goal(error)
            raise


main = NavigatorNode.main
