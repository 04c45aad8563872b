"""What the nodes share: message conversion, TF, parameters and the lifecycle."""

from grid_core._forwarding import forward

forward(__name__)
