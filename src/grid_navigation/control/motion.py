"""Velocities that turn the robot and drive it along a line, and the check that the line is free."""

import math
from collections.abc import Generator
from typing import TypeVar

import numpy as np

from grid_core import Floats, Pose, Velocity, wrap_angle
from grid_navigation.control._base_model import BaseModel, Forecast
from grid_navigation.costmap import _view_kernels
from grid_navigation.settings import DrivingSettings

_Result = TypeVar("_Result")
# A manoeuvre yields the velocity that it wants and is resumed at the next control step, so it
# reads from top to bottom like the thing that the robot does.
Manoeuvre = Generator[Velocity, None, _Result]

CONTROL_STEP = 0.05  # s, as a rule
_LONGEST_STEP = 0.2  # s
_REACTION_TIME = 0.3  # s, for a caller that has no model of the base
_STANDING = 0.01  # m and rad that are still to come
BRAKING_SHARE = 0.8  # of the acceleration limit; the rest is kept for corrections
_STEERING_TIME = 0.9  # s of travel in which an offset from the line is steered out
_MAX_APPROACH_ANGLE = 0.5  # rad


class BaseController:
    """What every runner of manoeuvres has: the last command, the base's model, and two stops."""

    velocity = Velocity()  # as last commanded; in the dead band, the mean of its pulses
    _clock = 0.0  # s, at the last step

    def __init__(self) -> None:
        self.base = BaseModel()

    @property
    def speed(self) -> float:
        """The last commanded speed, in m/s."""
        return math.hypot(self.velocity.forward, self.velocity.left)

    @property
    def reaction_time(self) -> float:
        """The seconds from a measurement until the base has answered it, at worst."""
        return self.base.slowest.delay + self.base.slowest.lag + 3 * CONTROL_STEP

    def halt(self, now: float) -> Velocity:
        """Stop at once, whatever the acceleration limits."""
        self.velocity, self._clock = Velocity(), now
        return self.base.send(now, self.velocity)

    def stop(self) -> Manoeuvre[None]:
        """Brake, and end once a zero velocity has gone out and the base has all but stopped."""
        while any(self.velocity) or math.hypot(*self.base.to_come) > _STANDING:
            yield Velocity()


def step_duration(before: float, now: float) -> float:
    """Return the seconds between two control steps. A long gap was spent standing, and is cut."""
    return min(max(now - before, 0.0), _LONGEST_STEP)


def turn_towards(pose: Pose, yaw: float, robot: DrivingSettings) -> Velocity:
    """Turn on the spot the short way, slowing so as to stop at `yaw`."""
    error = wrap_angle(yaw - pose.yaw)
    speed = speed_to_stop(abs(error), robot.max_angular_acceleration)
    return Velocity(turn=math.copysign(min(speed, robot.max_angular_speed), error))


def turn_rate(error: float, robot: DrivingSettings, base: Forecast) -> float:
    """Return the turn that takes out an error of the yaw at which the base would come to rest.

    The longer the forecast, the more it can be wrong, so the more gently an error is taken out.
    """
    settling = 3 * CONTROL_STEP + 0.3 * (base.delay + base.lag)
    speed = speed_to_stop(abs(error), robot.max_angular_acceleration, settling)
    return math.copysign(min(speed, robot.max_angular_speed), error)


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
    half_track = robot.wheel_separation / 2
    fastest_wheel = math.hypot(wanted.forward, wanted.left) + half_track * abs(wanted.turn)
    if half_track and fastest_wheel > robot.max_linear_speed:
        wanted = Velocity(*(part * robot.max_linear_speed / fastest_wheel for part in wanted))
    forward, left = wanted.forward - now.forward, wanted.left - now.left
    most_turn = robot.max_angular_acceleration * duration
    turn = min(max(wanted.turn - now.turn, -most_turn), most_turn)
    change, allowed = math.hypot(forward, left), robot.max_linear_acceleration * duration
    change = min(change, allowed) + half_track * abs(turn) if half_track else 0.0
    by_wheels = allowed / change if change > allowed else 1.0
    share = by_wheels * min(allowed / (math.hypot(forward, left) or math.inf), 1)
    forward, left = now.forward + share * forward, now.left + share * left
    # Sums leave rounding errors, and a stop must be exact.
    return Velocity(*(round(part, 12) for part in (forward, left, now.turn + by_wheels * turn)))


def braking_time(velocity: Velocity, robot: DrivingSettings) -> float:
    """Return the seconds in which a command is gently brought to zero."""
    wheel = math.hypot(*velocity[:2]) + abs(velocity.turn) * robot.wheel_separation / 2
    turning = abs(velocity.turn) / robot.max_angular_acceleration
    return max(wheel / robot.max_linear_acceleration, turning) / BRAKING_SHARE


def stopping_distance(speed: float, robot: DrivingSettings) -> float:
    """Return how far the robot rolls if it is told to brake now."""
    return speed * _REACTION_TIME / 2 + speed**2 / (2 * robot.max_linear_acceleration)


def stopping_speed(
    distance: float, robot: DrivingSettings, reaction_time: float = _REACTION_TIME
) -> float:
    """Return the speed from which the robot stops gently within a distance."""
    return speed_to_stop(distance, robot.max_linear_acceleration, reaction_time)


def free_run(points: Floats, start: Pose, radius: float) -> float:
    """Return how far a disc can move from `start` along its yaw before it meets a scan point.

    A point that only grazes the disc's path counts if the next beam's does too. Otherwise range
    noise on a wall close alongside would stop the robot.
    """
    return _view_kernels.free_run(np.ascontiguousarray(points, float), *start, radius)


def speed_to_stop(distance: float, acceleration: float, latency: float = _REACTION_TIME) -> float:
    """Solve distance = v * latency + v^2 / (2 a) for v."""
    braking = BRAKING_SHARE * acceleration
    return braking * (math.sqrt(latency**2 + 2 * distance / braking) - latency)
