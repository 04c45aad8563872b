"""Run a mission on open floor without ROS, on the same objects that the nodes use."""

from grid_navigation.missions.open_floor import OpenFloorMission
from gridnav.simulation.floor_setup import FloorSetup
from gridnav.simulation.in_process import Run

_PEOPLE_PERIOD = 0.25  # s between two points of a person's track


class FloorRun(Run):
    """Covers an area, goes to a goal, delivers or escapes. An escape has no localizer."""

    navigator: OpenFloorMission

    def __init__(self, scenario: FloorSetup) -> None:
        self._keeper = scenario.progress_keeper()
        super().__init__(scenario, *scenario.build(self._keeper))

    def step(self) -> None:
        """Advance by one step of the simulator."""
        super().step()
        log, stage = self.log, self.simulator.stage
        if stage and log.time >= _PEOPLE_PERIOD * len(log.people):
            log.people.append(stage.people)
        if log.status.is_final:
            self._keeper.save()
            self._take_stock()
        else:
            self._keeper.keep(log.time)
