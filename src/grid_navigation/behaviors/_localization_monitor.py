"""How far the localizer's pose is trusted, and the search for one that can be."""

import math
from collections.abc import Callable
from enum import Enum

from grid_core import Confidence, Pose, PoseEstimate, Velocity
from grid_navigation.behaviors._mount_trial import MountTrial
from grid_navigation.behaviors.active_localization import ActiveLocalization
from grid_navigation.control.controller import Controller
from grid_navigation.control.motion import Manoeuvre

_SEARCH_SPEED = 0.6  # of the top speed
_SETTLING = 1.0  # s that it stands in doubt before searching: someone may just have passed by
_SURE_FOR = 0.3  # s for which a pose must have been sure
# Doubt that a search has shown to be groundless is borne for longer the next time. Otherwise one
# view that resembles another place would turn the robot back for ever.
_PATIENCE = 3.0  # s for each false alarm
_ALARM_MEMORY = 60.0  # s
_JUMP = 0.4, 0.4  # m and rad; a larger correction is another place
# Dead reckoning widens the doubt about one place with the distance, by at most this much. Doubt
# between places comes in leaps, as large as they are apart.
_DRIFT_RATE = 0.4  # m of sigma for each metre
# The first glimpse of a wall splits a wide doubt into several fits, which take turns for a moment.
_DRIFT_SLACK = 1.6  # times the sigma that driving explains
_MOST_YAW_DRIFT = 0.8  # rad of sigma
_DRIFT_FADE = 2.0  # s, the time constant with which that follows a falling sigma
_DRIFT_SIGMAS = 3.0  # a correction within this many is the end of a drift, and no other place


class Trust(Enum):
    """The states of a LocalizationMonitor."""

    SEARCHING = "searching"  # the controller is in the odometry frame
    LOCALIZED = "localized"
    LOOK_ALIKE = "look-alike"  # it keeps to one of several places that cannot be told apart


