"""CPU time of an EKF update, beside FilterPy's and on maps of different sizes."""

import math
import time
from collections.abc import Callable

import numpy as np

from beacon_accuracy import MRCLAM, PEER_AS_DEPTH, PEER_HIDDEN, PEER_PLAZA_CALIBRATED, PLAZA
from beacon_logs import BeaconLog, read_mrclam, read_plaza
from filterpy_ekf import TextbookEkf, Tuning
from grid_core.base.odometry_history import OdometryHistory
from grid_core.geometry import Pose, Velocity
from grid_core.maps.landmarks import Landmark, Landmarks
from grid_core.sensors.sightings import Sighting, Sightings
from harness import print_table
from landmark_trilateration.ekf.localizer import BeaconEkf
from landmark_trilateration.settings import BeaconEkfSettings

REPEATS = 5
_Updates = list[tuple[Sightings, Pose]]


def updates_of(log: BeaconLog) -> _Updates:
    """An update is one step of odometry and one message, for both filters."""
    history = OdometryHistory()
    for row in log.odometry:
        history.add(*row)
    usable = (each for each in log.sightings if each.stamp > history.oldest)
    return [(each, history.at(each.stamp)) for each in usable]


def ours(log: BeaconLog, updates: _Updates, settings: BeaconEkfSettings) -> Callable[[], None]:
    ekf = BeaconEkf(log.landmarks, settings)
    ekf.add_odometry(*log.odometry[0])
    ekf.hint(log.start)

    def run() -> None:
        for sightings, odometry in updates:
            ekf.add_sightings(sightings, odometry)

    return run


def theirs(log: BeaconLog, updates: _Updates, tuning: Tuning) -> Callable[[], None]:
    size = 1 if math.isnan(updates[0][0].items[0].bearing) else 2
    peer = TextbookEkf(log.landmarks, log.start, tuning, size)

    def run() -> None:
        last = log.odometry[0][1]
        for sightings, odometry in updates:
            peer.predict(last.step_to(odometry))
            peer.correct(sightings)
            last = odometry

    return run


def microseconds(run: Callable[[], None], count: int) -> float:
    started = time.process_time()
    run()
    return 1e6 * (time.process_time() - started) / count


def compare(
    name: str, logs: list[BeaconLog], settings: BeaconEkfSettings, tuning: Tuning
) -> dict[str, object]:
    times = []
    for log in logs:
        updates = updates_of(log)
        pairs = [
            (ours(log, updates, settings), theirs(log, updates, tuning)) for _ in range(REPEATS)
        ]
        times.append(
            np.min([[microseconds(run, len(updates)) for run in pair] for pair in pairs], axis=0)
        )
    mine, peer = np.mean(times, axis=0)
    return {
        "Log": name,
        "gridnav (µs)": f"{mine:.0f}",
        "FilterPy (µs)": f"{peer:.0f}",
        "Ratio": f"{mine / peer:.2f}",
    }


def hall(count: int, side: float) -> BeaconLog:
    """A drive in circles among anonymous beacons. It sees the four nearest, whatever the map."""
    rng = np.random.default_rng(count)
    positions = rng.uniform(-side / 2, side / 2, (count, 2))
    landmarks = Landmarks(Landmark(index, x, y) for index, (x, y) in enumerate(positions.tolist()))
    pose, odometry, sightings = Pose(0, -3), [(0.0, Pose(0, -3))], []
    for step in range(1, 3001):
        pose = pose.compose(Velocity(0.5, 0, 0.5 / 3).step_over(0.1))
        local = pose.inverse().transform(positions) @ (1, 1j)
        nearest = local[np.argsort(abs(local))[:4]]
        seen = [
            Sighting(abs(z) + rng.normal(0, 0.05), np.angle(z) + rng.normal(0, 0.01))
            for z in nearest
        ]
        odometry.append((step / 10, pose))
        sightings.append(
            Sightings(step / 10, [Sighting(max(r, 0.01), float(b)) for r, b, _ in seen])
        )
    return BeaconLog(
        "hall", landmarks, odometry, sightings, np.array([(t, *p) for t, p in odometry])
    )


if __name__ == "__main__":
    robots = [read_mrclam(robot) for robot in range(1, 6)]
    hidden = [log.with_hidden_ids() for log in robots]
    hall_peer, defaults = Tuning(0.08, 0.02, 0.02, 0.04, gate=5.99), BeaconEkfSettings()
    print_table(
        [
            compare("MRCLAM 6, ids", robots, MRCLAM, PEER_AS_DEPTH),
            compare("MRCLAM 6, hidden ids", hidden, MRCLAM, PEER_HIDDEN),
            compare("Plaza1", [read_plaza()], PLAZA, PEER_PLAZA_CALIBRATED),
            compare("20 anonymous beacons in 14 x 14 m", [hall(20, 14)], defaults, hall_peer),
            compare("1,000 in 100 x 100 m", [hall(1000, 100)], defaults, hall_peer),
            compare("1,000 in 32 x 32 m", [hall(1000, 32)], defaults, hall_peer),
        ]
    )
