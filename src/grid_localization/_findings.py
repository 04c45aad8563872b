"""What lidar odometry has found wrong with the robot over a drive, in words for its owner."""

import math
from collections import Counter

from grid_core import Pose
from grid_localization.odometry.lidar_odometry import LidarOdometry

_SLIPPING = 0.5  # of the wheels' travel; worn tyres and a wrong radius stay far below it
_LEAST_SLIP = 0.5  # m in one go; less may be a poor match


class Findings:
    """Lidar odometry knows only the present. This remembers."""

    def __init__(self) -> None:
        self.lag = 0.0  # s
        self._mounts = Counter[str]()  # scans, by what was said of the mount
        self._slips: list[tuple[float, float]] = []  # s into the drive, and m
        self._slip = 0.0, 0.0  # the one that is going on
        self._began = math.nan
        self._wheels: Pose | None = None

    def add(self, odometry: LidarOdometry, stamp: float, wheels: Pose) -> None:
        """Call this after each scan, with the wheels' pose at its stamp."""
        self.lag = odometry.lag
        self._began = self._began if self._wheels else stamp
        travel, self._wheels = wheels.distance_to(self._wheels or wheels), wheels
        since, metres = self._slip
        if problem := odometry.mount_problem:
            self._mounts[problem] += 1
        elif odometry.slip > _SLIPPING:
            self._slip = since if metres else stamp - self._began, metres + odometry.slip * travel
        else:
            self._slips, self._slip = self._all_slips(), (0.0, 0.0)

    @property
    def mount_problem(self) -> str:
        """What was most often said to be wrong with the lidar's mount, if anything."""
        return max(self._mounts, key=self._mounts.__getitem__, default="")

    def notes(self) -> list[str]:
        """Return a line for each finding. A wrong mount explains the others, so it is alone."""
        if self.mount_problem:
            return [self.mount_problem]
        notes = [lag_in_words(self.lag)] if self.lag else []
        if slips := self._all_slips():
            times = "once" if len(slips) == 1 else f"{len(slips)} times"
            metres, since = sum(metres for _, metres in slips), slips[0][0]
            notes.append(
                f"the wheels slipped {times}, from {since:.0f} s into the drive: they counted "
                f"about {metres:.1f} m that the lidar did not see"
            )
        return notes

    def _all_slips(self) -> list[tuple[float, float]]:
        return [*self._slips, self._slip] if self._slip[1] > _LEAST_SLIP else self._slips


def lag_in_words(lag: float) -> str:
    """Say that scans are stamped so many seconds late."""
    offset = f"{abs(lag):.2f} s {'late' if lag > 0 else 'early'}"
    return f"the scans are stamped about {offset} against the odometry, which is allowed for"
