"""Where to go next on a map that is still growing."""
