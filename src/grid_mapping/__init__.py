"""Occupancy mapping, laser SLAM, landmark SLAM, scan features and rooms."""

from typing import TYPE_CHECKING

from grid_core._forwarding import forward

if TYPE_CHECKING:
    from grid_mapping.landmarks.settings import SurveySettings
    from grid_mapping.landmarks.survey import survey
    from grid_mapping.log_mapping import map_log
    from grid_mapping.mapper import Mapper
    from grid_mapping.rooms.segmentation import RoomSettings, segment
    from grid_mapping.settings import MapperSettings
    from grid_mapping.upkeep.cleaning import clean_map, square_map

__all__ = [
    "Mapper", "MapperSettings", "RoomSettings", "SurveySettings", "clean_map", "map_log",
    "segment", "square_map", "survey",
]  # fmt: skip

forward(__name__)
