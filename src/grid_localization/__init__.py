"""Localization by scans on any map, by the walls of a maze, and with no sensor at all."""

from grid_core._forwarding import forward

forward(__name__)
