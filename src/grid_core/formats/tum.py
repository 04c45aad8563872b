"""Trajectories in TUM format: `t x y z qx qy qz qw`."""

from collections.abc import Iterable
from pathlib import Path

from grid_core.formats.files import write_atomically
from grid_core.geometry import Pose
from grid_core.rotations import yaw_to_quaternion


def write_tum(path: Path, trajectory: Iterable[tuple[float, Pose]]) -> None:
    """Write stamped poses."""
    lines = []
    for stamp, pose in trajectory:
        _, _, qz, qw = yaw_to_quaternion(pose.yaw)
        lines.append(f"{stamp:.6f} {pose.x:.5f} {pose.y:.5f} 0 0 0 {qz:.7f} {qw:.7f}\n")
    write_atomically(path, "".join(lines))
