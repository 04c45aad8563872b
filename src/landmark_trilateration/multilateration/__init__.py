"""A fix from ranges, and the localizer on it."""
