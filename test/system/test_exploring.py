"""An exploration as node processes over DDS."""

import json
import signal

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import String

from grid_core import FREE, load_grid, save_nav2_map
from grid_ros import qos
from support.floors import flat

START = {"start_x": 4.0, "start_y": 2.0, "start_yaw": 0.0}
BEHIND_THE_DOOR = np.array([(1.6, 1.9)])  # from the start


@pytest.fixture
def robot(ros, tmp_path):
    save_nav2_map(flat(), tmp_path / "flat.yaml")
    world = {"yaml_filename": str(tmp_path / "flat.yaml"), "wait_for_commands": True}
    return lambda: ros.start("simulator", speed_factor=4.0, **world, **START)


def test_a_job_explores_and_the_next_drives_on_the_finished_map(ros, robot, tmp_path):
    files = {"map_file": str(tmp_path / "new.yaml"), "rooms_file": str(tmp_path / "rooms.yaml")}
    statuses, maps = (
        ros.listen(String, "job_status", qos.HISTORY),
        ros.listen(OccupancyGrid, "map", qos.LATCHED),
    )
    jobs = "[{do: explore}, {id: last, do: goto, to: [-1, 0]}]"
    ros.start("mapper", use_sim_time=True, **files)
    own = {"mission": "jobs", "live_map": True, "first_jobs": jobs}
    ros.start("navigator", use_sim_time=True, rooms_file=files["rooms_file"], **own)
    robot()

    def state():
        reports = [json.loads(each.data) for each in statuses]
        return next((each["state"] for each in reversed(reports) if each["id"] == "last"), "")

    ros.until(lambda: state() in ("succeeded", "failed", "cancelled"))
    assert state() == "succeeded", ros.last_said("navigator")
    saved = load_grid(files["map_file"])
    assert saved.values_at(BEHIND_THE_DOOR)[0] == FREE
    assert list(maps[-1].data) == saved.values.ravel().tolist()
    assert (tmp_path / "rooms.yaml").is_file()


@pytest.mark.long
def test_it_explores_on_a_slam_that_gives_only_map_and_tf(ros, robot, tmp_path):
    """As slam_toolbox does, it sends a map every 5 s. Its draft outlasts a kill."""
    hidden = [
        f"{name}:=other/{name.lstrip('/')}"
        for name in ("pose", "finish_map", "resume_mapping", "/diagnostics")
    ]
    remaps = [word for each in hidden for word in ("-r", each)]
    slow = {
        "map_update_interval": 5.0,
        "map_file": str(tmp_path / "draft.yaml"),
        "autosave_period": 5.0,
    }
    mapper = ros.start("mapper", remaps, use_sim_time=True, **slow)
    ros.start(
        "navigator", use_sim_time=True, mission="explore", map_file=str(tmp_path / "new.yaml")
    )
    robot()
    ros.until(lambda: ros.last_said("navigator")[0] in ("done", "failed"))
    assert "saved" in ros.last_said("navigator")[1]
    mapper.stop(signal.SIGKILL)
    for name in "new.yaml", "draft.yaml":
        assert load_grid(tmp_path / name).values_at(BEHIND_THE_DOOR)[0] == FREE
