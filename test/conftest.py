import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("GRIDNAV_DATA", default))
    if not folder.is_dir():
        pytest.skip("the third-party data is absent; set GRIDNAV_DATA to its folder")
    return folder


@pytest.fixture
def ros(tmp_path):
    # Imported here, so that without rclpy the node tests fail and the others still run.
    from gridnav.isolation import private_ros_domain
    from ros_harness import RosHarness

    with private_ros_domain() as domain:
        harness = RosHarness(domain, tmp_path)
        yield harness
        harness.close()
