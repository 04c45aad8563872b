import itertools

import pytest
from geometry_msgs.msg import PoseStamped

from grid_core.geometry import Pose
from grid_core.messages.ros_fields import stamp_of
from grid_ros import qos
from grid_ros.conversions import messages
from gridnav.bundled import find_map
from support.ros_harness import resident_megabytes

GOALS = Pose(8, 7), Pose(1.4, 1.5)


@pytest.mark.long
def test_an_hour_of_driving_leaves_memory_flat(ros):
    file, truth = str(find_map("hospital")), ros.listen(PoseStamped, "ground_truth")
    nodes = [
        ros.start(
            "simulator",
            yaml_filename=file,
            start_x=1.4,
            start_y=1.5,
            speed_factor=100.0,
            wait_for_commands=True,
        ),
        ros.start("map_server", yaml_filename=file),
        ros.start("scan_localizer", use_sim_time=True),
        ros.start("navigator", use_sim_time=True),
    ]
    goals, usage = ros.node.create_publisher(PoseStamped, "goal_pose", qos.STREAM), []
    ros.until(
        lambda: (
            truth
            and ros.last_said("navigator")[1] == "waiting for a goal"
            and goals.get_subscription_count()
        )
    )
    for goal in itertools.cycle(GOALS):
        goals.publish(messages.goal_message(goal))
        ros.until(lambda goal=goal: messages.pose_from(truth[-1].pose).distance_to(goal) < 0.3)
        usage.append((stamp_of(truth[-1]), [resident_megabytes(each) for each in nodes]))
        del truth[:-1]
        if usage[-1][0] > 3600:
            break
    warm = next(megabytes for time, megabytes in usage if time > 600)
    growth = [round(last - first, 1) for first, last in zip(warm, usage[-1][1], strict=True)]
    print(f"{len(usage)} goals; MB after 10 minutes {warm}, and growth since {growth}")
    assert max(growth) < 5
    assert ros.details("simulator")["contacts"] == "0"
