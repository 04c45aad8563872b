"""A calibrated camera, as CameraInfo describes one. Its axes: x right, y down and z ahead."""

import math
from dataclasses import dataclass

import numpy as np

from grid_core.errors import InputError
from grid_core.geometry import Floats

# The optical axes, as columns, in a frame with x forward, y left and z up.
OPTICAL_AXES = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])
_UNDISTORT_ROUNDS = 20


@dataclass(frozen=True)
class Camera:
    """Lengths are in pixels, and the centre of the first pixel is (0, 0)."""

    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    distortion: tuple[float, ...] = ()  # k1 k2 p1 p2 k3 k4 k5 k6, or k1 to k4 of a fisheye
    is_fisheye: bool = False

    def __post_init__(self) -> None:
        total = self.fx + self.fy + self.cx + self.cy + sum(self.distortion)
        if not (math.isfinite(total) and min(self.fx, self.fy) > 0):
            raise InputError("the camera is not calibrated: its focal length must be above 0")

    def rays(self, columns: Floats, rows: Floats) -> Floats:
        """Return the directions in which pixels look, shaped (n, 3)."""
        seen_x, seen_y = (columns - self.cx) / self.fx, (rows - self.cy) / self.fy
        terms = (*self.distortion, *[0.0] * 8)
        if self.is_fisheye:  # radius = angle * (1 + k1 angle^2 + ... + k4 angle^8)
            angle = radius = np.maximum(np.hypot(seen_x, seen_y), 1e-12)
            for _ in range(_UNDISTORT_ROUNDS):
                angle = radius / np.polyval([*terms[3::-1], 1], angle**2)
            scale = np.sin(angle) / radius
            return np.column_stack([scale * seen_x, scale * seen_y, np.cos(angle)])
        k1, k2, p1, p2, k3, k4, k5, k6 = terms[:8]
        x, y = seen_x, seen_y
        for _ in range(_UNDISTORT_ROUNDS if any(terms) else 0):  # the model has no closed inverse
            r2 = x**2 + y**2
            radial = np.polyval([k3, k2, k1, 1], r2) / np.polyval([k6, k5, k4, 1], r2)
            scaled_x = seen_x - 2 * p1 * x * y - p2 * (r2 + 2 * x**2)
            scaled_y = seen_y - 2 * p2 * x * y - p1 * (r2 + 2 * y**2)
            x, y = scaled_x / radial, scaled_y / radial
        return np.column_stack([x, y, np.ones_like(x)])
