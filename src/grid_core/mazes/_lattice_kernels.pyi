import numpy as np
from numpy.typing import NDArray

from grid_core.geometry import Floats

def find_faces(points: Floats, spacing: float, max_gap: float) -> Floats: ...
def measure_faces(
    faces: Floats, x: float, y: float, yaw: float, half_wall: float, cell_size: float
) -> Floats: ...
def vote_on_sides(
    ends: Floats,
    hits: NDArray[np.uint8],
    lidar_x: float,
    lidar_y: float,
    half_wall: float,
    wall_limit: float,
) -> list[tuple[int, int]]: ...
def correct(covariance: Floats, rows: Floats, variances: Floats) -> Floats: ...
