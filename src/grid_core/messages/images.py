"""Image and CameraInfo messages, read by their fields alone."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from grid_core.errors import InputError
from grid_core.sensors.camera import Camera

# Bytes a pixel, and Pillow's name for their order.
_COLOUR = {"rgb8": (3, "RGB"), "bgr8": (3, "BGR"), "rgba8": (4, "RGBX"), "bgra8": (4, "BGRX")}
# Where the first brightness, the blue difference and the red difference stand in four bytes.
_YUV = {"yuv422": (1, 0, 2), "uyvy": (1, 0, 2), "yuv422_yuy2": (0, 1, 3), "yuyv": (0, 1, 3)}
_MODELS = ("", "plumb_bob", "rational_polynomial", "equidistant")


def pixels_from(message: Any) -> NDArray[np.uint8]:
    """Return an image as [row, column, (red, green, blue)]."""
    encoding, width, height = message.encoding.lower(), message.width, message.height
    if encoding not in _COLOUR and encoding not in _YUV:
        known = ", ".join([*_COLOUR, *_YUV])
        raise InputError(f"cannot tell colours in the encoding {encoding!r}; use one of {known}")
    data, size = bytes(message.data), width * _COLOUR.get(encoding, (2,))[0]
    if min(width, height) < 2 or message.step < size or len(data) != message.step * height:
        raise InputError(f"{len(data)} bytes are not {width} x {height} pixels of {encoding}")
    if encoding in _COLOUR:
        order = _COLOUR[encoding][1]
        return np.asarray(Image.frombytes("RGB", (width, height), data, "raw", order, message.step))
    rows, (y, u, v) = np.frombuffer(data, np.uint8).reshape(height, -1), _YUV[encoding]
    rows = rows[:, : size - size % 4]
    planes = rows[:, y::2], rows[:, u::4].repeat(2, axis=1), rows[:, v::4].repeat(2, axis=1)
    return np.asarray(Image.merge("YCbCr", [Image.fromarray(p) for p in planes]).convert("RGB"))


def camera_from(message: Any, *, is_rectified: bool = False) -> Camera:
    """Return a CameraInfo as the camera of the raw images, or of the rectified ones."""

    def field(name: str) -> list[float]:  # ROS 1 spells them with capitals
        spelling = name if hasattr(message, name) else name.upper()
        return [float(x) for x in getattr(message, spelling)]

    model, k, p = message.distortion_model, field("k"), field("p")
    distortion = () if is_rectified else tuple(field("d"))
    if model not in _MODELS and any(distortion):
        raise InputError(f"unknown distortion model {model!r}; use rectified images")
    fx, cx, fy, cy = (p[0], p[2], p[5], p[6]) if is_rectified else (k[0], k[2], k[4], k[5])
    across, down, crop = max(message.binning_x, 1), max(message.binning_y, 1), message.roi
    size = (crop.width or message.width) // across, (crop.height or message.height) // down
    centre = (cx - crop.x_offset + 0.5) / across - 0.5, (cy - crop.y_offset + 0.5) / down - 0.5
    is_fisheye = model == "equidistant" and not is_rectified
    return Camera(*size, fx / across, fy / down, *centre, distortion, is_fisheye)
