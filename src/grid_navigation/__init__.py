"""Coverage planning and driving."""

from grid_core._forwarding import forward

forward(__name__)
