"""What obstacles leave of a floor: where there is still work, and what shuts floor off."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from grid_core import Bools, Floats
from grid_navigation.coverage.floor import within_reach
from grid_navigation.planning.clearance import ClearanceField
from grid_navigation.planning.global_planner import GlobalPlanner, Point

_TRIES = 2  # at getting into one part of a region
_SLIVER = 0.2  # tool widths; floor that is narrower lies between lanes, or along a wall
_PIXEL = 0.05  # m, at which floor that is shut off is looked at


def place_with_work(
    router: GlobalPlanner,
    passable: Bools,
    wanted: Bools,
    here: Point,
    tried: Floats,
    least_area: float,
) -> Floats | None:
    """Return the nearest wanted place of a cropped field that the robot may be able to get to.

    `passable` is where it can squeeze through, up to the very rim. The place lies in a connected
    part that has `least_area` m^2 of such places, and that has not been `tried` too often.
    """
    field = router.field
    ways, _ = ndimage.label(passable)
    rim = np.concatenate([ways[0], ways[-1], ways[:, 0], ways[:, -1]])
    start = router.nearest_place(here, 2 * router.radius)
    own = values_at(ways, field, np.array([here[:2], here[:2] if start is None else start]))
    parts, count = ndimage.label(router.free)
    # The robot cannot stand on a zone that is only a strip along a wall.
    size = 2 * int(router.radius / field.spacing) + 3
    places = wanted if (wanted & router.free).any() else ndimage.maximum_filter(wanted, size)
    places = places & router.free & np.isin(ways, np.append(rim, own))
    is_worth = np.bincount(parts[places], minlength=count + 1) * field.spacing**2 >= least_area
    is_worth &= np.bincount(values_at(parts, field, tried), minlength=count + 1) < _TRIES
    nodes = np.argwhere(places & is_worth[parts])
    if not len(nodes):
        return None
    points = field.to_map(nodes[:, ::-1])
    is_tight = field.distances[tuple(nodes.T)] < 1.5 * router.radius
    return np.asarray(points[(np.hypot(*(points - here[:2]).T) + is_tight).argmin()])


def open_floor(
    planner: GlobalPlanner, squeezer: GlobalPlanner, here: Point, tool_width: float
) -> Bools:
    """Return the floor that the tool gets to, also through gaps that only `squeezer` passes."""
    start = squeezer.nearest_place(here, planner.radius)
    if start is None:
        return np.zeros(planner.costs.shape, bool)
    return within_reach(planner, squeezer.reachable(start) & planner.free, tool_width)


def without_slivers(mask: Bools, spacing: float, tool_width: float) -> Bools:
    """Return the solid patches of some floor."""
    size = 2 * round(_SLIVER * tool_width / spacing / 2) + 1
    return np.asarray(ndimage.maximum_filter(ndimage.minimum_filter(mask, size), size))


def gates(field: ClearanceField, job: Bools, is_open: Bools) -> tuple[list[Floats], Bools]:
    """Return the places where something like a door shuts floor off, and the floor behind them.

    Furniture hides less floor than the square of its own front, and a door more.
    """
    every = max(round(_PIXEL / field.spacing), 1)
    pixel, thinned = every * field.spacing, np.s_[::every, ::every]
    shut = ndimage.binary_opening(job[thinned] & ~is_open[thinned])
    near = ndimage.binary_dilation(is_open[thinned], iterations=2, mask=job[thinned])
    patches, _ = ndimage.label(shut)
    places, behind = [], np.zeros(job.shape, bool)
    for number, (rows, columns) in enumerate(ndimage.find_objects(patches), 1):
        patch = patches[rows, columns] == number
        edges, count = ndimage.label(patch & near[rows, columns], np.ones((3, 3)))
        fronts = [np.argwhere(edges == edge)[:, ::-1] for edge in range(1, count + 1)]
        squares = sum(((np.ptp(front, axis=0) + 1) ** 2).sum() for front in fronts)
        if patch.sum() > max(squares, (0.5 / pixel) ** 2):
            for front in fronts:
                middle = front[np.hypot(*(front - front.mean(axis=0)).T).argmin()]
                places.append(field.to_map(np.add(middle, (columns.start, rows.start)) * every))
            view = behind[rows.start * every :, columns.start * every :]
            nodes = patch.repeat(every, 0).repeat(every, 1)[: len(view), : view.shape[1]]
            view[: len(nodes), : nodes.shape[1]] |= nodes
    return places, behind


def values_at(values: NDArray[Any], field: ClearanceField, points: Floats) -> NDArray[Any]:
    """Return the values at the nodes nearest to those points that are on the lattice."""
    nodes = np.rint(field.to_nodes(points)).astype(np.intp)
    columns, rows = nodes[((nodes >= 0) & (nodes < values.shape[::-1])).all(axis=1)].T
    return np.asarray(values[rows, columns])
