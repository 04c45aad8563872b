"""Which frontier to look past next, and from where.

A strategy returns a row of the outlook's stands, and the pieces of frontier that it is for.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from grid_core import Bools, Floats, Ints
from grid_navigation.exploration._frontiers import Frontiers
from grid_navigation.exploration._ways import Ways

_MOST_STOPS = 20  # of a tour; the rest are too far off to change how it begins
_FIRST_STOPS = 4  # that are tried
_GOOD_VIEW = 0.65  # of a stop's frontier, that a stand must show to serve in its place


@dataclass(frozen=True, eq=False)
class Outlook:
    """What there is to choose from."""

    ways: Ways
    stands: Ints  # those of the ways' that show any frontier
    frontiers: Frontiers
    shows: Bools  # [stand, piece]
    metres: Floats  # from the robot to each stand
    turns: Floats  # m that could be driven in the time of the turn towards it


def nearest_frontier(outlook: Outlook) -> tuple[int, Ints]:
    """Head for the frontier to which the way is shortest (Yamauchi, 1997)."""
    rows, pieces = np.nonzero(outlook.shows)
    gaps = np.full(outlook.shows.shape, np.inf)
    apart = outlook.ways.stands[outlook.stands[rows]] - outlook.frontiers.points[pieces]
    gaps[rows, pieces] = np.hypot(*apart.T)
    beside = gaps.argmin(axis=0)
    piece = int(outlook.metres[beside].argmin())
    return int(beside[piece]), np.array([piece])


def tour_of_views(outlook: Outlook) -> tuple[int, Ints]:
    """Find a few stands that show every frontier between them, and begin their shortest tour.

    A tour does not leave a pocket behind that it would have to come back for, so it finishes a
    room. Its first stop moves to wherever the view is good enough, and the detour least.
    """
    from_robot = outlook.metres + outlook.turns
    stops = sorted(_cover(outlook), key=lambda stop: from_robot[stop[0]])[:_MOST_STOPS]
    rows = [row for row, _ in stops]
    onward = np.array([outlook.ways.from_stand(outlook.stands[r])[outlook.stands] for r in rows])
    first, *later = _shortest_order(from_robot[rows], onward[:, rows])
    pieces = stops[first][1]
    shown = outlook.shows[:, pieces] @ outlook.frontiers.lengths[pieces]
    detours = from_robot + (onward[later[0]] if later else 0)
    return int(np.where(shown >= _GOOD_VIEW * shown.max(), detours, np.inf).argmin()), pieces


def _cover(outlook: Outlook) -> list[tuple[int, Ints]]:
    """Take the stand that shows the most of the rest, again and again. The nearer wins a tie."""
    shows, lengths = outlook.shows, outlook.frontiers.lengths
    gains, is_left = shows @ lengths, np.ones(len(lengths), bool)
    stops: list[tuple[int, Ints]] = []
    while is_left.any():
        row = int((gains / (1 + 0.002 * outlook.metres)).argmax())
        pieces = np.flatnonzero(shows[row] & is_left)
        stops.append((row, pieces))
        gains, is_left[pieces] = gains - shows[:, pieces] @ lengths[pieces], False
    return stops


def _shortest_order(from_start: Floats, between: Floats) -> list[int]:
    """Return a short way through all stops that ends anywhere: nearest neighbours, then 2-opt."""
    count = len(from_start)
    start, end, metres = count, count + 1, np.zeros((count + 2, count + 2))
    metres[:count, :count] = (between + between.T) / 2
    metres[start, :count] = metres[:count, start] = from_start

    def improved(first: int) -> Ints:
        path, rest = [start, first], set(range(count)) - {first}
        while rest:
            path.append(min(rest, key=metres[path[-1]].__getitem__))
            rest.remove(path[-1])
        order = np.array([*path, end])
        while True:
            tails, heads = order[:-1], order[1:]
            legs = metres[tails, heads]
            swapped = metres[tails[:, None], tails] + metres[heads[:, None], heads]
            savings = np.triu(legs[:, None] + legs - swapped, 2)
            one, other = divmod(int(savings.argmax()), len(legs))
            if not savings[one, other] > 1e-6:
                return order
            order[one + 1 : other + 1] = order[one + 1 : other + 1][::-1].copy()

    orders = map(improved, np.argsort(from_start)[:_FIRST_STOPS].tolist())
    return list(min(orders, key=lambda order: metres[order[:-1], order[1:]].sum())[1:-1].tolist())


class Strategy(NamedTuple):
    """How a target is chosen, and how long it holds."""

    choose: Callable[[Outlook], tuple[int, Ints]]
    holds_for: float = math.inf  # s
    ends_once_seen: bool = True  # if not, the robot drives all the way
    visits_shadows: bool = False


STRATEGIES = {
    "tour": Strategy(tour_of_views, holds_for=3.0),
    "nearest": Strategy(nearest_frontier, ends_once_seen=False, visits_shadows=True),
    "greedy": Strategy(nearest_frontier),
}
