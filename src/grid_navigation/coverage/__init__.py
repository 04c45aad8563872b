"""The planner of area coverage."""
