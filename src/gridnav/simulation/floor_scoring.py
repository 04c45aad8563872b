"""Judge a mission on open floor against the truth, which the robot never sees."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from grid_core import Bools, Pose, wrap_angle
from grid_core.geometry import length_of
from grid_navigation import AreaCoverageSettings, ClearanceField, GlobalPlanner, GoToSettings
from grid_navigation.behaviors.coverage_grid import CoverageGrid
from grid_navigation.costmap.observation import least_margin
from grid_navigation.coverage.floor import coverable, inside_polygon, sweep
from grid_navigation.jobs.files import RoomChoice
from grid_navigation.planning.keep_out import with_keep_out
from grid_simulation.world.terrain import with_terrain
from gridnav.simulation._exploring import judge_exploration
from gridnav.simulation.floor_setup import FloorSetup
from gridnav.simulation.in_process import MissionLog
from gridnav.simulation.scoring import common_summary, true_path

_STANDING = 0.03, 0.1  # m/s and rad/s
_POSE_ERROR = 0.1  # m that are allowed beyond goal_tolerance
_YAW_TOLERANCE = 0.35  # rad, as at a cabinet
_DRIFT = 0.1  # m more for each metre driven by odometry alone, and half as many rad
_ENOUGH_COVERED = 0.9

_Verdict = tuple[bool, dict[str, Any]]  # whether the job was done, and its keys of the summary


@dataclass(frozen=True, eq=False)
class SweptFloor:
    """Masks on a lattice over the real world."""

    field: ClearanceField
    floor: Bools  # what the tool can get to, within the zone
    swept: Bools  # by the true path
    resumed: Bools  # by earlier runs, on the progress file's word

    @property
    def missed(self) -> Bools:
        """The floor that is left uncovered."""
        return self.floor & ~self.swept & ~self.resumed

    @property
    def share(self) -> float:
        """How much of the floor is covered, from 0 to 1."""
        return int((self.floor & ~self.missed).sum()) / max(int(self.floor.sum()), 1)


def summarize_floor(scenario: FloorSetup, log: MissionLog) -> dict[str, Any]:
    """Return the contents of summary.json. docs/formats.md explains each key."""
    judge = {"cover": _area, "goto": _goto, "deliver": _delivery, "escape": _escape}
    is_achieved, details = judge.get(scenario.mission, judge_exploration)(scenario, log)
    yaws = np.unwrap([pose.yaw for _, pose in log.truth])
    turning = {"turning": round(float(abs(np.diff(yaws)).sum()), 2)}
    summary = common_summary(scenario.mission, scenario, log, is_achieved=is_achieved)
    return summary | turning | details


def achievement(summary: dict[str, Any]) -> str:
    """Return in a few words what any mission's summary says was done."""
    mission, took = summary["mission"], f"in {summary['duration']:.0f} s"
    if mission == "goto":
        return f"ended {summary['goal_distance']:.2f} m from the goal {took}"
    if mission == "deliver":
        return f"served {len(summary['served'])} of {len(summary['cabinets'])} cabinets {took}"
    if mission == "escape":
        time = summary["escape_time"]
        return f"did not get out {took}" if time is None else f"got out after {time:.1f} s"
    if mission == "explore":
        return f"mapped {summary['mapped_share']:.1%} of the floor in reach {took}"
    if summary["mode"] == "area":
        share, area = summary["covered_share"], summary["coverable_area"]
        return f"covered {share:.1%} of {area:.1f} m^2 {took}"
    cells = f"{summary['visited_cells']} of {summary['reachable_cells']} reachable cells"
    return f"entered {cells} in {summary['moves']} moves"


def contacts_in(summary: dict[str, Any]) -> str:
    """Return the count of contacts, and of any bumps, in words."""
    counts = {"contact": summary["contacts"]} | ({"bump": n} if (n := summary.get("bumps")) else {})
    return " and ".join(f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items())


def last_word(summary: dict[str, Any]) -> str:
    """Return the reason, with a label where its figures are not the truth's."""
    reason: str = summary["reason"]
    is_account = summary.get("mode") == "area" and reason.startswith("covered")
    return f"the navigator, going by its map: {reason}" if is_account else reason


def area_settings(scenario: FloorSetup) -> AreaCoverageSettings:
    """Return the navigator's settings, with the rooms that were asked for as the zone."""
    values = scenario.navigator_values
    return RoomChoice.from_values(values).applied(AreaCoverageSettings.from_values(values))


