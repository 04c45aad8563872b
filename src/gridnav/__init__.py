"""The command line, the mission runner and its reports."""

from typing import TYPE_CHECKING

from grid_core._forwarding import forward

if TYPE_CHECKING:
    from gridnav.bringup.plan import BringupPlan, Request
    from gridnav.client import JobStatus, Robot, RobotTimeoutError
    from gridnav.simulation._simulate import simulate

__all__ = ["BringupPlan", "JobStatus", "Request", "Robot", "RobotTimeoutError", "simulate"]

__version__ = "0.1.0"

forward(__name__)
