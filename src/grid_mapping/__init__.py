"""Occupancy mapping, laser SLAM, landmark SLAM, scan features and rooms."""

from grid_core._forwarding import forward

forward(__name__)
