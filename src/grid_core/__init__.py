"""Poses, grids, mazes, scans, odometry and settings, shared by every other package."""
