import numpy as np
from numpy.typing import NDArray

from grid_core.geometry import Floats, Ints

def match(
    distances: NDArray[np.int16],
    values: NDArray[np.int8],
    resolution: float,
    scale: float,
    beams: Floats,
    poses: Floats,
    covariances: Floats,
    sigma: float,
    effective_beams: float,
    restarts: Floats,
    wall_tolerance: float,
    wall_length: float,
) -> Floats: ...
def distinct(poses: Floats, distance: float, angle: float, most: int) -> Ints: ...
