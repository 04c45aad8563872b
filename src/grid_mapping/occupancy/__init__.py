"""Log-odds grids and inverse sensor models."""

from grid_core._forwarding import forward

forward(__name__)  # it was released as a module
