"""Join pieces of path into one, in a good order.

Each piece may be driven either way. The search starts with the nearest piece first. Then it
exchanges up to four links at a time while that saves length or turning, is kicked at random, and
keeps the result of a kick if it is no worse. Wall passes come in short pieces that join at no
cost, so the path may leave a wall anywhere, drive a room's lanes, and come back.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, cKDTree

from grid_core import Floats, Ints
from grid_core.polylines import without_repeats
from grid_navigation.coverage._job import Ends, Job
from grid_navigation.coverage._kernels._area_kernels import OrderSearch, Roadmap

_KICKS_A_PIECE = 3
_NEIGHBOURS = 8
_MOST_PROBES = 50  # places of a part from which to look for the nearest other part


def slot_in(pieces: list[Floats], more: list[Floats]) -> list[Floats]:
    """Return ordered pieces with each further one after the piece that ends nearest to it."""
    if not pieces or not more:
        return pieces + more
    after = cKDTree([piece[-1] for piece in pieces]).query([piece[0] for piece in more])[1]
    together = pieces + more
    ranks = np.concatenate([np.arange(len(pieces)), after])
    return [together[index] for index in np.argsort(ranks, kind="stable")]


def join_up(
    job: Job, ends_of_path: Ends, pieces: list[Floats], walls: list[Floats], *, is_in_order: bool
) -> Floats:
    """Return a drivable path over all the pieces. `walls` are the closest passes."""
    start, heading, finish = ends_of_path
    ends: list[Floats] = [start]
    inner: list[Floats] = [start - heading]
    for piece in pieces:
        ends += piece[0], piece[-1]
        inner += piece[1], piece[-2]
    if finish is not None:
        ends.append(finish)
        inner.append(finish)
    stops = np.array(ends)
    roadmap, places = _build_roadmap(job, stops, [*walls, *pieces])
    search = OrderSearch(roadmap, places, stops - np.array(inner), job.turn_price)
    kicks = np.random.default_rng(0).integers(2**31, size=(_KICKS_A_PIECE * len(pieces), 4))
    path, last = [start[None]], 0
    for end in search.run(kicks, is_in_order).tolist():
        piece = pieces[(end - 1) // 2]
        path += roadmap.way(places[last], places[end]), piece if end % 2 else piece[::-1]
        last = end + 1 if end % 2 else end - 1
    if finish is not None:
        path += roadmap.way(places[last], places[-1]), finish[None]
    return without_repeats(np.concatenate(path))


def _build_roadmap(job: Job, stops: Floats, lines: list[Floats]) -> tuple[Roadmap, Ints]:
    """Return a sparse graph of straight, drivable edges through the stops, and each one's place.

    `lines` are known to be drivable. Those along the walls hold the corners of every shortest way.
    """
    points = np.concatenate([stops, *lines])
    keys = np.round(points @ (1, 1j), 6)
    _, firsts, place_of = np.unique(keys, return_index=True, return_inverse=True)
    places, stop_places, along = points[firsts], place_of[: len(stops)], place_of[len(stops) :]
    line_of = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    graph = _Graph(job, places, _chain(along)[line_of[1:] == line_of[:-1]])
    graph.try_edges(np.vstack([_near_pairs(places, 0), _triangle_sides(places)]))
    while pairs := graph.gaps_between(stop_places):
        graph.add_routes(pairs)
    matrix = graph.matrix()
    rows = matrix.indptr.astype(np.intc), matrix.indices.astype(np.intc)
    return Roadmap(job.space, graph.places, *rows), stop_places.astype(np.intc)


class _Graph:
    def __init__(self, job: Job, places: Floats, edges: Ints) -> None:
        self._job, self.places, self._edges = job, places, [edges]

    def matrix(self) -> sparse.csr_matrix:
        edges = np.concatenate(self._edges)
        matrix = sparse.csr_matrix((np.ones(len(edges)), edges.T), (len(self.places),) * 2)
        return (matrix + matrix.T).tocsr()

    def try_edges(self, pairs: Ints) -> None:
        """Join those pairs of places that a straight drive joins."""
        starts, ends = self.places[pairs[:, 0]], self.places[pairs[:, 1]]
        self._edges.append(pairs[self._job.space.are_clear(starts, ends)])

    def gaps_between(self, stops: Ints) -> set[tuple[int, int]]:
        """Return near pairs of places that lie in unconnected parts, each of which holds stops."""
        _, parts = connected_components(self.matrix(), directed=False)
        needed = np.flatnonzero(np.isin(parts, parts[stops]))
        numbers, sizes = np.unique(parts[needed], return_counts=True)
        tree, pairs = cKDTree(self.places[needed]), set()
        for number in np.delete(numbers, np.argmax(sizes)):
            inside = np.flatnonzero(parts == number)
            probes = inside[:: len(inside) // _MOST_PROBES + 1]
            distances, nearest = tree.query(self.places[probes], len(inside) + 1)
            distances[parts[needed[nearest]] == number] = np.inf
            probe, rank = np.unravel_index(np.argmin(distances), distances.shape)
            one, other = sorted((int(probes[probe]), int(needed[nearest[probe, rank]])))
            pairs.add((one, other))
        return pairs

    def add_routes(self, pairs: set[tuple[int, int]]) -> None:
        """Join places by A* on the lattice, which gets through gaps with no room to spare."""
        planner, first_new = self._job.planner, len(self.places)
        for one, other in sorted(pairs):
            start, goal = planner.field.to_map(self.places[[one, other]])
            inner = planner.field.to_nodes(planner.route(start, goal, wall_cost=0))[1:-1]
            added = range(len(self.places), len(self.places) + len(inner))
            self._edges.append(_chain(np.array([one, *added, other])))
            self.places = np.concatenate([self.places, inner])
        self.try_edges(_near_pairs(self.places, first_new))


def _chain(places: Ints) -> Ints:
    return np.column_stack([places[:-1], places[1:]])


def _near_pairs(places: Floats, first: int) -> Ints:
    """Pair each place from `first` on with its nearest neighbours."""
    count = min(_NEIGHBOURS, len(places) - 1)
    if count == 0 or first == len(places):
        return np.empty((0, 2), np.intp)
    nearest = cKDTree(places).query(places[first:], count + 1)[1][:, 1:]
    return np.column_stack([np.repeat(np.arange(first, len(places)), count), nearest.ravel()])


def _triangle_sides(places: Floats) -> Ints:
    """Return the edges of a triangulation, which also span the open floor."""
    if len(places) <= _NEIGHBOURS:
        return np.empty((0, 2), np.intp)
    # Shaken a little, because many places lie on one line.
    shaken = places + np.random.default_rng(0).uniform(-0.01, 0.01, places.shape)
    firsts, others = Delaunay(shaken).vertex_neighbor_vertices
    pairs = np.column_stack([np.repeat(np.arange(len(places)), np.diff(firsts)), others])
    return np.asarray(pairs[pairs[:, 0] < pairs[:, 1]])
