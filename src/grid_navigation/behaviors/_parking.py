"""Standing at a pose with a body that is not round, where there may be no room to turn."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation

from grid_core import Floats, Pose, wrap_angle
from grid_core.base.footprint import Footprint
from grid_navigation.behaviors.navigate_to_pose import NavigateToPose
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.costmap.costmap_2d import POSE_SLACK
from grid_navigation.planning.clearance import ClearanceField
from grid_navigation.settings import NavigationSettings

_FACING = 0.2  # rad
_TURN_STEP = math.pi / 36  # rad
_LONGEST_RUN = 6  # radii of driving straight into a tight place
_TRIES = 3


class RunUp(NamedTuple):
    """Where to turn, so as to drive straight from there to a tight place."""

    start: Pose
    distance: float  # m; it is negative for going in backwards


def gaps_at(field: ClearanceField, body: Footprint, poses: Floats) -> Floats:
    """Return the gap round a body at poses shaped (n, 3), up to a radius. A touch is 0 or less."""
    reach = 2 * body.radius / field.spacing
    centres = field.to_nodes(poses[:, :2])
    left, low = np.maximum(centres.min(axis=0) - reach, 0).astype(int)
    right, high = np.maximum(centres.max(axis=0) + reach + 1, 0).astype(int)
    near = field.distances[low:high, left:right]
    # The nodes next to a surface stand for it, each with what is left of the way there.
    is_skin = (near < field.spacing) & binary_dilation(near > 0)
    points, rest = field.to_map(np.argwhere(is_skin)[:, ::-1] + (left, low)), near[is_skin]
    gaps = [
        (body.gaps(Pose(*pose).inverse().transform(points)) + rest).min(initial=body.radius)
        for pose in poses.tolist()
    ]
    return np.minimum(gaps, field.at(poses[:, :2]))


def stand_near(
    field: ClearanceField, robot: NavigationSettings, goal: Pose, within: float
) -> Pose | None:
    """Return the nearest pose with the goal's yaw at which the body keeps its margin."""
    steps = np.linspace(-within, within, 17)
    offsets = np.stack(np.meshgrid(steps, steps, [0.0]), axis=-1).reshape(-1, 3)
    lengths = np.hypot(*offsets.T[:2])
    poses = goal + offsets[lengths.argsort(kind="stable")[: np.count_nonzero(lengths <= within)]]
    poses = poses[field.at(poses[:, :2]) >= robot.tight_radius]
    for some in poses[:1], poses[1:]:
        if len(some) and (fits := gaps_at(field, robot.body, some) >= robot.tight_margin).any():
            return Pose(*some[fits.argmax()].tolist())
    return None


def run_up_to(field: ClearanceField, robot: NavigationSettings, stand: Pose) -> RunUp | None:
    """Return a straight way in that leaves the least to turn at its end, if there is any."""
    body, least = robot.body, robot.tight_margin / 2
    ample = body.radius + robot.tight_margin
    if field.at(stand[:2])[0] >= ample:
        return RunUp(stand, 0.0)
    yaws = []
    for way in 1, -1:
        turned = stand.yaw + way * _TURN_STEP * np.arange(37)
        poses = np.column_stack([np.broadcast_to(stand[:2], (37, 2)), turned])
        yaws += turned[np.logical_and.accumulate(gaps_at(field, body, poses) >= least)].tolist()
    yaws.sort(key=lambda yaw: abs(yaw - stand.yaw))
    for way, longest in (1, math.inf), (-1, robot.max_backup_distance):
        runs = np.arange(0, min(_LONGEST_RUN * body.radius, longest), body.half_width / 4)
        for yaw in yaws:
            line = stand[:2] - way * runs[:, None] * (math.cos(yaw), math.sin(yaw))
            has_room = field.at(line) >= ample + POSE_SLACK
            if has_room.any():
                count = int(has_room.argmax()) + 1
                poses = np.column_stack([line[:count], np.full(count, yaw)])
                if gaps_at(field, body, poses).min() >= least:
                    return RunUp(Pose(*poses[-1].tolist()), way * float(runs[count - 1]))
    return None


def first_stop(field: ClearanceField, robot: NavigationSettings, stand: Pose) -> Floats:
    """Return where to drive to before `park`."""
    is_simple = robot.body.is_round or math.isnan(stand.yaw)
    run_up = None if is_simple else run_up_to(field, robot, stand)
    return np.array((run_up.start if run_up else stand)[:2])


def park(navigation: NavigateToPose, goal: Pose, within: float) -> Manoeuvre[bool]:
    """From the `first_stop`, come to stand at a pose. Return False if there is no room for that."""
    controller, costmap = navigation.controller, navigation.costmap
    robot = controller.settings
    if robot.body.is_round:
        yield from controller.turn_to(goal.yaw)
        return True
    for _ in range(_TRIES):
        costmap.refresh()
        field = costmap.field
        stand = (
            yield from controller.worker.compute(partial(stand_near, field, robot, goal, within))
        ) or goal
        run_up = yield from controller.worker.compute(partial(run_up_to, field, robot, stand))
        start = run_up.start if run_up else stand
        if controller.pose.distance_to(start) > 2 * POSE_SLACK:
            yield from navigation.attempt(np.array(start[:2]), POSE_SLACK)
        if run_up and run_up.distance:
            x, y = math.copysign(1, run_up.distance) * np.subtract(stand[:2], controller.pose[:2])
            yield from controller.turn_to(math.atan2(y, x))
            if run_up.distance > 0:
                yield from controller.follow(np.array([controller.pose[:2], stand[:2]]), exact=True)
            else:
                yield from controller.back_up(math.hypot(x, y))
        yield from controller.turn_to(goal.yaw)
        pose = controller.pose
        if (
            pose.distance_to(goal) <= within + POSE_SLACK
            and abs(wrap_angle(pose.yaw - goal.yaw)) < _FACING
        ):
            return True
    return False
