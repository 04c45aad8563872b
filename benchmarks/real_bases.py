"""Run short missions on robots with the flaws of real bases, of which the navigator is told none.

A contact is with something that a sensor could see; a bump is into what none had shown. A silent
hang is the time limit, or standing still for long with no reason given.
"""

import argparse
import time
from pathlib import Path
from typing import Any

from grid_core import Velocity
from gridnav.reports.floor_report import write_floor_report
from gridnav.simulation.floor_scoring import summarize_floor
from gridnav.simulation.in_process import FloorRun
from harness import print_table, run_all
from real_bases_cases import FLAWS, LOW_SENSORS, MISSIONS, ROBOTS, TIME_LIMIT, draw_case

SILENCE = 10.0  # s of standing with no reason that count as a hang
STANDING = 0.02, 0.1  # m and rad
NOTICE_WITHIN = 2.0  # s, of pushing a low obstacle
STOP_WITHIN = 0.5  # s, of being lifted


class Watch:
    """Sits between the navigator and the base, and keeps the longest of each bad spell."""

    def __init__(self, run: FloorRun) -> None:
        self.longest = {"pushing": 0.0, "driving in the air": 0.0, "silent": 0.0}  # s
        self._since = dict(self.longest)
        self._run, self._send = run, run.simulator.command
        self._stood_at, self._lifted_at = run.simulator.pose, 0.0
        run.simulator.command = self._command

    def _command(self, command: Velocity) -> None:
        robot, navigator = self._run.simulator, self._run.navigator
        self._send(command)
        # The velocity of the touching place, along the way from the centre to it.
        pushes = (robot.pressed @ command[:2] > 0).any()
        self._note("pushing", bool(pushes and robot.bumps))
        moved = self._stood_at.step_to(robot.pose)
        has_moved = max(map(abs, moved[:2])) > STANDING[0] or abs(moved.yaw) > STANDING[1]
        self._stood_at = robot.pose if has_moved else self._stood_at
        self._note("silent", not has_moved and not navigator.reason)
        if not robot.is_lifted:
            self._lifted_at = robot.time
        elif any(command):
            spell = robot.time - self._lifted_at
            self.longest["driving in the air"] = max(self.longest["driving in the air"], spell)

    def _note(self, name: str, holds: bool) -> None:
        now = self._run.simulator.time
        self._since[name] = self._since[name] if holds else now
        self.longest[name] = max(self.longest[name], now - self._since[name])


def run_case(job: tuple[int, argparse.Namespace]) -> dict[str, Any]:
    seed, options = job
    case, started = draw_case(seed, tuple(options.without)), time.process_time()
    setup = case.setup()
    run = FloorRun(setup)
    watch, said = Watch(run), None
    while not run.log.status.is_final:
        run.step()
        robot = run.simulator
        news = run.log.status.value, run.log.reason, robot.contacts, robot.bumps, robot.is_lifted
        if options.trace and said != (said := news):
            state = "{} ({}); {} contacts, {} bumps, lifted {}".format(*news)
            print(f"{robot.time:6.2f} s", "at ({:.2f}, {:.2f}, {:.2f}):".format(*robot.pose), state)
    result = summarize_floor(setup, run.log) | watch.longest
    result["hang"] = result["duration"] > TIME_LIMIT or result["silent"] > SILENCE
    result["groups"] = ["all", case.mission, case.robot, *(case.flaws or ["no flaw"])]
    result["cpu"] = time.process_time() - started
    faults = {
        "failed": not result["success"],
        f"{result['contacts']} contacts": result["contacts"],
        "hung": result["hang"],
        f"pushed for {result['pushing']:.1f} s": result["pushing"] > NOTICE_WITHIN,
        "drove in the air": result["driving in the air"] > STOP_WITHIN,
    }
    if any(faults.values()) or options.seed:
        verdict = ", ".join(name for name, holds in faults.items() if holds) or "good"
        print(f"\nseed {seed}: {'; '.join(result['groups'][1:])}: {verdict}")
        print(f"  {result['status']} at {result['duration']:.0f} s: {result['reason']}")
        if options.seed:
            print(f"  topics {case.topics}, simulator {case.hidden}\n  {setup.happenings}")
        if options.pictures:
            write_floor_report(options.pictures / f"seed_{seed}.png", setup, run.log, result)
    return result


def row(name: str, results: list[dict[str, Any]]) -> dict[str, object]:
    def total(key: str) -> int:
        return sum(result[key] for result in results)

    def longest(key: str) -> str:
        return f"{most:.1f}" if (most := max(result[key] for result in results)) else ""

    return {
        "Missions": name,
        "Succeeded": f"{total('success')} of {len(results)}",
        "Contacts": total("contacts"),
        "Falls": total("falls"),
        "Silent hangs": total("hang"),
        "Bumps": total("bumps"),
        "Longest push (s)": longest("pushing"),
        "Longest to stop when lifted (s)": longest("driving in the air"),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seed", nargs="*", type=int, help="run only these, and describe them")
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--without", nargs="+", choices=FLAWS, default=[], metavar="FLAW")
    parser.add_argument("--trace", action="store_true", help="print each change of the status")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--pictures", type=Path, help="a folder for the reports of those listed")
    options = parser.parse_args()
    seeds = options.seed or range(options.first_seed, options.first_seed + options.seeds)
    results = run_all(run_case, [(seed, options) for seed in seeds], options.jobs)
    lows = [f"low obstacle, {sensor}" for sensor in LOW_SENSORS]
    names = ["all"] if options.seed else ["all", "no flaw", *FLAWS, *lows, *ROBOTS, *MISSIONS]
    groups = {name: [each for each in results if name in each["groups"]] for name in names}
    print_table(row(name, group) for name, group in groups.items() if group)
    print(
        f"{sum(each['cpu'] for each in results) / len(results):.1f} s of processor time a mission"
    )


if __name__ == "__main__":
    main()
