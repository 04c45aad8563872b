"""Rays that meet circles exactly, not by pixels."""

import numpy as np

from grid_core.geometry import Floats


def disc_ranges(centres: Floats, radii: Floats, angles: Floats, max_range: float) -> Floats:
    """Return where each ray from (0, 0) enters each disc, or inf, shaped (rays, discs)."""
    x, y = centres.T
    cos, sin = np.cos(angles)[:, None], np.sin(angles)[:, None]
    half_chords = radii**2 - (y * cos - x * sin) ** 2  # squared
    entries: Floats = x * cos + y * sin - np.sqrt(np.maximum(half_chords, 0))
    entries[(half_chords < 0) | (entries < 0) | (entries > max_range)] = np.inf
    return entries
