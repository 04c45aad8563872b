"""What a navigator is doing, and whether its inputs are fresh enough to do it."""

from enum import Enum

from grid_core import GridnavError
from grid_core.messages.durations import describe_offset


class MissionError(GridnavError):
    """Ends the mission as failed."""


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

    def __init__(self, **allowed_delays: float) -> None:
        """Name each input, with how late it may arrive as a multiple of the timeout."""
        self._allowed_delays = allowed_delays
        self._last: dict[str, tuple[float, float] | None] = dict.fromkeys(allowed_delays)

    def feed(self, name: str, stamp: float, now: float) -> None:
        """Note that an input has arrived. One that repeats its stamp is not new."""
        last = self._last[name]
        if last is None or last[0] != stamp:
            self._last[name] = stamp, now

    def complaint(self, now: float, timeout: float, not_yet_needed: str = "") -> str:
        """Return why the robot must not move, or nothing. One input may be spared for now."""
        unheard = (name for name, last in self._last.items() if last is None)
        missing = [name for name in unheard if name != not_yet_needed]
        if missing:
            return f"waiting for {', '.join(missing)}"
        for name, last in self._last.items():
            stamp, arrival = last or (now, now)
            if abs(now - arrival) > timeout:
                return f"{name} is stale"
            if abs(arrival - stamp) > self._allowed_delays[name] * timeout:
                offset = describe_offset(stamp - arrival)
                return f"{name} is stamped {offset} from this node's clock; check use_sim_time"
        return ""
