"""Where released modules and names are now. `grid_core._forwarding` reads these tables."""

MODULES: dict[str, str] = {}
NAMES: dict[str, str] = {}
