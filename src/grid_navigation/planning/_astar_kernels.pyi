import numpy as np
from numpy.typing import NDArray

from grid_core.geometry import Ints

class Search:
    def __init__(self, costs: NDArray[np.uint8]) -> None: ...
    def run(
        self, column: int, row: int, goal_column: int, goal_row: int, weight: float, limit: float
    ) -> Ints | None: ...
