"""Judge a mission against the truth, which the robot never sees."""

import math
from itertools import groupby
from typing import Any

import numpy as np

from grid_core import Floats, wrap_angle
from grid_core.geometry import length_of
from grid_core.mazes.cells import Cell, Direction
from grid_navigation import Status
from grid_navigation.cells.tour import explore
from gridnav.simulation.in_process import MissionLog
from gridnav.simulation.maze_setup import MazeSetup
from gridnav.simulation.setup import Setup

SUMMARY_VERSION = 1


def reachable_cells(scenario: MazeSetup) -> set[Cell]:
    """Return the cells to which both the map and the real world leave the robot a way."""
    maze, radius = scenario.maze, scenario.robot.robot_radius
    shares = np.linspace(0, 1, 2 + int(4 * maze.cell_size / radius)).tolist()

    def is_open(cell: Cell, way: Direction) -> bool:
        if not maze.is_open(cell, way):
            return False
        here, there = maze.centre(cell), maze.centre(way.neighbour_of(cell))
        places = (here.towards(there, share) for share in shares)
        return all(scenario.world.clearance(place, radius) >= radius for place in places)

    return set(explore(maze.cell_at(scenario.start), is_open))


def cells_driven(scenario: MazeSetup, log: MissionLog) -> list[Cell]:
    """Return the cells that the robot's centre was in, in order."""
    return [cell for cell, _ in groupby(scenario.maze.cell_at(pose) for _, pose in log.truth)]


def pose_errors(log: MissionLog) -> Floats:
    """Return each estimate minus the truth at its stamp, as rows of x, y and yaw."""
    if not (log.truth and log.estimates):
        return np.empty((0, 3))
    times = [stamp for stamp, _ in log.truth]
    x, y, yaw = np.array([pose for _, pose in log.truth]).T
    stamps = [estimate.stamp for estimate in log.estimates]
    truth = np.column_stack([np.interp(stamps, times, part) for part in (x, y, np.unwrap(yaw))])
    errors = np.array([estimate.pose for estimate in log.estimates]) - truth
    errors[:, 2] = [wrap_angle(error) for error in errors[:, 2].tolist()]
    return np.asarray(errors)


def summarize(scenario: MazeSetup, log: MissionLog) -> dict[str, Any]:
    """Return the contents of summary.json. docs/formats.md explains each key."""
    reachable, driven = reachable_cells(scenario), cells_driven(scenario, log)
    missed = reachable - set(driven)
    return common_summary("cover", scenario, log, is_achieved=not missed) | {
        "mode": "cells",
        "reachable_cells": len(reachable),
        "visited_cells": len(reachable) - len(missed),
        "missed_cells": sorted(map(scenario.maze.number, missed)),
        "blocked_cells": sorted(map(scenario.maze.number, log.blocked_cells)),
        "moves": max(len(driven) - 1, 0),
    }


def true_path(log: MissionLog) -> Floats:
    """Return where the robot's centre really was, shaped (n, 2)."""
    return np.array([pose[:2] for _, pose in log.truth]).reshape(-1, 2)


def common_summary(
    mission: str, setup: Setup, log: MissionLog, *, is_achieved: bool
) -> dict[str, Any]:
    """Return the keys that every mission has. `is_achieved` is the truth's verdict on the job."""
    errors = pose_errors(log)
    return {
        "version": SUMMARY_VERSION,
        "mission": mission,
        "success": log.status is Status.DONE and is_achieved and not log.contacts,
        "status": log.status.value,
        "reason": log.reason,
        "start": list(setup.start),
        "contacts": log.contacts,
        "bumps": log.bumps,
        "falls": log.falls,
        "distance": round(length_of(true_path(log)), 3),
        "duration": round(log.time, 3),
        "confidence": log.estimates[-1].confidence.value if log.estimates else None,
        "final_position_error": round(math.hypot(*errors[-1, :2]), 4) if len(errors) else None,
        "final_yaw_error": round(abs(float(errors[-1, 2])), 4) if len(errors) else None,
    }
