import numpy as np
from numpy.typing import NDArray

from grid_core.geometry import Floats

def trace(
    log_odds: Floats,
    marks: NDArray[np.uint8],
    x: float,
    y: float,
    ends: Floats,
    hits: NDArray[np.uint8],
    hit: float,
    miss: float,
    limit: float,
) -> None: ...
