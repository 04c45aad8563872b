"""What an exploration can be told."""

from dataclasses import dataclass

from grid_core import Floats, InputError, setting
from grid_core.polylines import crosses_itself, rings_of
from grid_navigation.settings import NavigationSettings, corners_of


@dataclass(frozen=True)
class ExploreSettings(NavigationSettings):
    """Where the robot goes next, and when the map is complete."""

    # It has no `choices`, since a wildcard section may hold cell coverage's setting of this name.
    strategy: str = setting(
        "tour",
        "tour: viewpoints in their best order; nearest: all the way to the nearest frontier; "
        "greedy: towards that, until it has been seen",
        fixed=True,
    )
    zone: str = setting(
        "", "Corners x, y, x, y, ... of the part to work in; empty is all", fixed=True, numbers=True
    )
    min_frontier: float = setting(
        0.0, "Shorter ones are not visited; 0 is the robot's width", "m", (0, 100)
    )
    longest_open_loop: float = setting(
        60.0, "It makes a detour to close a longer one; 0 is never", "m", (0, 1e6)
    )
    map_file: str = setting("map.yaml", "Where the map goes, unless gridnav's mapper saves it")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.map_file.lower().endswith((".yaml", ".yml")):
            raise InputError(f"map_file must end in .yaml, and {self.map_file!r} does not")
        if any(map(crosses_itself, rings_of(self.zone_corners))):
            raise InputError(
                "the zone's outline crosses itself; give its corners in order round it"
            )

    @property
    def zone_corners(self) -> Floats:
        """The zone, shaped (n, 2). It has no corners if there is none."""
        return corners_of(self.zone)
