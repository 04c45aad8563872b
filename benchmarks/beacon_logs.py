"""Readers for the public beacon data sets. Run it to write them as `gridnav beacons` takes them."""

import argparse
import gzip
import math
from dataclasses import dataclass, replace
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import yaml
from scipy.io import loadmat

from grid_core.formats.files import write_atomically
from grid_core.formats.logs.tum import write_tum
from grid_core.formats.parameters import ParameterFile
from grid_core.geometry import Floats, Pose, Velocity
from grid_core.maps.landmarks import Landmark, Landmarks
from grid_core.sensors.sightings import ANONYMOUS, Sighting, Sightings
from grid_core.settings import Settings
from harness import data_folder

_Settings = TypeVar("_Settings", bound=Settings)
BEACONS = data_folder("beacons")
MRCLAM = BEACONS / "mrclam" / "MRCLAM_Dataset6"
PLAZA = BEACONS / "plaza" / "Plaza1_.mat"
HANYANG = sorted((BEACONS / "uwb_hanyang").glob("*_Case_*"))
LABYRINTH = BEACONS / "uwb_labyrinth"
HANYANG_TAG_HEIGHT = 1.0  # m above the trajectory, by the authors


@dataclass(frozen=True)
class BeaconLog:
    name: str
    landmarks: Landmarks
    odometry: list[tuple[float, Pose]]
    sightings: list[Sightings]
    truth: Floats  # rows of t, x, y and yaw, which is unwrapped, or NaN if it was not recorded

    @property
    def start(self) -> Pose:
        return Pose(*self.truth_at(np.array([self.odometry[0][0]]))[0].tolist())

    def truth_at(self, stamps: Floats) -> Floats:
        """Return x, y and yaw, or NaN where the truth was not recorded."""
        t, *parts = self.truth.T
        poses = np.column_stack([np.interp(stamps, t, part) for part in parts])
        poses[(stamps < t[0] - 0.1) | (stamps > t[-1] + 0.1)] = np.nan
        return poses

    def with_hidden_ids(self) -> "BeaconLog":
        hidden = [
            replace(each, items=[seen._replace(id=ANONYMOUS) for seen in each.items])
            for each in self.sightings
        ]
        return replace(self, sightings=hidden)


def settings_from(name: str, group: type[_Settings], node: str = "beacon_ekf") -> _Settings:
    """Return the settings in benchmarks/params/NAME.yaml."""
    parameters = ParameterFile.load(Path(__file__).with_name("params") / f"{name}.yaml")
    return group.from_values(parameters.values_for(node))


def read_mrclam(robot: int, folder: Path = MRCLAM) -> BeaconLog:
    """Sightings of other robots stay in, under ids that are not on the map."""

    def table(name: str) -> Floats:
        return np.loadtxt(next(folder.glob(f"{name}.dat*")))

    subjects = {int(barcode): int(subject) for subject, barcode in table("Barcodes")}
    landmarks = [Landmark(int(row[0]), *row[1:3]) for row in table("Landmark_Groundtruth").tolist()]
    rows = [
        (t, Sighting(distance, bearing, subjects.get(int(barcode), 0)))
        for t, barcode, distance, bearing in table(f"Robot{robot}_Measurement").tolist()
    ]
    truth = table(f"Robot{robot}_Groundtruth")
    truth[:, 3] = np.unwrap(truth[:, 3])
    odometry = _integrated(table(f"Robot{robot}_Odometry"))
    return BeaconLog(f"robot{robot}", Landmarks(landmarks), odometry, _grouped(rows), truth)


def read_plaza(path: Path = PLAZA) -> BeaconLog:
    tables = loadmat(path)
    truth = tables["GT"].copy()
    truth[:, 3] = np.unwrap(truth[:, 3])
    odometry = [(float(truth[0, 0]), Pose())]
    for t, distance, turn in tables["DR"].tolist():
        odometry.append((t, odometry[-1][1].compose(Velocity(distance, 0, turn).step_over(1))))
    landmarks = [Landmark(int(name), x, y) for name, x, y in tables["TL"].tolist()]
    rows = [(t, Sighting(r, id=int(name))) for t, _, name, r in tables["TD"].tolist()]
    return BeaconLog(path.stem.strip("_"), Landmarks(landmarks), odometry, _grouped(rows), truth)


