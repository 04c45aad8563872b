import numpy as np
from numpy.typing import NDArray

from grid_core.geometry import Floats

def at(field: Floats, spacing: float, points: Floats) -> Floats: ...
def along(field: Floats, spacing: float, line: Floats) -> Floats: ...
def prices(costs: NDArray[np.uint8], weight: float, line: Floats) -> Floats: ...
def reduce(
    field: Floats,
    costs: NDArray[np.uint8],
    spacing: float,
    radius: float,
    weight: float,
    line: Floats,
) -> list[int]: ...
