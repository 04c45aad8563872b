"""Times in messages to people."""

_UNITS = ((86400.0, "days"), (3600.0, "hours"))


def describe_offset(seconds: float) -> str:
    """Return how far one clock is from another, with its sign. A large offset is also in words."""
    for length, unit in _UNITS:
        if abs(seconds) >= 2 * length:
            return f"{seconds:+.0f} s ({abs(seconds) / length:.0f} {unit})"
    return f"{seconds:+.3g} s" if abs(seconds) < 100 else f"{seconds:+.0f} s"
