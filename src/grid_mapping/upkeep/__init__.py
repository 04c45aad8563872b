"""Continuing, updating and cleaning a map that exists."""
