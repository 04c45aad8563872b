"""Nav2's three navigation actions as jobs, where `nav2_msgs` is installed.

Their fields differ between distros, so each is filled in only if the message has it.
"""

import math
import time
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.duration import Duration
from rclpy.task import Future
from std_srvs.srv import Trigger

from grid_core import InputError, Pose
from grid_navigation.jobs._dispatcher import Dispatcher
from grid_navigation.jobs._queue import FINAL, Report, Ticket
from grid_ros.conversions import messages
from grid_ros.lifecycle.node import ManagedNode

try:
    from nav2_msgs import action as actions
    from nav2_msgs import msg as nav2_messages
except ImportError:
    actions = nav2_messages = None

_TO_POSE, _THROUGH, _WAYPOINTS = "navigate_to_pose", "navigate_through_poses", "follow_waypoints"
_FEEDBACK_PERIOD = 0.1  # real s
_RESULT_KEPT = 900  # s, as in Nav2; with rclpy's 10, a client that asks late is told nothing
_PENDING, _COMPLETED, _FAILED = 0, 1, 3  # of a WaypointStatus


@dataclass
class _Goal:
    action: str
    handle: Any
    poses: list[Any]
    ended: Any = field(default_factory=Future)  # with the job's last status


class Nav2Actions:
    """A new goal of any of the three takes the place of the last. It waits behind other jobs."""

    def __init__(self, node: ManagedNode, jobs: Dispatcher, frame: str) -> None:
        self._node, self._jobs, self._frame = node, jobs, frame
        self._goals: dict[str, _Goal] = {}  # by their jobs' ids
        self._told_at = -math.inf
        self._kinds = actions and {
            _TO_POSE: actions.NavigateToPose,
            _THROUGH: actions.NavigateThroughPoses,
            _WAYPOINTS: actions.FollowWaypoints,
        }
        for name, kind in (self._kinds or {}).items():
            server = ActionServer(
                node,
                kind,
                name,
                partial(self._execute, name),
                goal_callback=lambda _: (
                    GoalResponse.ACCEPT if node.is_active else GoalResponse.REJECT
                ),
                cancel_callback=lambda _: CancelResponse.ACCEPT,
                result_timeout=_RESULT_KEPT,
            )
            node.at_cleanup(server.destroy)
        if actions:  # for nav2_simple_commander, and for the panel in RViz
            node.answer_state_as("bt_navigator")
            node.serve(Trigger, "lifecycle_manager_navigation/is_active", self._on_is_active)

    def hear(self, report: Report) -> None:
        """End the goal whose job has ended."""
        if report["state"] in FINAL and (goal := self._goals.pop(report["id"], None)):
            goal.ended.set_result(report)

    def update(self) -> None:
        """Carry out cancel requests, and send feedback."""
        is_due = time.monotonic() - self._told_at >= _FEEDBACK_PERIOD
        for name, goal in list(self._goals.items()):
            if goal.handle.is_cancel_requested:
                self._jobs.desk.cancel(name)
            elif is_due and (ticket := self._jobs.queue.find(name)):
                self._told_at = time.monotonic()
                goal.handle.publish_feedback(self._feedback(goal, ticket))

    def abort_all(self, reason: str) -> None:
        """End every goal and its job, since no client waits for a node that has stopped."""
        for name in list(self._goals):
            for ticket in self._jobs.desk.cancel(name, reason):
                self.hear(ticket.report())

    def _on_is_active(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success = self._node.is_active
        return response

    async def _execute(self, action: str, handle: Any) -> Any:
        request = handle.request
        poses = (
            [request.pose] if action == _TO_POSE else getattr(request.poses, "goals", request.poses)
        )
        goal = _Goal(action, handle, list(poses))
        self.abort_all("a new goal has replaced it")
        try:
            report = self._jobs.desk.take(self._job_for(goal))
        except InputError as error:
            report = {"state": "rejected", "reason": str(error), "result": {}}
        if report["state"] not in FINAL:
            self._goals[report["id"]] = goal
            report = await goal.ended
        result = self._result(goal, report)
        if handle.is_cancel_requested:
            handle.canceled()
        elif report["state"] == "succeeded":
            handle.succeed()
        else:
            handle.abort()
        return result

    def _job_for(self, goal: _Goal) -> dict[str, Any]:
        places = [pose_in_job(messages.goal_in(self._frame, each)) for each in goal.poses]
        if goal.action == _TO_POSE:
            return {"do": "goto", "to": places[0]}
        if goal.action == _THROUGH:
            return {"do": "patrol", "through": [each[:2] for each in places[:-1]] + places[-1:]}
        request = goal.handle.request
        laps, first = getattr(request, "number_of_loops", 0) + 1, getattr(request, "goal_index", 0)
        return {
            "do": "patrol",
            "through": places,
            "laps": laps,
            "first": first,
            "on_failure": "skip",
        }

    def _feedback(self, goal: _Goal, ticket: Ticket) -> Any:
        feedback, stop = self._kinds[goal.action].Feedback(), ticket.result.get("stop", 0)
        floor, later = self._jobs.floor, [each.pose.position for each in goal.poses[stop:]]
        here = floor.current.sure_pose if floor.digest else None
        way = sum(math.dist((a.x, a.y), (b.x, b.y)) for a, b in pairwise(later))
        if ticket.state != "queued":
            way += self._jobs.work.way_left
        elif here:
            way += math.dist(here[:2], (later[0].x, later[0].y))
        _fill(
            feedback,
            current_pose=messages.stamped_pose(self._node.now(), self._frame, here or Pose()),
            navigation_time=Duration(seconds=ticket.notes.seconds).to_msg(),
            estimated_time_remaining=Duration(seconds=min(ticket.time_left or 0, 1e9)).to_msg(),
            distance_remaining=float(way),
            number_of_poses_remaining=len(later),
            current_waypoint=stop,
        )
        if hasattr(feedback, "waypoint_statuses"):
            feedback.waypoint_statuses = _statuses(goal, stop, [])
        return feedback

    def _result(self, goal: _Goal, report: Report) -> Any:
        result, figures = self._kinds[goal.action].Result(), report["result"]
        missed, has_succeeded = figures.get("missed", []), report["state"] == "succeeded"
        if not (has_succeeded or goal.handle.is_cancel_requested):
            _fill(result, error_code=getattr(result, "UNKNOWN", 1), error_msg=report["reason"])
        if hasattr(result, "waypoint_statuses"):
            reached = len(goal.poses) if has_succeeded else figures.get("stop", 0)
            result.waypoint_statuses = _statuses(goal, reached, missed)
        if goal.action == _WAYPOINTS:
            if hasattr(nav2_messages, "WaypointStatus"):
                every = _statuses(goal, len(goal.poses), missed)
                missed = [every[index] for index in missed]
            elif hasattr(nav2_messages, "MissedWaypoint"):
                kind, code = nav2_messages.MissedWaypoint, result.UNKNOWN
                missed = [kind(index=n, goal=goal.poses[n], error_code=code) for n in missed]
            result.missed_waypoints = missed
        return result


def pose_in_job(pose: Pose) -> list[float]:
    """Return a pose as a job gives it."""
    return list(pose[:2] if math.isnan(pose.yaw) else pose)


def _statuses(goal: _Goal, reached: int, missed: list[int]) -> list[Any]:
    return [
        nav2_messages.WaypointStatus(
            waypoint_status=_FAILED if n in missed else _COMPLETED if n < reached else _PENDING,
            waypoint_index=n,
            waypoint_pose=pose,
        )
        for n, pose in enumerate(goal.poses)
    ]


def _fill(message: Any, **values: Any) -> None:
    for name, value in values.items():
        if hasattr(message, name):
            setattr(message, name, value)
