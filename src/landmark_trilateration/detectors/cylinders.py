"""Upright coloured cylinders in a camera image."""

import colorsys
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from grid_core import Floats, InputError, Landmark, Landmarks, Pose, wrap_angle
from grid_core.sensors.camera import OPTICAL_AXES, Camera
from grid_core.sensors.sightings import ANONYMOUS, SightingCloud
from landmark_trilateration.detectors.blobs import blob_spans, colour_masks
from landmark_trilateration.detectors.circles import nearest_surface
from landmark_trilateration.detectors.settings import DetectorSettings

_SAME_HUE = 0.1  # rad; landmarks that are nearer in hue cannot be told apart
_MIN_SATURATION = 0.3  # of a landmark's colour
_SIZE_TOLERANCE = 0.18  # by which lidar and apparent size may disagree, besides one pixel


class _Colour(NamedTuple):
    hue: float  # rad
    landmarks: list[Landmark]


_Outline = tuple[_Colour, float, float]  # with its bearing, and half the angle that it spans


class CylinderFinder:
    """The edges of a blob give the bearing. Its width, or the lidar, gives the range."""

    def __init__(self, landmarks: Landmarks, settings: DetectorSettings) -> None:
        self.settings = settings
        self.contradicted = 0  # blobs of the last image that the lidar disagreed with
        self._colours: list[_Colour] = []
        for landmark in landmarks:
            if landmark.color:
                self._add_colour(landmark, *colorsys.rgb_to_hsv(*landmark.color)[:2])
        if not self._colours:
            raise InputError("no landmark has a color, which the camera needs")

    def find(
        self,
        stamp: float,
        frame: str,
        pixels: NDArray[np.uint8],
        camera: Camera,
        mount: Floats,
        obstacles: Floats | None = None,
    ) -> SightingCloud:
        """Return the sightings in an RGB image, in the camera's frame.

        `mount` is that frame's 4 x 4 transform on the robot, and `obstacles` are the lidar's points
        in the robot's frame at the same time.
        """
        if pixels.shape[:2] != (camera.height, camera.width):
            raise InputError(
                f"the image is {pixels.shape[1]} x {pixels.shape[0]}, but its CameraInfo is for "
                f"{camera.width} x {camera.height}"
            )
        turn = mount[:3, :3]
        # Simulators often name the camera's link, whose z is up, and not its optical frame.
        optical = turn @ OPTICAL_AXES if abs(turn[2, 2]) > 0.8 else turn
        nearby = np.empty((0, 2)) if obstacles is None else obstacles - mount[:2, 3]
        points, ids, self.contradicted = [], [], 0
        hues = [colour.hue for colour in self._colours]
        blobs = {
            index: list(blob_spans(mask, camera, optical, self.settings.min_blob_size))
            for index, mask in colour_masks(pixels, hues, self.settings)
        }
        outlines = [(self._colours[i], *span) for i, own in blobs.items() for span in own]
        for index, own in blobs.items():
            colour, pixel = self._colours[index], 1 / camera.fx
            whole = [span for span in own if not _is_half_hidden((colour, *span), outlines, pixel)]
            places = [self._locate(*span, colour, nearby, pixel) for span in whole]
            found = [point for point in places if point is not None]
            # Of two blobs with one landmark's colour, one is false, and nothing here tells which.
            is_named = len(colour.landmarks) == len(found) == 1
            points += [(*point, 0.0) for point in found]
            ids += [colour.landmarks[0].id if is_named else ANONYMOUS] * len(found)
        return SightingCloud.of_points(stamp, frame, np.reshape(points, (-1, 3)) @ turn, ids)

    def _add_colour(self, landmark: Landmark, hue: float, saturation: float) -> None:
        if saturation < _MIN_SATURATION:
            raise InputError(f"landmark {landmark.id} is too near white, grey or black to be found")
        if not landmark.radius and self.settings.range_source != "lidar":
            raise InputError(f"landmark {landmark.id} needs a radius, or range_source: lidar")
        for colour in self._colours:
            if abs(math.remainder(colour.hue - math.tau * hue, math.tau)) < _SAME_HUE:
                if landmark.radius != colour.landmarks[0].radius:
                    both = f"landmarks {colour.landmarks[0].id} and {landmark.id}"
                    raise InputError(f"{both} share a hue, not a radius")
                colour.landmarks.append(landmark)
                return
        self._colours.append(_Colour(math.tau * hue, [landmark]))

    def _locate(
        self, bearing: float, half: float, colour: _Colour, nearby: Floats, pixel: float
    ) -> Floats | None:
        """Return the cylinder's nearest point, as seen from the camera along the robot's axes."""
        radius, source = colour.landmarks[0].radius, self.settings.range_source
        way = np.array([math.cos(bearing), math.sin(bearing)])
        by_size = radius / math.sin(half)  # to the centre; the edges are tangents
        along, across = Pose(yaw=-bearing).transform(nearby).T
        within = (along > 0) & (abs(across) < along * math.tan(0.8 * half))
        if source == "size" or (source == "auto" and not within.any()):
            return np.asarray(way * (by_size - radius))
        if radius:  # a lidar that disagrees shows a half-hidden cylinder, or something else
            tolerance = _SIZE_TOLERANCE + pixel / half / 2
            by_lidar = along + radius
            within &= abs(by_lidar - by_size) < tolerance * np.minimum(by_lidar, by_size)
        if not within.any():
            self.contradicted += 1
            return None
        within &= along < along[within].min() + (1.5 * radius or 0.15) + 0.03  # not the wall behind
        return np.asarray(way * np.hypot(*nearest_surface(nearby[within], radius)))


def _is_half_hidden(outline: _Outline, others: list[_Outline], pixel: float) -> bool:
    """A blob that touches a nearer cylinder may go on behind it, and would then read too far."""
    colour, bearing, half = outline
    return any(
        abs(wrap_angle(bearing - other_bearing)) < half + other_half + 2 * pixel
        and other.landmarks[0].radius / other_half < colour.landmarks[0].radius / half
        for other, other_bearing, other_half in others
    )
