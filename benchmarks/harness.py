"""What the benchmarks share: the data folder, worker processes, their cost and Markdown tables."""

import os
import platform
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

_Case = TypeVar("_Case")
DATA = Path(os.environ.get("GRIDNAV_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


def data_folder(name: str) -> Path:
    """Return one of the folders that docs/data.md lists, or exit if it is absent."""
    if not (DATA / name).is_dir():
        sys.exit(f"the data folder has no {name}/; set GRIDNAV_DATA, and see docs/data.md")
    return DATA / name


def contest_mazes() -> list[Path]:
    """Return the maze files that answers.tsv lists, in its order."""
    answers = data_folder("mazes") / "answers.tsv"
    return [answers.parent / line.split("\t")[0] for line in answers.read_text().splitlines()[1:]]


def run_all(work: Callable[[_Case], Any], cases: Sequence[_Case], jobs: int) -> list[Any]:
    """Run the cases in worker processes, with a count on a terminal."""
    results = []
    with ProcessPoolExecutor(jobs) as pool:
        for result in pool.map(work, cases):
            results.append(result)
            if sys.stderr.isatty():
                end = "\n" * (len(results) == len(cases))
                print(f"\r{len(results)} of {len(cases)}", end=end, file=sys.stderr, flush=True)
    return results


def cpu_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def peak_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024


def print_table(rows: Iterable[dict[str, object]]) -> None:
    """Print rows that share their keys."""
    for index, row in enumerate(rows):
        if index == 0:
            print("|", " | ".join(row), "|")
            print("|" + "---|" * len(row))
        print("|", " | ".join(map(str, row.values())), "|", flush=True)
    print(f"\nPython {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
