"""A job as data, and the mission that is made from it."""
