from grid_core.geometry import Floats

def expect(
    poses: Floats,
    positions: Floats,
    mount: tuple[float, float, float, float],
    z: float,
    radius: float,
    is_depth: bool,
    is_level: bool,
) -> tuple[Floats, Floats]: ...
