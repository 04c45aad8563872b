"""Draw a short mission from a seed: a robot, its flaws, and a small building with traps in it."""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from grid_core import ParameterFile, Pose, RobotSettings
from grid_core.formats.maps.floor_plan_json import load_floor_plan
from grid_core.geometry import Point
from grid_core.maps.floor_plan import Cabinet, FloorPlan
from grid_simulation.sensors import obstacle_sensors as sensors
from grid_simulation.world.scenario import Box, Lift, LowObstacle, Scenario, load_scenario
from gridnav.bundled import find_map, find_parameters, find_scenario
from gridnav.simulation.floor_setup import FloorSetup

MISSIONS = "goto", "cover", "deliver", "escape"
ROBOTS = {
    "default": {},
    "rectangle": {"footprint": "[[0.3, 0.16], [-0.2, 0.16], [-0.2, -0.16], [0.3, -0.16]]"},
    "turtlebot3": None,
    "turtlebot3_waffle": None,
    "turtlebot4": None,
}
# How often each is drawn. Only a polygon gets a narrow door.
FLAWS = {
    "late commands": 0.5,
    "dead band": 0.4,
    "zeros": 0.3,
    "posts": 0.3,
    "low obstacle": 0.4,
    "cliff": 0.2,
    "lift": 0.15,
    "narrow door": 0.6,
}
LOW_SENSORS = {
    "no sensor": (),
    "bumper": (sensors.BUMPER,),
    "bumper cloud": (sensors.BUMPER_CLOUD,),
    "depth camera": (sensors.DEPTH,),
    "sonars": tuple(sensors.SONARS),
}
TIME_LIMIT = 500.0  # s; more than any mission takes to give up by itself
_DOOR, _DOOR_SLACK, _WALL = 0.85, 0.16, 0.12  # m; a narrow door is the slack wider than the robot


@dataclass
class Case:
    """The navigator is told the robot's shape, limits and topics, and nothing of its flaws."""

    seed: int
    mission: str
    robot: str
    flaws: list[str]
    told: dict[str, Any]  # to every node
    hidden: dict[str, Any]  # known only to the simulator
    topics: list[str] = field(default_factory=list)

    def setup(self) -> FloorSetup:
        rng, body = np.random.default_rng([self.seed, 4]), RobotSettings.from_values(self.told).body
        door = 2 * body.half_width + _DOOR_SLACK if "narrow door" in self.flaws else _DOOR
        layout = {"cover": _one_room, "escape": _escape_room}.get(self.mission, _two_rooms)
        site = layout(rng, door)
        happenings = site.happenings
        if "low obstacle" in self.flaws:
            size, yaw = tuple(rng.uniform(0.15, 0.45, 2).tolist()), rng.uniform(0, math.pi)
            thing = LowObstacle(site.low, size, yaw, rng.uniform(0.07, 0.12), rng.random() < 0.5)
            happenings = replace(happenings, low_obstacles=(thing,))
        if "cliff" in self.flaws:
            happenings = replace(happenings, cliffs=(site.cliff,))
        if "lift" in self.flaws:
            happenings = replace(happenings, lifts=(Lift(rng.uniform(3, 8), rng.uniform(1, 4)),))
        ranging = [name for name in self.topics if name in (sensors.DEPTH, *sensors.SONARS)]
        settings: dict[str, Any] = {"obstacle_topics": ranging} if ranging else {}
        if hazards := [name for name in self.topics if name not in ranging]:
            settings["hazard_topics"] = hazards
        settings |= {"cover": {"tool_width": 0.6}, "deliver": {"cabinets": [0]}}.get(
            self.mission, {}
        )
        sections = {"/**": self.told, "simulator": self.hidden}
        return FloorSetup.make(
            self.mission,
            site.plan,
            happenings=happenings,
            parameters=ParameterFile({n: {"ros__parameters": v} for n, v in sections.items()}),
            settings=settings,
            goal=site.goal if self.mission == "goto" else None,
            start=Pose(*site.start, rng.uniform(-math.pi, math.pi)),
            # One bare room looks alike from several poses.
            known_start=self.mission == "cover"
            or (self.mission != "escape" and rng.random() < 0.5),
            seed=self.seed,
            time_limit=TIME_LIMIT,
        )


