"""The floor of one coverage job: its regions in order, and the rooms that were asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from grid_core import Bools, Floats, Pose
from grid_core.maps.rooms import Room
from grid_navigation.behaviors.coverage_grid import CoverageGrid
from grid_navigation.coverage._regions import Region, split_floor
from grid_navigation.coverage.floor import cropped, inside_polygon, window_round, within_reach
from grid_navigation.planning.global_planner import GlobalPlanner

_REACHED = 0.5  # of a room's floor; with less in reach, the room is not


@dataclass(frozen=True)
class RoomResult:
    """How far one room has got."""

    room: Room
    share: float  # covered, of the floor that the tool could get to if the robot were let in
    area: float  # m^2 covered
    seconds: float  # spent on it, with the way there
    cut_off: float = 0.0  # m^2 that obstacles keep the tool from


@dataclass(frozen=True, eq=False)
class AreaJob:
    """All this goes by the map alone."""

    start: Floats
    floor: Bools  # that is asked for, and that the tool can get to
    regions: list[tuple[Region, Room | None]]
    rooms: dict[Room, Region]  # each with all its floor, in reach or not

    @staticmethod
    def of(
        planner: GlobalPlanner,
        start: Floats,
        tool: float,
        zone: Bools | None,
        rooms: Sequence[Room],
    ) -> "AreaJob":
        """Return the job in some rooms, else in a zone, and else on the whole map."""
        centres = planner.reachable(start)
        floor = within_reach(planner, centres, tool)
        if not rooms:
            floor = floor if zone is None else floor & zone
            regions = split_floor(planner, centres, floor, tool, start)
            return AreaJob(start, floor, [(region, None) for region in regions], {})
        job = AreaJob(start, np.zeros_like(floor), [], {})
        for room in rooms:
            part = floor & inside_polygon(planner.field, room.corners)
            job.rooms[room] = whole = _whole(planner, room, tool)
            # The tool may reach a little way through a door that the robot cannot pass.
            if (centres[whole.window] & whole.floor).any():
                job.floor[part] = True
                regions = split_floor(planner, centres, part, tool, start)
                job.regions.extend((region, room) for region in regions)
                start = regions[-1].middle if regions else start
        return job

    def is_reached_from(self, planner: GlobalPlanner, place: Floats) -> bool:
        """Return whether a place is on the same connected floor as the start."""
        return planner.nearest_place(self.start, 1e-3, planner.reachable(place)) is not None

    def reporting_on(self, planner: GlobalPlanner, rooms: Sequence[Room], tool: float) -> "AreaJob":
        """Return the job with those of some more rooms that it has floor in."""
        for room in (each for each in rooms if each not in self.rooms):
            whole = _whole(planner, room, tool)
            if (self.floor[whole.window] & whole.floor).any():
                self.rooms[room] = whole
        return self

    def room_at(self, coverage: CoverageGrid, place: Pose) -> Room | None:
        """Return the room that a place is in, if it is one of the job's."""
        node = coverage.field.to_nodes([place[:2]])
        return next((room for room, whole in self.rooms.items() if whole.holds(node)[0]), None)

    def share_of(self, room: Room, coverage: CoverageGrid) -> float:
        """Return how much of a room is covered."""
        floor, covered = self.rooms[room].floor, coverage.covered[self.rooms[room].window]
        return coverage.area_of(floor & covered) / max(coverage.area_of(floor), 1e-9)

    def results(self, coverage: CoverageGrid, seconds: Mapping[str, float]) -> list[RoomResult]:
        """Return each room's figures."""
        results = []
        for room, whole in self.rooms.items():
            floor, covered = whole.floor, coverage.covered[whole.window]
            area, time = coverage.area_of(floor & covered), seconds.get(str(room.id), 0.0)
            cut_off = coverage.area_of(floor & ~covered & ~coverage.open[whole.window])
            results.append(RoomResult(room, self.share_of(room, coverage), area, time, cut_off))
        return results

    def out_of_reach(self, coverage: CoverageGrid, shut: Bools) -> list[str]:
        """Name the rooms that the map, or a door before the `shut` floor, keeps the robot from."""
        names = []
        for room, whole in self.rooms.items():
            reached = whole.floor & self.floor[whole.window] & ~shut[whole.window]
            if coverage.area_of(reached) <= _REACHED * coverage.area_of(whole.floor):
                names.append(f"room {room.id}" + (f" ({room.name})" if room.name else ""))
        return names


def _whole(planner: GlobalPlanner, room: Room, tool: float) -> Region:
    corners = planner.field.to_nodes(room.corners)
    window = window_round(planner.field, corners, tool + planner.radius)
    floor = np.zeros(planner.costs[window].shape, bool)
    if floor.size:
        router = GlobalPlanner(cropped(planner.field, window), planner.radius)
        inside = inside_polygon(router.field, room.corners)
        floor = inside & within_reach(router, router.free & inside, tool)
    return Region(window, np.packbits(floor, axis=1), np.array(room.centre))
