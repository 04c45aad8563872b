"""An RViz configuration whose view is fitted to the building."""

import atexit
import shutil
import tempfile
from collections.abc import Iterable, Mapping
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


def fitted_config(name: str, nodes: Iterable[Mapping[str, Any]]) -> Path:
    """Return a copy of a bundled configuration for nodes with these parameters.

    It shows their whole map, and goes with a robot that has none. It lasts as long as this process.
    """
    values = {key: value for node in nodes for key, value in node.items() if value}
    frames, points = FrameSettings.from_values(values), _points_to_show(values)
    document = yaml.safe_load((config_folder() / name).read_text())
    manager = document["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = frames.global_frame_id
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
