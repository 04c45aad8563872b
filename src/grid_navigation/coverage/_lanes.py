"""Parallel lanes over one room."""

from dataclasses import dataclass

import numpy as np

from grid_core import Floats, Ints, Pose
from grid_core.polylines import runs, subdivided
from grid_navigation.coverage._job import Job
from grid_navigation.coverage._kernels._area_kernels import choose_strips
from grid_navigation.coverage._rooms import Room

_ROWS_A_LANE = 24  # how finely a lane can be shifted sideways
_BINS_A_WIDTH = 2  # how finely its length is judged
_TRIM = 0.8  # of the tool's reach, by which a lane stops short of the end of its floor


@dataclass(frozen=True, eq=False)
class _Layout:
    """Strips of floor, one lane wide at most, that run along the x axis of a frame."""

    cost: float
    frame: Pose
    samples: Floats  # in that frame
    rows: Ints  # of each sample
    strips: Ints  # the first row of each, and the one past its last


def lanes_of(job: Job, room: Room, price: float) -> list[Floats]:
    """Return straight, drivable lanes in the direction that costs least. `price` is a sample's."""
    layouts = (_lay_out(job, room.samples, yaw, price) for yaw in room.yaws)
    layout = min(layouts, key=lambda each: each.cost)
    order = np.argsort(layout.rows, kind="stable")
    lanes = []
    for (first, end), rows in zip(
        np.searchsorted(layout.rows[order], layout.strips), layout.strips, strict=True
    ):
        across = rows.mean() * job.width / _ROWS_A_LANE
        for start, stop in _paying_stretches(job, layout.samples[order[first:end], 0], price):
            ends = layout.frame.transform(np.array([[start, across], [stop, across]]))
            lanes += _drivable_parts(job, ends)
    return lanes


def _lane_price(job: Job) -> float:
    """Return what a lane costs besides its length: its link, and half a turn."""
    return job.reach + np.pi * job.turn_price


def _lay_out(job: Job, samples: Floats, yaw: float, price: float) -> _Layout:
    turned = Pose(yaw=-yaw).transform(samples)
    corner = turned[:, 0].min(), turned[:, 1].min()
    turned -= corner
    bins = (turned[:, 0] * (_BINS_A_WIDTH / job.width)).astype(np.intp)
    rows = (turned[:, 1] * (_ROWS_A_LANE / job.width)).astype(np.intp)
    shape = rows.max() + 2, bins.max() + 1
    counts = np.bincount((rows + 1) * shape[1] + bins, minlength=shape[0] * shape[1])
    worth_below = (counts.reshape(shape).cumsum(axis=0) * price).astype(np.float32)
    bin_width = job.width / _BINS_A_WIDTH
    cost, strips = choose_strips(worth_below, _ROWS_A_LANE, bin_width, _lane_price(job))
    return _Layout(cost, Pose(yaw=yaw).compose(Pose(*corner)), turned, rows, strips)


def _paying_stretches(job: Job, along: Floats, price: float) -> list[tuple[float, float]]:
    """Return where lanes start and stop, given how far along a strip its samples lie."""
    step = job.width / _BINS_A_WIDTH
    is_worth = np.bincount((along / step).astype(np.intp), minlength=1) * price > step
    spans: list[list[float]] = []
    for first, end in runs(is_worth):
        if spans and first * step - spans[-1][1] <= job.width + step / 2:
            spans[-1][1] = end * step
        else:
            spans.append([first * step, end * step])
    stretches = []
    for low, high in spans:
        inside = along[(along > low - step / 2) & (along < high + step / 2)]
        low, high = inside.min(), inside.max()
        if len(inside) * price > high - low + _lane_price(job):
            # The tool reaches beyond a lane's end, and the turn there sweeps the corners.
            trim = min(_TRIM * job.reach, (high - low) / 2)
            stretches.append((low + trim, high - trim))
    return stretches


def _drivable_parts(job: Job, ends: Floats) -> list[Floats]:
    points = subdivided(ends, 1.0)
    is_free = job.space.are_clear(points[:-1], points[1:]) & (job.clearance_near(points[1:]) > 0)
    return [points[[first, end]] for first, end in runs(is_free)]
