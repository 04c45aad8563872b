"""A working day in the bundled hospital: mixed jobs, people, doors, a battery and a new mask."""

import argparse
import gc
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from grid_core import OCCUPIED, Grid, Pose
from grid_simulation.world.scenario import Door, load_scenario
from gridnav.bundled import find_scenario
from gridnav.reports._day_report import day_in_words, write_day_report
from gridnav.simulation._day import Event
from gridnav.simulation._day_run import DayRun
from gridnav.simulation.floor_setup import FloorSetup
from harness import print_table
from hospital_site import PLACES, ROOMS, plan_of

HOUR = 3600.0  # s
BATTERY = {"battery_life": 1.25 * HOUR, "charge_time": 0.5 * HOUR}
SPILL = Grid(np.full((14, 14), OCCUPIED, np.int8), 0.1, Pose(10.6, 0.0))  # round the sink
KINDS = {"goto": 0.3, "cover": 0.2, "deliver": 0.15, "patrol": 0.1, "find": 0.1}
KINDS |= {"wait": 0.05, "home": 0.05, "misspelt": 0.02, "withdrawn": 0.03}


def draw_day(rng: np.random.Generator, count: int, length: float) -> tuple[list[Event], list[str]]:
    """Return the events, and the state in which each job should end."""
    events, due = [Event(length / 2, "keep_out_mask", SPILL)], []
    times = np.sort(rng.uniform(0, length, count - 1)).tolist()
    for number, at in enumerate([*times, length]):
        kind = str(rng.choice(list(KINDS), p=list(KINDS.values())))
        # Near the time of the mask, a job's end would depend on its place in the queue.
        is_spilt, is_near = at > length / 2, -length / 8 < at - length / 2 <= 0
        stops = [str(each) for each in rng.permutation([*PLACES, *ROOMS])]
        stops = [each for each in stops if each != "sink" or not is_near]
        cabinets = [each for each in rng.permutation(6).tolist() if each != 3 or at < length / 4]
        job: dict[str, Any] = {
            "goto": {"to": stops[0]},
            "cover": {"rooms": [each for each in stops if each in ROOMS][: rng.integers(1, 3)]},
            "deliver": {"cabinets": cabinets[:3]},
            "patrol": {"through": stops[:3], "laps": 2},
            "find": {"landmark": int(rng.integers(7, 10))},
            "wait": {"seconds": 60},
            "home": {},
            "misspelt": {"do": "goto", "to": "kitchn"},
            "withdrawn": {"do": "cover"},
        }[kind]
        job = {"id": str(number + 1), "do": kind} | job
        events.append(Event(at, "job", job))
        is_forbidden = is_spilt and "sink" in [job.get("to"), *job.get("through", ())]
        due.append({"misspelt": "rejected", "withdrawn": "cancelled"}.get(kind, "succeeded"))
        due[-1] = "failed" if is_forbidden else due[-1]
        if kind == "withdrawn":
            events.append(Event(at + 100, "job", {"do": "cancel", "id": job["id"]}))
    return sorted(events, key=lambda event: event.at), due


def megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


def held_by(*roots: object) -> float:
    """Return the megabytes of all that some objects refer to, code aside."""
    found, to_do = dict[int, object](), list(roots)
    while to_do:
        if id(each := to_do.pop()) not in found and not isinstance(
            each, type | ModuleType | FunctionType
        ):
            found[id(each)] = each
            to_do += [*gc.get_referents(each), each.base if isinstance(each, np.ndarray) else None]
    return sum(map(sys.getsizeof, found.values())) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--count", type=int, default=100, help="of jobs")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--picture", type=Path)
    options = parser.parse_args()
    length = options.hours * HOUR
    events, due = draw_day(np.random.default_rng(options.seed), options.count, length)
    doors = (  # each room keeps a way in
        Door(((4.6, 5.2), (5.5, 5.2)), opens_at=0.3 * length, closes_at=0.8 * length),
        Door(((3.6, 3.5), (4.5, 3.5)), closes_at=0.2 * length, opens_at=0.4 * length),
        Door(((7.3, 0.7), (7.3, 1.5)), closes_at=0.6 * length, opens_at=0.7 * length),
    )
    scenario = replace(load_scenario(find_scenario("hospital")), doors=doors, random_boxes=0)
    setup = FloorSetup.of(plan_of(BATTERY, {}, seed=options.seed, scenario=scenario))
    day, memory = DayRun(setup, events), []
    for log in day.progress(HOUR):
        memory.append(
            {
                "Hour": f"{log.time / HOUR:.1f}",
                "Jobs sent": len(day.records),
                "Process (MB)": f"{megabytes():.1f}",
                "Navigator (MB)": f"{held_by(day.navigator):.1f}",
                "Localizer (MB)": f"{held_by(day.localizer):.1f}",
            }
        )
    summary = day.summary()
    ends = list(zip(summary["jobs"], due, strict=True))
    for job in (job for job, state in ends if job["state"] != state or not job["borne_out"]):
        print(job)
    print(day_in_words(summary))
    if options.picture:
        write_day_report(options.picture, setup, day, summary)
    states = Counter(job["state"] for job in summary["jobs"])
    row = {
        "Hours": f"{summary['duration'] / HOUR:.1f}",
        "Jobs": ", ".join(f"{count} {state}" for state, count in states.most_common()),
        "As they should": sum(job["state"] == state and job["borne_out"] for job, state in ends),
        "Contacts": summary["contacts"],
        "Driven (m)": f"{summary['distance']:.0f}",
        "In the mask (m)": summary["trespass"],
        "Lowest battery": f"{summary['lowest_battery']:.0%}",
    }
    print_table([row])
    print_table(memory)


if __name__ == "__main__":
    main()
