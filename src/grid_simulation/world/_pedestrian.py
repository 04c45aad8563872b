"""One person on the move."""

import math

import numpy as np

from grid_core.geometry import Point
from grid_simulation.world._walkways import KeepOut, Walkways
from grid_simulation.world.scenario import Person

_PATIENCE = (1.0, 2.0)  # s before a person who is held up looks for another way
_ERRAND, _STROLL = 25.0, 3.0  # m, the reach of a random walk without and with waypoints to keep to


class Walker:
    """Heeds the robot only once it is in the way. Then waits, and steps round it or turns back."""

    def __init__(self, person: Person, rng: np.random.Generator) -> None:
        self.person, self.position = person, person.waypoints[0]
        self._rng = rng
        self._round = person.waypoints + (() if person.loop else person.waypoints[-2:0:-1])
        self._heading_for, self._direction = 1, 1  # along the round
        self._route: list[Point] = []
        self._rest = 0.0  # s left of a pause
        self._held_up, self._patience = 0.0, rng.uniform(*_PATIENCE)  # s

    def forget_route(self) -> None:
        """React to a change of the world."""
        self._route = []

    def step(self, duration: float, walkways: Walkways, robot: KeepOut) -> None:
        """Walk on for some seconds."""
        if self._rest > 0:
            self._rest -= duration
            return
        if not self._route:
            self._plan(walkways, None)
        if self._walk(self.person.speed * duration, robot):
            self._held_up = 0.0
            return
        self._held_up += duration
        if self._held_up >= self._patience:
            self._held_up, self._patience = 0.0, self._rng.uniform(*_PATIENCE)
            self._plan(walkways, robot)

    def _walk(self, distance: float, robot: KeepOut) -> bool:
        """Follow the route, and return False if the robot stops that."""
        while self._route and distance > 0:
            (x, y), corner = self.position, self._route[0]
            left = math.dist(self.position, corner)
            if left > distance:
                share = distance / left
                corner = x + share * (corner[0] - x), y + share * (corner[1] - y)
            if not robot.allows(self.position, corner):
                return False
            self.position, distance = corner, distance - left
            if distance >= 0:
                del self._route[0]
                if not self._route and corner == self._goal:
                    self._heading_for += self._direction
                    self._rest = self.person.pause
        return True

    @property
    def _goal(self) -> Point:
        return self._round[self._heading_for % len(self._round)]

    def _plan(self, walkways: Walkways, robot: KeepOut | None) -> None:
        has_waypoints = len(self._round) > 1
        if has_waypoints:
            onward = walkways.route(self.position, self._goal, robot)
            self._route = onward or self._turn_back(walkways, robot)
        elif self._route:
            self._route = walkways.route(self.position, self._route[-1], robot)
        if not self._route:
            reach = _STROLL if has_waypoints else _ERRAND
            self._route = walkways.random_route(self.position, reach, robot, self._rng)
        if not self._route or self._route == [self.position]:
            self._rest = self._patience  # shut in

    def _turn_back(self, walkways: Walkways, robot: KeepOut | None) -> list[Point]:
        self._direction *= -1
        self._heading_for += self._direction
        if self.position == self._goal:
            return []
        return walkways.route(self.position, self._goal, robot)
