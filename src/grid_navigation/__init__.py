"""Coverage planning and driving."""
