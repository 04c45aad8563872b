import numpy as np
from numpy.typing import NDArray

from grid_core.geometry import Floats

def cast_fan(
    solid: NDArray[np.uint8], x: float, y: float, angles: Floats, limit: float
) -> Floats: ...
def cast_parallel(
    solid: NDArray[np.uint8], starts: Floats, angle: float, limit: float
) -> Floats: ...
def clearance(solid: NDArray[np.uint8], x: float, y: float, limit: float) -> float: ...
