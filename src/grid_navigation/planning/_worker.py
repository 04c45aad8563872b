"""Where long computations run: in line for a simulation, and in a thread of their own in a node.

A computation may be abandoned while it runs, and the next may start beside it. So it only reads
and returns; whoever takes its result changes the state.
"""

import ctypes
import sys
import threading
from collections.abc import Callable, Generator
from typing import Generic, TypeVar

from grid_core import Velocity

_Result = TypeVar("_Result")

_GRACE = 0.01  # real s; what ends sooner is waited for, so that it costs no control step
# A control step gives up the GIL dozens of times, and each time waits this long to get it back.
_SWITCH_INTERVAL = 0.0003  # real s; Python's default is 0.005
_M_MMAP_THRESHOLD, _LARGE_ARRAY = -3, 2**18  # of glibc; bytes
_this_thread = threading.local()


class _AbandonedError(BaseException):
    """Unwinds a computation that nobody waits for, past any handler of its own."""


def is_in_background() -> bool:
    """Return whether the caller runs beside the control loop, and so must change nothing."""
    return hasattr(_this_thread, "task")


def stop_if_abandoned() -> None:
    """End the computation that calls this, if nobody wants its result any more."""
    task = getattr(_this_thread, "task", None)
    if task and task.is_abandoned:
        raise _AbandonedError


class Task(Generic[_Result]):
    """A computation that has been started."""

    _value: _Result

    def __init__(self) -> None:
        self.is_abandoned = False
        self._ended = threading.Event()
        self._error: BaseException | None = None

    @property
    def is_done(self) -> bool:
        """Whether it has returned or raised."""
        return self._ended.is_set()

    def wait(self, timeout: float | None = None) -> None:
        """Block until it is done, or for at most some real seconds."""
        self._ended.wait(timeout)

    def result(self) -> _Result:
        """Once it is done, return what it returned, or raise what it raised."""
        if self._error:
            raise self._error
        return self._value

    def abandon(self) -> None:
        """Let it end at its next call of `stop_if_abandoned`."""
        self.is_abandoned = True

    def run(self, work: Callable[[], _Result]) -> None:
        """Do the work in this thread."""
        try:
            self._value = work()
        except (Exception, _AbandonedError) as error:
            self._error = error
        self._ended.set()


class Worker:
    """Runs each computation at once, so that a seed reproduces a run."""

    def start(self, work: Callable[[], _Result]) -> Task[_Result]:
        """Begin a computation, for a caller that has something to do meanwhile."""
        task: Task[_Result] = Task()
        task.run(work)
        return task

    def compute(self, work: Callable[[], _Result]) -> Generator[Velocity, None, _Result]:
        """Return what `work` returns, and ask the robot to stand until then."""
        task = self.start(work)
        try:
            while not task.is_done:
                yield Velocity()
        finally:
            task.abandon()
        return task.result()


class ThreadWorker(Worker):
    """Gives each computation a thread. None of them keeps the process from ending."""

    def __init__(self) -> None:
        sys.setswitchinterval(min(sys.getswitchinterval(), _SWITCH_INTERVAL))
        # Or each thread's heap would keep the largest arrays that it ever held.
        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(_M_MMAP_THRESHOLD, _LARGE_ARRAY)

    def start(self, work: Callable[[], _Result]) -> Task[_Result]:
        """Begin a computation, and return within a moment."""
        task: Task[_Result] = Task()

        def run() -> None:
            _this_thread.task = task
            task.run(work)

        threading.Thread(target=run, name="planning", daemon=True).start()
        task.wait(_GRACE)
        return task
