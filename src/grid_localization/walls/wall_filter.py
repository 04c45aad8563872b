"""The Bayes filter over (cell, heading), for a robot that senses the walls of its own cell."""

import math
from dataclasses import dataclass

import numpy as np

from grid_core import Floats, InputError, Ints, Maze, Settings, setting
from grid_core.mazes.cells import DIRECTIONS, Cell, Direction, Sides

_PROBABILITY = (0.0, 1.0)
_BETTER_THAN_CHANCE = (0.5, 1.0)
_TIE_ORDER = [Direction.NORTH, Direction.EAST, Direction.SOUTH, Direction.WEST]


@dataclass(frozen=True)
class WallModel(Settings):
    """How readings and moves go wrong. The defaults suit a lidar."""

    PRESETS = {  # noqa: RUF012 (a ClassVar of the base class)
        "classroom": {"p_wall": 0.9, "p_open": 0.7, "p_desired": 0.8, "p_stay": 0.2}
    }

    preset: str = setting(
        "default",
        "`classroom` sets p_wall 0.9, p_open 0.7, p_desired 0.8 and p_stay 0.2, unless given",
        choices=("default", "classroom"),
        fixed=True,
    )
    wall_sensor: str = setting(
        "lidar", "What reads the walls", choices=("lidar", "bumpers"), fixed=True
    )
    p_wall: float = setting(0.99, "Lidar: P(wall read | wall)", "", _BETTER_THAN_CHANCE)
    p_open: float = setting(0.98, "Lidar: P(open read | open)", "", _BETTER_THAN_CHANCE)
    p_measure: float = setting(0.95, "Bumpers: P(a reading is right)", "", _BETTER_THAN_CHANCE)
    p_desired: float = setting(0.999, "P(a move reaches the next cell)", "", _PROBABILITY)
    p_stay: float = setting(0.001, "P(a move stays in its cell)", "", _PROBABILITY)
    p_diagonal: float = setting(0.0, "P(a move ends on one given diagonal)", "", _PROBABILITY)
    p_carried: float = setting(0.001, "P(carried elsewhere) in each move", "", _PROBABILITY)

    def __post_init__(self) -> None:
        super().__post_init__()
        total = self.p_desired + self.p_stay + 2 * self.p_diagonal
        if not math.isclose(total, 1, abs_tol=1e-6):
            raise InputError(f"p_desired + p_stay + 2 * p_diagonal must be 1, not {total:g}")

    def p_correct(self, *, wall: bool) -> float:
        """Return the probability that a wall, or an open side, is read as what it is."""
        if self.wall_sensor == "bumpers":
            return self.p_measure
        return self.p_wall if wall else self.p_open


class WallFilter:
    """A probability for every heading in every cell. It starts uniform."""

    def __init__(self, maze: Maze, model: WallModel) -> None:
        self.maze = maze
        self.model = model
        count = maze.width * maze.height
        self._belief: Floats = np.full((4, count), 1 / (4 * count))  # [heading, y * width + x]
        # Bit n of a state's pattern is set if there is a wall n quarter turns left of its heading.
        walls = maze.walls.reshape(count, 4)
        self._patterns = np.array([np.roll(walls, -h, axis=1) @ (1, 2, 4, 8) for h in DIRECTIONS])
        self._pattern_shares = np.bincount(self._patterns.ravel(), minlength=16) / (4 * count)
        self._diagonals = [
            [_diagonal_targets(maze.successors, way, way.turned(turn)) for turn in (1, -1)]
            for way in DIRECTIONS
        ]

    @property
    def belief(self) -> Floats:
        """The probability of each state, as [heading, y, x]."""
        return self._belief.reshape(4, self.maze.height, self.maze.width)

    @property
    def cell_probabilities(self) -> Floats:
        """The probability of each cell, whatever the heading, as [y, x]."""
        return np.asarray(self.belief.sum(axis=0))

    def restart(self, cell: Cell | None = None, heading: Direction | None = None) -> None:
        """Force the cell, the heading or both. What is not given is uniform."""
        belief = np.zeros_like(self.belief)
        x, y = cell or (slice(None), slice(None))
        belief[slice(None) if heading is None else heading, y, x] = 1
        self._belief = belief.reshape(4, -1) / belief.sum()

    def turn(self, quarter_turns: int) -> None:
        """Turn on the spot, anticlockwise."""
        self._belief = np.roll(self._belief, quarter_turns, axis=0)

    def move(self, side: int = 0) -> None:
        """Move one cell to the robot's front (0), left (1), back (2) or right (3).

        What a wall blocks stays where it is.
        """
        model = self.model
        moved = model.p_stay * self._belief
        for heading, belief in zip(DIRECTIONS, self._belief, strict=True):
            way = heading.turned(side)
            moved[heading] += model.p_desired * _carry(belief, self.maze.successors[way])
            if model.p_diagonal:
                for targets in self._diagonals[way]:
                    moved[heading] += model.p_diagonal * _carry(belief, targets)
        self._belief = moved
        self.scatter(model.p_carried)

    def scatter(self, share: float) -> None:
        """Allow for having been carried: spread this share of the belief over all states."""
        self._belief = (1 - share) * self._belief + share / self._belief.size

    def sense(self, reading: Sides) -> float:
        """Apply Bayes' rule to a reading of the front, left, back and right.

        Return the surprise: the log of how much better "anywhere at all" explains the reading
        than the belief did. It is negative while the belief is of use.
        """
        likelihoods = np.ones(16)
        for side, wall_read in enumerate(reading):
            if wall_read is not None:
                p_wall, p_open = self.model.p_correct(wall=True), self.model.p_correct(wall=False)
                if_wall, if_open = (p_wall, 1 - p_open) if wall_read else (1 - p_wall, p_open)
                likelihoods *= np.where(np.arange(16) >> side & 1, if_wall, if_open)
        posterior = self._belief * likelihoods[self._patterns]
        evidence, evidence_anywhere = posterior.sum(), likelihoods @ self._pattern_shares
        if evidence > 0:
            self._belief = posterior / evidence
            return math.log(evidence_anywhere / evidence)
        # A sensor declared perfect has ruled out every state that was left: start again.
        self.restart()
        if evidence_anywhere > 0:
            self.sense(reading)
        return math.inf

    def most_likely(self) -> tuple[Cell, Direction]:
        """Return the best state. Ties go to the lowest cell number, then north, east, south."""
        is_best = self.belief >= self._belief.max() * (1 - 1e-9)
        cell = self.maze.cell_numbered(int(is_best.any(axis=0)[::-1].argmax()) + 1)
        return cell, next(way for way in _TIE_ORDER if is_best[way, cell[1], cell[0]])


def _carry(belief: Floats, targets: Ints) -> Floats:
    return np.asarray(np.bincount(targets, belief, len(belief)), float)


def _diagonal_targets(successors: Ints, ahead: Direction, aside: Direction) -> Ints:
    """Return each cell's diagonal neighbour if either way round the post is open, else itself."""
    cells = np.arange(successors.shape[1])
    targets = cells
    for first, second in ((ahead, aside), (aside, ahead)):
        between = successors[first]
        beyond = successors[second][between]
        targets = np.where((between != cells) & (beyond != between), beyond, targets)
    return targets
