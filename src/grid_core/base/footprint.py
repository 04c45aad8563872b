"""The outline of a robot on the floor: a disc, or a polygon."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from grid_core.base import _footprint_kernels
from grid_core.errors import InputError
from grid_core.geometry import Floats
from grid_core.polylines import closed, crosses_itself, subdivided, without_repeats
from grid_core.settings import as_numbers

_MOST_CORNERS = 64
_RADII = 0.005, 5.0  # m


@dataclass(frozen=True, eq=False)
class Footprint:
    """In the robot's frame, whose origin is the point that it turns about."""

    radius: float  # m, of the circle about the origin that holds it all
    corners: Floats  # (n, 2) in metres; a disc has none

    @staticmethod
    def disc(radius: float) -> Footprint:
        """Return a round robot."""
        return Footprint(radius, np.empty((0, 2)))

    @staticmethod
    def parse(text: str) -> Footprint:
        """Read a polygon in Nav2's form, such as `[[0.2, 0.15], [0.2, -0.15], [-0.2, 0.0]]`."""
        numbers = as_numbers("footprint", text)
        if len(numbers) % 2 or not 3 <= len(numbers) // 2 <= _MOST_CORNERS:
            raise InputError(
                f"footprint needs an x and a y for 3 to {_MOST_CORNERS} corners, not {text!r}"
            )
        corners = without_repeats(closed(np.reshape(numbers, (-1, 2))))[:-1]
        if len(corners) > 3 and crosses_itself(corners):
            raise InputError("footprint crosses itself; give its corners in order round the robot")
        body = Footprint(float(np.hypot(*corners.T).max(initial=0)), corners)
        if not _RADII[0] <= body.radius <= _RADII[1]:
            raise InputError(
                f"footprint reaches {body.radius:g} m from the centre; is it in metres?"
            )
        if len(corners) < 3 or body.gaps(np.zeros((1, 2)))[0] > -_RADII[0] / 2:
            raise InputError("footprint must hold the point (0, 0), which the robot turns about")
        return body

    @property
    def is_round(self) -> bool:
        """Whether it is a disc, and so can turn wherever it can stand."""
        return not len(self.corners)

    @cached_property
    def half_width(self) -> float:
        """How far it reaches to either side, in metres. A straight passage needs twice this."""
        return self.radius if self.is_round else float(abs(self.corners[:, 1]).max())

    def gaps(self, points: Floats) -> Floats:
        """Return how far points, shaped (n, 2), are from the outline. Inside is negative."""
        points = np.ascontiguousarray(points, float)
        return _footprint_kernels.gaps(self.corners, self.radius, points)

    def outline(self, spacing: float) -> Floats:
        """Return points round the outline, at most `spacing` metres apart."""
        if not self.is_round:
            return subdivided(closed(self.corners), spacing)[:-1]
        count = max(math.ceil(math.tau * self.radius / spacing), 8)
        angles = np.linspace(0, math.tau, count, endpoint=False)
        return np.column_stack([self.radius * np.cos(angles), self.radius * np.sin(angles)])
