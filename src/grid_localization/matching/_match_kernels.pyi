import numpy as np
from numpy.typing import NDArray

from grid_core.geometry import Floats, Ints, Pose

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
def find_walls(beams: Floats, tolerance: float, least_length: float) -> Floats: ...
def predict(states: Floats, covariances: Floats, step: Pose, noise: Floats) -> None: ...
def follow(
    distances: NDArray[np.int16],
    values: NDArray[np.int8],
    resolution: float,
    scale: float,
    sigma: float,
    fitted: Floats,
    tangents: Floats,
    beam_weights: Floats,
    judged: Floats,
    states: Floats,
    covariances: Floats,
    starts: Floats,
) -> Floats: ...
