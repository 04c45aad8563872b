"""A path in, a safe velocity out."""
