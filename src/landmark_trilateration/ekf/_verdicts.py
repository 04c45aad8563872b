"""Which anchors the beacon EKF calls biased, from the chances that its mixture gives."""

from grid_core import Landmarks
from grid_core.estimation.estimate import CREDIBLE_MASS
from landmark_trilateration.ekf._mixture import Mixture

_LASTING_REVIEWS = 4  # in a row; a real radio has bursts of long ranges that pass by themselves
_CLEARED = 0.5  # the chance below which a named anchor is sound again
_LIKELY = 0.9  # the chance that one of several is biased, from which they are suspects


class Verdicts:
    """The offsets are in metres, by id."""

    def __init__(self, landmarks: Landmarks) -> None:
        self._landmarks = landmarks
        self.named: dict[int, float] = {}
        self._streaks: dict[int, int] = {}

    def review(self, belief: Mixture) -> None:
        """Name the anchors that have for some time been surely biased."""
        streaks, named, self._streaks, self.named = self._streaks, self.named, {}, {}
        for beacon, (chance, offset) in belief.offsets().items():
            identity = self._landmarks[beacon].id
            if chance > (_CLEARED if identity in named else CREDIBLE_MASS):
                self._streaks[identity] = streaks.get(identity, 0) + 1
                if self._streaks[identity] >= _LASTING_REVIEWS:
                    self.named[identity] = offset

    def suspects(self, belief: Mixture) -> dict[int, float]:
        """Return the anchors of which one is likely biased, but none is named yet."""
        found = {self._landmarks[beacon].id: each for beacon, each in belief.offsets().items()}
        found = {identity: each for identity, each in found.items() if identity not in self.named}
        if sum(chance for chance, _ in found.values()) < _LIKELY:
            return {}
        return {
            name: offset for name, (chance, offset) in found.items() if chance > 1 - CREDIBLE_MASS
        }


def suspicion(suspects: dict[int, float]) -> str:
    """Return a `reason` that lists them."""
    ids = ", ".join(map(str, sorted(suspects)))
    if len(suspects) > 1:
        return f"one of the anchors {ids} seems biased; it takes more driving to tell which"
    return f"anchor {ids} seems biased" if suspects else ""
