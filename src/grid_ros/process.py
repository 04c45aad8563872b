"""Run one node as a process, from its arguments to a clean exit."""

import signal
import sys
import threading

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from grid_core.errors import GridnavError, InputError
from grid_core.formats.parameters import ParameterFile
from grid_ros.node import LifecycleSettings, ManagedNode

_BAD_INPUT = 2
_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP


def run_node(kind: type[ManagedNode], arguments: list[str] | None = None) -> int:
    """Spin a node until a signal arrives, and return the exit status."""
    arguments = sys.argv[1:] if arguments is None else arguments
    # rclpy's own handler shuts ROS down first, after which no zero velocity could be sent.
    interrupted = threading.Event()
    for number in _SIGNALS:
        signal.signal(number, lambda *_: interrupted.set())
    try:
        _start_ros(kind.NAME, arguments)
        return _spin(kind(), arguments, interrupted)
    except GridnavError as error:
        print(f"{kind.NAME}: {error}", file=sys.stderr)
        return _BAD_INPUT
    finally:
        for number in _SIGNALS:  # launch repeats the terminal's Ctrl-C, perhaps while Python exits
            signal.signal(number, signal.SIG_IGN)
        rclpy.try_shutdown()


def _start_ros(name: str, arguments: list[str]) -> None:
    try:
        rclpy.init(args=[name, *arguments], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        for index, flag in enumerate(arguments[:-1]):
            if flag == "--params-file":
                ParameterFile.load(arguments[index + 1])  # says better than ROS what is wrong
        raise InputError(" ".join(str(error).split(", at ")[0].split())) from None
    if stray := rclpy.utilities.remove_ros_args([name, *arguments])[1:]:
        raise InputError(f"unexpected {stray[0]!r}; set parameters with --ros-args -p name:=value")


def _spin(node: ManagedNode, arguments: list[str], interrupted: threading.Event) -> int:
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        for warning in node.parameters.warnings(arguments, node.IGNORED):
            node.get_logger().warning(warning)
        if node.settings(LifecycleSettings).autostart:
            node.trigger_configure()
            if isinstance(node.failure, GridnavError):
                return _BAD_INPUT
            if node.failure:
                raise node.failure
            node.trigger_activate()
        while not interrupted.is_set():
            executor.spin_once(timeout_sec=0.1)
        return 0
    finally:
        node.on_shutdown(None)  # also after a crash, so that the robot stops
        executor.shutdown()
        node.destroy_node()
