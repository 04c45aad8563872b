"""Nodes keep off Fast DDS's shared memory, where a restarted one can go deaf."""

import re
from pathlib import Path

import pytest
import rclpy

from grid_ros.lifecycle._transport import udp_variables
from gridnav.bundled import find_map


@pytest.fixture(autouse=True)
def _fast_dds(ros):
    if "fastrtps" not in rclpy.get_rmw_implementation_identifier():
        pytest.skip("the middleware is not Fast DDS")


@pytest.mark.parametrize(("transports", "is_shared"), [("", False), ("DEFAULT", True)])
def test_a_node_listens_on_shared_memory_only_if_told_to(ros, monkeypatch, transports, is_shared):
    monkeypatch.delenv("FASTDDS_BUILTIN_TRANSPORTS", raising=False)
    if transports:
        monkeypatch.setenv("FASTDDS_BUILTIN_TRANSPORTS", transports)
    node = ros.start("map_server", yaml_filename=str(find_map("lab")))
    ros.until(lambda: "pixels" in node.output)
    files = [str(each.resolve()) for each in Path(f"/proc/{node.process.pid}/fd").iterdir()]
    listeners_locks = [name for name in files if re.search(r"_port\d+_el$", name)]
    assert bool(listeners_locks) == is_shared
    assert len(node.output.splitlines()) == 1, node.output


@pytest.mark.parametrize(
    "name",
    ["FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE", "ROS_DISCOVERY_SERVER"],
)
def test_the_users_own_variables_are_left_in_force(name):
    assert udp_variables({name: ""})
    assert udp_variables({name: "theirs"}) == {}


def test_a_profile_in_the_working_folder_is_left_in_force(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert udp_variables({})
    (tmp_path / "DEFAULT_FASTDDS_PROFILES.xml").touch()
    assert udp_variables({}) == {}