def swept_floor(scenario: FloorSetup, log: MissionLog, margin: float = 0.0) -> SweptFloor:
    """Measure the coverage in the world as it was at the end, by the true width plus `margin`."""
    return _swept_floor(scenario, tuple(log.truth), margin)


@lru_cache(maxsize=2)  # the summary and the report need the same, and it takes seconds
def _swept_floor(
    scenario: FloorSetup, truth: tuple[tuple[float, Pose], ...], margin: float
) -> SweptFloor:
    log = MissionLog(list(truth))
    job = area_settings(scenario)
    radius = scenario.robot.body.half_width + margin
    world, path = with_terrain(scenario.world_at(log.time), scenario.happenings), true_path(log)
    world = with_keep_out(world, scenario.keep_out) if scenario.keep_out else world
    router = GlobalPlanner(ClearanceField.of_grid(world, radius), radius)
    field, start = router.field, router.nearest_place(scenario.start, 5 * radius)
    floor, swept = np.zeros((2, *field.distances.shape), bool)
    if start is not None:
        floor = coverable(router, start, job.swath)
    if job.zone:
        floor &= inside_polygon(field, job.zone_corners)
    if len(path) > 1:
        sweep(swept, field, path, job.swath)
    earlier = CoverageGrid(field, job.swath)
    if scenario.resumed:
        earlier.restore(scenario.resumed)
    return SweptFloor(field, floor, swept, earlier.covered)


def _area(scenario: FloorSetup, log: MissionLog) -> _Verdict:
    job = area_settings(scenario)
    result = swept_floor(scenario, log)
    nodes = max(int(result.floor.sum()), 1)
    tool, share, area = job.swath, result.share, nodes * result.field.spacing**2
    length = length_of(true_path(log))
    margin = max(job.tight_margin, least_margin(scenario.sample_scan(), job))
    margin += job.robot_radius - job.body.half_width  # it must have room to turn
    is_enough = any(swept_floor(scenario, log, m).share >= _ENOUGH_COVERED for m in (0.0, margin))
    gained = int((result.floor & result.swept & ~result.resumed).sum()) * result.field.spacing**2
    return is_enough, {
        "mode": "area",
        "tool_width": tool,
        "coverable_area": round(area, 3),
        "covered_share": round(share, 4),
        "resumed_share": round(int((result.floor & result.resumed).sum()) / nodes, 4),
        "reported_share": None if log.covered_share is None else round(log.covered_share, 4),
        "length_ratio": round(length * tool / area, 3),
        "rate": round(gained / (tool * job.max_linear_speed * max(log.time, 1e-9)), 3),
    }


def _goto(scenario: FloorSetup, log: MissionLog) -> _Verdict:
    assert scenario.goal
    goal, end = scenario.goal, log.truth[-1][1] if log.truth else scenario.start
    distance, has_yaw = end.distance_to(goal), not math.isnan(goal.yaw)
    turn = abs(wrap_angle(end.yaw - goal.yaw)) if has_yaw else 0.0
    tolerance = GoToSettings.from_values(scenario.navigator_values).goal_tolerance + _POSE_ERROR
    drift = 0.0 if scenario.has_map else _DRIFT * length_of(true_path(log))
    return distance <= tolerance + drift and turn <= _YAW_TOLERANCE + drift / 2, {
        "goal": list(goal if has_yaw else goal[:2]),
        "goal_distance": round(distance, 4),
        "goal_yaw_error": round(turn, 4) if has_yaw else None,
    }


def _delivery(scenario: FloorSetup, log: MissionLog) -> _Verdict:
    order = scenario.order
    times: list[float] = []
    for (before, old), (time, new) in pairwise(log.truth):
        if len(times) < len(order) and scenario.cabinets[order[len(times)]].serves(new):
            x, y, yaw = old.step_to(new)
            most_travel, most_turn = (speed * (time - before) for speed in _STANDING)
            if math.hypot(x, y) <= most_travel and abs(yaw) <= most_turn:
                times.append(round(time, 3))
    return len(times) == len(order), {
        "cabinets": order,
        "served": order[: len(times)],
        "served_at": times,
        "reported_cabinets": log.visited,
    }


def _escape(scenario: FloorSetup, log: MissionLog) -> _Verdict:
    path = true_path(log)
    if scenario.room:
        is_out = (scenario.room.outside.values_at(path[1:]) == 1).tolist()
    else:
        is_out = [scenario.happenings.crosses_finish(*move) for move in pairwise(path)]
    time = round(log.truth[is_out.index(True) + 1][0], 3) if any(is_out) else None
    return time is not None, {"escape_time": time}
