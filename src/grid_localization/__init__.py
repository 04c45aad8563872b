"""Markov localization by walls, and localization with no sensor at all."""
