from grid_core.base.footprint import Footprint
from grid_core.geometry import Floats, Pose, Velocity

_Triple = tuple[float, float, float]

class Scene:
    def __init__(
        self,
        body: Footprint,
        points: Floats,
        movers: Floats,
        margins: _Triple,
        seen: Floats | None = None,
        rim: Floats | None = None,
        frame: tuple[float, float, float, float] = ...,
    ) -> None: ...
    def least_gap(self, pose: Pose, most: float) -> float: ...
    def roll(
        self,
        pose: Pose,
        speeds: Velocity,
        command: Velocity,
        lag: float,
        hold: float,
        braking: float,
    ) -> tuple[float, int]: ...

def replay(commands: Floats, lag: float, start: float, end: float) -> tuple[_Triple, _Triple]: ...
def bend(
    band: Floats,
    path: Floats,
    wishes: Floats,
    window: tuple[int, int],
    body: Footprint,
    points: Floats,
    wanted: float,
    hugged: float,
    gaps: Floats,
) -> None: ...
def project(band: Floats, at: float, x: float, y: float) -> float: ...
def look_ahead(
    band: Floats,
    gaps: Floats,
    at: float,
    end: int,
    limits: tuple[float, float, float, float, float],
    near: _Triple,
) -> _Triple: ...
