"""Simulated landmark sensors."""
