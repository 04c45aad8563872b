"""Run one node as a process, from its arguments to a clean exit."""

import os
import re
import signal
import sys
import tempfile
import threading
from itertools import pairwise
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from grid_core import GridnavError, InputError, ParameterFile, located
from grid_core.formats.files import decode_text, read_bytes, write_atomically
from grid_core.formats.parameters import spelt_for_ros
from grid_ros.lifecycle._chores import IDLE_TURN
from grid_ros.lifecycle._transport import udp_variables
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.settings import LifecycleSettings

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
        os.environ.update(udp_variables(os.environ))  # read when the node is made
        return _spin(kind(), arguments, interrupted)
    except GridnavError as error:
        print(f"{kind.NAME}: {error}", file=sys.stderr)
        return _BAD_INPUT
    finally:
        for number in _SIGNALS:  # launch repeats the terminal's Ctrl-C, perhaps while Python exits
            signal.signal(number, signal.SIG_IGN)
        rclpy.try_shutdown()


def _start_ros(name: str, arguments: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        cleaned, files = list(arguments), {}
        for index, (flag, path) in enumerate(pairwise(arguments), 1):
            if flag == "--params-file":
                copy = Path(folder, f"{index}.yaml")
                _copy_for_ros(Path(path), copy, _remapped(name, arguments))
                cleaned[index], files[str(copy)] = str(copy), path
        try:
            rclpy.init(args=[name, *cleaned], signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            problem = " ".join(str(error).split(", at ")[0].split())
            for copied, path in files.items():
                ParameterFile.load(path)  # says better than ROS what is wrong
                problem = problem.replace(copied, path)
            raise InputError(problem) from None
        stray = rclpy.utilities.remove_ros_args([name, *cleaned])[1:]
    if stray:
        raise InputError(f"unexpected {stray[0]!r}; set parameters with --ros-args -p name:=value")


def _copy_for_ros(path: Path, copy: Path, node: str) -> None:
    """Let ROS read a parameter file in any encoding and letter case, as the commands do."""
    with located(path):
        text = spelt_for_ros(decode_text(read_bytes(path)), node)
    write_atomically(copy, text)


def _remapped(name: str, arguments: list[str]) -> str:
    """Return the name that the node will have. The first rule wins, as in ROS."""
    rules = (re.fullmatch(rf"(?:{name}:)?__(?:node|name):=(\w+)", each) for each in arguments)
    return next((rule[1] for rule in rules if rule), name)


def _spin(node: ManagedNode, arguments: list[str], interrupted: threading.Event) -> int:
    executor = SingleThreadedExecutor()
    node.destroy_timer(node._chore_timer)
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
            # With a timeout that varies, rclpy would forget what else was ready, and starve it.
            executor.spin_once(timeout_sec=IDLE_TURN)
            node._chores.do_due()
        return 0
    finally:
        node.on_shutdown(None)  # also after a crash, so that the robot stops
        executor.shutdown()
        node.destroy_node()
