"""A job as data, and the mission that is made from it."""

from grid_navigation.jobs._factory import Job, make_mission

__all__ = ["Job", "make_mission"]
