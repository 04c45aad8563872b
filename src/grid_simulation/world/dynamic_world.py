"""A scenario at play in a world: its boxes placed, its doors on time and its people walking."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import ndimage

from grid_core import Floats, Grid, InputError, Pose, located
from grid_core.base.footprint import Footprint
from grid_core.geometry import Point
from grid_core.maps.grid import centres_of
from grid_simulation.world import _floor_space as space
from grid_simulation.world._pedestrian import Walker
from grid_simulation.world._random_boxes import scatter_boxes
from grid_simulation.world._walkways import KeepOut, Walkways
from grid_simulation.world.placement import random_free_start, random_start_in
from grid_simulation.world.scenario import Box, Person, Scenario
from grid_simulation.world.terrain import with_terrain

_PERSONAL_SPACE = 0.04  # m that a person stops short of the robot
_SPEEDS = (0.3, 0.7)  # m/s, of random people
_HEAD_START = 0.5  # m between the robot and a random person at the start


class DynamicWorld:
    """Serves one run of one `Simulator`. All of it is truth, which only a scorer may look at.

    With no `start`, the robot starts in the scenario's area, or else anywhere that is free in both
    `world` and `within`. Random boxes keep away from the start and the points of `keep_free`.
    """

    def __init__(
        self,
        world: Grid,
        happenings: Scenario,
        robot_radius: float,
        rng: np.random.Generator,
        start: Pose | None = None,
        keep_free: Iterable[Sequence[float]] = (),
        within: Grid | None = None,
    ) -> None:
        self.happenings, self.boxes, self.doors = happenings, happenings.boxes, happenings.doors
        self.closed_doors = self._timetable(0.0)  # for each door, whether it is closed now
        self._bare_world, self._robot_radius = world, robot_radius
        self._worlds: dict[tuple[bool, ...], Grid] = {}
        self._walkways: dict[float, Walkways] = {}
        with located("the scenario does not suit the world"):
            self._check_places()
        self.start = start or self._draw_start(rng, within)
        people = list(happenings.people)
        if happenings.random_boxes:
            self._add_boxes([(point[0], point[1]) for point in keep_free], rng)
        if happenings.random_people:
            people += self._draw_people(rng)
        # Each has a generator of their own, so that what the robot does changes no other draw.
        self._walkers = [Walker(one, np.random.default_rng(rng.integers(2**63))) for one in people]
        self.people_radii = np.array([person.radius for person in people])  # m

    @property
    def people(self) -> Floats:
        """Where the people are now, shaped (n, 2)."""
        return np.array([walker.position for walker in self._walkers], float).reshape(-1, 2)

    @property
    def world(self) -> Grid:
        """The world as it is now, with boxes and closed doors but without people."""
        return self._world_with(self.closed_doors)

    def world_at(self, time: float) -> Grid:
        """Like `world`, by the doors' timetable. In a run, a door waits for whoever is in it."""
        return self._world_with(self._timetable(time))

    def furnish(self, grid: Grid) -> Grid:
        """Return any grid with the boxes, and the doors that are closed now, drawn in."""
        return self._drawn_on(grid, self.closed_doors)

    def step(self, time: float, duration: float, robot: Pose) -> None:
        """Play the `duration` seconds that end at `time`."""
        if self._timetable(time) != self.closed_doors:
            self._work_doors(time, robot)
        for walker in self._walkers:
            radius = walker.person.radius
            if radius not in self._walkways:
                self._walkways[radius] = Walkways(self.world, radius)
            keep_out = KeepOut(robot[:2], self._robot_radius + radius + _PERSONAL_SPACE)
            walker.step(duration, self._walkways[radius], keep_out)

    def ranges_to_people(self, sensor: Pose, angles: Floats, max_range: float) -> Floats:
        """Return the exact distance to the first person at each angle, or inf."""
        centres = sensor.inverse().transform(self.people)
        ranges = space.disc_ranges(centres, self.people_radii, angles, max_range)
        return np.asarray(ranges.min(axis=1, initial=np.inf))

    def runs_into_person(self, before: Pose, after: Pose, body: Footprint | None = None) -> bool:
        """Return whether a move of the robot, which is round with no `body`, pushes somebody."""
        if body and not body.is_round and self._walkers:
            old, new = (body.gaps(at.inverse().transform(self.people)) for at in (before, after))
            return bool((new < np.minimum(old, self.people_radii)).any())
        circles = (KeepOut(w.position, self._robot_radius + w.person.radius) for w in self._walkers)
        return not all(circle.allows(before[:2], after[:2]) for circle in circles)

    def _timetable(self, time: float) -> tuple[bool, ...]:
        return tuple(door.is_closed(time) for door in self.doors)

    def _world_with(self, closed: tuple[bool, ...]) -> Grid:
        if closed not in self._worlds:
            self._worlds[closed] = self._drawn_on(self._bare_world, closed)
        return self._worlds[closed]

    def _drawn_on(self, grid: Grid, closed: tuple[bool, ...]) -> Grid:
        leaves = [door.leaf for door, shut in zip(self.doors, closed, strict=True) if shut]
        return space.with_boxes(grid, [*self.boxes, *leaves])

    def _work_doors(self, time: float, robot: Pose) -> None:
        discs = [(walker.position, walker.person.radius) for walker in self._walkers]
        discs.append((robot[:2], self._robot_radius))
        margin = 1.5 * self._bare_world.resolution  # by which a drawn door can be larger
        closed = tuple(
            door.is_closed(time)
            and (was or all(door.leaf.distance_to(at) > radius + margin for at, radius in discs))
            for door, was in zip(self.doors, self.closed_doors, strict=True)
        )
        if closed != self.closed_doors:
            self.closed_doors = closed
            self._walkways.clear()
            for walker in self._walkers:
                walker.forget_route()

    def _check_places(self) -> None:
        """Catch a scenario that was written for another world, or in another frame."""
        leaves = [door.leaf for door in self.doors]
        lists: dict[str, Sequence[Box]] = {"boxes": self.boxes, "doors": leaves}
        lists |= {"low_obstacles": self.happenings.low_obstacles, "cliffs": self.happenings.cliffs}
        for key, boxes in lists.items():
            for number, box in enumerate(boxes, 1):
                if not len(space.pixels_under(box, self._bare_world)[0]):
                    raise InputError(f"{key}, entry {number}: that is off the map")
        open_world = self._world_with((False,) * len(self.doors))
        for number, person in enumerate(self.happenings.people, 1):
            for index, (x, y) in enumerate(person.waypoints):
                if not space.can_stand(open_world if index else self.world, (x, y), person.radius):
                    raise InputError(
                        f"people, entry {number}: a person of radius {person.radius:g} m "
                        f"cannot stand at ({x:g}, {y:g})"
                    )

    def _draw_start(self, rng: np.random.Generator, within: Grid | None) -> Pose:
        standing = [Box(one.waypoints[0], (2 * one.radius,) * 2) for one in self.happenings.people]
        world = with_terrain(space.with_boxes(self.world, standing), self.happenings)
        if self.happenings.start:
            return random_start_in(self.happenings.start, world, self._robot_radius, rng)
        return random_free_start(world, self._robot_radius, rng, within)

    def _add_boxes(self, keep_free: list[Point], rng: np.random.Generator) -> None:
        discs = [(point, self._robot_radius) for point in (self.start[:2], *keep_free)]
        discs += [(point, one.radius) for one in self.happenings.people for point in one.waypoints]
        times = {0.0} | {at for door in self.doors for at in (door.opens_at, door.closes_at) if at}
        states = {(False,) * len(self.doors), *map(self._timetable, times)}
        worlds = [
            with_terrain(self._world_with(closed), self.happenings) for closed in sorted(states)
        ]
        count, places = self.happenings.random_boxes, self._reachable_places(0.0)
        self.boxes += tuple(scatter_boxes(count, worlds, places, discs, self._robot_radius, rng))
        self._worlds.clear()

    def _draw_people(self, rng: np.random.Generator) -> list[Person]:
        places = self._reachable_places(Person.radius + 2 * self._bare_world.resolution)
        apart = self._robot_radius + Person.radius + _HEAD_START
        places = places[np.hypot(*(places - self.start[:2]).T) > apart]
        if not len(places):
            raise InputError("random_people: there is no room for a person beside the robot")
        return [
            Person((tuple(rng.choice(places).tolist()),), speed=rng.uniform(*_SPEEDS))
            for _ in range(self.happenings.random_people)
        ]

    def _reachable_places(self, least_room: float) -> Floats:
        """Return points to which the robot can get from the start, indoors if any are."""
        world = self.world
        room = space.room_round_pixels(world)
        parts = ndimage.label(room >= self._robot_radius - world.resolution)[0]
        window = space.cropped(world, self.start[:2], 0.0)[1]
        reached = np.isin(parts, parts[window]) & (parts > 0) & (room > least_room)
        if not space.can_stand(world, self.start[:2], self._robot_radius) or not reached.any():
            raise InputError(
                f"nothing can be placed round a robot at ({self.start.x:g}, {self.start.y:g}): "
                "it has no free floor there"
            )
        inside = reached & space.indoors(world)
        return centres_of(world, *np.nonzero(inside if inside.any() else reached))
