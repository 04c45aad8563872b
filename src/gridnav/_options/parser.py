"""The commands and their options. It imports little, so that --help is quick."""

import argparse
import math
from collections.abc import Callable
from typing import Any, NoReturn

from grid_core import InputError
from gridnav import __version__
from gridnav.bringup.nodes import LOCALIZER_NODES, NODES

_SENSORS = "sightings", "camera", "reflectors", "tags", "ranges"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


class _PoseAction(argparse.Action):
    def __call__(self, parser: Any, options: Any, values: Any, flag: Any = None) -> None:
        if len(values) not in (2, 3):
            parser.error(f"{flag} takes X Y, and a YAW if it matters")
        if len(values) == 3 and abs(values[2]) > 7:
            parser.error(f"{flag} takes the yaw in radians, and {values[2]:g} looks like degrees")
        setattr(options, self.dest, values)


def _number(low: float, high: float, kind: type = float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value: float = kind(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            noun = "a whole number" if kind is int else "a number"
            problem = f"expected {noun} from {low:g} to {high:g}, not {text!r}"
            raise argparse.ArgumentTypeError(problem)
        return value

    return parse


def command_parser() -> argparse.ArgumentParser:
    """Return the parser. Its result names the `module` in _commands that does the work."""
    parser = _Parser(prog="gridnav", description="Localization and coverage for indoor robots.")
    parser.add_argument("--version", action="version", version=f"gridnav {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        name: str, module: str, summary: str, *, has_map: bool = True
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        sub.set_defaults(module=module)
        add, size, pixel = sub.add_argument, _number(0.02, 100), _number(1e-4, 100)
        add("--params", metavar="FILE", help="ROS parameter YAML, or a preset such as `turtlebot3`")
        add("--namespace", default="", metavar="NAME", help="the robot whose sections apply")
        if has_map:
            add("--cell-size", type=size, metavar="M", help="default: the maze's own, or 1")
            add("--resolution", type=pixel, metavar="M", help="of a map that is a bare image")
        return sub

    demo = command("demo", "simulate", "cover the lab maze with separate ROS 2 node processes")
    _add_mission_options(demo, required=False)
    demo.set_defaults(mission="cover", map="lab", out="out/demo", ros=True, speed=4.0)

    simulate = command("simulate", "simulate", "run a mission in the simulator")
    summary = "cover the floor, go to a goal, visit cabinets, leave a room, make a map, or do jobs"
    simulate.add_argument(
        "mission", choices=["cover", "goto", "deliver", "escape", "explore", "jobs"], help=summary
    )
    _add_mission_options(simulate, required=True)
    simulate.add_argument("--ros", action="store_true", help="run node processes over DDS")

    summary = "give a running navigator a job, and follow it"
    _add_jobs(commands.add_parser("job", help=summary, description=summary))

    _add_plan_options(command("plan", "plan", "plan a route, or a path that covers the floor"))

    summary = "print, as JSON, what was understood of a map or another file"
    check = command("check", "check", summary)
    check.add_argument("file", metavar="FILE", help="a file, or a bundled maze such as `lab`")

    replay = command("localize", "localize", "replay a laser log against a map")
    add = replay.add_argument
    add("--map", required=True, metavar="FILE", help="a Nav2 map, or a maze")
    _add_laser_log(replay)
    add("--out", required=True, metavar="POSES.tum", help="where the poses go")
    _add_pose(replay, "--initial-pose", "a hint, in m and rad; default: none")
    add("--states", metavar="FILE.csv", help="also write each pose's state and covariance")
    add("--report", metavar="FILE.png", help="draw the path and the scans on the map")

    summary = "replay a beacon log against a landmarks file"
    _add_beacon_options(command("beacons", "beacons", summary, has_map=False))

    summary = "make a map from a laser log"
    _add_map_options(command("map", "mapping", summary, has_map=False))

    summary = "drop the specks, trails and stray rays of a map"
    add = command("clean", "clean", summary).add_argument
    add("--map", required=True, metavar="FILE", help="a Nav2 map")
    add("--out", required=True, metavar="DIR", help="where the new map goes")
    add("--square", action="store_true", help="also turn it, so that its walls run along x and y")

    summary = "make a landmarks file from a beacon log"
    _add_survey_options(command("survey", "survey", summary, has_map=False))

    add = command("rooms", "rooms", "find the rooms and doorways of a map").add_argument
    add("--map", required=True, metavar="FILE", help="a Nav2 map, or a floor plan")
    add("--out", required=True, metavar="ROOMS.yaml", help="where the rooms go")
    add("--report", metavar="FILE.png", help="the picture; default: beside the rooms")

    export = command("gazebo", "gazebo", "write a map as a Gazebo world")
    add = export.add_argument
    add("--map", required=True, metavar="FILE", help="a Nav2 map, a maze or a floor plan")
    add("--out", required=True, metavar="WORLD.sdf", help="where the world goes")
    add("--landmarks", metavar="FILE", help="default: none, but the arena has its own")
    add("--robot", action="store_true", help="add the bundled robot, anywhere that it fits")
    _add_pose(export, "--start", "add it there")
    add("--seed", type=_number(0, 1e15, int), default=0, metavar="N")

    blind = command("sensorless", "sensorless", "localize by blind steps, and show the belief")
    blind.add_argument("--map", default="arena", metavar="FILE", help="default: the empty `arena`")
    blind.add_argument("--pause", type=_number(0, 60), metavar="S", help="seconds a step")

    node = commands.add_parser("node", help="start one ROS 2 node")
    node.add_argument("name", choices=NODES)
    node.add_argument("ros_args", nargs=argparse.REMAINDER, help="--ros-args and what follows it")

    summary = "generate tf2_msgs for a ROS 2 installed from wheels"
    add = commands.add_parser("setup-ros", help=summary).add_argument
    add("--all", action="store_true", help="also Nav2's actions and the Create 3's dock")
    return parser


def _add_mission_options(parser: argparse.ArgumentParser, *, required: bool) -> None:
    add = parser.add_argument
    add("--map", required=required, metavar="FILE", help="a file, `lab` and so on; goto: or `none`")
    add("--out", required=required, metavar="DIR", help="where the results go")
    add("--world", metavar="FILE", help="the real building, where it differs from the map")
    _add_pose(parser, "--start", "where the robot is put, in m and rad; default: by the seed")
    add("--known-start", action="store_true", help="tell the localizer the start")
    add("--localizer", choices=LOCALIZER_NODES, help="default: wall for cells, else scan")
    add("--landmarks", metavar="FILE", help="for trilateration and ekf; the arena has its own")
    add("--sensor", choices=_SENSORS, help="how they are sensed; default: by the landmarks")
    add("--seed", type=_number(0, 1e15, int), metavar="N", help="default: 0")
    add("--speed", type=_number(0.01, 1000), metavar="X", help="simulated seconds a real second")
    add("--scenario", metavar="FILE", help="boxes, doors and people; `none` for an empty building")
    add("--time-limit", type=_number(0.1, 1e7), metavar="S", help="in simulated seconds")
    add("--keep-out", metavar="FILE", help="a map whose occupied pixels are forbidden")
    place = _number(-1e9, 1e9)
    add("--goal", nargs="+", type=place, action=_PoseAction, metavar="N", help="goto: X Y [YAW]")
    add("--cabinets", nargs="+", type=_number(0, 999, int), metavar="N", help="deliver: the order")
    add("--mode", choices=["cells", "area"], help="cover: default is cells in a maze, else area")
    add("--tool-width", type=_number(0.01, 10), metavar="M", help="area: default is the robot's")
    add("--zone", nargs="+", type=place, metavar="X Y", help="area, explore: the part to work in")
    add("--strategy", metavar="NAME", help="explore: tour, nearest or greedy; cells: tour or dfs")
    add("--rooms", nargs="+", metavar=("FILE", "ROOM"), help="area: the ids or names to cover")
    add("--progress", metavar="FILE", help="area: where to save, and to resume from")
    add("--jobs", metavar="FILE", help="jobs: the list to rehearse")
    add("--places", metavar="FILE", help="jobs: names for poses; give rooms as --rooms FILE")


def _add_jobs(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(module="job")
    kinds = parser.add_subparsers(dest="job", required=True, metavar="JOB")
    place, count, seconds = _number(-1e9, 1e9), _number(0, 2**31 - 1, int), _number(0, 1e7)

    def job(name: str, summary: str, *, is_queued: bool = True) -> Callable[..., object]:
        sub = kinds.add_parser(name, help=summary, description=summary)
        add = sub.add_argument
        add("--namespace", default="", metavar="NAME", help="the robot's")
        add("--patience", type=seconds, default=15, metavar="S", help="for the navigator's answers")
        add("--json", action="store_true", help="print the outcome as JSON")
        sub.set_defaults(no_wait=True)
        if is_queued:
            add("--no-wait", action="store_true", default=False, help="return once it is queued")
            add("--timeout", type=seconds, default=86400, metavar="S", help="cancel it after that")
        if is_queued and name != "send":
            add("--id", help="a repeated one does not run twice")
        return add

    job("goto", "drive to a place, a room or a pose")("to", nargs="+", help="a name, or X Y [YAW]")
    add = job("cover", "cover the floor, or a part of it")
    add("--rooms", nargs="+", metavar="ROOM", help="ids or names, in their order")
    add("--zone", nargs="+", type=place, metavar="X Y", help="corners of the part to cover")
    add("--until", type=_number(0.01, 1), metavar="SHARE", help="stop at this, as 0.95")
    add = job("patrol", "drive to some places in turn")
    add("through", nargs="+", metavar="PLACE", help="a name, or X,Y[,YAW]")
    add("--laps", type=count, metavar="N")
    job("wait", "stand for a while")("seconds", type=seconds)
    job("home", "drive to the place called home, and dock")
    job("deliver", "visit cabinets")("cabinets", nargs="*", type=count, help="default: all")
    add = job("explore", "map all that the robot can reach, and save the map")
    add("--zone", nargs="+", type=place, metavar="X Y", help="corners of the part to stay in")
    job("find", "search for a landmark, and go to it")("landmark", type=count, help="its id")
    add = job("load-map", "change to another floor")
    add("map", metavar="FILE")
    add("--pose", nargs=3, type=place, metavar=("X", "Y", "YAW"), help="the robot's, on that map")
    for name in "places", "rooms", "keep-out", "speed-mask":
        add(
            f"--{name}",
            dest=f"{name.replace('-', '_')}_file",
            metavar="FILE",
            help="for that floor",
        )
    job("send", "queue jobs that are written as JSON or YAML")("jobs", help="a file, or the text")
    job("save-place", "save the present pose under a name", is_queued=False)("name")
    job("list", "show the queue, and the last jobs that ended", is_queued=False)
    job("pause", "stop the robot, and hold the queue", is_queued=False)
    job("resume", "let the queue go on", is_queued=False)
    job("cancel", "cancel one job, or all", is_queued=False)("which", nargs="?", metavar="ID")


def _add_plan_options(parser: argparse.ArgumentParser) -> None:
    add, place = parser.add_argument, _number(-1e9, 1e9)
    add("job", choices=["route", "cover"], help="route: to the goal; cover: over all the floor")
    add("--map", required=True, metavar="FILE", help="a Nav2 map, or a maze")
    add("--start", required=True, nargs=2, type=place, metavar=("X", "Y"), help="in m")
    add("--goal", nargs=2, type=place, metavar=("X", "Y"), help="where the path ends, in m")
    add("--robot-radius", type=_number(0.005, 5), metavar="M", help="the distance kept from walls")
    add("--tool-width", type=_number(0.01, 20), metavar="M", help="default: the robot's width")
    add("--zone", nargs="+", type=place, metavar="X Y", help="corners of the only part to cover")
    add("--rooms", nargs="+", metavar=("FILE", "ROOM"), help="the same, as ids or names of rooms")
    add("--keep-out", metavar="FILE", help="a map whose occupied pixels are forbidden")
    add("--out", required=True, metavar="PATH.csv", help="where the path goes")
    add("--report", metavar="FILE.png", help="the picture; default: beside the path")


def _add_laser_log(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--log", required=True, metavar="LOG", help="a CARMEN log, or a ROS 1 or ROS 2 bag")
    summary = "repeat it for two lidars"
    add("--scan-topic", action="append", default=[], metavar="TOPIC", help=summary)
    add("--no-odometry", action="store_true", help="take the motion from the scans alone")


def _add_map_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _add_laser_log(parser)
    add("--range-topic", action="append", default=[], metavar="TOPIC", help="sonar or infrared")
    add("--poses", metavar="POSES.tum", help="known poses of the robot; default: by SLAM")
    add("--resolution", type=_number(0.002, 1), metavar="M", help="of the map; default: 0.05")
    add("--method", choices=["graph", "particles", "scans"], help="of SLAM; default: graph")
    add("--map", metavar="FILE", help="a map to continue and update, in its own frame")
    _add_pose(parser, "--initial-pose", "the first pose; with --map, a hint")
    add("--clean", action="store_true", help="drop specks, trails and rays through windows")
    add("--square", action="store_true", help="turn it, so that its walls run along x and y")
    add("--out", required=True, metavar="DIR", help="where the map and the poses go")


def _add_beacon_log(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--odometry", metavar="CSV", help="t,x,y,yaw")
    add("--sightings", metavar="CSV", help="t,id,range,bearing")
    add("--log", "--bag", metavar="BAG", help="a ROS 1 or ROS 2 bag, in place of the two CSV files")
    _add_pose(parser, "--mount", "the sensor of a CSV log on the robot; default: at its centre")
    add("--height", type=_number(-1e4, 1e4), metavar="M", help="that sensor's z; default: 0")
    add("--sensor", choices=_SENSORS, help="what in a bag to find the landmarks in")
    add("--topic", action="append", default=[], help="of that sensor; it may be repeated")
    add("--report", metavar="FILE.png", help="draw the path among the landmarks")


def _add_beacon_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--landmarks", required=True, metavar="FILE", help="the landmarks' YAML")
    _add_beacon_log(parser)
    add("--out", required=True, metavar="POSES.tum", help="where the poses go")
    add("--localizer", choices=["ekf", "trilateration"], default="ekf")
    _add_pose(parser, "--initial-pose", "a hint, in m and rad; default: none")
    add("--states", metavar="FILE.csv", help="also write each pose's state and covariance")


def _add_survey_options(parser: argparse.ArgumentParser) -> None:
    add, name = parser.add_argument, _number(0, 2**31 - 1, int)
    _add_beacon_log(parser)
    add("--out", required=True, metavar="LANDMARKS.yaml", help="where the landmarks go")
    add("--method", choices=["ekf", "fastslam", "seif"], default="ekf")
    add("--landmarks", metavar="FILE", help="their heights, radii, colours and frames")
    summary = "whose x, y there are right"
    add("--known", nargs="+", type=name, default=[], metavar="ID", help=summary)
    _add_pose(parser, "--initial-pose", "the start in the map; default: as odometry has it")
    add("--poses", metavar="FILE.tum", help="also write the path")
    add("--seed", type=_number(0, 1e15, int), metavar="N", help="for fastslam")


def _add_pose(parser: argparse.ArgumentParser, flag: str, summary: str) -> None:
    names, number = ("X", "Y", "YAW"), _number(-1e9, 1e9)
    parser.add_argument(flag, nargs=3, type=number, action=_PoseAction, metavar=names, help=summary)
