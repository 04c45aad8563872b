"""The `teleop` node."""

import atexit
import os
import select
import termios
import tty

from grid_navigation.cells.controller import CellControllerSettings
from grid_navigation.cells.teleop import Teleop
from grid_navigation.nodes.settings import GROUPS
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.settings import ControlSettings
from grid_ros.topics.cmd_vel import CommandPublisher
from grid_ros.topics.tf import RobotFrames

_STDIN = 0


class TeleopNode(ManagedNode):
    """Reads keys from standard input, and publishes `cmd_vel` only while a move is under way."""

    NAME = "teleop"
    SETTINGS = GROUPS[NAME]

    def build(self) -> None:
        """Connect the topics and the keyboard."""
        self._teleop = Teleop(self.settings(CellControllerSettings))
        self._commands = CommandPublisher(self)
        frames = RobotFrames(self, lambda _, pose: self._teleop.add_odometry(pose, self.now()))
        frames.subscribe_scans(self._teleop.add_scan)
        self.every(1 / self.settings(ControlSettings).control_rate, self._control)
        if os.isatty(_STDIN):
            atexit.register(termios.tcsetattr, _STDIN, termios.TCSANOW, termios.tcgetattr(_STDIN))
            tty.setcbreak(_STDIN)
        self.get_logger().info("W, A, S, D: one cell ahead, left, back, right. Space stops.")

    def retune(self) -> None:
        """Apply changed parameters."""
        self._teleop.retune(self.settings(CellControllerSettings))

    def deactivated(self) -> None:
        """Drop what is queued and leave the robot standing."""
        self._teleop.press(" ")
        self._commands.stop()

    def _control(self) -> None:
        if select.select([_STDIN], [], [], 0)[0]:
            for key in os.read(_STDIN, 64).decode(errors="replace"):
                self._teleop.press(key)
        refusals = self._teleop.refusals
        velocity = self._teleop.step(self.now())
        if self._teleop.refusals > refusals:
            self.get_logger().warning("something is in the way")
        if velocity is None:
            self._commands.release()
        else:
            self._commands.send(velocity)


main = TeleopNode.main
