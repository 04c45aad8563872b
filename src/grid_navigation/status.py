"""What a navigator is doing, and whether its inputs are fresh enough to do it."""

from enum import Enum

_MAX_DELAY = 1.0  # s from a measurement to its arrival


class Status(Enum):
    """The values of the `status` topic."""

    INIT = "init"  # waiting for the first inputs
    SCOUT = "scout"  # moving carefully to find its bearings
    MOVE = "move"
    WAIT = "wait"  # standing, for a reason that may pass
    ACT = "act"  # working at a goal
    DONE = "done"
    FAILED = "failed"

    @property
    def is_final(self) -> bool:
        """Whether the mission is over."""
        return self in (Status.DONE, Status.FAILED)


class Watchdog:
    """Notices inputs that are missing, have stopped, or carry stamps from another time."""

    def __init__(self, *names: str) -> None:
        self._last: dict[str, tuple[float, float] | None] = dict.fromkeys(names)

    def feed(self, name: str, stamp: float, now: float) -> None:
        """Note that an input has arrived. One that repeats its stamp is not new."""
        last = self._last[name]
        if last is None or last[0] != stamp:
            self._last[name] = stamp, now

    def complaint(self, now: float, timeout: float) -> str:
        """Return why the robot must not move, or nothing."""
        missing = [name for name, last in self._last.items() if last is None]
        if missing:
            return f"waiting for {', '.join(missing)}"
        for name, last in self._last.items():
            stamp, arrival = last or (now, now)
            if abs(now - arrival) > timeout:
                return f"{name} is stale"
            if abs(arrival - stamp) > max(_MAX_DELAY, timeout):
                return f"{name} is stamped {stamp - arrival:+.2g} s from this node's clock"
        return ""
