"""The coverage planner's loops."""