def draw_case(seed: int, without: tuple[str, ...] = ()) -> Case:
    """Leaving flaws out changes nothing else that is drawn."""
    rng, mission = np.random.default_rng([seed, 3]), MISSIONS[seed % len(MISSIONS)]
    robot = list(ROBOTS)[seed % len(ROBOTS)]
    told, hidden = ROBOTS[robot], {}
    if told is None:
        told, hidden = (dict(v) for _, v in ParameterFile.load(find_parameters(robot)).sections)
    body = RobotSettings.from_values(told).body
    flaws = [name for name, share in FLAWS.items() if rng.random() < share and name not in without]
    if "narrow door" in flaws and (body.is_round or mission in ("cover", "escape")):
        flaws.remove("narrow door")
    bearings = math.pi / 4 + math.pi / 2 * np.arange(4) + rng.uniform(-0.2, 0.2)
    ring = rng.uniform(0.6, 0.9) * min(-body.gaps(np.zeros((1, 2)))[0], body.half_width)
    values = {
        "late commands": {
            "command_latency": rng.uniform(0.1, 0.4),
            "motor_lag": rng.uniform(0.08, 0.36),
        },
        "dead band": {
            "min_linear_speed": rng.uniform(0.02, 0.08),
            "min_angular_speed": rng.uniform(0.1, 0.35),
        },
        "zeros": {"lidar_zeros": True, "lidar_max_range": 3.5, "lidar_min_range": 0.12},
        "posts": {
            "lidar_posts": [[ring * math.cos(at), ring * math.sin(at), 0.005] for at in bearings],
            "lidar_min_range": hidden.get("lidar_min_range", float(rng.choice([0.02, 0.15]))),
        },
    }
    for name in flaws:
        hidden |= values.get(name, {})
    case = Case(seed, mission, robot, flaws, told, hidden)
    low_sensor = str(rng.choice(list(LOW_SENSORS)))
    cliff_sensor = str(rng.choice([sensors.CLIFF, sensors.BUMPER_CLOUD]))
    if "low obstacle" in flaws:
        flaws.append(f"low obstacle, {low_sensor}")
        case.topics += LOW_SENSORS[low_sensor]
    if "cliff" in flaws and cliff_sensor not in case.topics:
        case.topics.append(cliff_sensor)
    if "lift" in flaws:
        case.topics.append(sensors.WHEEL_DROP)
    return case


@dataclass(frozen=True)
class _Site:
    """A building, with places in the robot's way that still leave it a way round."""

    plan: FloorPlan
    start: Point
    low: Point
    cliff: Box
    goal: Point = (0.0, 0.0)
    happenings: Scenario = field(default_factory=Scenario)


def _outline(*corners: Point) -> tuple[tuple[Point, Point], ...]:
    return tuple(pairwise([*corners, corners[0]]))


def _one_room(rng: np.random.Generator, _: float) -> _Site:
    width, depth = rng.uniform(2.7, 3.0), rng.uniform(2.1, 2.4)
    plan = FloorPlan(_outline((0, 0), (width, 0), (width, depth), (0.5, depth), (0, depth - 0.5)))
    stairs = Box((width - 0.25, 0.4), (0.5, 0.8))
    return _Site(plan, (0.5, 0.5), (rng.uniform(1.2, 1.5), rng.uniform(1.0, 1.2)), stairs)


def _two_rooms(rng: np.random.Generator, door: float) -> _Site:
    west, middle = rng.uniform(3.2, 3.6), rng.uniform(1.1, 1.6)
    east, end, low, high = west + _WALL, west + 3.6, middle - door / 2, middle + door / 2
    first = (west, high), (west, 2.7), (0.6, 2.7), (0.6, 2.3), (0, 2.3), (0, 0), (west, 0)
    second = (east, low), (east, -0.3), (end, -0.3), (end, 3.2), (east, 3.2), (east, high)
    front = end - 0.4
    cabinet = Cabinet(_outline((front, 1.0), (front, 1.7), (end, 1.7), (end, 1.0)))
    plan = FloorPlan(_outline(*first, (west, low), *second), (cabinet,))
    start, goal = (0.6, rng.uniform(0.6, 1.7)), (front - 0.5, rng.uniform(1.0, 1.7))
    on_the_way = west / 2, (start[1] + middle) / 2 + rng.uniform(-0.15, 0.15)
    hole = Box((east + 1.45, (middle + goal[1]) / 2), (0.5, 0.7), rng.uniform(-0.5, 0.5))
    return _Site(plan, start, on_the_way, hole, goal)


def _escape_room(rng: np.random.Generator, _: float) -> _Site:
    plan, script = load_floor_plan(find_map("escape_room")), find_scenario("escape_room")
    start = 1.0, rng.uniform(1.5, 2.7)
    on_the_way = 2.0, start[1] + rng.uniform(-0.15, 0.15)
    hole = Box((3.5, 2.1), (0.5, 0.7), rng.uniform(-0.5, 0.5))
    return _Site(plan, start, on_the_way, hole, happenings=load_scenario(script))
