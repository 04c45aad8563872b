"""The `navigator` node."""

from geometry_msgs.msg import PoseStamped

from grid_core.errors import InputError
from grid_core.geometry import Pose
from grid_core.maps.grid import Grid
from grid_navigation.jobs.files import KeepOutSettings, MissionChoice
from grid_navigation.missions.delivery import Delivery, DeliverySettings
from grid_navigation.missions.escape import Escape, EscapeSettings
from grid_navigation.missions.goto import GoTo, GoToSettings
from grid_navigation.missions.map_mission import MapMission
from grid_navigation.missions.mission import Mission
from grid_navigation.missions.open_floor import OpenFloorMission
from grid_navigation.nodes._mission_node import GridPublisher, MissionNode
from grid_navigation.nodes.settings import GROUPS
from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.process import run_node
from grid_ros.settings import FrameSettings
from grid_ros.topics.map_input import subscribe_map

_COSTMAP_PERIOD = 1.0  # s


class NavigatorNode(MissionNode):
    """Drives to goals, makes a delivery, or leaves a room."""

    NAME = "navigator"
    SETTINGS = GROUPS[NAME]

    def build(self) -> None:
        """Read the job's files, and wait for the map if the mission needs one."""
        super().build()
        choice = self.settings(MissionChoice)
        self._costmap = GridPublisher(self, "costmap", _COSTMAP_PERIOD)
        self._goal: Pose | None = None
        self.subscribe(PoseStamped, "goal_pose", self._on_goal, qos.LATEST)
        if choice.mission == "escape":
            self._frame = self.settings(FrameSettings).odom_frame_id
            self._begin(Escape(self.settings(EscapeSettings)))
            return
        self._keep_out = self.settings(KeepOutSettings).load()
        if choice.mission == "deliver":
            self._cabinets = choice.load_cabinets()
            self.settings(DeliverySettings).order(len(self._cabinets))  # refuses a bad number now
        subscribe_map(self, self._on_map, self._on_map_problem)

    def retune(self) -> None:
        """Apply changed parameters."""
        if isinstance(self._mission, OpenFloorMission):
            self._mission.retune(self.settings(type(self._mission.settings)))

    def _on_map(self, grid: Grid) -> None:
        if self.settings(MissionChoice).mission == "deliver":
            mission: MapMission = Delivery(
                grid, self._cabinets, self.settings(DeliverySettings), self._keep_out
            )
        else:
            mission = GoTo(grid, self.settings(GoToSettings), self._keep_out)
            if self._goal:
                mission.set_goal(self._goal)
        if isinstance(self._mission, MapMission):
            mission.take_over_from(self._mission)
        self._begin(mission)

    def _on_goal(self, message: PoseStamped) -> None:
        if (mission := self.settings(MissionChoice).mission) != "goto":
            raise InputError(f"the mission is {mission}, and only goto takes goals")
        self._shown_status = None  # so that every goal gets an answer on `status`
        try:
            self._goal = messages.goal_in(self._frame, message)
        except InputError as error:
            if isinstance(self._mission, GoTo):
                self._mission.refuse_goal(f"the goal cannot be used: {error}")
            raise
        if isinstance(self._mission, GoTo):
            self._mission.set_goal(self._goal)

    def _after_step(self, mission: Mission) -> dict[str, object]:
        assert isinstance(mission, MapMission | Escape)
        costmap = mission.costmap
        self._costmap.show(costmap.as_grid, (costmap, costmap.revision), self._frame, now=False)
        if isinstance(mission, Delivery):
            return {"visited": " ".join(map(str, mission.visited))}
        return {}


def main(arguments: list[str] | None = None) -> int:
    """Run the node until it is interrupted."""
    return run_node(NavigatorNode, arguments)
