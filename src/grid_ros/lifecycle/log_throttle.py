"""Keeps a lasting fault from flooding the log."""

import re
import time


class LogThrottle:
    """Lets each kind of line through once a period. Lines that differ only in numbers are alike."""

    def __init__(self, period: float) -> None:
        self._period = period  # s
        self._logged: dict[str, float] = {}

    def allows(self, text: str) -> bool:
        """Return whether to log this line now."""
        kind, now = re.sub(r"[-+]?\d[\d.e+-]*( (days|hours))?", "", text), time.monotonic()
        recent = {key: at for key, at in self._logged.items() if now - at < self._period}
        self._logged = {kind: now} | recent
        return kind not in recent
