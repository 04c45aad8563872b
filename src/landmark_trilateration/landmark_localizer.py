"""What trilateration and the EKF share: putting sightings and odometry in order of time."""

import heapq
import itertools
import math
from abc import ABC, abstractmethod
from collections import Counter
from typing import Generic, NamedTuple, TypeVar

from grid_core import Confidence, Landmarks, Localizer, Pose, PoseEstimate, Readings, Sightings
from grid_core.base.odometry_history import OdometryHistory
from grid_core.messages.tf_buffer import CLOCK_JUMP
from landmark_trilateration._anchor_watch import AnchorWatch
from landmark_trilateration.anchor_fault import AnchorFault
from landmark_trilateration.settings import LandmarkLocalizerSettings

_Settings = TypeVar("_Settings", bound=LandmarkLocalizerSettings)

_STRIDE = 0.1  # s of odometry that make one step
_TIDY_PERIOD = 0.5  # s
_REVIEW_PERIOD = 1.0  # s
_REVIEW_READINGS = 12  # a slow radio is reviewed less often, since that costs several updates
_TOGETHER = 0.25  # s
_MAX_WAITING = 1000  # messages
_MAX_UNKNOWN_IDS = 100


class Match(NamedTuple):
    """What became of one sighting."""

    sensor: Pose  # in the odometry frame
    range: float  # m
    bearing: float  # rad, or NaN
    landmark: int | None  # its index on the map, if the sighting has been tied to one
    is_used: bool


