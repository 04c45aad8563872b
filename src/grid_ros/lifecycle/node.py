"""The base of every gridnav node: parameters, the lifecycle, and guarded callbacks."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, TypeVar

from lifecycle_msgs.srv import GetState
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidTopicNameException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile
from rclpy.timer import Timer

from grid_core import GridnavError, InputError, InputWarning, Settings
from grid_ros.lifecycle._chores import IDLE_TURN, Chores
from grid_ros.lifecycle._mailbox import Mailbox
from grid_ros.lifecycle.log_throttle import LogThrottle
from grid_ros.lifecycle.parameters import NodeParameters
from grid_ros.settings import LifecycleSettings

_Group = TypeVar("_Group", bound=Settings)
_REPEAT_AFTER = 60.0  # s before the same complaint is logged again


class ManagedNode(LifecycleNode):
    """A subclass names its settings and connects its topics in `build`.

    What is made through `publisher`, `subscribe`, `every`, `chore` and `serve` ends on cleanup.
    """

    NAME: ClassVar[str]
    SETTINGS: ClassVar[tuple[type[Settings], ...]]
    IGNORED: ClassVar[tuple[str, ...]] = ()  # parameters of the node that this one stands in for

    def __init__(self) -> None:
        super().__init__(self.NAME)
        self.is_active = False
        self.failure: Exception | None = None  # why the last configure failed
        self.parameters = NodeParameters(self, self.setting_groups(), self._changed)
        self._teardown: list[Callable[[], object]] = []
        self._complaints = LogThrottle(_REPEAT_AFTER)
        self._real_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._chores = Chores()
        # For a program's own executor. `run_node` does the chores between its turns instead.
        self._chore_timer = self.create_timer(
            IDLE_TURN, self._chores.do_due, clock=self._real_clock
        )
        service = self._service_change_state
        service.callback = partial(self._change_state_or_refuse, service.callback)

    @classmethod
    def setting_groups(cls) -> tuple[type[Settings], ...]:
        """Return every group that this node's parameters come from."""
        return *cls.SETTINGS, LifecycleSettings

    @classmethod
    def main(cls, arguments: list[str] | None = None) -> int:
        """Run the node as this process, until it is interrupted."""
        from grid_ros.lifecycle.process import run_node  # which imports this module

        return run_node(cls, arguments)

    def build(self) -> None:
        """Create the node's object and topics. Raise an InputError if that cannot be done."""
        raise NotImplementedError

    def retune(self) -> None:
        """React to parameters that were changed while the node is configured."""

    def activated(self) -> None:
        """React to becoming active."""

    def deactivated(self) -> None:
        """React to no longer being active, which includes shutting down."""

    def settings(self, group: type[_Group]) -> _Group:
        """Return the current values of one of this node's groups of settings."""
        return self.parameters.get(group)

    def now(self) -> float:
        """Return ROS time in seconds."""
        return float(self.get_clock().now().nanoseconds / 1e9)

    def complain(self, topic: str, problem: object) -> None:
        """Log why input was refused."""
        self.warn(f"refused {topic}: {problem}")

    def warn(self, text: str) -> None:
        """Log a warning. The same one with other numbers is not repeated for a while."""
        if self._complaints.allows(text):
            self.get_logger().warning(text)

    def publisher(self, kind: type, topic: str, profile: QoSProfile) -> Publisher:
        """Create a publisher."""
        publisher = self.create_publisher(kind, topic, profile)
        self._teardown.append(partial(self.destroy_publisher, publisher))
        return publisher

    def subscribe(
        self,
        kind: type,
        topic: str,
        callback: Callable[[Any], None],
        profile: QoSProfile,
        *,
        while_inactive: bool = False,
    ) -> Callable[[], None]:
        """Create a subscription, and return what ends it before the cleanup would.

        If the callback refuses a message, the node carries on.
        """

        def guarded(message: Any) -> None:
            if self.is_active or while_inactive:
                try:
                    callback(message)
                except GridnavError as error:
                    self.complain(topic, error)

        def drain(first: Any) -> None:
            # The executor takes one message from each topic in turn, so on a busy computer a fast
            # topic such as TF would fall ever further behind the timers that depend on it.
            guarded(first)
            for _ in range(profile.depth - 1):
                with subscription.handle:
                    taken = subscription.handle.take_message(kind, False)
                if taken is None:
                    break
                guarded(taken[0])

        subscription = self.create_subscription(kind, topic, drain, profile)
        destroy = partial(self.destroy_subscription, subscription)
        self._teardown.append(destroy)

        def cancel() -> None:
            self._teardown.remove(destroy)
            destroy()

        return cancel

    def mailbox(self, kind: type, topic: str, profile: QoSProfile, *, raw: bool = False) -> Mailbox:
        """Create a subscription that is read only when asked. With `raw` it gives bytes."""
        mailbox = Mailbox(self, kind, topic, profile, raw=raw)
        self._teardown.append(partial(self.destroy_subscription, mailbox.subscription))
        return mailbox

    def subscribe_polled(
        self, kind: type, topic: str, callback: Callable[[Any], None], profile: QoSProfile
    ) -> Callable[[], None]:
        """Create a subscription that calls back only when what this returns is called."""
        mailbox = self.mailbox(kind, topic, profile)

        def poll() -> None:
            for message in mailbox.fetch():
                try:
                    callback(message)
                except GridnavError as error:
                    self.complain(topic, error)

        return poll

    def every(self, period: float, callback: Callable[[], None], *, real: bool = False) -> Timer:
        """Call back at a period of ROS time, or of real time, while the node is active."""
        clock = self._real_clock if real else None
        timer = self.create_timer(
            period, lambda: callback() if self.is_active else None, clock=clock
        )
        self._teardown.append(partial(self.destroy_timer, timer))
        return timer

    def chore(self, period: float, callback: Callable[[], None]) -> None:
        """Do the same in real time, more cheaply and less punctually."""
        chore = self._chores.add(period, lambda: callback() if self.is_active else None)
        self._teardown.append(chore)

    def serve(self, kind: type, name: str, callback: Callable[[Any, Any], Any]) -> None:
        """Create a service."""
        service = self.create_service(kind, name, callback)
        self._teardown.append(partial(self.destroy_service, service))

    def at_cleanup(self, destroy: Callable[[], object]) -> None:
        """Destroy something else along with those."""
        self._teardown.append(destroy)

    def answer_state_as(self, name: str) -> None:
        """Answer `get_state` for a node of Nav2 that this one stands in for. Scripts poll it."""
        if name != self.get_name():
            self.serve(GetState, f"{name}/get_state", self._service_get_state.callback)

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Build the node."""
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", InputWarning)
                self.build()
        except InvalidTopicNameException as error:
            return self._fail(InputError(" ".join(str(error).split()).rstrip(" ^")), state)
        except Exception as error:  # rclpy would swallow it without a word
            return self._fail(error, state)
        for text in {str(item.message) for item in caught if item.category is InputWarning}:
            self.get_logger().warning(text)
        self.failure, self.parameters.locked = None, True
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Let the callbacks run."""
        self.is_active = True
        self.activated()
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Hold the callbacks."""
        if self.is_active:
            self.is_active = False
            self.deactivated()
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Destroy what `build` made."""
        while self._teardown:
            self._teardown.pop()()
        self.parameters.locked = False
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Deactivate and clean up."""
        self.on_deactivate(state)
        return self.on_cleanup(state)

    def _change_state_or_refuse(self, change: Callable[..., Any], request: Any, answer: Any) -> Any:
        """Before Kilted, rclpy lets the error of an invalid transition end the process."""
        try:
            return change(request, answer)
        except rclpy_implementation.RCLError:
            self.complain("change_state", f"transition {request.transition.id} is not available")
            answer.success = False
            return answer

    def _fail(self, error: Exception, state: LifecycleState) -> TransitionCallbackReturn:
        self.failure = error
        self.get_logger().error(str(error) if isinstance(error, GridnavError) else repr(error))
        self.on_cleanup(state)
        return TransitionCallbackReturn.FAILURE

    def _changed(self) -> None:
        if self.parameters.locked:
            self.retune()
