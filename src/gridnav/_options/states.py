"""The file of `--states`: each pose with its state and the upper triangle of its covariance."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from grid_core import PoseEstimate
from grid_core.formats.files import replacing

_UPPER_TRIANGLE = np.triu_indices(3)


@contextmanager
def writing_states(name: str | None) -> Iterator[Callable[[float, PoseEstimate | None], object]]:
    """Give what writes the row for a stamp. With no file named, it does nothing."""
    if not name:
        yield lambda stamp, estimate: None
        return
    with replacing(Path(name)) as file:
        file.write(b"t,state,x,y,yaw,xx,xy,xyaw,yy,yyaw,yawyaw\n")
        yield lambda stamp, estimate: file.write(f"{stamp:.6f},{_cells(estimate)}\n".encode())


def _cells(estimate: PoseEstimate | None) -> str:
    if estimate is None:
        return "none" + "," * 9
    spreads = (f"{entry:.6g}" for entry in estimate.covariance[_UPPER_TRIANGLE].tolist())
    return ",".join([estimate.confidence.value, *(f"{x:.5f}" for x in estimate.pose), *spreads])
