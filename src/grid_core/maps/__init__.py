"""Grids, floor plans, landmarks and rooms, as values."""
