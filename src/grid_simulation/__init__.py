"""A 2D robot simulator."""

from typing import TYPE_CHECKING

from grid_core._forwarding import forward

if TYPE_CHECKING:
    from grid_simulation.simulator import Simulator, SimulatorSettings
    from grid_simulation.world.scenario import Scenario

__all__ = ["Scenario", "Simulator", "SimulatorSettings"]

forward(__name__)
