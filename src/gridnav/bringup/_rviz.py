"""An RViz configuration whose view is fitted to the building."""

import atexit
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from grid_core import Floats, load_grid
from grid_core.formats.maps.landmarks_yaml import load_landmarks
from grid_core.maps.grid import centres_of
from grid_ros.settings import FrameSettings, MapFileSettings
from gridnav.bundled import config_folder

_VIEW = np.array([780, 700])  # pixels of the bundled windows that the panels and a margin leave
_LEAST_SPAN = 2.0  # m


def fitted_config(name: str, nodes: Mapping[str, Mapping[str, Any]], frame: str = "") -> Path:
    """Return a copy of a bundled configuration for these nodes and their parameters.

    It shows their whole map, and goes with a robot that has none. It lasts as long as this process.
    """
    values = {key: value for node in nodes.values() for key, value in node.items() if value}
    frames, points = FrameSettings.from_values(values), _points_to_show(values)
    document = yaml.safe_load((config_folder() / name).read_text())
    manager = document["Visualization Manager"]
    # RViz's -f would not do: its grids go on waiting for the frame that the file names.
    manager["Global Options"]["Fixed Frame"] = frame or frames.global_frame_id
    for display in manager["Displays"]:
        display["Enabled"] = _is_shown(display["Topic"]["Value"], nodes)
    view = manager["Views"]["Current"]
    if len(points):
        low, high = points.min(axis=0), points.max(axis=0)
        view["X"], view["Y"] = ((low + high) / 2).tolist()
        view["Scale"] = float((_VIEW / np.maximum(high - low, _LEAST_SPAN)).min())
    else:
        view |= {"X": 0, "Y": 0, "Target Frame": frames.base_frame_id}
    copy = Path(tempfile.mkdtemp(prefix="gridnav-")) / name
    atexit.register(shutil.rmtree, copy.parent, ignore_errors=True)
    copy.write_text(yaml.safe_dump(document))
    return copy


def _is_shown(topic: str, nodes: Mapping[str, Mapping[str, Any]]) -> bool:
    """RViz warns of a grid that never comes."""
    mission = nodes.get("navigator", {}).get("mission")
    has_map = "map_server" in nodes or "mapper" in nodes or mission in ("explore", "jobs")
    shown = {
        "map": has_map,
        "odom": not has_map,
        "belief": "scan_localizer" in nodes or "wall_localizer" in nodes,
        "costmap": "navigator" in nodes,
        "coverage_view": "coverage_navigator" in nodes or mission == "jobs",
        "world_markers": "map_server" in nodes,  # a new map's frame is not the simulated world's
    }
    return shown.get(topic, True)


def _points_to_show(values: Mapping[str, Any]) -> Floats:
    """A map's walls count, since its unknown border is often larger than the building."""
    if "yaml_filename" in values:
        grid = MapFileSettings.from_values(values).load()
    elif "start_map" in values:
        grid = load_grid(values["start_map"])
    elif "landmarks_file" in values:
        return load_landmarks(values["landmarks_file"]).positions
    else:
        return np.empty((0, 2))
    return centres_of(grid, *np.nonzero(grid.obstacles))
