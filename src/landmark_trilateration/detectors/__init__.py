"""Sightings from what robots really have: cameras, lidars, tags and radios."""
