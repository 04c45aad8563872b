from grid_core.geometry import Floats, Ints

class TourSearch:
    def __init__(
        self, moves: Ints, successors: Ints, cells: Ints, near: Ints, heading: int, turn_cost: float
    ) -> None: ...
    def run(self, kicks: Floats) -> list[int]: ...
