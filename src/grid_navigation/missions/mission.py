"""What every mission has in common: its status, its controls, and the watch over its inputs."""

import math

import numpy as np

from grid_core.estimation.estimate import PoseEstimate
from grid_core.geometry import Pose, Velocity
from grid_core.sensors.scan import Scan
from grid_navigation.settings import MissionSettings
from grid_navigation.status import MissionError, Status, Watchdog

_VIEW_EDGE = 0.5  # rad


class Mission:
    """Feed it scans, odometry and poses, and call `step` for each velocity command."""

    def __init__(self, room: float = math.inf, *, needs_pose: bool = True) -> None:
        """`room` is how far off the nearest wall can be, anywhere on the map."""
        self.status = Status.INIT
        self.reason = ""  # why it waits or failed, or what it left out
        self.revision = 0  # counts changes of the plan and the coverage
        # Odometry brings a late scan or pose up to date, but nothing does that for odometry.
        self._watchdog = Watchdog(odometry=1.0, scan=2.5, **({"pose": 2.5} if needs_pose else {}))
        self._needs_pose = needs_pose
        self._odometry, self._odometry_stamp = Pose(), 0.0
        self._estimate: tuple[PoseEstimate, Pose] | None = None
        self._paused = self._is_blind = False
        self._room = room  # how far off the nearest wall was last seen

    def add_odometry(self, stamp: float, odometry: Pose, now: float) -> None:
        """Take the newest odometry."""
        self._odometry, self._odometry_stamp = odometry, stamp
        self._watchdog.feed("odometry", stamp, now)

    def add_scan(self, scan: Scan, odometry: Pose, now: float) -> None:
        """Take a scan and the odometry at its stamp."""
        if scan.hits.any():
            self._room = _nearest_lasting_hit(scan)
        elif self._room < 0.7 * scan.range_max or np.isnan(scan.ends).all():
            self._is_blind = True  # near walls do not all vanish: the lidar is covered or broken
            return
        self._is_blind = False
        self._take_scan(scan, odometry)
        self._watchdog.feed("scan", scan.stamp, now)

    def add_pose(self, estimate: PoseEstimate, odometry: Pose, now: float) -> None:
        """Take a localizer's pose and the odometry at its stamp."""
        if self._needs_pose:
            self._estimate = estimate, odometry
            self._watchdog.feed("pose", estimate.stamp, now)

    def pause(self) -> bool:
        """Stand still until `resume`. Like the next two, return False if the mission is over."""
        self._paused = True
        return not self.status.is_final

    def resume(self) -> bool:
        """Carry on after `pause`."""
        self._paused = False
        return not self.status.is_final

    def cancel(self) -> bool:
        """End the mission as failed."""
        if self.status.is_final:
            return False
        self.status, self.reason = Status.FAILED, "cancelled"
        self.revision += 1
        return True

    def step(self, now: float) -> Velocity:
        """Return the velocity to command now."""
        if not self.status.is_final:
            try:
                if doubt := self._reason_to_stand(now):
                    self.status = Status.INIT if self.status is Status.INIT else Status.WAIT
                    self.reason = doubt
                elif (command := self._advance(now)) is not None:
                    return command
            except MissionError as error:
                self.status, self.reason = Status.FAILED, str(error)
                self.revision += 1
        return self.halt(now)

    def halt(self, now: float) -> Velocity:
        """Note that the robot is stopped at once, and return that command."""
        raise NotImplementedError

    def plan(self) -> list[Pose]:
        """Return the way ahead."""
        raise NotImplementedError

    def _take_scan(self, scan: Scan, odometry: Pose) -> None:
        raise NotImplementedError

    def _reason_to_stand(self, now: float) -> str:
        raise NotImplementedError

    def _advance(self, now: float) -> Velocity | None:
        """Run the mission for one step and set the status. None stops the robot at once."""
        raise NotImplementedError

    def _input_complaint(self, now: float, settings: MissionSettings) -> str:
        if self._paused:
            return "paused"
        spared = "pose" if settings.look_round else ""
        if complaint := self._watchdog.complaint(now, settings.input_timeout, spared):
            return "the lidar sees nothing" if self._is_blind else complaint
        return ""

    def _odometry_at(self, now: float, velocity: Velocity) -> Pose:
        return self._odometry.compose(velocity.step_over(max(now - self._odometry_stamp, 0.0)))


def _nearest_lasting_hit(scan: Scan) -> float:
    """Leave out what is at the edge of the field of view, and may be behind by the next scan."""
    step = abs(scan.angle_increment)
    span = step * len(scan.ranges)
    edge = int(min(_VIEW_EDGE, span / 4) / step) if span < math.tau - _VIEW_EDGE else 0
    inner = slice(edge, len(scan.ranges) - edge)
    return float(scan.ranges[inner][scan.hits[inner]].min(initial=math.inf))
