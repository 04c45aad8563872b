"""The views that the belief has failed to explain of late, kept so that a search can."""

import math
from collections import deque
from typing import NamedTuple

from grid_core import Pose, Sightings
from landmark_trilateration.ekf._kernels._ekf_kernels import View

_MAX_VIEWS = 80
_MAX_HEADING_VARIANCE = 0.25**2  # rad^2; odometry cannot join views that are further apart
_LOOKS_FROM_ONE_PLACE = 6
_ANOTHER_PLACE = 0.1  # m or rad
_NEXT_LOOK = 0.2  # s; a moving robot's looks at one thing are kept at most this often


class KeptView(NamedTuple):
    """One view, with what is needed to replay it."""

    view: View
    sightings: Sightings
    names: list[int | None]  # of the things seen, as `Things.name` gives them
    sensor: Pose  # in the odometry frame
    odometry: Pose  # of the robot that the view was applied to
    clock: float  # s
    heading_variance: float  # rad^2 that odometry has gathered since the start
    gain: float  # the log-likelihood that the belief gave it


class RecentViews:
    """A thinned window. A parked robot adds nothing to it, so it forgets nothing either."""

    def __init__(self) -> None:
        self.views: deque[KeptView] = deque()
        self.is_whole = True  # whether nothing has dropped out since it was cleared
        self._looks: dict[int, tuple[int, KeptView]] = {}  # by thing: how many, and the last

    @property
    def thing_count(self) -> int:
        """How many different things are in the window."""
        return len(self._looks)

    def anonymous_things(self, looks: int) -> list[int]:
        """Return the anonymous things that have been seen at least so often."""
        return [name for name, (count, _) in self._looks.items() if name < 0 and count >= looks]

    def clear(self) -> None:
        """Forget everything."""
        self.views.clear()
        self._looks.clear()
        self.is_whole = True

    def add(self, new: KeptView) -> bool:
        """Keep a view if it tells something that the window lacks, and return whether it does."""
        names = [name for name in new.names if name is not None]
        if not any(self._wants(name, new) for name in names):
            return False
        for name in names:
            self._looks[name] = self._looks.get(name, (0, new))[0] + 1, new
        views, now = self.views, new.heading_variance
        views.append(new)
        while len(views) > _MAX_VIEWS or now - views[0].heading_variance > _MAX_HEADING_VARIANCE:
            self.is_whole, dropped = False, views.popleft()
            for old in dropped.names:
                if old in self._looks and self._looks[old][1] is dropped:
                    del self._looks[old]
        return True

    def _wants(self, name: int, new: KeptView) -> bool:
        count, last = self._looks.get(name, (0, new))
        if count < _LOOKS_FROM_ONE_PLACE:
            return True
        x, y, yaw = last.sensor.step_to(new.sensor)
        return math.hypot(x, y, yaw) > _ANOTHER_PLACE and new.clock - last.clock > _NEXT_LOOK
