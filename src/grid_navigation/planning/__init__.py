"""Paths on a fixed map: clearance, A* and keep-out masks."""
