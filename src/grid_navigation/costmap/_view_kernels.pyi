from grid_core.geometry import Floats, Ints, Pose
from grid_navigation.costmap.observation import Observation

def fill_gaps(depths: Floats, longest: int) -> None: ...
def smooth(
    ends: Floats, ranges: Floats, increment: float, width: float, jump: float
) -> tuple[Floats, Floats]: ...
def overshoot(
    depths: Floats, lidar: Pose, increment: float, points: Floats, width: tuple[float, float]
) -> Floats: ...
def mark_seen(
    times: Floats,
    cell: float,
    corner: Floats,
    view: Observation,
    reach: float,
    radius: float,
    since: float,
) -> None: ...
def nearest(points: Floats, others: Floats) -> tuple[Floats, Ints]: ...
def free_run(points: Floats, x: float, y: float, yaw: float, radius: float) -> float: ...
