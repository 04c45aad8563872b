"""Where long computations run: in line for a simulation, and in a thread of their own in a node."""

from collections.abc import Callable, Generator
from typing import TypeVar

from grid_core import Velocity

_Result = TypeVar("_Result")


class Worker:
    """Runs each computation at once, so that a seed reproduces a run."""

    def compute(self, work: Callable[[], _Result]) -> Generator[Velocity, None, _Result]:
        """Return what `work` returns, and ask the robot to stand until then."""
        yield from ()
        return work()
