"""From a plan to a finished run, whatever the mission."""

import warnings
from dataclasses import replace
from typing import Any

from grid_core import InputError, InputWarning
from gridnav.bringup.plan import BringupPlan, Request
from gridnav.simulation.floor_scoring import summarize_floor
from gridnav.simulation.floor_setup import FloorSetup
from gridnav.simulation.in_process import FloorRun, MazeRun, Run
from gridnav.simulation.maze_setup import MazeSetup
from gridnav.simulation.scoring import summarize


def setup_for(plan: BringupPlan) -> MazeSetup | FloorSetup:
    """Choose the start, and refuse a mission that cannot be done."""
    return MazeSetup.of(plan) if plan.job == "cells" else FloorSetup.of(plan)


def run_of(setup: MazeSetup | FloorSetup) -> Run:
    """Return the run in this process."""
    return MazeRun(setup) if isinstance(setup, MazeSetup) else FloorRun(setup)


def simulate(request: Request) -> dict[str, Any]:
    """Run a mission in this process, with no ROS, and return what `summary.json` would hold."""
    plan = BringupPlan.of(replace(request, simulated=True))
    for warning in plan.warnings:
        warnings.warn(warning, InputWarning, stacklevel=2)
    if plan.job == "jobs":
        raise InputError("jobs are rehearsed by `gridnav simulate jobs`, or fed to a Dispatcher")
    setup = setup_for(plan)
    log = run_of(setup).run()
    return summarize(setup, log) if isinstance(setup, MazeSetup) else summarize_floor(setup, log)
