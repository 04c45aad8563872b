"""Trajectories in TUM format: `t x y z qx qy qz qw`."""

from collections.abc import Iterable
from pathlib import Path

from grid_core.formats.files import write_atomically
from grid_core.geometry import Pose
from grid_core.rotations import yaw_to_quaternion


def tum_line(stamp: float, pose: Pose) -> str:
    """Return one line, with its line end."""
    _, _, qz, qw = yaw_to_quaternion(pose.yaw)
    return f"{stamp:.6f} {pose.x:.5f} {pose.y:.5f} 0 0 0 {qz:.7f} {qw:.7f}\n"


def write_tum(path: Path, trajectory: Iterable[tuple[float, Pose]]) -> None:
    """Write stamped poses."""
    write_atomically(path, "".join(tum_line(stamp, pose) for stamp, pose in trajectory))
