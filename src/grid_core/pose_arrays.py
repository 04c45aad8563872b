"""The algebra of `Pose`, on arrays shaped (..., 3)."""

import numpy as np

from grid_core.geometry import Floats, Ints, wrap_angle

_LEVER = 5.0  # m


def turned(vectors: Floats, angles: Floats) -> Floats:
    """Return the x and y of each vector, turned anticlockwise."""
    cos, sin, x, y = np.cos(angles), np.sin(angles), vectors[..., 0], vectors[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], axis=-1)


def composed(poses: Floats, steps: Floats) -> Floats:
    """Return the poses that are reached by steps in their own frames."""
    positions = poses[..., :2] + turned(steps, poses[..., 2])
    return np.concatenate([positions, wrap_angle(poses[..., 2:] + steps[..., 2:])], axis=-1)


def steps_between(poses: Floats, others: Floats) -> Floats:
    """Return each other pose as seen from its own one."""
    apart = others - poses
    return np.concatenate([turned(apart, -poses[..., 2]), wrap_angle(apart[..., 2:])], axis=-1)


def sizes_of(steps: Floats) -> Floats:
    """Return about how far each step moves the walls round the robot, in metres."""
    return np.asarray(np.linalg.norm(steps * (1, 1, _LEVER), axis=-1))


def bent_through(odometry: Floats, rows: Ints, anchors: Floats) -> Floats:
    """Return a pose for every row of odometry, given better poses for some rows, in rising order.

    Odometry is followed from the anchor before and from the one after, and the two are blended by
    how far the robot has moved.
    """
    moves = steps_between(odometry[:-1], odometry[1:])
    odometer = np.concatenate([[0], np.cumsum(np.linalg.norm(moves, axis=1) + 1e-9)])
    place = np.interp(odometer, odometer[rows], np.arange(len(rows)))
    before, after = (
        composed(anchors[near], steps_between(odometry[rows[near]], odometry))
        for near in (np.floor(place).astype(int), np.ceil(place).astype(int))
    )
    apart = after - before
    apart[:, 2] = wrap_angle(apart[:, 2])
    return np.asarray(before + (place % 1)[:, None] * apart)
