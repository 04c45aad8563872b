import numpy as np
from numpy.typing import NDArray

from grid_core.geometry import Bools, Floats

def ways_from(is_open: NDArray[np.uint8], column: int, row: int) -> Floats: ...
def in_sight(values: NDArray[np.int8], lines: Floats, most_unknown: float) -> Bools: ...
