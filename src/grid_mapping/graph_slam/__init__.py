"""Laser SLAM: keyframes, loop closure and the pose graph."""
