"""The files that describe a building, one module a format."""

from grid_core._forwarding import forward

forward(__name__)  # it was released as a module
