"""Where the commands write, and what they must not replace."""

import itertools
import os
import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path

from grid_core import InputError
from grid_core.formats._keeping import keeping, own_outputs
from grid_core.formats.files import check_writable, is_stream
from grid_core.formats.logs.bags import is_bag
from gridnav.bringup.nodes import NODES

_Name = str | Path | None


def warn(text: str) -> None:
    """Print a remark on standard error."""
    print(f"gridnav: {text}", file=sys.stderr)


def check_outputs(
    command: str, inputs: Iterable[_Name], **outputs: _Name
) -> AbstractContextManager[None]:
    """Refuse, before any work, an output that cannot be written or would destroy an input.

    The outputs are named by their kinds. Write them inside the context that is returned.
    """
    if (report := outputs.get("report")) and Path(report).suffix.lower() != ".png":
        raise InputError(f"{report}: the report is a PNG, so its name must end in .png")
    used = set()
    for path in (Path(name) for name in inputs if name):
        bag = path.parent if path.name == "metadata.yaml" else path
        recorded = [each for each in bag.glob("*") if is_bag(each) or each.suffix == ".zstd"]
        used |= {each.resolve() for each in (path, *recorded)}
    for path in (Path(name) for name in outputs.values() if name):
        check_writable(path)
        if path.resolve() in used:
            raise InputError(f"{path}: is already used by this command, and would be overwritten")
        used.add(path.resolve())
    return keeping({Path(to): f"{command} {kind}" for kind, to in outputs.items() if to}, warn)


def keeping_results(out: Path) -> AbstractContextManager[None]:
    """Return the context in which a simulation runs and writes its folder."""
    names = ["truth.tum", "estimate.tum", "report.png", "summary.json", "nodes/scenario.yaml"]
    names += [f"nodes/{node}.{suffix}" for node in NODES for suffix in ("yaml", "log")]
    return keeping({out / name: "simulate" for name in names}, warn)


def picture_beside(command: str, out: Path, word: str) -> Path | None:
    """Return a name for an output's picture that is free, or holds only our earlier picture."""
    if is_stream(out):  # which has nothing beside it
        return None
    if out.suffix.lower() == ".png":
        raise InputError(f"{out}: the result is text; name the picture with --report")
    numbered = (f".{word}-{number}.png" for number in itertools.count(2))
    for path in map(out.with_suffix, itertools.chain((".png", f".{word}.png"), numbered)):
        if not os.path.lexists(path) or path in own_outputs({out: "", path: f"{command} report"}):
            break
    if path != out.with_suffix(".png"):
        warn(f"{out.with_suffix('.png')} is left as it is, so the picture is {path}")
    return path
