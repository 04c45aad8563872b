"""What a whole drive says of a map, and of the poses found on it."""

from collections import Counter

from grid_core import Confidence, Pose, PoseEstimate

_LEAST_SURE = 0.05  # of the drive; on the wrong map, a corner here and there may still fit
# A right map that is badly drawn fits nowhere for some metres too, until more comes into view.
_MOST_MISFIT = 0.5, 25.0  # as a share of the drive, and in m
_STANDING = 1e-4  # m that a scan counts as, so that a robot that never moves is judged too


class Verdict:
    """Weighs each pose by the way driven to it, so that a long wait does not decide."""

    def __init__(self) -> None:
        self.counts = Counter[Confidence]()  # of poses
        self._travel = self._sure = self._misfit = self._faulty = 0.0  # m
        self._reasons: dict[str, float] = {}  # m
        self._pose: Pose | None = None

    def add(self, estimate: PoseEstimate, by_lidar: Pose, chance_off_map: float) -> None:
        """Take a pose, with lidar odometry's own and the localizer's doubt of the map."""
        way, self._pose = by_lidar.distance_to(self._pose or by_lidar) + _STANDING, by_lidar
        self.counts[estimate.confidence] += 1
        self._travel += way
        self._misfit += chance_off_map * way
        self._faulty += estimate.is_fault * way
        if estimate.confidence is Confidence.LOCALIZED:
            self._sure += way
        else:
            self._reasons[estimate.reason] = self._reasons.get(estimate.reason, 0.0) + way

    def conclusion(self, mount_problem: str, *, was_hinted: bool) -> tuple[str, int]:
        """Return what to say if the poses are of little use, and the exit status."""
        if self._faulty > self._travel / 4:
            return f"The poses cannot be trusted, since {mount_problem}", 1
        if self._sure >= _LEAST_SURE * self._travel:
            return "", 0
        few = f"{'Hardly any' if self._sure else 'No'} pose is sure in {self._travel:.1f} m"
        if self._misfit > min(_MOST_MISFIT[0] * self._travel, _MOST_MISFIT[1]):
            return f"{few}: this does not look like the map. Is it the right one?", 1
        reason = max(self._reasons, key=self._reasons.__getitem__)
        advice = "Check --initial-pose" if was_hinted else "Give the start with --initial-pose"
        return f"{few}, mostly since {reason}. {advice}, or record a longer drive", 0
