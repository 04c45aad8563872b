"""Nav2's actions and the Create 3's dock, with real action clients and servers."""

import math

import pytest
from action_msgs.msg import GoalStatus
from lifecycle_msgs.srv import GetState
from rclpy.action import ActionClient, ActionServer

from grid_core import Pose
from grid_ros import qos
from grid_ros.conversions import messages
from support.helpers import interfaces
from support.job_robot import JobRobot


def stamped(x, y, yaw=0.0, frame="map"):
    return messages.stamped_pose(0, frame, Pose(x, y, yaw))


class Client:
    def __init__(self, ros, kind, name):
        self.ros, self.kind, self.feedback = ros, kind, []
        self.client = ActionClient(ros.node, kind, name)

    def send(self, **fields):
        self.ros.until(self.client.server_is_ready)
        self.feedback = feedback = []
        goal = self.kind.Goal(**fields)
        answer = self.client.send_goal_async(goal, lambda each: feedback.append(each.feedback))
        self.ros.until(answer.done)
        return answer.result()

    def end_of(self, handle):
        answer = handle.get_result_async()
        self.ros.until(answer.done)
        return answer.result().status, answer.result().result


def test_nav2s_actions(ros, tmp_path):
    kinds = interfaces("nav2_msgs.action")
    to_pose = Client(ros, kinds.NavigateToPose, "navigate_to_pose")
    through = Client(ros, kinds.NavigateThroughPoses, "navigate_through_poses")
    waypoints = Client(ros, kinds.FollowWaypoints, "follow_waypoints")
    robot = JobRobot(ros, tmp_path)
    for name in "amcl", "bt_navigator":
        assert ros.call(GetState, f"{name}/get_state").current_state.label == "active"

    replaced = to_pose.send(pose=stamped(3.5, 1.5))
    ros.until(lambda: to_pose.feedback)
    assert to_pose.end_of(to_pose.send(pose=stamped(3, 0.5, 1)))[0] == GoalStatus.STATUS_SUCCEEDED
    assert robot.place == pytest.approx((3, 0.5), abs=0.15)
    ways = [each.distance_remaining for each in to_pose.feedback]
    assert ways[0] > 1 > ways[-1]
    assert to_pose.feedback[-1].current_pose.pose.position.x == pytest.approx(3, abs=0.4)

    for pose, cause in (stamped(2, 1.6), "inside a wall"), (stamped(1, 1, frame="moon"), "moon"):
        status, result = to_pose.end_of(to_pose.send(pose=pose))
        assert status == GoalStatus.STATUS_ABORTED
        assert cause in getattr(result, "error_msg", cause)

    poses = [stamped(3.5, 1.5), stamped(3, 0.5), stamped(0.5, 0.5)]
    wrapper = type(kinds.NavigateThroughPoses.Goal().poses)
    handle = through.send(poses=poses if wrapper is list else wrapper(goals=poses))
    ros.until(lambda: through.feedback and through.feedback[-1].number_of_poses_remaining == 2)
    handle.cancel_goal_async()
    status, result = through.end_of(handle)
    assert (status, getattr(result, "error_code", 0)) == (GoalStatus.STATUS_CANCELED, 0)
    ros.until(lambda: robot.heard()[-1]["state"] == "cancelled")

    poses = [stamped(3, 1), stamped(2, 1.6), stamped(1, 1)]
    status, result = waypoints.end_of(waypoints.send(poses=poses))
    assert (status, len(result.missed_waypoints)) == (GoalStatus.STATUS_SUCCEEDED, 1)
    assert waypoints.feedback[-1].current_waypoint == 2
    assert robot.place == pytest.approx((1, 1), abs=0.15)
    assert to_pose.end_of(replaced)[0] == GoalStatus.STATUS_ABORTED  # long after its end


def test_it_undocks_before_a_job_and_docks_at_home(ros, tmp_path):
    kinds = interfaces("irobot_create_msgs.action")
    state = interfaces("irobot_create_msgs.msg").DockStatus(is_docked=True)
    states, asked = ros.node.create_publisher(type(state), "dock_status", qos.SENSOR), []

    def serve(kind, name, outcomes):
        def execute(handle):
            asked.append((name, robot.place))
            state.is_docked = next(outcomes)
            handle.succeed()
            return kind.Result(is_docked=state.is_docked)

        return ActionServer(ros.node, kind, name, execute)

    servers = (
        serve(kinds.Undock, "undock", iter([False])),
        serve(kinds.Dock, "dock", iter([False, True])),
    )
    ros.node.create_timer(0.05, lambda: states.publish(state))
    robot = JobRobot(ros, tmp_path)
    ros.until(states.get_subscription_count)
    robot.truth.clear()
    ros.until(lambda: len(robot.truth) > 60)
    robot.send("out", do="goto", to=[1.4, 1.4])
    robot.send("in vain", do="home")
    robot.send("back", do="home")
    assert robot.end_of("back")["state"] == robot.status("out")["state"] == "succeeded"
    assert robot.status("in vain")["reason"] == "the base could not dock"
    assert [name for name, _ in asked] == ["undock", "dock", "dock"]
    assert math.dist(asked[0][1], (1, 1)) < 0.01
    assert math.dist(asked[1][1], (0.5, 0.5)) < 0.15
    for server in servers:
        server.destroy()
