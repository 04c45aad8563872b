"""Cross the BARN obstacle fields with no map, by the challenge's protocol.

A Jackal must come within 1 m of a goal 10 m ahead, inside 100 s and with no contact. With T the
reference path's time at 2 m/s, the score is T / clip(time, 2T, 8T), so at most 0.5.
"""

import argparse
import math
import time
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.patches import Circle

from grid_core import FREE, OCCUPIED, Floats, Grid, ParameterFile, Pose
from grid_core.maps.grid import centres_of
from grid_navigation import Job, make_mission
from grid_simulation import Simulator, SimulatorSettings
from gridnav.bringup.parameters import values_of
from gridnav.reports._drawing import WALL_GREY, axes_round, save_picture
from harness import data_folder, print_table, run_all

PARAMETERS = Path(__file__).parent / "params" / "jackal.yaml"
START, GOAL = Pose(-2.25, 3.0, 1.57), Pose(-2.25, 13.0)
CYLINDER_RADIUS = 0.075  # m
ARRIVED_WITHIN, CLOCK_STARTS_AFTER = 1.0, 0.1  # m
TIME_LIMIT = 100.0  # s
REFERENCE_SPEED = 2.0  # m/s
PIXEL = 0.01  # m
MUJOCO_WORLDS = 25


class Result(NamedTuple):
    world: int
    outcome: str  # success, contact or timeout
    time: float  # s
    score: float
    step_costs: Floats  # s of the navigator's processor time


@cache
def table(name: str) -> Floats:
    path = data_folder("barn") / name
    return np.loadtxt(path, delimiter=",", skiprows=1)


def cylinders_of(world: int) -> Floats:
    rows = table("cylinders.csv.gz")
    return rows[rows[:, 0] == world, 1:]


def grid_of(cylinders: Floats) -> Grid:
    """Draw each pixel whose centre is in a cylinder. Off the grid is open floor."""
    low = cylinders.min(axis=0) - 10.5 * PIXEL
    columns, rows = ((cylinders.max(axis=0) - low) / PIXEL).astype(int) + 20
    grid = Grid(np.full((rows, columns), FREE, np.int8), PIXEL, Pose(*low.tolist()))
    reach = math.ceil(CYLINDER_RADIUS / PIXEL) + 1
    window = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    for centre in cylinders:
        near = window + ((centre - low) / PIXEL).astype(int)[::-1, None]
        is_inside = np.hypot(*(centres_of(grid, *near) - centre).T) <= CYLINDER_RADIUS
        grid.values[tuple(near[:, is_inside])] = OCCUPIED
    return grid


def cross(case: tuple[int, argparse.Namespace]) -> Result:
    world, options = case
    parameters, cylinders = ParameterFile.load(options.params), cylinders_of(world)
    settings = SimulatorSettings.from_values(values_of(parameters, "simulator"))
    rng = np.random.default_rng([options.seed, world])
    robot: Any
    if options.mujoco:
        from barn_mujoco import Jackal

        robot = Jackal(cylinders, CYLINDER_RADIUS, START, settings, rng)
    else:
        robot = Simulator(grid_of(cylinders), START, settings, rng)
    goal = START.step_to(GOAL)._replace(yaw=math.nan)
    navigator = make_mission(Job("goto", goal), None, values_of(parameters, "navigator"))
    path, costs, started, outcome = [START], [], math.inf, ""
    while not outcome:
        robot.step()
        now, odometry, scan = robot.time, robot.odometry, robot.due_scan()
        before = time.process_time()
        navigator.add_odometry(now, odometry, now)
        if scan:
            navigator.add_scan(scan, odometry, now)
        command = navigator.step(now)
        costs.append(time.process_time() - before)
        robot.command(command)
        path.append(robot.pose)
        if robot.pose.distance_to(START) > CLOCK_STARTS_AFTER:
            started = min(started, now)
        has_given_up = navigator.status.is_final and not any(command)
        if robot.contacts:
            outcome = "contact"
        elif robot.pose.distance_to(GOAL) < ARRIVED_WITHIN:
            outcome = "success"
        elif has_given_up or now > TIME_LIMIT + (started if started < math.inf else 0):
            outcome = "timeout"
    took, score = max(now - started, 0.0), 0.0
    if outcome == "success":
        best = dict(table("worlds.csv").tolist())[world] / REFERENCE_SPEED
        score = best / min(max(took, 2 * best), 8 * best)
    title = f"world {world}: {outcome} after {took:.1f} s, score {score:.3f}"
    if score < options.show_below:
        place = f"at ({robot.pose.x:.2f}, {robot.pose.y:.2f})"
        print(f"\n{title}, {place}; {navigator.status.value} {navigator.reason}")
        if options.pictures:
            draw(options.pictures / f"barn_{world}.png", title, cylinders, path, settings)
    return Result(world, outcome, took, score, np.array(costs))


def draw(
    file: Path, title: str, cylinders: Floats, path: list[Pose], robot: SimulatorSettings
) -> None:
    points = np.array(path)[:, :2]
    axes = axes_round(np.vstack([cylinders, points]), "white", 0.04)
    for centre in cylinders:
        axes.add_patch(Circle(centre, CYLINDER_RADIUS, color=WALL_GREY, linewidth=0))
    for index, pose in enumerate(path[:: -round(0.5 / robot.time_step)]):
        outline = pose.transform(robot.body.outline(0.02))
        axes.fill(*outline.T, fill=False, linewidth=0.4, label=None if index else "each 0.5 s")
    speeds = np.hypot(*np.diff(points, axis=0).T) / robot.time_step
    dots = axes.scatter(*points[1:].T, c=speeds, s=6, vmin=0, vmax=robot.max_linear_speed)
    axes.figure.colorbar(dots, label="m/s", shrink=0.5)
    save_picture(axes, title, file)


def row(name: str, results: list[Result]) -> dict[str, object]:
    outcomes = [result.outcome for result in results]
    times = [result.time for result in results if result.outcome == "success"]
    costs = 1000 * np.concatenate([result.step_costs for result in results])
    return {
        "Simulator": name,
        "Worlds": len(results),
        "Success": f"{len(times) / len(results):.1%}",
        "Contacts": outcomes.count("contact"),
        "Timeouts": outcomes.count("timeout"),
        "Score": f"{np.mean([result.score for result in results]):.3f}",
        "Median time (s)": f"{np.median(times):.1f}" if times else "",
        "Control step (ms): mean": f"{costs.mean():.1f}",
        "99th percentile": f"{np.percentile(costs, 99):.1f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("worlds", nargs="*", type=int, help="their numbers; by default, all")
    parser.add_argument("--count", type=int, help="run only so many, spread evenly")
    parser.add_argument("--mujoco", action="store_true", help=f"{MUJOCO_WORLDS} worlds, in MuJoCo")
    parser.add_argument("--params", type=Path, default=PARAMETERS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--show-below", type=float, default=0.01, help="list lower scores")
    parser.add_argument("--pictures", type=Path, help="a folder for pictures of those listed")
    options = parser.parse_args()
    known = table("worlds.csv")[:, 0].astype(int).tolist()
    if missing := sorted(set(options.worlds) - set(known)):
        parser.error(f"the data has no world {missing[0]}")
    count = min(options.count or (MUJOCO_WORLDS if options.mujoco else len(known)), len(known))
    worlds = options.worlds or [known[index * len(known) // count] for index in range(count)]
    results = run_all(cross, [(world, options) for world in worlds], options.jobs)
    print_table([row("MuJoCo" if options.mujoco else "gridnav", results)])


if __name__ == "__main__":
    main()
