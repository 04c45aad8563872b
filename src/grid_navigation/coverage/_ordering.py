"""Join pieces of path into one, in a good order.

Each piece may be driven either way. The search starts with the nearest piece first. Then it
exchanges up to four links at a time while that saves length or turning, is kicked at random, and
keeps the result of a kick if it is no worse. Wall passes come in short pieces that join at no
cost, so the path may leave a wall anywhere, drive a room's lanes, and come back.
"""

import numpy as np
from scipy.spatial import cKDTree

from grid_core.geometry import Floats
from grid_core.polylines import without_repeats
from grid_navigation.coverage._job import Job
from grid_navigation.coverage._kernels._area_kernels import OrderSearch
from grid_navigation.coverage._roadmap import build_roadmap

_KICKS_A_PIECE = 3


def slot_in(pieces: list[Floats], more: list[Floats]) -> list[Floats]:
    """Return ordered pieces with each further one after the piece that ends nearest to it."""
    if not pieces or not more:
        return pieces + more
    after = cKDTree([piece[-1] for piece in pieces]).query([piece[0] for piece in more])[1]
    together = pieces + more
    ranks = np.concatenate([np.arange(len(pieces)), after])
    return [together[index] for index in np.argsort(ranks, kind="stable")]


def join_up(
    job: Job, start: Floats, pieces: list[Floats], walls: list[Floats], *, is_in_order: bool
) -> Floats:
    """Return a drivable path from `start` over all the pieces. `walls` are the closest passes."""
    ends, inner = [start], [start]
    for piece in pieces:
        ends += piece[0], piece[-1]
        inner += piece[1], piece[-2]
    stops = np.array(ends)
    roadmap, places = build_roadmap(job, stops, [*walls, *pieces])
    search = OrderSearch(roadmap, places, stops - np.array(inner), job.turn_price)
    kicks = np.random.default_rng(0).integers(2**31, size=(_KICKS_A_PIECE * len(pieces), 4))
    path, last = [start[None]], 0
    for end in search.run(kicks, is_in_order).tolist():
        piece = pieces[(end - 1) // 2]
        path += roadmap.way(places[last], places[end]), piece if end % 2 else piece[::-1]
        last = end + 1 if end % 2 else end - 1
    return without_repeats(np.concatenate(path))
