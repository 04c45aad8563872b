import rclpy
from geometry_msgs.msg import Twist
from rclpy.signals import SignalHandlerOptions

from grid_core.geometry import Velocity
from grid_ros.lifecycle.node import ManagedNode
from grid_ros.settings import CommandSettings
from grid_ros.topics.cmd_vel import CommandPublisher
from gridnav.bundled import find_map


class Driver(ManagedNode):
    NAME = "driver"
    SETTINGS = (CommandSettings,)


def test_a_moving_robot_is_stopped_while_its_driver_is_busy(ros):
    heard = ros.listen(Twist, "cmd_vel")
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        commands = CommandPublisher(Driver())
        ros.until(lambda: heard, meanwhile=lambda: commands.send(Velocity(0.3)))
        with commands.stopping_if_slow() as was_stopped:
            ros.until(lambda: heard[-1] == Twist())
        assert was_stopped.is_set()
        assert heard[0].linear.x == 0.3
    finally:
        rclpy.shutdown()


def test_the_simulator_names_a_driver_that_sends_the_other_type(ros):
    ros.node.create_publisher(Twist, "cmd_vel", 1)
    node = ros.start("simulator", yaml_filename=str(find_map("lab")), enable_stamped_cmd_vel=True)
    ros.until(lambda: "/probe sends Twist on /cmd_vel, but this node expects" in node.output)
