"""Getting out of a tight spot by turns on the spot and short straight drives, found by A*."""

import heapq
import math
from collections.abc import Callable
from itertools import count, pairwise

from grid_core import Pose, Velocity
from grid_navigation.control._control_kernels import Scene
from grid_navigation.settings import NavigationSettings

_TURN = math.tau / 48  # rad
_STEP = 0.15  # of the radius
_REACH = 3.0  # radii from the start
_MOST_POSES = 4000
_CHANGE = 2.0  # the cost of changing from one kind of move to another, in steps
_GREED = 2.0  # any way out will do, so the estimate of the rest counts double


def find_moves(
    start: Pose,
    scene: Scene,
    robot: NavigationSettings,
    distance_to_goal: Callable[[Pose], float],
    backup: float,
) -> list[Velocity] | None:
    """Return moves, each a second at its velocity, to a pose whose distance to the goal is 0.

    `backup` is how far the base may reverse from the start.
    """
    step, still = _STEP * robot.robot_radius, Velocity()
    moves = [Velocity(step), Velocity(turn=_TURN), Velocity(turn=-_TURN)]
    moves += [] if robot.body.is_round else [Velocity(-step)]
    steps, order = [move.step_over(1.0) for move in moves], count()
    queue: list[tuple[float, int, float, Pose, float, tuple[Velocity, ...]]]
    queue = [(0.0, 0, 0.0, start, backup, ())]
    closed: set[tuple[int, int, int]] = set()
    while queue and len(closed) < _MOST_POSES:
        _, _, cost, pose, may_reverse, way = heapq.heappop(queue)
        x, y, yaw = start.step_to(pose)
        cell = round(1.2 * x / step), round(1.2 * y / step), round(yaw / _TURN) % 48
        if cell in closed or math.hypot(x, y) > _REACH * robot.robot_radius:
            continue
        closed.add(cell)
        if way and distance_to_goal(pose) <= 0:
            return _merged(way)
        for move, change in zip(moves, steps, strict=True):
            behind = min(may_reverse + move.forward, robot.max_backup_distance)
            if (move.forward >= 0 or behind >= 0) and not scene.roll(
                pose, still, move, 0.0, 1.0, 0.0
            )[1]:
                after = pose.compose(change)
                so_far = cost + 1 + (move.forward < 0) + _CHANGE * (way[-1:] != (move,))
                rank = so_far + _GREED * distance_to_goal(after) / step
                heapq.heappush(queue, (rank, next(order) + 1, so_far, after, behind, (*way, move)))
    return None


def _merged(way: tuple[Velocity, ...]) -> list[Velocity]:
    moves = [way[0]]
    for before, move in pairwise(way):
        if move == before:
            moves[-1] = Velocity(moves[-1].forward + move.forward, 0.0, moves[-1].turn + move.turn)
        else:
            moves.append(move)
    return moves
