"""The `coverage_navigator` node."""

from grid_navigation.nodes._mission_node import MissionNode
from grid_navigation.nodes.settings import GROUPS


class CoverageNavigatorNode(MissionNode):
    """Drives the robot through every cell, or over all the floor, that it can reach."""

    NAME = "coverage_navigator"
    SETTINGS = GROUPS[NAME]

    def build(self) -> None:
        """Read the job's files, and wait for the map."""
        self._connect("cover", "coverage", grid_period=2.0)


main = CoverageNavigatorNode.main
