"""The map, with what the sensors have seen."""

from grid_core._forwarding import forward

forward(__name__)  # it was released as a module
