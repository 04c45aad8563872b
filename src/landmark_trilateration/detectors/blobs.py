"""Upright patches of one colour in a camera image, and the directions of their edges."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

from grid_core import Bools, Floats, wrap_angle
from grid_core.sensors.camera import Camera
from landmark_trilateration.detectors.settings import DetectorSettings

_MAX_BLOBS = 32  # of one colour; the largest
_MIN_FILL = 0.55  # of a blob's rows, between their ends


def colour_masks(
    pixels: NDArray[np.uint8], hues: Sequence[float], settings: DetectorSettings
) -> Iterator[tuple[int, Bools]]:
    """Yield the index of each hue, in rad, that is in an RGB image, with the pixels that have it.

    Light and shade change a surface's brightness, but hardly its hue.
    """
    hue, saturation, value = map(np.asarray, Image.fromarray(pixels).convert("HSV").split())
    apart = abs(wrap_angle(np.arange(256)[:, None] * math.tau / 255 - np.array(hues)))
    nearest = np.where(apart.min(axis=1) <= settings.hue_tolerance, apart.argmin(axis=1), -1)
    is_vivid = saturation >= 255 * settings.min_saturation
    is_vivid &= value >= 255 * settings.min_brightness
    classes = np.where(is_vivid, nearest.astype(np.int8)[hue], -1)
    for index in range(len(hues)):
        if (mask := classes == index).any():
            yield index, mask


def blob_spans(
    mask: Bools, camera: Camera, optical: Floats, min_size: int
) -> Iterator[tuple[float, float]]:
    """Yield each blob's bearing in the robot's frame, and half the angle that it spans.

    `optical` is the 3 x 3 rotation of the camera's optical frame on the robot.
    """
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
        if not is_solid or smallest < min_size or whole.mean() < 0.5:
            continue
        heights = rows.start + np.flatnonzero(whole).astype(float)
        edges = [columns.start + edge[whole] - 0.5 for edge in (left, right)]
        rays = [camera.rays(heights, e) if is_portrait else camera.rays(e, heights) for e in edges]
        first, last = (each @ optical[:2].T @ (1, 1j) for each in rays)
        half = float(np.mean(abs(np.angle(first / last)))) / 2
        if half > 0:
            yield float(np.angle(np.mean(first / abs(first) + last / abs(last)))), half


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
            is_level = shared > 0.7 * (both.stop - both.start)
            if is_level and columns.start - other.stop < 0.75 * widths:
                boxes[index] = both, slice(other.start, max(other.stop, columns.stop))
                break
        else:
            boxes.append((rows, columns))
    return boxes
