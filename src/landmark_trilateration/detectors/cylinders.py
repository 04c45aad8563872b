"""Upright coloured cylinders in a camera image."""

import colorsys
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

from grid_core.camera import OPTICAL_AXES, Camera
from grid_core.errors import InputError
from grid_core.geometry import Bools, Floats, Pose, wrap_angle
from grid_core.landmarks import Landmark, Landmarks
from grid_core.sightings import ANONYMOUS, SightingCloud
from landmark_trilateration.detectors.circles import nearest_surface
from landmark_trilateration.detectors.settings import DetectorSettings

_SAME_HUE = 0.1  # rad; landmarks that are nearer in hue cannot be told apart
_MIN_SATURATION = 0.3  # of a landmark's colour
_MAX_BLOBS = 32  # of one colour; the largest
_MIN_FILL = 0.55  # of a blob's rows, between their ends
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
        blobs = {
            index: list(self._edges(mask, camera, optical)) for index, mask in self._masks(pixels)
        }
        outlines = [(self._colours[i], *edges) for i, own in blobs.items() for edges in own]
        for index, own in blobs.items():
            colour, pixel = self._colours[index], 1 / camera.fx
            found = [
                point
                for edges in own
                if not _is_half_hidden((colour, *edges), outlines, pixel)
                and (point := self._locate(*edges, colour, nearby, pixel)) is not None
            ]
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
                    other = colour.landmarks[0].id
                    raise InputError(
                        f"landmarks {other} and {landmark.id} share a hue, not a radius"
                    )
                colour.landmarks.append(landmark)
                return
        self._colours.append(_Colour(math.tau * hue, [landmark]))

    def _masks(self, pixels: NDArray[np.uint8]) -> Iterator[tuple[int, Bools]]:
        """Light and shade change a surface's brightness, but hardly its hue."""
        hue, saturation, value = map(np.asarray, Image.fromarray(pixels).convert("HSV").split())
        hues = np.arange(256)[:, None] * math.tau / 255 - [colour.hue for colour in self._colours]
        apart = abs(np.angle(np.exp(1j * hues)))
        nearest = np.where(
            apart.min(axis=1) <= self.settings.hue_tolerance, apart.argmin(axis=1), -1
        )
        is_vivid = saturation >= 255 * self.settings.min_saturation
        is_vivid &= value >= 255 * self.settings.min_brightness
        classes = np.where(is_vivid, nearest.astype(np.int8)[hue], -1)
        for index in range(len(self._colours)):
            if (mask := classes == index).any():
                yield index, mask

    def _edges(self, mask: Bools, camera: Camera, optical: Floats) -> Iterator[tuple[float, float]]:
        """Yield each blob's bearing in the robot's frame, and half the angle that it spans."""
        is_portrait = abs(optical[2, 0]) > abs(optical[2, 1])  # upright things then lie along rows
        mask = mask.T if is_portrait else mask
        for rows, columns in _boxes(mask):
            blob = mask[rows, columns]
            left, right = blob.argmax(axis=1), blob.shape[1] - blob[:, ::-1].argmax(axis=1)
            # Rows that are cut by the image's side, or lie in the round ends, would look narrow.
            whole = (columns.start + left > 0) & (columns.start + right < mask.shape[1])
            whole &= blob.any(axis=1)
            whole &= right - left >= 0.9 * np.percentile(right - left, 75)
            is_solid = blob.sum() >= _MIN_FILL * (right - left).sum()
            smallest = min(whole.sum(), np.median(right - left))
            if not is_solid or smallest < self.settings.min_blob_size or whole.mean() < 0.5:
                continue
            heights = rows.start + np.flatnonzero(whole).astype(float)
            first, last = (
                camera.rays(
                    *(columns.start + edge[whole] - 0.5, heights)[:: -1 if is_portrait else 1]
                )
                @ optical[:2].T
                @ (1, 1j)
                for edge in (left, right)
            )
            half = float(np.mean(abs(np.angle(first / last)))) / 2
            if half > 0:
                yield float(np.angle(np.mean(first / abs(first) + last / abs(last)))), half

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
            within &= abs(along + radius - by_size) < tolerance * np.minimum(
                along + radius, by_size
            )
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


def _boxes(mask: Bools) -> list[tuple[slice, slice]]:
    """Return the blobs' rows and columns. Two that a highlight or a thin pole parts are one."""
    labels, _ = ndimage.label(mask)
    found, sizes = ndimage.find_objects(labels), np.bincount(labels.ravel())[1:]
    largest = [found[index] for index in np.argsort(-sizes)[:_MAX_BLOBS].tolist()]
    boxes: list[tuple[slice, slice]] = []
    for rows, columns in sorted(largest, key=lambda box: box[1].start):
        for index, (other_rows, other) in enumerate(boxes):
            both = slice(min(rows.start, other_rows.start), max(rows.stop, other_rows.stop))
            shared = min(rows.stop, other_rows.stop) - max(rows.start, other_rows.start)
            widths = columns.stop - columns.start + other.stop - other.start
            if (
                shared > 0.7 * (both.stop - both.start)
                and columns.start - other.stop < 0.75 * widths
            ):
                boxes[index] = both, slice(other.start, max(other.stop, columns.stop))
                break
        else:
            boxes.append((rows, columns))
    return boxes
