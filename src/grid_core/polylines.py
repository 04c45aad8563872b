"""Lines through points, shaped (n, 2), and polygons."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from grid_core.geometry import Bools, Floats, Ints
from grid_core.geometry import lengths as lengths


def split_indices(points: Floats, tolerance: float) -> list[int]:
    """Split a line at its farthest point from the chord until all pieces are straight."""
    kept, spans = {0, len(points) - 1}, [(0, len(points) - 1)]
    line = points @ (1, 1j)
    while spans:
        first, last = spans.pop()
        if last - first > 1:
            inner, chord = line[first + 1 : last] - line[first], line[last] - line[first]
            shares = np.clip((inner * chord.conjugate()).real / max(abs(chord) ** 2, 1e-12), 0, 1)
            strays = abs(inner - shares * chord)
            if strays.max() > tolerance:
                corner = first + 1 + int(strays.argmax())
                kept.add(corner)
                spans += [(first, corner), (corner, last)]
    return sorted(kept)


def rings_of(corners: Floats) -> Iterator[Floats]:
    """Yield the polygons in a list of corners. One ends where its first corner comes again."""
    while len(corners):
        repeats = np.flatnonzero((corners[3:] == corners[0]).all(axis=1))
        count = 3 + int(repeats[0]) if len(repeats) else len(corners)
        yield corners[:count]
        corners = corners[count + 1 :]


def closed(corners: Floats) -> Floats:
    """Return a polygon with its first corner again at the end."""
    return np.vstack([corners, corners[:1]])


def crosses_itself(corners: Floats) -> bool:
    """Return whether two sides of a polygon cross. They may touch."""
    starts = corners @ (1, 1j)
    ends = np.roll(starts, -1)

    def straddles(start: Any, end: Any, first: Any, last: Any) -> Any:
        turn = np.conj(end - start)
        return ((first - start) * turn).imag * ((last - start) * turn).imag < -1e-12

    return any(
        (straddles(start, end, starts, ends) & straddles(starts, ends, start, end)).any()
        for start, end in zip(starts, ends, strict=True)
    )


def without_repeats(line: Floats) -> Floats:
    """Drop the points that are where the one before is."""
    return np.asarray(line[np.concatenate([[True], lengths(line) > 1e-9])])


def without_straight_vertices(line: Floats) -> Floats:
    """Drop the vertices at which a line goes straight on."""
    line = without_repeats(line)
    steps = (line[1:] - line[:-1]) @ (1, 1j)
    turns = np.abs(np.angle(steps[1:] * steps[:-1].conj()))  # at the inner vertices
    return line if len(line) < 3 else line[np.concatenate([[True], turns > 1e-9, [True]])]


def numbered_parts(counts: Ints) -> tuple[Ints, Ints]:
    """For things with so many parts each, return every part's thing and its rank in that."""
    things = np.repeat(np.arange(len(counts)), counts)
    return things, np.arange(len(things)) - (np.cumsum(counts) - counts)[things]


def subdivided(line: Floats, longest: float) -> Floats:
    """Split the segments evenly, so that none is longer than `longest`."""
    parts = (lengths(line) // longest).astype(np.intp) + 1
    segment, rank = numbered_parts(parts)
    share = rank / parts[segment]
    inner = line[segment] + share[:, None] * (line[segment + 1] - line[segment])
    return np.concatenate([inner, line[-1:]])


def cut_up(line: Floats, length: float, is_kept: Bools | None = None) -> list[Floats]:
    """Cut a line, or its kept segments, at its own vertices into pieces of about this length."""
    sizes = lengths(line)
    laps = (np.cumsum(sizes) - sizes) // length  # pieces are the runs of one number
    if is_kept is not None:
        laps[~is_kept] = -1
    cuts = [0, *(np.flatnonzero(laps[1:] != laps[:-1]) + 1).tolist(), len(sizes)]
    return [line[first : last + 1] for first, last in pairwise(cuts) if last and laps[first] >= 0]


def runs(flags: Bools) -> list[tuple[int, int]]:
    """Return the first index, and the one past the last, of each run of true flags."""
    padded = np.concatenate([[False], flags, [False]])
    edges = np.flatnonzero(padded[1:] != padded[:-1]).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def parts_where(line: Floats, is_kept: Bools) -> list[Floats]:
    """Return the stretches of a line that are made of the kept segments."""
    return [line[first : end + 1] for first, end in runs(is_kept)]
