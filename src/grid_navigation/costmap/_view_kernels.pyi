from grid_core.geometry import Floats, Ints

def fill_gaps(depths: Floats, longest: int) -> None: ...
def smooth(
    ends: Floats, ranges: Floats, increment: float, width: float, jump: float
) -> tuple[Floats, Floats]: ...
def overshoot(
    depths: Floats,
    x: float,
    y: float,
    first: float,
    increment: float,
    points: Floats,
    half_width: float,
    half_angle: float,
) -> Floats: ...
def mark_seen(
    times: Floats,
    cell: float,
    now: float,
    depths: Floats,
    x: float,
    y: float,
    first: float,
    increment: float,
    reach: float,
    robot_x: float,
    robot_y: float,
    radius: float,
) -> None: ...
def nearest(points: Floats, others: Floats) -> tuple[Floats, Ints]: ...
def free_arc(
    points: Floats,
    x: float,
    y: float,
    course: float,
    curvature: float,
    radius: float,
    horizon: float,
    least: float = ...,
) -> float: ...
def seen_run(
    times: Floats,
    cell: float,
    since: float,
    x: float,
    y: float,
    course: float,
    radius: float,
    horizon: float,
) -> float: ...
