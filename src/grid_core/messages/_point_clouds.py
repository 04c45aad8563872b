"""A PointCloud2's columns, whatever the order and the types of its fields."""

from typing import Any

import numpy as np

from grid_core.errors import InputError
from grid_core.geometry import Floats

# PointField's datatype constants
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8"}


def column_of(message: Any, name: str, default: float, every: tuple[int, int] = (1, 1)) -> Floats:
    """Return one field of every so many rows and columns, or the default if there is none."""
    width, height, step = message.width, message.height, message.point_step
    data, row_step = memoryview(message.data), max(message.row_step, width * step)
    if width * height and data.nbytes < (height - 1) * row_step + width * max(step, 1):
        raise InputError(f"{data.nbytes} bytes do not hold {width * height} points of {step} bytes")
    field = next((each for each in message.fields if each.name == name), None)
    if field is None or not width * height:
        return np.full(len(range(0, height, every[0])) * len(range(0, width, every[1])), default)
    if field.datatype not in _TYPES or field.offset + int(_TYPES[field.datatype][1]) > step:
        raise InputError(f"the field {name} has an unknown type, or lies outside its point")
    kind = (">" if message.is_bigendian else "<") + _TYPES[field.datatype]
    with np.errstate(invalid="ignore"):
        table = np.ndarray((height, width), kind, data, field.offset, (row_step, step))
        return table[:: every[0], :: every[1]].astype(float).ravel()


def points_of(message: Any, most: int) -> Floats:
    """Return the finite x, y and z of a cloud, thinned evenly to about `most` points."""
    names, count = [field.name for field in message.fields], message.width * message.height
    if count and not {"x", "y", "z"} <= set(names):
        raise InputError(f"expected the fields x y z, not {' '.join(names) or 'none'}")
    share = max(count / most, 1)
    # An image that was sent as one row must not lose whole columns, hence a step that is prime.
    along = next((n for n in (1, 3, 7, 11, 17, 23, 31, 47, 97) if n >= share), int(share) | 1)
    every = (round(share**0.5),) * 2 if message.height > 1 else (1, along)
    points = np.column_stack([column_of(message, name, 0.0, every) for name in "xyz"])
    return np.asarray(points[np.isfinite(points).all(axis=1)])
