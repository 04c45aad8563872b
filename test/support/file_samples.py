"""A small valid file for each text reader, and that reader, with a result that can be compared."""

import base64
import json
import zlib

from grid_core.formats.logs.beacon_csv import read_odometry_csv, read_sightings_csv
from grid_core.formats.logs.carmen import read_carmen
from grid_core.formats.logs.tum import read_tum
from grid_core.formats.maps.landmarks_yaml import load_landmarks
from grid_core.formats.maps.loading import load_grid
from grid_core.formats.maps.rooms_yaml import load_rooms
from grid_core.formats.parameters import ParameterFile
from grid_navigation.missions.area_progress import digest_of, load_progress
from grid_simulation.world.scenario import load_scenario

IMAGE = b"P5\n3 2\n255\n\x00\xfe\xcd\xfe\xfe\x00"
NAV2 = """\
image: map.pgm
mode: trinary
resolution: 0.05
origin: [-1.0, 2.5, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
"""
MAZE = """\
version: 1
cell_size: 1.0
origin: [-1.0, 0.0]
wall_thickness: 0.05
rows:
  - WWOO OWWW
  - WOOW OWWW
"""
DRAWING = "+---+---+\n|     G |\n+   +---+\n|       |\n+---+---+\n"
CELLS = "0 0 0 0 1 1\n1 0 1 1 1 0\n0 1 1 0 0 1\n1 1 1 1 1 0\n"
PLAN = """\
{"version": 1,
 "points": [{"x": 0.0, "y": 0.0}, {"x": 1.0, "y": 0.05}, {"x": 1.0, "y": 1.0}, {"x": 0.0, "y": 1.0},
  {"x": 0.2, "y": 0.8}, {"x": 0.5, "y": 0.8}, {"x": 0.5, "y": 1.0}],
 "walls": [[0, 1], [1, 2], [2, 3], [3, 0]],
 "cabinets": [[[4, 5], [5, 6], [6, 4]]]}
"""
LANDMARKS = """\
version: 1
landmarks:
  - &pole {id: 1, x: -1.0, y: 1.84, radius: 0.05, color: red}
  - {<<: *pole, id: 7, x: 4.0, z: 2.4, color: [255, 136, 0], frame: "12"}
"""
ROOMS = """\
version: 1
rooms:
  - {id: 1, area: 2.0, centre: [0.5, 0.05], outline: [[0.0, 0.0], [2.0, 0.0], [0.0, 2.0]]}
  - id: 2
    name: "1.01"
    outline: [[2.0, 0.0], [2.0, 2.0], [0.0, 2.0]]
    holes: [[[1.5, 1.5], [1.6, 1.5], [1.5, 1.6]]]
doorways:
  - {rooms: [1, 2], ends: [[0.5, 1.5], [1.0, 1.0]]}
"""
SCENARIO = """\
start: {centre: [1.4, 1.5], size: [1.0, 1.0]}
cabinets: [1, 0]
finish: [[8.0, 3.6], [8.0, 5.1]]
boxes:
  - {centre: [1.9, 6.7], size: 0.5, yaw: 0.05}
doors:
  - {ends: [[4.6, 5.2], [5.5, 5.2]], opens_at: 60.0}
people:
  - {waypoints: [[3.2, 4.6], [9.3, 4.6]], speed: 0.5, loop: true}
random_boxes: 2
"""
PARAMETERS = """\
/**:
  ros__parameters:
    robot_radius: 0.05
navigator:
  ros__parameters:
    max_linear_speed: 1.0
    initial_pose: {x: 2.0}
"""
PROGRESS = json.dumps(
    {
        "kind": "gridnav coverage progress",
        "version": 1,
        "map": "0",
        "finished": False,
        "resolution": 0.05,
        "origin": [1.0, 0.0, 0.0],
        "width": 4,
        "height": 2,
        "covered": base64.b64encode(zlib.compress(b"\x5a")).decode(),
    },
    indent=1,
)
ODOMETRY = "t,x,y,yaw\n0.0,1.0,0.05,0.0\n0.1,1.04,0.05,0.01\n"
SIGHTINGS = "t,id,range,bearing\n0.05,7,4.0,0.5\n0.08,,2.1,-0.42\n"
TUM = "0.0 1.0 0.05 0 0 0 0.0 1.0\n0.1 1.5 -2.0 0 0 0 0.6 0.8\n"
CARMEN = """\
PARAM robot_frontlaser_offset 0.05 nohost 0
FLASER 4 1.0 2.0 81.91 3.0 9 9 9 1.0 2.0 0.5 10.25 host 0
FLASER 4 1.0 2.5 81.91 3.0 9 9 9 1.5 2.0 0.5 10.5 host 0
"""
ROBOTLASER = "ROBOTLASER1 0 -1.0 2 1 30 0.05 0 3 1 30 2 1 7 5.2 5 0 5 5 0 0 0 0 0 0 3.5 host 0\n"


def read_map(path):
    return digest_of(load_grid(path))


def read_parameters(path):
    values = ParameterFile.load(path).values_for("navigator")
    return {name: 0.05 if value == "5e-2" else value for name, value in values.items()}


def read_progress(path):
    return digest_of(load_progress(path).covered)


def read_sightings(path):
    return [(each.stamp, each.items) for each in read_sightings_csv(path)]


def read_scans(path):
    return [
        (s.stamp, s.ranges.tolist(), s.angle_min, s.mount, at) for s, at, _ in read_carmen(path)
    ]


SAMPLES = {
    "nav2.yaml": (NAV2, read_map),
    "maze.yaml": (MAZE, read_map),
    "drawing.txt": (DRAWING, read_map),
    "cells.num": (CELLS, read_map),
    "plan.json": (PLAN, read_map),
    "landmarks.yaml": (LANDMARKS, lambda path: list(load_landmarks(path))),
    "rooms.yaml": (ROOMS, load_rooms),
    "scenario.yaml": (SCENARIO, load_scenario),
    "parameters.yaml": (PARAMETERS, read_parameters),
    "progress.json": (PROGRESS, read_progress),
    "odometry.csv": (ODOMETRY, read_odometry_csv),
    "sightings.csv": (SIGHTINGS, read_sightings),
    "poses.tum": (TUM, read_tum),
    "flaser.log": (CARMEN, read_scans),
    "robotlaser.log": (ROBOTLASER, read_scans),
}


def read(folder, name, content):
    """Read some text or bytes as the sample of this name is read."""
    if not (folder / "map.pgm").exists():
        (folder / "map.pgm").write_bytes(IMAGE)
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return SAMPLES[name][1](folder / name)
