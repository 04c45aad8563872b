"""A 2D robot simulator."""

from grid_core._forwarding import forward

forward(__name__)
