"""Velocities that turn the robot and drive it along a line, and the check that the line is free."""

import math
from collections.abc import Generator
from typing import TypeVar

import numpy as np

from grid_core import Floats, Pose, Velocity, wrap_angle
from grid_navigation.costmap import _view_kernels
from grid_navigation.settings import DrivingSettings

_Result = TypeVar("_Result")
# A manoeuvre yields the velocity that it wants and is resumed at the next control step, so it
# reads from top to bottom like the thing that the robot does.
Manoeuvre = Generator[Velocity, None, _Result]

_LONGEST_STEP = 0.2  # s
_BRAKING_SHARE = 0.8  # of the acceleration limit; the rest is kept for corrections
_STEERING_TIME = 0.9  # s of travel in which an offset from the line is steered out
_MAX_APPROACH_ANGLE = 0.5  # rad


class BaseController:
    """What every runner of manoeuvres has: the last command, and the two ways to stop."""

    velocity = Velocity()  # as last commanded
    _clock = 0.0  # s, at the last step

    @property
    def speed(self) -> float:
        """The last commanded speed, in m/s."""
        return math.hypot(self.velocity.forward, self.velocity.left)

    def halt(self, now: float) -> Velocity:
        """Stop at once, whatever the acceleration limits."""
        self.velocity, self._clock = Velocity(), now
        return self.velocity

    def stop(self) -> Manoeuvre[None]:
        """Brake, and end once a zero velocity has gone out."""
        while any(self.velocity):
            yield Velocity()


def step_duration(before: float, now: float) -> float:
    """Return the seconds between two control steps. A long gap was spent standing, and is cut."""
    return min(max(now - before, 0.0), _LONGEST_STEP)


def turn_towards(pose: Pose, yaw: float, robot: DrivingSettings) -> Velocity:
    """Turn on the spot the short way, slowing so as to stop at `yaw`."""
    error = wrap_angle(yaw - pose.yaw)
    speed = speed_to_stop(abs(error), robot.max_angular_acceleration, robot.command_latency)
    return Velocity(turn=math.copysign(min(speed, robot.max_angular_speed), error))


def follow_line(
    pose: Pose, goal: Pose, facing: float, lookahead: float, robot: DrivingSettings
) -> Velocity:
    """Drive along the line that runs into `goal` at its yaw, slowing so as to stop there.

    A holonomic robot keeps `facing`. A differential one steers at a point on the line, at least
    `lookahead` metres ahead, and slows down while it points elsewhere.
    """
    along, across, _ = goal.step_to(pose)
    speed = min(stopping_speed(max(-along, 0), robot), robot.max_linear_speed)
    approach = math.atan2(across, max(lookahead, _STEERING_TIME * speed))
    course = goal.yaw - min(max(approach, -_MAX_APPROACH_ANGLE), _MAX_APPROACH_ANGLE)
    bearing = wrap_angle(course - pose.yaw)
    if robot.holonomic:
        turn = turn_towards(pose, facing, robot).turn
        return Velocity(speed * math.cos(bearing), speed * math.sin(bearing), turn)
    aim = max(1 - (bearing / _MAX_APPROACH_ANGLE) ** 2, 0)
    return Velocity(speed * aim, 0.0, turn_towards(pose, course, robot).turn)


def accelerate(
    now: Velocity, wanted: Velocity, duration: float, robot: DrivingSettings
) -> Velocity:
    """Return the velocity nearest to `wanted` that the limits allow after `duration` seconds."""
    forward, left = wanted.forward - now.forward, wanted.left - now.left
    change, allowed = math.hypot(forward, left), robot.max_linear_acceleration * duration
    turn_allowed = robot.max_angular_acceleration * duration
    turn = min(max(wanted.turn, now.turn - turn_allowed), now.turn + turn_allowed)
    if change <= allowed:
        return Velocity(wanted.forward, wanted.left, turn)
    share = allowed / change
    return Velocity(now.forward + share * forward, now.left + share * left, turn)


def stopping_distance(speed: float, robot: DrivingSettings) -> float:
    """Return how far the robot rolls if it is told to brake now."""
    return speed * robot.command_latency / 2 + speed**2 / (2 * robot.max_linear_acceleration)


def stopping_speed(distance: float, robot: DrivingSettings) -> float:
    """Return the speed from which the robot stops gently within a distance."""
    return speed_to_stop(distance, robot.max_linear_acceleration, robot.command_latency)


def free_run(points: Floats, start: Pose, radius: float) -> float:
    """Return how far a disc can move from `start` along its yaw before it meets a scan point.

    A point that only grazes the disc's path counts if the next beam's does too. Otherwise range
    noise on a wall close alongside would stop the robot.
    """
    return _view_kernels.free_run(np.ascontiguousarray(points, float), *start, radius)


def speed_to_stop(
    distance: float, acceleration: float, latency: float = DrivingSettings.command_latency
) -> float:
    """Solve distance = v * latency + v^2 / (2 a) for v."""
    braking = _BRAKING_SHARE * acceleration
    return braking * (math.sqrt(latency**2 + 2 * distance / braking) - latency)
