"""Makes the localizer that a node would make, for simulations and replays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from grid_core import Grid, InputError, Landmarks, Localizer, Maze
from grid_localization.scan.localizer import ScanLocalizer
from grid_localization.scan.settings import ScanLocalizerSettings
from grid_localization.walls.localizer import WallLocalizer, WallLocalizerSettings
from grid_mapping.corners.localizer import CornerLocalizer, CornerLocalizerSettings
from landmark_trilateration import BeaconEkf, BeaconEkfSettings, TrilaterationSettings, Trilaterator


def make_localizer(
    node: str, known: Grid | Maze | Landmarks, values: Mapping[str, Any]
) -> Localizer:
    """Return the object inside a localizer's node, for what the robot knows of its world."""
    match node, known:
        case "scan_localizer", Grid() as grid:
            return ScanLocalizer(grid, ScanLocalizerSettings.from_values(values))
        case "fastslam", Grid() as grid:
            return CornerLocalizer(grid, CornerLocalizerSettings.from_values(values))
        case "wall_localizer", Maze() as maze:
            settings = WallLocalizerSettings.from_values(values)
            return WallLocalizer(maze, settings, np.random.default_rng(settings.seed))
        case "beacon_ekf", Landmarks() as landmarks:
            return BeaconEkf(landmarks, BeaconEkfSettings.from_values(values))
        case "trilateration", Landmarks() as landmarks:
            return Trilaterator(landmarks, TrilaterationSettings.from_values(values))
    raise InputError(f"{node} is no localizer for a {type(known).__name__}")
