"""Quaternions, in ROS's order x, y, z, w. The library for them is chosen here alone."""

import math

import numpy as np
from transforms3d.euler import euler2quat
from transforms3d.quaternions import mat2quat, quat2mat

from grid_core.geometry import Floats, Pose

try:
    import tf_transformations
except ImportError:  # it has no wheel, and only wraps transforms3d
    tf_transformations = None


def yaw_to_quaternion(yaw: float) -> tuple[float, float, float, float]:
    """Return the rotation about z."""
    if tf_transformations:
        x, y, z, w = tf_transformations.quaternion_from_euler(0.0, 0.0, yaw)
    else:
        w, x, y, z = euler2quat(0.0, 0.0, yaw)
    return float(x), float(y), float(z), float(w)


def quaternion_to_matrix(x: float, y: float, z: float, w: float) -> Floats:
    """Return the 3 x 3 rotation matrix. The quaternion need not have unit length."""
    if tf_transformations:
        return np.asarray(tf_transformations.quaternion_matrix((x, y, z, w)))[:3, :3]
    return np.asarray(quat2mat((w, x, y, z)))


def matrix_to_quaternion(matrix: Floats) -> tuple[float, float, float, float]:
    """Return the rotation of a 4 x 4 transform."""
    if tf_transformations:
        x, y, z, w = tf_transformations.quaternion_from_matrix(matrix)
    else:
        w, x, y, z = mat2quat(matrix[:3, :3])
    return float(x), float(y), float(z), float(w)


def planar_pose(matrix: Floats) -> Pose:
    """Project a 4 x 4 transform onto the floor."""
    return Pose(float(matrix[0, 3]), float(matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0]))
