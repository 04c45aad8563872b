"""Drive to a goal with a wrong map, spinning wheels, a wrong mount, late scans or nothing in view.

`field_trials.py` holds the missions. This judges the navigator and the localizer by the truth.
"""

import argparse
import math
import re
import time
from dataclasses import dataclass

import numpy as np

from field_trials import TRIALS
from grid_core import Confidence, Floats, wrap_angle
from grid_core.geometry import length_of
from grid_navigation import Status
from grid_simulation import SimulatorSettings
from gridnav.simulation.floor_setup import FloorSetup
from gridnav.simulation.in_process import FloorRun
from gridnav.simulation.scoring import true_path
from harness import print_table, run_all

WRONG = 0.5, 0.35  # m and rad; a pose that is farther off is wrong
AT_GOAL = 0.3  # m
LAG_TOLERANCE = 0.03  # s
YAW_TOLERANCE = 0.35  # rad, of the mount that the reason names


@dataclass
class Result:
    """One run. The arrays have a value for each pose that the localizer gave."""

    status: Status
    reason: str
    reasons: set[str]  # all that the navigator gave on the way
    contacts: int
    goal_distance: float  # m, at the end
    beeline: float  # m from the start to the goal
    distance: float  # m driven
    duration: float  # s
    scouts: int  # times that it went back to scouting
    errors: Floats  # m
    sigmas: Floats  # m, the root of the position's two variances
    is_localized: Floats
    is_wrong: Floats
    lag: float  # s, as reported at the end
    flaws: SimulatorSettings

    @property
    def has_arrived(self) -> bool:
        return self.status is Status.DONE and self.goal_distance < AT_GOAL

    @property
    def is_falsely_done(self) -> bool:
        return self.status is Status.DONE and not self.has_arrived

    @property
    def is_blocked(self) -> bool:
        return "way to the goal is blocked" in self.reason

    @property
    def doubts_the_place(self) -> bool:
        return not self.is_blocked and bool(re.search("the map|look alike", self.reason))

    @property
    def names_the_mount(self) -> bool:
        """A mirrored lidar may be found out by a turn alone, which does not tell its yaw."""
        said = re.search(r"yaw of about (\S+) rad", self.reason)
        true_yaw = self.flaws.lidar_yaw + self.flaws.lidar_yaw_error
        is_near = said and abs(wrap_angle(float(said[1]) - true_yaw)) < YAW_TOLERANCE
        is_named = "upside down" in self.reason if self.flaws.lidar_mirrored else is_near
        return "mount" in self.reason and bool(is_named)


def measure(setup: FloorSetup) -> Result:
    run, reasons = FloorRun(setup), set()
    log = run.log
    while not log.status.is_final:
        run.step()
        reasons.add(log.reason)
    truth = dict(log.truth)
    misses = np.array([truth[each.stamp].step_to(each.pose) for each in log.estimates])
    misses = misses.reshape(-1, 3)
    errors = np.hypot(misses[:, 0], misses[:, 1])
    statuses = "".join(status.value[0] for _, status in log.statuses if status is not Status.WAIT)
    return Result(
        log.status,
        log.reason,
        reasons,
        log.contacts,
        log.truth[-1][1].distance_to(setup.goal),
        setup.start.distance_to(setup.goal),
        length_of(true_path(log)),
        log.time,
        statuses.count("ms"),
        errors,
        np.array([math.sqrt(each.covariance[:2, :2].trace()) for each in log.estimates]),
        np.array([each.confidence is Confidence.LOCALIZED for each in log.estimates], bool),
        (errors > WRONG[0]) | (abs(misses[:, 2]) > WRONG[1]),
        run.localizer.odometry.lag,
        run.simulator.settings,
    )


def is_right(name: str, result: Result) -> bool:
    """Return whether a run ended as it should."""
    if result.contacts or result.is_falsely_done:
        return False
    if name.startswith(("other_floor", "unmapped_twin")):
        return result.has_arrived or result.doubts_the_place or result.is_blocked
    if name.startswith("mount") and name != "mount_right":
        return result.status is Status.FAILED and result.names_the_mount and result.distance < 1
    if name == "sill":
        is_told = any("stuck" in reason for reason in result.reasons)
        return result.has_arrived and is_told and result.errors.max() < 1
    if name == "late_scans":
        return result.has_arrived and abs(result.lag - result.flaws.scan_lag) < LAG_TOLERANCE
    if name == "hall":
        is_direct = result.distance < 2 * result.beeline
        return result.has_arrived and is_direct and bool(result.is_localized[-1])
    return result.has_arrived and (name == "mount_right" or not result.is_wrong.any())


def run_case(case: tuple[str, int, bool]) -> Result:
    name, seed, is_verbose = case
    started = time.process_time()
    result = measure(TRIALS[name](seed))
    if is_verbose or not is_right(name, result):
        print(
            f"\n{name}, seed {seed}: {'right' if is_right(name, result) else 'WRONG'}, "
            f"{result.status.value} {result.goal_distance:.2f} m from the goal after "
            f"{result.distance:.1f} m and {result.duration:.0f} s, {result.contacts} contacts, "
            f"{result.scouts} scouts, error up to {result.errors.max(initial=0):.2f} m, "
            f"{(result.is_localized & result.is_wrong).sum()} of {len(result.errors)} poses sure "
            f"and wrong, lag {result.lag:.2f} for {result.flaws.scan_lag:.2f} s, "
            f"{time.process_time() - started:.1f} s of CPU; {result.reason}",
            flush=True,
        )
    return result


def row(name: str, results: list[Result]) -> dict[str, object]:
    errors, sigmas, is_localized, is_wrong = (
        np.concatenate([getattr(result, key) for result in results])
        for key in ("errors", "sigmas", "is_localized", "is_wrong")
    )
    lag_error = max(abs(result.lag - result.flaws.scan_lag) for result in results)
    return {
        "Trial": name,
        "Right": f"{sum(is_right(name, result) for result in results)} of {len(results)}",
        "Arrived": sum(result.has_arrived for result in results),
        "Blocked": sum(result.is_blocked for result in results),
        "`done` elsewhere": sum(result.is_falsely_done for result in results),
        "Contacts": sum(result.contacts for result in results),
        "Longest drive (m)": f"{max(result.distance for result in results):.2f}",
        "Pose error, median and worst (m)": f"{np.median(errors):.2f}, {errors.max():.2f}",
        "`localized`": f"{is_localized.mean():.0%}",
        "`localized` and wrong": f"{(is_localized & is_wrong).mean():.2%}",
        "Error over sigma, 95th percentile": f"{np.percentile(errors / sigmas, 95):.1f}",
        "Worst lag error (s)": f"{lag_error:.2f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", metavar="NAME", nargs="+", help="trials, by how they begin")
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--verbose", action="store_true", help="a line for the right runs too")
    options = parser.parse_args()
    names = [name for name in TRIALS if name.startswith(tuple(options.only or [""]))]
    if not names:
        parser.error(f"the trials are {', '.join(TRIALS)}")
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    cases = {name: [(name, seed, options.verbose) for seed in seeds] for name in names}
    print_table(row(name, run_all(run_case, cases[name], options.jobs)) for name in names)


if __name__ == "__main__":
    main()
