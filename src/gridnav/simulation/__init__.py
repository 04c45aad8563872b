"""Runs a plan in one process or over DDS, and scores it."""
