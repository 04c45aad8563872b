"""Pictures, and the terminal."""
