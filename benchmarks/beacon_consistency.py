"""Is the EKF's covariance honest? NEES over 200 simulated drives, against its chi-square bounds."""

import argparse
import math
from dataclasses import replace

import numpy as np
from scipy.stats import chi2

from grid_core.geometry import Floats, Pose, Velocity, wrap_angle
from grid_core.maps.grid import Grid
from grid_core.maps.landmarks import Landmark, Landmarks
from grid_simulation.sensors.landmark_sensors import LandmarkSensors, LandmarkSensorSettings
from grid_simulation.simulator import Simulator, SimulatorSettings
from grid_simulation.world.scene import Scene
from harness import print_table, run_all
from landmark_trilateration.ekf.localizer import BeaconEkf
from landmark_trilateration.settings import BeaconEkfSettings

HALL = Grid(np.zeros((160, 160), np.int8), 0.1, Pose(-8, -8))
PLACES = (-6, -5), (-5.7, -4.8), (0, -6), (6, -4), (5, 1), (5.5, 6), (0.5, 5), (-5, 4), (-1, 0.5)
BEACONS = Landmarks(Landmark(index, x, y) for index, (x, y) in enumerate(PLACES))
START, START_SIGMAS = Pose(0, -3, 0), np.array([0.1, 0.1, 0.05])
SENSOR = LandmarkSensorSettings(sensor_rate=2, sensor_reach=7, false_sightings=0.1)
# The filter is told the simulator's true noise, and what its calibration errors are drawn from.
FILTER = BeaconEkfSettings(
    range_noise=SENSOR.sighting_range_noise,
    range_noise_share=0,
    bearing_noise=SENSOR.sighting_bearing_noise,
    sideways_noise=0,
    drift_noise=0,
    spin_noise=0,
    bearing_offset_sigma=0,
    gyro_bias_sigma=0,
    clutter_density=0.001,
    calibration_time=1e12,
)
KINDS = "range and bearing, ids", "range and bearing, anonymous", "range only"
SECONDS = 60


def nees_of_drive(case: tuple[str, int]) -> Floats:
    """Return the NEES after each second."""
    kind, seed = case
    rng = np.random.default_rng(seed)
    wheels = SimulatorSettings(
        odometry_scale=1 / rng.normal(1, FILTER.travel_scale_sigma),
        odometry_turn_scale=1 / rng.normal(1, FILTER.turn_scale_sigma),
        odometry_veer=rng.normal(0, FILTER.veer_sigma),
    )
    sensor = replace(
        SENSOR,
        hide_ids="anonymous" in kind,
        sighting_range_scale=rng.normal(1, FILTER.range_scale_sigma),
        sighting_range_offset=rng.normal(0, FILTER.range_offset_sigma),
    )
    sensors = LandmarkSensors(Scene(HALL, BEACONS), sensor, rng)
    robot, ekf = Simulator(HALL, START, wheels, rng), BeaconEkf(BEACONS, FILTER)
    ekf.add_odometry(0, robot.odometry)
    ekf.hint(Pose(*(START + rng.normal(0, START_SIGMAS))), np.diag(START_SIGMAS**2))
    read, nees = sensors.ranges if kind == "range only" else sensors.points, []
    for step in range(1, round(SECONDS / wheels.time_step) + 1):
        robot.command(Velocity(0.4, 0, 0.13 + 0.3 * math.cos(robot.time)))
        robot.step()
        ekf.add_odometry(robot.time, robot.odometry)
        if sensors.is_due(robot.time):
            ekf.add_sightings(read(robot.time, "", robot.pose).placed(sensor.sensor_mount))
        if step % round(1 / wheels.time_step) == 0:
            estimate = ekf.estimate(robot.time)
            error = np.subtract(estimate.pose, robot.pose)
            error[2] = wrap_angle(error[2])
            nees.append(error @ np.linalg.solve(estimate.covariance, error))
    return np.array(nees)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    seeds = parser.parse_args().seeds
    low, high = chi2.ppf([0.025, 0.975], 3 * seeds) / seeds
    rows = []
    for kind in KINDS:
        means = np.mean(run_all(nees_of_drive, [(kind, s) for s in range(seeds)], jobs=2), axis=0)
        inside = np.count_nonzero((low <= means) & (means <= high))
        rows.append(
            {
                "Sightings": kind,
                "Mean NEES": f"{means.mean():.2f}",
                "At the end": f"{means[-1]:.2f}",
                f"Seconds within {low:.2f} to {high:.2f}": f"{inside} of {len(means)}",
                "Above": np.count_nonzero(means > high),
            }
        )
    print_table(rows)


if __name__ == "__main__":
    main()
