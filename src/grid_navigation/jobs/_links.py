"""What a queue of jobs asks of other nodes. These stand for a robot that has none of them."""

from grid_core import Grid, InputError, Pose


class Dock:
    """A base that drives on and off its charger by itself."""

    is_docked: bool | None = None  # None if there is no such base
    is_busy = False

    def request(self, *, docked: bool) -> None:
        """Begin to dock or undock, unless that is under way. Raise a MissionError if it failed."""

    def abort(self) -> None:
        """Stop what is under way."""


class MapLoader:
    """The map server, and the localizer's hint."""

    def check(self) -> None:
        """Raise an InputError if no map can ever be loaded."""
        raise InputError("there is no map server to ask, or nav2_msgs is not installed")

    def ask(self, file: str) -> None:
        """Begin to load a map."""

    def answer(self) -> Grid | None:
        """Return that map once it is loaded. Raise a MissionError if it cannot be."""
        return None

    def hint(self, pose: Pose) -> None:
        """Tell the localizer where the robot is."""
