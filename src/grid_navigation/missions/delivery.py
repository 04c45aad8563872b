"""The mission of visiting cabinets in a given order, and standing before each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from grid_core import Floats, Grid, InputError, Pose, setting
from grid_core.maps.floor_plan import Cabinet
from grid_core.settings import as_numbers
from grid_navigation.behaviors._parking import first_stop, gaps_at, park
from grid_navigation.control.motion import Manoeuvre
from grid_navigation.costmap.costmap_2d import Costmap
from grid_navigation.missions.map_mission import MapMission
from grid_navigation.missions.mission import Mission
from grid_navigation.planning.clearance import ClearanceField
from grid_navigation.settings import NavigationSettings
from grid_navigation.status import MissionError, Status

_APPROACHES = 5  # to one cabinet
_ROOMY = 0.2  # m; with this much room on all sides, one place is as good as another
_ON_THE_SPOT = 0.05  # m


@dataclass(frozen=True)
class DeliverySettings(NavigationSettings):
    """The round to make."""

    cabinets: str = setting(
        "", "Their numbers in order, from 0; empty is all", fixed=True, numbers=True
    )
    act_time: float = setting(2.0, "How long to stand at each", "s", (0, 3600))

    def order(self, count: int) -> list[int]:
        """Return the cabinets to visit, on a floor plan that has `count`."""
        if count == 0:
            raise InputError("the floor plan has no cabinets")
        numbers = as_numbers("cabinets", self.cabinets)
        for number in numbers:
            if not (number.is_integer() and 0 <= number < count):
                raise InputError(f"there is no cabinet {number:g}; they are 0 to {count - 1}")
        return [int(number) for number in numbers] or list(range(count))


class Delivery(MapMission):
    """At each cabinet the status is `act`, and the reason announces which one it is."""

    settings: DeliverySettings

    def __init__(
        self,
        grid: Grid,
        cabinets: Sequence[Cabinet],
        settings: DeliverySettings,
        keep_out: Grid | None = None,
        *,
        on: Costmap | None = None,
    ) -> None:
        self.order = settings.order(len(cabinets))
        self._cabinets = cabinets
        super().__init__(grid, settings, keep_out, on=on)
        self.visited: list[int] = []

    def figures(self) -> dict[str, Any]:
        """Return the cabinets that are done."""
        return {"visited": list(self.visited)}

    def take_over_from(self, other: Mission) -> None:
        """Keep the cabinets that were visited, too."""
        super().take_over_from(other)
        if isinstance(other, Delivery):
            self.visited = other.visited

    def _lay_out(self) -> None:
        super()._lay_out()
        planner = self.costmap.map_planner
        self._places = {n: self._best_place(n, planner.field) for n in self.order}
        for number, place in self._places.items():
            if self._spare_room(number, planner.field, place[None])[0] < 0:
                is_round = self.settings.body.is_round
                raise InputError(
                    f"cabinet {number} has no room before it for "
                    + (f"a radius of {planner.radius:g} m" if is_round else "the footprint")
                    + (" outside the keep-out mask" if self.keep_out else "")
                )

    def _work(self) -> Manoeuvre[None]:
        for number in self.order[len(self.visited) :]:
            yield from self._confirm_way(self._places[number], f"cabinet {number}")
        for number in self.order[len(self.visited) :]:
            self._activity = Status.MOVE
            yield from self._approach(number)
            self._activity, self._remark = Status.ACT, f"at cabinet {number}"
            yield from self.controller.wait(self.settings.act_time)
            self.visited.append(number)
            self._remark, self.revision = "", self.revision + 1

    def _destinations(self) -> list[Pose]:
        return [self._cabinets[number].stand for number in self.order[len(self.visited) :]]

    def _approach(self, number: int) -> Manoeuvre[None]:
        cabinet, controller, robot = self._cabinets[number], self.controller, self.settings
        field = self.costmap.field

        def pick() -> Pose:
            return Pose(*self._best_place(number, field).tolist())._replace(yaw=cabinet.stand.yaw)

        for approach in range(_APPROACHES):
            yield from self._reach(
                lambda: first_stop(field, robot, pick()), _ON_THE_SPOT, f" on cabinet {number}"
            )
            yield from park(self.navigation, pick(), _ON_THE_SPOT)
            yield from controller.stop()
            self.costmap.refresh()
            # The pose has an error, so the square's edge will only do if there is no better place.
            is_on_the_spot = controller.pose.distance_to(pick()) <= _ON_THE_SPOT
            if not cabinet.serves(controller.pose):
                yield from controller.wait(robot.blocked_wait, f"no room at cabinet {number}")
            elif is_on_the_spot or approach >= _APPROACHES // 2:
                return
        raise MissionError(f"found no room to stand before cabinet {number}")

    def _best_place(self, number: int, field: ClearanceField) -> Floats:
        """Return the point of a cabinet's square that is farthest from its edges and from contact.

        The square's centre may be too near the front for the robot to stand there.
        """
        cabinet = self._cabinets[number]
        half = cabinet.front_length / 2
        steps = np.linspace(-half, half, 41 if self.settings.body.is_round else 21)
        offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        places = cabinet.stand.transform(offsets)
        # The scans guard against contact, but only the pose tells that the robot is in the square.
        gaps = 3 * self._spare_room(number, field, places)
        room = np.minimum(half - abs(offsets).max(axis=1), gaps)
        return np.asarray(places[(np.minimum(room, _ROOMY) - np.hypot(*offsets.T) / 100).argmax()])

    def _spare_room(self, number: int, field: ClearanceField, places: Floats) -> Floats:
        """Return the gap beyond the margin, for the robot facing a cabinet from each place."""
        robot = self.settings
        spare = field.at(places) - robot.tight_radius
        if robot.body.is_round:
            return spare
        poses = np.column_stack([places, np.full(len(places), self._cabinets[number].stand.yaw)])
        return np.asarray(np.minimum(spare, gaps_at(field, robot.body, poses) - robot.tight_margin))
