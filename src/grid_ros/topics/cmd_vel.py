"""`cmd_vel`, in whichever of its two message types the robot takes."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration

from grid_core import Velocity
from grid_ros import qos
from grid_ros.conversions import messages
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.settings import CommandSettings, FrameSettings

_LONGEST_SILENCE = 0.12  # real s
_CHECK_PERIOD = 0.5  # real s
_KINDS = {False: Twist, True: TwistStamped}
_CLOSING_ZEROS = 5  # in case a best-effort subscriber misses one


class CommandPublisher:
    """Sends velocities, and never leaves the robot with one that is not zero."""

    def __init__(self, node: ManagedNode) -> None:
        self._node = node
        self._stamped = node.settings(CommandSettings).enable_stamped_cmd_vel
        self.problem = ""  # why no command can reach the robot, if that is so
        self._publisher = node.publisher(_KINDS[self._stamped], "cmd_vel", qos.STREAM)
        node.chore(_CHECK_PERIOD, self._check_subscribers)
        self._zeros_owed, self._is_moving = 0, False
        self._overdue: tuple[float, Event] | None = None  # when the step in hand will be
        Thread(target=self._watch, args=[is_over := Event()], name="watchdog", daemon=True).start()
        node.at_cleanup(is_over.set)

    def send(self, velocity: Velocity) -> None:
        """Command a velocity."""
        self._publish(velocity)
        self._zeros_owed = _CLOSING_ZEROS

    @contextmanager
    def stopping_if_slow(self) -> Iterator[Event]:
        """Stop the robot from another thread if the body takes too long, and then set the event.

        A search of a large map can take a second, and the robot must not roll on blind meanwhile.
        """
        was_stopped = Event()
        self._overdue = (
            (time.monotonic() + _LONGEST_SILENCE, was_stopped) if self._is_moving else None
        )
        try:
            yield was_stopped
        finally:
            self._overdue = None

    def _watch(self, is_over: Event) -> None:
        """One thread serves all steps, since starting one costs as much as a step does."""
        wait = _LONGEST_SILENCE
        while not is_over.wait(wait):
            due, was_stopped = self._overdue or (math.inf, None)
            wait = min(due - time.monotonic(), _LONGEST_SILENCE)
            if was_stopped and wait <= 0:
                wait = _LONGEST_SILENCE
                if not was_stopped.is_set():
                    was_stopped.set()
                    self._publish(Velocity())

    def release(self) -> None:
        """Call this instead of `send` to stop, and then leave the topic to other drivers."""
        if self._zeros_owed:
            self._zeros_owed -= 1
            self._publish(Velocity())

    def stop(self) -> None:
        """Send a zero velocity and wait until it has arrived, since the process may exit next."""
        self._publish(Velocity())
        self._publisher.wait_for_all_acked(Duration(seconds=0.5))

    def _check_subscribers(self) -> None:
        topic, ours = self._publisher.topic_name, _KINDS[self._stamped]
        subscribers = self._node.get_subscriptions_info_by_topic(topic)
        text = _mismatch(subscribers, topic, ("expects", "sends"), is_stamped=self._stamped)
        is_heard = any(each.topic_type.endswith(f"/{ours.__name__}") for each in subscribers)
        self.problem = "" if is_heard else text
        if text:
            self._node.warn(text)

    def _publish(self, velocity: Velocity) -> None:
        self._is_moving, message = any(velocity), messages.twist_message(velocity)
        if self._stamped:
            base = self._node.settings(FrameSettings).base_frame_id
            message = TwistStamped(header=messages.header(self._node.now(), base), twist=message)
        self._publisher.publish(message)


def subscribe_commands(node: ManagedNode, callback: Callable[[Velocity], None]) -> None:
    """Call back with each velocity on `cmd_vel`."""
    stamped = node.settings(CommandSettings).enable_stamped_cmd_vel
    topic = node.resolve_topic_name("cmd_vel")

    def receive(message: Any) -> None:
        callback(messages.velocity_from(message.twist if stamped else message))

    def check_publishers() -> None:
        publishers = node.get_publishers_info_by_topic(topic)
        if text := _mismatch(publishers, topic, ("sends", "expects"), is_stamped=stamped):
            node.warn(text)

    node.subscribe(_KINDS[stamped], "cmd_vel", receive, qos.LATEST)
    node.chore(_CHECK_PERIOD, check_publishers)


def _mismatch(peers: list[Any], topic: str, verbs: tuple[str, str], *, is_stamped: bool) -> str:
    """Name the nodes that use the other type. DDS connects only equal ones, and says nothing."""
    ours, other = _KINDS[is_stamped].__name__, _KINDS[not is_stamped].__name__
    misfits = [each for each in peers if each.topic_type.endswith(f"/{other}")]
    names = {f"{each.node_namespace.rstrip('/')}/{each.node_name}" for each in misfits}
    if not names:
        return ""
    return (
        f"{', '.join(sorted(names))} {verbs[0]} {other} on {topic}, but this node {verbs[1]} "
        f"{ours}; set enable_stamped_cmd_vel to {str(not is_stamped).lower()}"
    )
