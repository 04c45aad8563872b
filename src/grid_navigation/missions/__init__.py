"""One module a mission, and their bases."""
