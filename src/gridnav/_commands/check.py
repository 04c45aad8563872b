"""`gridnav check`: say what was understood of a file."""

import json
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from grid_core import FREE, OCCUPIED, UNKNOWN, Grid, Maze, load_landmarks, load_map, located
from grid_core.formats.maps.floor_plan_json import holds_floor_plan, load_floor_plan
from grid_core.formats.maps.landmarks_yaml import holds_landmarks
from grid_core.formats.maps.places_yaml import holds_places, load_places
from grid_core.formats.maps.rooms_yaml import holds_rooms, load_rooms
from grid_core.maps.floor_plan import Cabinet
from grid_core.mazes.maze_grid import read_maze_from_grid
from grid_simulation.world.scenario import holds_happenings, load_scenario
from gridnav._options.common import cell_size_of
from gridnav.bundled import find_landmarks, find_map


def run(options: Namespace) -> int:
    """Print the facts as JSON."""
    path = find_landmarks(options.file)
    path = path if path.is_file() else find_map(options.file)
    if holds_landmarks(path):
        listed = [asdict(each) for each in load_landmarks(path)]
        facts = {"kind": "landmarks", "count": len(listed), "landmarks": listed}
    elif holds_rooms(path):
        found = load_rooms(path)
        listed = [{"id": each.id, "name": each.name, "area": each.area} for each in found.rooms]
        facts = {"kind": "rooms", "rooms": listed, "doorways": [d.rooms for d in found.doorways]}
    elif holds_places(path):
        poses = {n: [x for x in at if not np.isnan(x)] for n, at in load_places(path).items()}
        facts = {"kind": "places", "places": poses}
    elif holds_happenings(path):
        facts = {"kind": "scenario", **asdict(load_scenario(path))}
    else:
        facts = _map_facts(path, cell_size_of(options), options.resolution)
    print(json.dumps(facts))
    return 0


def _map_facts(path: Path, cell_size: float | None, resolution: float | None) -> dict[str, Any]:
    loaded = load_map(path, cell_size, resolution)
    facts = _maze_facts(loaded) if isinstance(loaded, Maze) else _grid_facts(loaded)
    if holds_floor_plan(path):
        cabinets = load_floor_plan(path).cabinets
        facts["cabinets"] = [_cabinet_facts(*each) for each in enumerate(cabinets)]
    if isinstance(loaded, Grid) and cell_size:
        with located(path):
            facts["maze"] = _maze_facts(read_maze_from_grid(loaded, cell_size))
    return facts


def _cabinet_facts(number: int, cabinet: Cabinet) -> dict[str, Any]:
    return {
        "number": number,
        "front_middle": [round(part, 6) for part in cabinet.front_middle],
        "front_length": round(cabinet.front_length, 6),
        "stand": [round(part, 6) for part in cabinet.stand],
    }


def _maze_facts(maze: Maze) -> dict[str, Any]:
    moves = maze.moves_from((0, 0))
    to_goal = min((moves[y, x] for x, y in maze.goals), default=np.inf)
    return {
        "kind": "maze",
        "width": maze.width,
        "height": maze.height,
        "cell_size": maze.cell_size,
        "origin": [round(corner * maze.cell_size, 9) for corner in maze.corner],
        "reachable": int(np.isfinite(moves).sum()),
        "shortest_moves_to_goal": int(to_goal) if np.isfinite(to_goal) else None,
    }


def _grid_facts(grid: Grid) -> dict[str, Any]:
    kinds = {"free": FREE, "occupied": OCCUPIED, "unknown": UNKNOWN}
    counts = {name: int(np.count_nonzero(grid.values == value)) for name, value in kinds.items()}
    return {
        "kind": "map",
        "width": grid.width,
        "height": grid.height,
        "resolution": grid.resolution,
        "origin": list(grid.origin),
        **counts,
        "graded": grid.values.size - sum(counts.values()),
    }