class LocalizationMonitor:
    """Anchors a controller in the map's frame for as long as the pose deserves it."""

    def __init__(self, controller: Controller) -> None:
        self.state = Trust.SEARCHING
        self.active: ActiveLocalization | None = None  # while it drives to find new views
        # Of the newest pose: the anchor that it implies, its standard deviation and its stamp.
        self.offered, self.sigma, self.stamp = Pose(), math.inf, -math.inf
        self.reason, self.is_lost = "", False  # the localizer's own word, if it gives one
        self.mount_trial = MountTrial(controller)
        self._controller = controller
        self._drift = 0.0  # the part of `sigma` that driving explains
        self._driven_to, self._updated_at = Pose(), 0.0  # odometry and time at the last step
        self._yaw_sigma = math.inf
        self._twin = Pose()  # turns the localizer's pose into the look-alike in use
        self._doubted: Pose | None = None  # the anchor that the last alarm was about
        self._sure_since, self._settled_at = math.inf, -math.inf
        self._patience = self._calm_at = 0.0

    def add_pose(self, estimate: PoseEstimate, odometry: Pose) -> None:
        """Take a localizer's pose and the odometry at its stamp."""
        x, y, yaw = estimate.covariance.diagonal().tolist()
        self.offered = estimate.pose.compose(odometry.inverse())
        self.sigma, self.stamp = math.sqrt(max(x + y, yaw, 0.0)), estimate.stamp
        self._yaw_sigma = math.sqrt(max(yaw, 0.0))
        self.reason, self.is_lost = estimate.reason, estimate.confidence is Confidence.LOST

    @property
    def is_sure(self) -> bool:
        """Whether the pose is good enough to act on."""
        return self.sigma <= self._controller.settings.sure_sigma

    @property
    def is_doubtful(self) -> bool:
        """Whether the pose is vaguer than the way since it was sure can explain."""
        least, explained = 2 * self._controller.settings.sure_sigma, _DRIFT_SLACK * self._drift
        is_turned = self._yaw_sigma > max(least, min(explained, _MOST_YAW_DRIFT))
        return self.sigma > max(least, explained) or is_turned

    def enter(self, state: Trust, *, doubted: Pose | None = None) -> None:
        """Make a transition; nothing else does. `doubted` is an anchor that may prove right."""
        controller = self._controller
        if state is Trust.SEARCHING:
            self._sure_since, self._doubted, self._drift = math.inf, doubted, 0.0
        elif self.state is Trust.SEARCHING:
            controller.drop_path()
            controller.anchor = self.offered
            was_false = self._doubted is not None and not self._is_jump(self._doubted)
            self._patience = min(self._patience + _PATIENCE, 3 * _PATIENCE) if was_false else 0.0
            self._calm_at = self._settled_at = controller.time
        self.state, self._twin = state, Pose()

    def update(self, most_drift: float = 0.0) -> bool:
        """Follow the localizer for one control step. Return whether its pose has jumped.

        It drives on by dead reckoning until that has made a sigma of `most_drift` metres.
        """
        controller, anchor, time = self._controller, self.offered, self._controller.time
        is_vague = not self.is_sure
        travel = self._driven_to.distance_to(controller.odometry)
        fade = math.exp((self._updated_at - time) / _DRIFT_FADE)
        self._driven_to, self._updated_at = controller.odometry, time
        self._sure_since = math.inf if is_vague else min(self._sure_since, time)
        if self.state is Trust.SEARCHING:
            return False
        if self.state is Trust.LOOK_ALIKE and is_vague:
            if self._is_jump(self._twin.compose(anchor)):  # to another of the look-alikes
                self._twin = controller.anchor.compose(anchor.inverse())
            controller.anchor, self._calm_at = self._twin.compose(anchor), time
            return False
        has_jumped = self._is_jump(anchor)
        if has_jumped and self._is_jump(anchor, _DRIFT_SIGMAS * self._drift):
            self.enter(Trust.SEARCHING)
            return True
        is_doubtful = self.is_doubtful
        if not is_doubtful:
            most = max(self.sigma, fade * self._drift) if is_vague else self.sigma
            self._drift = min(self._drift + _DRIFT_RATE * travel, most, most_drift)
        self._calm_at = self._calm_at if is_doubtful else time
        self._patience = 0.0 if time - self._settled_at > _ALARM_MEMORY else self._patience
        if is_doubtful and time - self._calm_at >= self._patience:
            self.enter(Trust.SEARCHING, doubted=controller.anchor)
        else:
            self.enter(Trust.LOCALIZED)
            controller.anchor = anchor
        return has_jumped

    def settle(self) -> Manoeuvre[bool]:
        """Stand while the pose is in doubt, which may start a search. Return whether it is sure."""
        controller = self._controller
        until = controller.time + _SETTLING
        while not self.is_sure and (self.is_doubtful or controller.time < until):
            yield Velocity()
        return self.is_sure

    def search(self, has_seen_all: Callable[[], bool] = lambda: False) -> Manoeuvre[bool]:
        """Move until the pose is sure. Return False if time or new views run out first.

        `has_seen_all` may tell that no other view can help.
        """
        controller, started = self._controller, self._controller.time
        controller.anchor = Pose()
        while not controller.settings.scout_when_lost and not self._has_settled():
            reason = (
                f"the pose is not sure: {self.reason}" if self.reason else "the pose is not sure"
            )
            yield from controller.wait(0, "" if self.is_sure else reason)
            started = controller.time
        if controller.settings.look_round and controller.settings.scout_when_lost:
            yield from controller.look_round(controller.settings.look_speed)
        exploring = self._explore()
        try:
            while not self._has_settled():
                is_late = controller.time - started > controller.settings.scout_timeout
                is_settled = controller.time - started > _SETTLING and not self.is_sure
                if is_late or (is_settled and has_seen_all()):
                    return False
                if (velocity := next(exploring, None)) is None:
                    return False
                yield velocity
        finally:
            self.active, controller.speed_share = None, 1.0
        self.enter(Trust.LOCALIZED)
        return True

    def _has_settled(self) -> bool:
        return self._controller.time - self._sure_since >= _SURE_FOR

    def _explore(self) -> Manoeuvre[None]:
        controller = self._controller
        yield from controller.wait(_SETTLING)
        self.active, controller.speed_share = ActiveLocalization(controller), _SEARCH_SPEED
        yield from self.active.explore()

    def _is_jump(self, anchor: Pose, slack: float = 0.0) -> bool:
        x, y, yaw = self._controller.pose.step_to(anchor.compose(self._controller.odometry))
        return math.hypot(x, y) > max(_JUMP[0], slack) or abs(yaw) > _JUMP[1]
