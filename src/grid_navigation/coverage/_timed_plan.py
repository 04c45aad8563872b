"""Plan coverage for a robot that is about to drive it, with every price in seconds."""

import cmath
from dataclasses import dataclass

import numpy as np

from grid_core import Bools, Floats, Pose
from grid_core.geometry import length_of
from grid_core.polylines import without_straight_vertices
from grid_navigation.coverage import _pieces
from grid_navigation.coverage._draft import Draft
from grid_navigation.coverage._job import Ends, Job, TurnPrices
from grid_navigation.planning.global_planner import GlobalPlanner
from grid_navigation.settings import DrivingSettings

# A patch is worth this many times the seconds that its area takes on a lane. The later figures
# hold only while more would be left than is allowed.
WORTHS = 4.0, 7.0, 12.0
_WALL_WORTH = 2.0  # where a wall pass would gain less than half its width, lanes come first
_LEAST_GAIN = 0.05  # of the tool's width squared; a smaller speck is not asked for
_BEND = 0.05  # s; a controller slows a little at every vertex
_ROUNDING = 0.7  # of the time to turn on the spot, that a rounded corner adds
_CUSP = 2.0  # rad, as in _area_polish.pxi


@dataclass(frozen=True)
class Pace:
    """How long a path takes."""

    speed: float  # m/s
    radian: float  # s
    cusp: float  # s more for a corner at which the robot stops

    @staticmethod
    def of(robot: DrivingSettings) -> "Pace":
        """A stop loses v / a, and starting and ending the turn lose as much again for theirs."""
        speed, turn = robot.max_linear_speed, robot.max_angular_speed
        stop = speed / robot.max_linear_acceleration + turn / robot.max_angular_acceleration
        return Pace(speed, _ROUNDING / turn, stop + (1 - _ROUNDING) * np.pi / turn)

    def seconds(self, path: Floats, yaw: float) -> float:
        """Return the time for a path in metres, for a robot that faces `yaw` at its start."""
        steps = np.append(cmath.rect(1, yaw), np.diff(path, axis=0) @ (1, 1j))
        turns = np.abs(np.angle(steps[1:] * steps[:-1].conj()))
        corners = self.radian * turns + _BEND + self.cusp * (turns > _CUSP)
        return length_of(path) / self.speed + float(corners.sum())


@dataclass(frozen=True)
class Terms:
    """What a plan is made for."""

    pace: Pace
    tool_width: float  # m
    overlap: float  # m
    allowance: float  # m^2 that may be left
    way_out: Floats | None = None  # a place near which the path had best end


def plan_for_time(
    terms: Terms, router: GlobalPlanner, start: Pose, wanted: Bools, earlier: Floats
) -> Floats | None:
    """Return a path from `start` over the `wanted` nodes, or None if none is worth its time.

    What is still good of an `earlier` path is kept, so that news does not upset the lanes.
    """
    field, pace, width = router.field, terms.pace, terms.tool_width - terms.overlap
    widths = pace.speed / width  # a second
    prices = TurnPrices(pace.radian * widths, _BEND * widths, pace.cusp * widths)
    job = Job(router, router.reachable(start), width / field.spacing, prices)
    least_gain = _LEAST_GAIN * width**2
    floor = _pieces.floor_to_cover(job, wanted, terms.overlap, least_gain)
    if not floor.any():
        return None
    heading = cmath.rect(1, start.yaw - field.origin.yaw)
    ends = Ends(field.to_nodes(start[:2]), np.array([heading.real, heading.imag]))
    if terms.way_out is not None:
        finish = router.nearest_place(terms.way_out, 4 * router.radius, job.centres)
        ends = ends._replace(finish=None if finish is None else field.to_nodes(finish))
    draft = Draft(job, floor, ends, least_gain)
    on_a_lane = draft.tally.pitch**2 / job.width  # the length that a sample takes
    worth = WORTHS[0]
    draft.price = worth * on_a_lane
    pieces = draft.parts_of(field.to_nodes(earlier)) if len(earlier) > 1 else []
    pieces += draft.wall_passes(_WALL_WORTH * on_a_lane)
    draft.drive(pieces + draft.lanes(), is_in_order=False)
    for worth in WORTHS:
        draft.price = worth * on_a_lane
        draft.fill_gaps()
        if draft.tally.missed * draft.sample_area <= terms.allowance:
            break
    draft.drop_tail()
    path = field.to_map(without_straight_vertices(draft.path))
    gain = (draft.tally.wanted - draft.tally.missed) * draft.sample_area
    return path if worth * gain > pace.seconds(path, start.yaw) * pace.speed * width else None
