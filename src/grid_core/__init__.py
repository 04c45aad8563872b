"""Poses, grids, mazes, scans, odometry and settings, shared by every other package."""

from grid_core._forwarding import forward

forward(__name__)
