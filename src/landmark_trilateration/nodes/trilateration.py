"""The `trilateration` node."""

from grid_ros.settings import LandmarkFileSettings
from landmark_trilateration.multilateration.localizer import Trilaterator
from landmark_trilateration.nodes._localizer_node import LandmarkLocalizerNode
from landmark_trilateration.nodes.settings import GROUPS
from landmark_trilateration.settings import TrilaterationSettings


class TrilaterationNode(LandmarkLocalizerNode):
    """Publishes no pose until three landmarks that are not in a line have been seen."""

    NAME = "trilateration"
    SETTINGS = GROUPS[NAME]

    def build(self) -> None:
        """Load the landmarks and connect the topics."""
        landmarks = self.settings(LandmarkFileSettings).load()
        self._trilaterator = Trilaterator(landmarks, self.settings(TrilaterationSettings))
        self._connect(self._trilaterator)

    def _details(self) -> dict[str, object]:
        return {"rejected_ids": " ".join(map(str, self._trilaterator.rejected_ids))}


main = TrilaterationNode.main
