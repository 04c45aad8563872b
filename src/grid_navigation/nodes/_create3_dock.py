"""The dock of a Create 3, and so of a TurtleBot 4, where `irobot_create_msgs` is installed."""

from functools import partial
from typing import Any

from rclpy.action import ActionClient

from grid_navigation.jobs._links import Dock
from grid_navigation.status import MissionError
from grid_ros import qos
from grid_ros.lifecycle.node import ManagedNode

try:
    from irobot_create_msgs import action as actions
    from irobot_create_msgs.msg import DockStatus
except ImportError:
    actions = DockStatus = None


def connect_dock(node: ManagedNode) -> Dock:
    """Return the base's dock. It counts as there once `dock_status` has been heard."""
    return _Create3Dock(node) if actions else Dock()


class _Create3Dock(Dock):
    def __init__(self, node: ManagedNode) -> None:
        self._clients = {
            True: ActionClient(node, actions.Dock, "dock"),
            False: ActionClient(node, actions.Undock, "undock"),
        }
        for client in self._clients.values():
            node.at_cleanup(client.destroy)
        node.subscribe(DockStatus, "dock_status", self._on_status, qos.SENSOR, while_inactive=True)
        self._handle: Any = None
        self._attempt, self._failure = 0, ""

    def request(self, *, docked: bool) -> None:
        if failure := self._failure:
            self._failure = ""
            raise MissionError(failure)
        if not self.is_busy and self._clients[docked].server_is_ready():
            self.is_busy, goal = True, (actions.Dock if docked else actions.Undock).Goal()
            answer = self._clients[docked].send_goal_async(goal)
            answer.add_done_callback(partial(self._on_answer, self._attempt, docked))

    def abort(self) -> None:
        if self._handle:
            self._handle.cancel_goal_async()
        self._attempt, self._handle = self._attempt + 1, None
        self.is_busy, self._failure = False, ""

    def _on_status(self, message: Any) -> None:
        self.is_docked = bool(message.is_docked)

    def _on_answer(self, attempt: int, docked: bool, answer: Any) -> None:
        handle = answer.result()
        if attempt != self._attempt:
            if handle.accepted:
                handle.cancel_goal_async()
        elif handle.accepted:
            self._handle = handle
            handle.get_result_async().add_done_callback(partial(self._on_result, attempt, docked))
        else:
            self._end(docked)

    def _on_result(self, attempt: int, docked: bool, result: Any) -> None:
        if attempt == self._attempt:
            self.is_docked = bool(result.result().result.is_docked)
            self._end(docked)

    def _end(self, docked: bool) -> None:
        self.is_busy, self._handle = False, None
        if self.is_docked != docked:
            self._failure = f"the base could not {'dock' if docked else 'undock'}"