class LandmarkLocalizer(Localizer, ABC, Generic[_Settings]):
    """Feed it odometry and sightings as they come, and ask for the `estimate` at any recent time.

    A sighting waits for its odometry. The localizer's own clock follows the sightings, so that the
    usual delay of a camera costs nothing. One that arrives out of order is carried to the present
    by odometry, and trusted less for it.
    """

    def __init__(self, landmarks: Landmarks, settings: _Settings) -> None:
        self.landmarks = landmarks
        self._settings = settings
        self.reason = "waiting for sightings"  # why the last estimate was not `localized`
        self.late_count = 0  # messages dropped: too late, with a stuck stamp, or in an odometry gap
        self.unknown_ids: Counter[int] = Counter()  # seen, but not on the map
        self._history = OdometryHistory()
        self._waiting: list[tuple[float, int, Sightings]] = []  # a heap, by time
        self._arrivals = itertools.count()
        self._clock, self._odometry = -math.inf, Pose()  # what the state refers to
        self._tidied = -math.inf
        self._last_from: dict[str, tuple[Sightings, float]] = {}  # by sensor, with when it came
        self._watch, self._reviewed = AnchorWatch(landmarks), -math.inf

    @property
    def settings(self) -> _Settings:
        """The settings in use."""
        return self._settings

    @property
    def anchor_faults(self) -> list[AnchorFault]:
        """The radio anchors that are biased, frozen or silent now, in the order of their ids."""
        biased = [AnchorFault(name, "biased", offset) for name, offset in self._offsets().items()]
        return sorted({fault.id: fault for fault in biased + self._watch.faults}.values())

    def retune(self, settings: _Settings) -> None:
        """Use new settings from now on."""
        self._settings = settings

    def update(self, readings: Readings) -> PoseEstimate | None:
        """Take the odometry and any sightings, and return the pose."""
        self.add_odometry(readings.stamp, readings.odometry)
        if readings.sightings:
            self.add_sightings(readings.sightings)
        return self.estimate(readings.stamp)

    def add_odometry(self, stamp: float, odometry: Pose) -> None:
        """Take the robot's pose in the odometry frame."""
        if stamp < self._history.newest - CLOCK_JUMP - self._settings.max_lateness:
            self._restart_clock()
        self._history.add(stamp, odometry)
        if self._clock == -math.inf:
            self._clock, self._odometry, self._tidied = stamp, odometry, stamp
        while self._waiting and self._waiting[0][0] <= stamp:
            self._take(*heapq.heappop(self._waiting)[::2])
        if stamp > self._tidied + _TIDY_PERIOD:
            self._tidied = stamp
            self._advance(stamp - _TIDY_PERIOD - max(self._head_start, 0))
            self._history.forget_before(self._clock - self._settings.max_lateness - _TIDY_PERIOD)

    def add_sightings(self, sightings: Sightings, odometry: Pose | None = None) -> None:
        """Take one message, and the odometry at its stamp if that is at hand.

        An exact repeat of a sensor's last message is dropped, and so is one with a stuck stamp.
        """
        if odometry and sightings.stamp > self._history.newest:
            self.add_odometry(sightings.stamp, odometry)
        if self._is_repeat(sightings):
            return
        time = sightings.stamp - self._head_start
        if time <= self._history.newest:
            self._take(time, sightings)
        elif len(self._waiting) < _MAX_WAITING:
            heapq.heappush(self._waiting, (time, next(self._arrivals), sightings))
        else:  # odometry has long been missing
            self.late_count += len(self._waiting)
            self._waiting = [(time, next(self._arrivals), sightings)]

    def estimate(self, stamp: float) -> PoseEstimate | None:
        """Return the pose at a time, or nothing if there is none yet. `reason` says why."""
        if self._clock == -math.inf:
            self.reason = "waiting for odometry"
            return None
        time = stamp - self._settings.odometry_lead
        step = self._odometry.step_to(self._history.at(time))
        return self._estimate(stamp, step, time - self._clock)

    @property
    @abstractmethod
    def matches(self) -> list[Match]:
        """The latest sightings, for display."""

    @abstractmethod
    def _move(self, step: Pose, duration: float) -> None:
        """Follow a step of odometry."""

    @abstractmethod
    def _observe(self, sightings: Sightings, back: Pose | None, lateness: float) -> None:
        """Use sightings. If they are late, `back` is where the robot was, as seen from here."""

    @abstractmethod
    def _estimate(self, stamp: float, step: Pose, duration: float) -> PoseEstimate | None:
        """Return the estimate after a further step."""

    def _offsets(self) -> dict[int, float]:
        """Return by id the offsets of the anchors that are known to be biased."""
        return {}

    def _review_offsets(self) -> None:
        """Bring those up to date."""

    def _review_anchors(self) -> None:
        self._reviewed = self._clock
        self._review_offsets()
        if self._watch.news < _REVIEW_READINGS:
            return
        reason, estimate = self.reason, self._estimate(self._clock, Pose(), 0.0)
        self.reason, pose = reason, None
        if estimate and estimate.confidence is not Confidence.LOST:
            is_placed = estimate.covariance[:2, :2].trace() <= self._settings.max_position_error**2
            pose = estimate.pose if is_placed else None
        self._watch.review(pose, self._clock)

    @property
    def _head_start(self) -> float:
        """Seconds from the odometry that belongs to a sighting until the sighting's stamp."""
        return self._settings.sighting_delay + self._settings.odometry_lead

    def _variances(self, step: Pose, duration: float) -> tuple[float, float]:
        """Return what a step adds to the variance of each position axis, and of the yaw."""
        settings, time = self._settings, abs(duration)
        position, yaw = settings.variances(step)
        return position + settings.drift_noise**2 * time, yaw + settings.spin_noise**2 * time

    def _is_repeat(self, sightings: Sightings) -> bool:
        """Messages may share a stamp if they come together, as a radio's do."""
        last, now = self._last_from.get(sightings.source), self._history.newest
        if last is None or last[0].stamp != sightings.stamp:
            self._last_from[sightings.source] = sightings, max(now, sightings.stamp)
            return False
        self._last_from[sightings.source] = sightings, last[1]
        if repr(last[0].items) == repr(sightings.items):  # as text, since NaN differs from itself
            return True
        self.late_count += now - last[1] > _TOGETHER
        return now - last[1] > _TOGETHER

    def _take(self, time: float, sightings: Sightings) -> None:
        if time < self._clock - self._settings.max_lateness or self._history.is_gap(time):
            self.late_count += 1
            return
        sightings = self._watch.screen(sightings, self._odometry)
        if time < self._clock:
            back = self._odometry.step_to(self._history.at(time))
            self._observe(sightings, back, self._clock - time)
        else:
            self._advance(time)
            self._observe(sightings, None, 0.0)
        if self._watch.news and abs(self._clock - self._reviewed) >= _REVIEW_PERIOD:
            self._review_anchors()

    def _advance(self, time: float) -> None:
        while self._clock < time:
            until = min(self._history.first_from(self._clock + _STRIDE), time)
            until = until if until > self._clock else time  # a stamp too large to add a stride to
            odometry = self._history.at(until)
            self._move(self._odometry.step_to(odometry), until - self._clock)
            self._clock, self._odometry = until, odometry

    def _note_unknown(self, sightings: Sightings) -> None:
        for _, _, name in sightings.items:
            is_counted = name in self.unknown_ids or len(self.unknown_ids) < _MAX_UNKNOWN_IDS
            if name >= 0 and name not in self.landmarks.index_of and is_counted:
                self.unknown_ids[name] += 1

    def _restart_clock(self) -> None:
        """Time has jumped back. The pose is kept, and the sightings will tell if it still holds."""
        self._advance(self._history.newest)
        self._history, self._clock = OdometryHistory(), -math.inf
        self._waiting.clear()
