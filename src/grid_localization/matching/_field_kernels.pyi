import numpy as np
from numpy.typing import NDArray

UNITS_PER_PIXEL: int

def signed_distances(solid: NDArray[np.uint8], limit: int) -> NDArray[np.int16]: ...
