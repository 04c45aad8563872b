"""The groups of settings that each node's parameters come from. This needs no ROS."""

from dataclasses import dataclass

from grid_core import Settings, setting
from grid_ros.settings import FrameSettings, LandmarkFileSettings, OutputSettings
from landmark_trilateration.detectors.settings import DetectorSettings
from landmark_trilateration.settings import BeaconEkfSettings, TrilaterationSettings


@dataclass(frozen=True)
class DetectorTopics(Settings):
    """Where the sensors publish."""

    image_topic: str = setting("camera/image_raw", "Its `camera_info` is beside it", fixed=True)
    scan_topic: str = setting("scan", "For reflectors, and for a cylinder's range", fixed=True)
    range_topics: str = setting("ranges", "One, or several with commas between", fixed=True)


GROUPS: dict[str, tuple[type[Settings], ...]] = {
    "landmark_detector": (LandmarkFileSettings, DetectorSettings, DetectorTopics, FrameSettings),
    "trilateration": (LandmarkFileSettings, TrilaterationSettings, FrameSettings, OutputSettings),
    "beacon_ekf": (LandmarkFileSettings, BeaconEkfSettings, FrameSettings, OutputSettings),
}
