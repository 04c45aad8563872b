"""The `sightings` PointCloud2, read by its fields alone, whatever their order and types."""

from functools import partial
from typing import Any

import numpy as np

from grid_core.errors import InputError
from grid_core.maps.landmarks import MAX_ID
from grid_core.messages._point_clouds import column_of
from grid_core.messages.ros_fields import frame_of, stamp_of
from grid_core.sensors.sightings import ANONYMOUS, SightingCloud

MAX_POINTS = 10_000


def cloud_from(message: Any) -> SightingCloud:
    """Return a message as a cloud. It needs `x` and `y`, or `range`; the other fields may lack."""
    count, fields = message.width * message.height, {field.name: field for field in message.fields}
    if count > MAX_POINTS:
        raise InputError(f"{count} points are no sightings; the limit is {MAX_POINTS}")
    if count and not ({"x", "y"} <= fields.keys() or "range" in fields):
        raise InputError(f"expected the fields x y z range id, not {' '.join(fields) or 'none'}")
    column = partial(column_of, message)
    points = np.column_stack([column("x", np.nan), column("y", np.nan), column("z", 0.0)])
    given = column("id", ANONYMOUS)
    ids = np.where((given >= 0) & (given <= MAX_ID), given, ANONYMOUS).astype(int)
    return SightingCloud(stamp_of(message), frame_of(message), points, column("range", np.nan), ids)
