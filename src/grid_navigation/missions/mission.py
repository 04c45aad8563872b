"""What every mission has in common: its status, its controls, and the watch over its inputs."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from grid_core import Grid, Pose, PoseEstimate, Scan, Sightings, Velocity
from grid_core.base.odometry_history import OdometryHistory
from grid_core.base.robot import RobotSettings
from grid_core.sensors.hazards import DepthCloud, Hazards
from grid_core.sensors.range_reading import RangeReading
from grid_navigation.behaviors._senses import Senses
from grid_navigation.control.motion import BaseController
from grid_navigation.control.progress_checker import ProgressChecker
from grid_navigation.settings import MissionSettings
from grid_navigation.status import MissionError, Status, Watchdog

CANCELLED = "cancelled"  # the reason after `cancel`
_VIEW_EDGE = 0.5  # rad
_OUT_OF_RANGE = 0.7  # of the lidar's range; from farther off, the last wall may fade away
_JUST_NOW = 0.3  # s
_HISTORY = 2.0  # s of odometry, for scans that are stamped late


class Mission:
    """Feed it scans, odometry and poses, and call `step` for each velocity command."""

    settings = MissionSettings()

    def __init__(self, room: float = math.inf, *, needs_pose: bool = True) -> None:
        """`room` is how far off the nearest wall can be, anywhere on the map."""
        self.status = Status.INIT
        self.reason = ""  # why it waits or failed, or what it left out
        self.controller = BaseController()
        self.senses = Senses()
        self.revision = 0  # counts changes of the plan, the coverage and the figures
        # Odometry brings a late scan or pose up to date, but nothing does that for odometry.
        self._watchdog = Watchdog(odometry=1.0, scan=2.5, **({"pose": 2.5} if needs_pose else {}))
        self._needs_pose = needs_pose
        self._odometry, self._odometry_stamp = Pose(), 0.0
        self._history = OdometryHistory()
        self._estimate: tuple[PoseEstimate, Pose] | None = None
        self.is_paused = self._is_blind = False
        self._activity = Status.SCOUT  # the status, while nothing holds the robot up
        self._progress = ProgressChecker()
        self._free_at: float | None = None  # s, when no hazard was last reported
        self._room = room  # how far off the nearest wall was last seen

    def add_odometry(self, stamp: float, odometry: Pose, now: float) -> None:
        """Take the newest odometry."""
        if stamp < self._history.newest - _HISTORY:  # the clock was set back
            self._history = OdometryHistory()
        self._history.add(stamp, odometry)
        self._history.forget_before(stamp - _HISTORY)
        self._odometry, self._odometry_stamp = odometry, stamp
        self._watchdog.feed("odometry", stamp, now)

    def add_scan(self, scan: Scan, odometry: Pose, now: float) -> None:
        """Take a scan and the odometry at its stamp."""
        if not isinstance(self.settings, RobotSettings):  # it only stands in until there is a map
            self._room = _nearest_lasting_hit(scan) if scan.hits.any() else self._room
            return
        if self._estimate and self._estimate[0].lag and self._history.oldest <= scan.stamp:
            odometry = self._history.at(scan.stamp - self._estimate[0].lag)
        senses, is_trusting = self.senses, getattr(self.settings, "failed_beams_are_free", False)
        scan = senses.own_beams.without_body(scan, odometry, self.settings.body)
        if scan.hits.any():
            self._room = _nearest_lasting_hit(scan)
        elif not self._may_see_nothing(scan, is_trusting=is_trusting):
            self._is_blind = True  # near walls do not all vanish: the lidar is covered or broken
            return
        if not is_trusting:
            scan = senses.silent_beams.explained(scan, odometry, senses.own_beams)
        self._is_blind = not is_trusting and bool(np.isnan(scan.ends).all())
        if not self._is_blind:
            self._take_scan(scan, odometry)
            self._watchdog.feed("scan", scan.stamp, now)

    def add_obstacles(
        self, reading: Scan | RangeReading | DepthCloud, odometry: Pose, now: float
    ) -> None:
        """Take a reading of a sensor besides the lidar, and the odometry at its stamp."""
        self.senses.hear(reading.source or "an obstacle sensor", reading.stamp, now)

    def add_hazards(self, hazards: Hazards, odometry: Pose, now: float) -> None:
        """Take the state of some contact sensors, and the odometry at its stamp."""
        self.senses.add_hazards(hazards, odometry, now, self._moving())
        if self._history.oldest == math.inf:  # with no odometry, a touch has no place
            self.senses.touches.clear()

    def add_pose(self, estimate: PoseEstimate, odometry: Pose, now: float) -> None:
        """Take a localizer's pose and the odometry at its stamp."""
        if self._needs_pose:
            self._estimate = estimate, odometry
            self._watchdog.feed("pose", estimate.stamp, now)

    def add_sightings(self, sightings: Sightings, odometry: Pose, now: float) -> None:
        """Take what a landmark sensor has seen, and the odometry at its stamp."""

    @property
    def is_under_way(self) -> bool:
        """Whether there is work left."""
        return not self.status.is_final

    @property
    def is_in_command(self) -> bool:
        """Whether its velocities are to be sent. If not, others may drive the robot."""
        return self.status is not Status.INIT and not self.status.is_final

    def has_fresh_pose(self, now: float) -> bool:
        """Return whether the localizer is being heard."""
        return bool(self._estimate and abs(now - self._estimate[0].stamp) < _HISTORY)

    def pause(self) -> bool:
        """Stand until `resume`. Once it is over, this and `cancel` only return False."""
        self.is_paused |= not self.status.is_final
        return not self.status.is_final

    def resume(self) -> bool:
        """Lift a pause, also one that outlasted the mission. Return False if that is too late."""
        was_paused, self.is_paused = self.is_paused, False
        return was_paused or not self.status.is_final

    def cancel(self) -> bool:
        """End the mission as failed."""
        if self.status.is_final:
            return False
        self.fail(CANCELLED)
        return True

    def fail(self, reason: str) -> None:
        """End the mission as failed, even if it had ended otherwise."""
        self.status, self.reason, self.revision = Status.FAILED, reason, self.revision + 1

    def take_over_from(self, other: "Mission") -> None:
        """Carry on with the same job on a new map. One that is paused or has ended stays so."""
        self.is_paused, self._room = other.is_paused, min(self._room, other._room)
        self.senses = other.senses
        if other.status.is_final or (other.is_paused and not self.status.is_final):
            self.status, self.reason = other.status, other.reason

    def follow_on_from(self, last: "Mission") -> None:
        """Be the next job after a mission, which ends if it has not yet. Its pause holds on."""
        last.cancel()
        self.is_paused, self.senses = last.is_paused, last.senses

    def retune(self, settings: Any) -> None:
        """Use new settings from now on, and keep the progress."""
        self.settings = settings

    def retune_from(self, values: Mapping[str, Any]) -> None:
        """Do the same with those of a node's parameters that are this mission's, and not fixed."""
        tunable = [name for name, spec in self.settings.specs().items() if not spec.fixed]
        self.retune(replace(self.settings, **{n: values[n] for n in tunable if n in values}))

    def step(self, now: float) -> Velocity:
        """Return the velocity to command now."""
        if not self.status.is_final:
            try:
                if self._estimate and self._estimate[0].is_fault:
                    raise MissionError(self._estimate[0].reason)
                if doubt := self._reason_to_stand(now):
                    self.status = Status.INIT if self.status is Status.INIT else Status.WAIT
                    self.reason = doubt
                elif (command := self._advance(now)) is not None:
                    return command
            except MissionError as error:
                self.fail(str(error))
        return self.halt(now)

    def halt(self, now: float) -> Velocity:
        """Note that the robot is stopped at once, and return that command."""
        return self.controller.halt(now)

    def hold(self, now: float, reason: str) -> Velocity:
        """The same, for a reason that it cannot know of itself."""
        return self.halt(now)

    def plan(self) -> list[Pose]:
        """Return the way ahead."""
        raise NotImplementedError

    def figures(self) -> dict[str, Any]:
        """Return what it has of `covered_share`, `visited` cabinets and `blocked_cells` numbers."""
        return {}

    def as_grid(self) -> Grid:
        """Return its grid for display: the coverage, or else the costmap."""
        raise NotImplementedError

    def grid_news(self) -> tuple[object, bool]:
        """Return what changes with that grid, and whether a change should be shown at once."""
        return (self, self.revision), True

    def _take_scan(self, scan: Scan, odometry: Pose) -> None:
        """Use a scan that is known not to be blind."""

    def _advance(self, now: float) -> Velocity | None:
        """Run the mission for one step and set the status. None stops the robot at once."""
        raise NotImplementedError

    def _reason_to_stand(self, now: float) -> str:
        if self.is_paused:
            return "paused"
        if complaint := self.senses.complaint(now, self.settings.input_timeout):
            return complaint
        spared = "pose" if self.settings.look_round else ""
        if complaint := self._watchdog.complaint(now, self.settings.input_timeout, spared):
            return "the lidar sees nothing" if self._is_blind else complaint
        return self._hazard_to_stand_for(now)

    def _hazard_to_stand_for(self, now: float) -> str:
        """A mission that cannot back off stands, and fails if the hazard does not go away."""
        self.senses.touches.clear()
        if not (hazard := self.senses.hazard):
            self._free_at = now
        elif abs(now - (self._free_at or now)) > self.settings.stall_timeout:
            raise MissionError(hazard)
        self._free_at = self._free_at or now
        return hazard

    def _may_see_nothing(self, scan: Scan, *, is_trusting: bool) -> bool:
        """Return whether a scan with no hit may come from a lidar that works."""
        needed = _OUT_OF_RANGE * scan.range_max
        if self._room < math.inf or is_trusting or not np.isnan(scan.ends).all():
            return self._room >= needed
        return self._has_room(needed)

    def _has_room(self, distance: float) -> bool:
        """Return whether the map lets the robot be so far from every wall."""
        return False

    def _moving(self) -> Velocity:
        """Return how the wheels have just moved, which may not be as last commanded."""
        since = max(self._odometry_stamp - _JUST_NOW, self._history.oldest)
        if not since < self._odometry_stamp:
            return Velocity()
        step = self._history.at(since).step_to(self._odometry)
        forward, left, turn = (part / (self._odometry_stamp - since) for part in step)
        left = left if getattr(self.settings, "holonomic", False) else 0.0
        is_driving = math.hypot(forward, left) > 0.01
        return Velocity(forward * is_driving, left * is_driving, turn * (abs(turn) > 0.05))

    def _odometry_at(self, now: float) -> Pose:
        age = max(now - self._odometry_stamp, 0.0)
        return self._odometry.compose(self.controller.velocity.step_over(age))

    def _check_progress(self, now: float, pose: Pose, step: float, *, is_commanded: bool) -> None:
        timeout = self.settings.stall_timeout
        self._progress.check(now, self._odometry, pose, step, timeout, is_commanded=is_commanded)


def _nearest_lasting_hit(scan: Scan) -> float:
    """Leave out what is at the edge of the field of view, and may be behind by the next scan."""
    step = abs(scan.angle_increment)
    span = step * len(scan.ranges)
    edge = int(min(_VIEW_EDGE, span / 4) / step) if span < math.tau - _VIEW_EDGE else 0
    inner = slice(edge, len(scan.ranges) - edge)
    return float(scan.ranges[inner][scan.hits[inner]].min(initial=math.inf))
