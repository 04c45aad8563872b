import numpy as np
from numpy.typing import NDArray

from grid_core.geometry import Bools, Floats

BLOCK: int

def distances(is_solid: NDArray[np.uint8], spacing: float, limit: float) -> Floats: ...
def stamp(field: Floats, spacing: float, limit: float, points: Floats) -> None: ...
def price(
    field: Floats,
    costs: NDArray[np.uint8],
    coarse: NDArray[np.uint8],
    box: tuple[int, int, int, int],
    least: float,
    reach: float,
    table: NDArray[np.uint8],
) -> None: ...
def flood(costs: NDArray[np.uint8], column: int, row: int) -> Bools: ...
