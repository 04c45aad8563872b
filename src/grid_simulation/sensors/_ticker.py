"""When a simulated sensor has its next reading ready."""

_ROUNDING = 1e-9  # s


class Ticker:
    """Keeps to a rate on average, even if its period is no whole number of time steps."""

    def __init__(self) -> None:
        self._next_time = 0.0  # s

    def is_due(self, time: float, rate: float) -> bool:
        """Return True once in each period. `rate` is in Hz, and may change between calls."""
        if time + _ROUNDING < self._next_time:
            return False
        self._next_time = max(self._next_time + 1 / rate, time)
        return True
