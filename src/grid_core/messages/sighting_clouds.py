"""The `sightings` PointCloud2, read by its fields alone, whatever their order and types."""

from typing import Any

import numpy as np

from grid_core.errors import InputError
from grid_core.geometry import Floats
from grid_core.maps.landmarks import MAX_ID
from grid_core.messages.ros_fields import frame_of, stamp_of
from grid_core.sensors.sightings import ANONYMOUS, SightingCloud

MAX_POINTS = 10_000
# PointField's datatype constants
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8"}


def cloud_from(message: Any) -> SightingCloud:
    """Return a message as a cloud. It needs `x` and `y`, or `range`; the other fields may lack."""
    width, height, step = message.width, message.height, message.point_step
    count, fields = width * height, {field.name: field for field in message.fields}
    if count > MAX_POINTS:
        raise InputError(f"{count} points are no sightings; the limit is {MAX_POINTS}")
    if count and not ({"x", "y"} <= fields.keys() or "range" in fields):
        raise InputError(f"expected the fields x y z range id, not {' '.join(fields) or 'none'}")
    data, row_step = bytes(message.data), max(message.row_step, width * step)
    if count and len(data) < (height - 1) * row_step + width * step:
        raise InputError(f"{len(data)} bytes do not hold {count} points of {step} bytes")

    def column(name: str, default: float) -> Floats:
        if name not in fields or not count:
            return np.full(count, default)
        field, order = fields[name], ">" if message.is_bigendian else "<"
        if field.datatype not in _TYPES or field.offset + int(_TYPES[field.datatype][1]) > step:
            raise InputError(f"the field {name} has an unknown type, or lies outside its point")
        kind = order + _TYPES[field.datatype]
        with np.errstate(invalid="ignore"):
            table = np.ndarray((height, width), kind, data, field.offset, (row_step, step))
            return table.astype(float).ravel()

    points = np.column_stack([column("x", np.nan), column("y", np.nan), column("z", 0.0)])
    given = column("id", ANONYMOUS)
    ids = np.where((given >= 0) & (given <= MAX_ID), given, ANONYMOUS).astype(int)
    return SightingCloud(stamp_of(message), frame_of(message), points, column("range", np.nan), ids)
