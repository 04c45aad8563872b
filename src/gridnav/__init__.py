"""The command line, the mission runner and its reports."""

from grid_core._forwarding import forward

__version__ = "0.1.0"

forward(__name__)