def read_labyrinth(folder: Path = LABYRINTH) -> BeaconLog:
    lines = [
        line.split() for path in folder.glob("*.txt") for line in path.read_text().splitlines()
    ]

    def table(kind: str) -> Floats:
        return np.array(sorted([float(x) for x in row[1:]] for row in lines if row[:1] == [kind]))

    ranges, wheels, truth = table("range2").tolist(), table("odom2diff"), table("point2")[:, :4]
    anchors = {Landmark(int(name), x, y) for _, _, _, x, y, name, _ in ranges}
    t, left, right, _, half_track = wheels[:, :5].T
    speeds = np.column_stack([(left + right) / 2, (right - left) / (2 * half_track)])
    odometry = _integrated(np.column_stack([t, np.roll(speeds, -1, axis=0)]))  # speeds up to t
    truth[:, 3] = np.nan
    rows = [(row[0], Sighting(row[1], id=int(row[5]))) for row in ranges]
    landmarks = Landmarks(sorted(anchors, key=lambda anchor: anchor.id))
    return BeaconLog("labyrinth", landmarks, odometry, _grouped(rows), truth)


def read_hanyang(folder: Path) -> BeaconLog:
    """There is no odometry. The tag's height is one constant: the mean over the run."""

    def table(path: Path) -> Floats:
        with gzip.open(path, "rt") as file:
            return np.loadtxt(file, delimiter=",", skiprows=1)

    track = table(folder / "trajectory.csv.gz")
    truth = np.column_stack([track[:, 0] / 1e9, track[:, 1:3], np.full(len(track), np.nan)])
    tables = [table(path) for path in sorted(folder.glob("A*.csv.gz"))]
    anchors = [Landmark(int(each[0, 2]), *each[0, 3:6].tolist()) for each in tables]
    rows = [(row[1] / 1e9, Sighting(row[6], id=int(row[2]))) for row in np.vstack(tables).tolist()]
    height = float(track[:, 3].mean()) + HANYANG_TAG_HEIGHT
    return BeaconLog(folder.name, Landmarks(anchors), [], _grouped(rows, height), truth)


def _integrated(speeds: Floats) -> list[tuple[float, Pose]]:
    """Turn rows of t, speed and turn rate, each held until the next row, into poses."""
    odometry = [(float(speeds[0, 0]), Pose())]
    for (t, forward, turn), later in zip(speeds.tolist(), speeds[1:, 0].tolist(), strict=False):
        step = Velocity(forward, 0, turn).step_over(later - t)
        odometry.append((later, odometry[-1][1].compose(step)))
    return odometry


def _grouped(rows: list[tuple[float, Sighting]], height: float = 0.0) -> list[Sightings]:
    return [
        Sightings(t, [seen for _, seen in together], height=height)
        for t, together in groupby(sorted(rows, key=itemgetter(0)), itemgetter(0))
    ]


def write_log(log: BeaconLog, folder: Path) -> None:
    """Write landmarks.yaml, odometry.csv, sightings.csv and truth.tum."""
    entries: list[dict[str, Any]] = [
        {"id": each.id, "x": each.x, "y": each.y} | ({} if each.z is None else {"z": each.z})
        for each in log.landmarks
    ]
    write_atomically(folder / "landmarks.yaml", yaml.safe_dump({"landmarks": entries}))
    if log.odometry:
        rows = "".join(f"{t!r},{x!r},{y!r},{yaw!r}\n" for t, (x, y, yaw) in log.odometry)
        write_atomically(folder / "odometry.csv", "t,x,y,yaw\n" + rows)
    rows = "".join(
        f"{each.stamp!r},{name if name >= 0 else ''},{r!r},{'' if math.isnan(b) else repr(b)}\n"
        for each in log.sightings
        for r, b, name in each.items
    )
    write_atomically(folder / "sightings.csv", "t,id,range,bearing\n" + rows)
    truth = np.nan_to_num(log.truth).tolist()
    write_tum(folder / "truth.tum", [(t, Pose(*pose)) for t, *pose in truth])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["mrclam", "plaza", "labyrinth", "hanyang"])
    parser.add_argument("source", type=Path, help="the data set's folder, or Plaza's .mat file")
    parser.add_argument("out", type=Path, help="a folder")
    parser.add_argument("--robot", type=int, default=1, help="of MRCLAM's five")
    parser.add_argument("--hide-ids", action="store_true")
    options = parser.parse_args()
    readers = {
        "mrclam": lambda folder: read_mrclam(options.robot, folder),
        "plaza": read_plaza,
        "labyrinth": read_labyrinth,
        "hanyang": read_hanyang,
    }
    log = readers[options.kind](options.source)
    write_log(log.with_hidden_ids() if options.hide_ids else log, options.out)
    print(
        f"The true start is {' '.join(f'{part:.4f}' for part in log.start)}" if log.odometry else ""
    )


if __name__ == "__main__":
    main()
