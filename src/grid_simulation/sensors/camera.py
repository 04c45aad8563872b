"""A camera's view of a scene, drawn one column at a time: grey walls and coloured cylinders."""

import numpy as np
from numpy.typing import NDArray

from grid_core import Pose
from grid_core.sensors.camera import Camera
from grid_simulation.world.scene import WALL, Scene

WALL_HEIGHT, CYLINDER_HEIGHT = 1.0, 0.6  # m
WALL_COLOUR, UNPAINTED = (176, 176, 172), (90, 90, 90)
_SKY, _FLOOR = (214, 220, 226), (128, 120, 110)
_PIXEL_NOISE = 6  # grey levels, either way
_FARTHEST = 100.0  # m


def render(
    scene: Scene,
    sensor: Pose,
    height: float,
    camera: Camera,
    patches: int,
    rng: np.random.Generator,
) -> NDArray[np.uint8]:
    """Return [row, column, (red, green, blue)], with some patches in the landmarks' colours."""
    angles = np.arctan2(camera.cx - np.arange(camera.width), camera.fx)
    slopes = (camera.cy - np.arange(camera.height))[:, None] / camera.fy
    image = np.empty((camera.height, camera.width, 3), np.int16)
    image[:] = np.where(slopes > 0, _SKY, _FLOOR)[:, None]

    walls = np.minimum(scene.walls.cast_rays(sensor, angles, _FARTHEST), 1e9)
    ranges, struck = scene.cast_rays(sensor, angles, _FARTHEST)
    palette = np.array([landmark.color or UNPAINTED for landmark in scene.landmarks])
    # A cylinder is lit from the camera, so it darkens towards its edges.
    x, y = sensor.inverse().transform(scene.landmarks.positions[struck]).T
    radii = np.maximum(scene.landmarks.radii[struck], 1e-9)
    aside = (y * np.cos(angles) - x * np.sin(angles)) / radii
    light = 0.5 + 0.45 * np.sqrt(np.maximum(1 - aside**2, 0))
    layers = (
        (walls, WALL_HEIGHT, np.outer(1 / (1 + 0.03 * walls), WALL_COLOUR)),
        (np.where(struck == WALL, 1e9, ranges), CYLINDER_HEIGHT, light[:, None] * palette[struck]),
    )
    for distances, top, colours in layers:
        level = height + slopes * distances * np.cos(angles)
        np.copyto(image, colours.astype(np.int16), where=((level >= 0) & (level <= top))[..., None])

    for _ in range(patches):
        row, column = rng.integers(camera.height), rng.integers(camera.width)
        tall, wide = rng.integers(camera.width // 40 + 1, camera.width // 8 + 2, 2)
        image[row : row + tall, column : column + wide] = 0.8 * rng.choice(palette)
    image += rng.integers(-_PIXEL_NOISE, _PIXEL_NOISE + 1, image.shape, np.int16)
    return np.clip(image, 0, 255).astype(np.uint8)
