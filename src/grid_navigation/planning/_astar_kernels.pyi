import numpy as np
from numpy.typing import NDArray

from grid_core.geometry import Ints

def search(
    costs: NDArray[np.uint8],
    start: tuple[int, int],
    goal: tuple[int, int],
    weight: float,
    limit: float,
    allowed: NDArray[np.uint8] | None,
    block: int,
) -> Ints | None: ...
