"""What a localizer takes, and what it answers."""
