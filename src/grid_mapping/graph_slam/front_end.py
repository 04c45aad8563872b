"""The step from one keyframe to the next, by matching it against the last few."""

import math
from collections.abc import Sequence

import numpy as np

from grid_core import Pose
from grid_core.base.motion_model import OdometryNoise
from grid_localization.odometry.registration import Alignment, align, softened
from grid_mapping.graph_slam.keyframes import Keyframe, conflict_between, search, surface_of
from grid_mapping.graph_slam.pose_graph import Link

RECENT = 15  # keyframes
_LEAST_ERROR = np.diag([0.01, 0.01, 0.01]) ** 2  # of a step by odometry
_SLIP = np.diag([0.3, 0.3, 0.2]) ** 2  # of a step in which odometry has failed
_RESTARTS = [Pose(yaw=turn) for turn in (0.12, -0.12, 0.3, -0.3)] + [Pose(0.3), Pose(-0.3)]
_LONGEST_SLIP = 2.0  # m
_DOUBTFUL_LENGTH = 20.0  # m of travel whose drift a contradicted step is worth
# In rad^2 a metre, with walls in view. A step with none drifts like so many more metres:
_USUAL_VEER = 3e-4
_SOME_CONFLICT, _MUCH_CONFLICT = 0.04, 0.12
_LITTLE_OVERLAP, _GOOD_OVERLAP = 0.2, 0.6
_LEAST_POINTS = 30  # fewer fit anywhere, and cannot overrule odometry
_CLEAR_GAIN = 0.15  # in overlap
_PRICE_OF_SLIP = 0.2  # in overlap a metre; in a corridor, sliding back always gains some


def track(
    frames: Sequence[Keyframe], new: Keyframe, guess: Pose, noise: OdometryNoise
) -> tuple[Link, bool]:
    """Return the link from the last keyframe, and whether the scans confirm it.

    Odometry's `guess` is given up only if the scans contradict it, and another fit is far better.
    """
    last, recent = frames[-1], frames[-RECENT:]
    target = surface_of(recent, last.tracked)
    position, yaw = noise.variances(guess)
    prior = np.diag([position, position, yaw]) + _LEAST_ERROR

    def conflict(fit: Alignment) -> float:
        return conflict_between(last, new, fit.pose)

    def merit(fit: Alignment) -> float:
        return fit.overlap - _PRICE_OF_SLIP * guess.distance_to(fit.pose)

    def improved(fit: Alignment, starts: list[Pose]) -> Alignment:
        others = [align(new.surface, target, start, _SLIP) for start in starts]
        bar = max(conflict(fit) / 2, _SOME_CONFLICT / 2)
        better = [o for o in others if merit(o) > merit(fit) + _CLEAR_GAIN and conflict(o) < bar]
        return max(better, key=merit, default=fit)

    def is_doubtful(fit: Alignment) -> bool:
        if len(new.surface) < _LEAST_POINTS or fit.overlap >= _GOOD_OVERLAP:
            return False
        return fit.overlap < _LITTLE_OVERLAP or conflict(fit) > _SOME_CONFLICT

    first = best = align(new.surface, target, guess, prior)
    if is_doubtful(best):
        best = improved(best, [guess.compose(step) for step in _RESTARTS])
    if is_doubtful(best) and conflict(best) > _SOME_CONFLICT:  # a bad slip, or a jump
        known = [(last.tracked.step_to(each.tracked), each) for each in recent]
        places = [pose for pose, _ in search(known, [new], guess)]
        near = [pose for pose in places if math.hypot(*pose[:2]) < _LONGEST_SLIP]
        best = improved(best, near[:3])

    ends = len(frames) - 1, len(frames)
    if best.overlap < _GOOD_OVERLAP and conflict(best) > _MUCH_CONFLICT:
        return Link(*ends, best.pose, np.linalg.inv(_SLIP), length=_DOUBTFUL_LENGTH), False
    information = softened(best.information + np.linalg.inv(prior if best is first else _SLIP))
    length = max(math.hypot(*best.pose), np.linalg.inv(information)[2, 2] / _USUAL_VEER)
    return Link(*ends, best.pose, information, length=length), best.overlap > 0
