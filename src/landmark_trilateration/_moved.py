"""Where released modules and names are now. `grid_core._forwarding` reads these tables."""

MODULES: dict[str, str] = {
    "landmark_trilateration.beacon_ekf": "landmark_trilateration.ekf.localizer",
    "landmark_trilateration.trilateration": "landmark_trilateration.multilateration.least_squares",
    "landmark_trilateration.trilaterator": "landmark_trilateration.multilateration.localizer",
}
NAMES: dict[str, str] = {}
