"""Driving and touring in a maze, and teleoperation."""
