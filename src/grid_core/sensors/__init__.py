"""Readings, and the models of the sensors that give them."""
