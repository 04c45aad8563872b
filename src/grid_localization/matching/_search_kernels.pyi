import numpy as np
from numpy.typing import NDArray

from grid_core.geometry import Floats, Ints

STRIP_WIDTH: int
MAX_POINTS: int

def search(
    pooled: NDArray[np.uint8],
    quads: NDArray[np.uint32],
    penalties: NDArray[np.uint8],
    strips: Ints,
    margin: int,
    points: Floats,
    angles: Floats,
    keep_share: float,
    wanted: int,
) -> Ints: ...
