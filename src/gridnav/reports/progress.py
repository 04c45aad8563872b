"""Progress of long work, on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

_LOG_PERIOD = 5.0  # s between lines when standard error is not a terminal


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done, from 0 to 1."""
    console, logged_at = Console(stderr=True), time.monotonic()

    def log(share: float) -> None:
        nonlocal logged_at
        if time.monotonic() - logged_at >= _LOG_PERIOD:
            logged_at = time.monotonic()
            console.print(f"{label}: {share:.0%}")

    if not console.is_terminal:
        yield log
        return
    with Progress(console=console, transient=True) as bar:
        task = bar.add_task(label, total=1.0)
        yield lambda share: bar.update(task, completed=share)
