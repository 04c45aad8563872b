"""For programs outside the nodes."""
