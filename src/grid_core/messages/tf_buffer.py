"""A small TF buffer: a tree of frames, with a short history on each moving link."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from grid_core.errors import GridnavError
from grid_core.geometry import Floats
from grid_core.messages.durations import describe_offset
from grid_core.messages.ros_fields import frame_of, stamp_of
from grid_core.rotations import quaternion_to_matrix

_HISTORY = 10.0  # s
_MAX_SAMPLES = 5000  # a link
CLOCK_JUMP = 1.0  # s; a stamp further back than this may mean that time has restarted
_RESTART = 3  # such samples of one link in a row do; fewer are only late, and are sorted in
_STAMP_SLACK = 1e-6  # s, for stamps rounded on their way through a float


class TransformError(GridnavError):
    """A transform is not known, or not known yet."""


@dataclass
class _Link:
    parent: str
    is_static: bool
    has_moved: bool = False
    stamps: list[float] = field(default_factory=list)
    samples: list[tuple[float, ...]] = field(default_factory=list)  # x y z qx qy qz qw
    late: list[float] = field(default_factory=list)  # the newest stamps, if those were far behind

    @property
    def newest(self) -> float:
        """A sample from before the whole history is more likely of a new clock than late."""
        is_anew = self.late and self.late[-1] < self.stamps[-1] - _HISTORY
        return self.late[-1] if is_anew else self.stamps[-1]


class TransformBuffer:
    """Answers where one frame was in another at some time. It never extrapolates."""

    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}  # by child frame

    def add(self, message: Any, *, static: bool = False) -> None:
        """Store the transforms of a TFMessage."""
        for item in message.transforms:
            shift, turn = item.transform.translation, item.transform.rotation
            values = shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w
            stamp = None if static else stamp_of(item)
            self.add_link(frame_of(item), item.child_frame_id.lstrip("/"), stamp, values)

    def add_link(
        self, parent: str, child: str, stamp: float | None, values: Sequence[float]
    ) -> None:
        """Store x, y, z and a quaternion. With no stamp it is static.

        As in tf2, a link that has no name at one end, leads to itself or is not finite is ignored.
        """
        is_named = parent and child and parent != child
        if is_named and all(map(math.isfinite, values)) and any(values[3:]):
            self._store(child, parent, stamp, tuple(values))

    def lookup(
        self, target: str, source: str, stamp: float, slack: float = 0.0, *, mount: bool = False
    ) -> Floats:
        """Return the 4 x 4 pose of `source` in `target`.

        Up to `slack` seconds outside a link's history, its nearest sample is used. For a `mount`,
        a link that has never moved counts as static, since some drivers send theirs once on `tf`.
        """
        up, down = self._route(target, source)
        matrix = self._chain(up, stamp, slack, mount)
        return np.linalg.solve(self._chain(down, stamp, slack, mount), matrix) if down else matrix

    def latest_stamp(self, target: str, source: str) -> float | None:
        """Return the newest time that `lookup` can answer for, or None if every link is static."""
        up, down = self._route(target, source)
        links = (self._links[child] for child in up + down)
        return min((link.newest for link in links if not link.is_static), default=None)

    def parents(self) -> dict[str, str]:
        """Return the parent of each frame that has one."""
        return {child: link.parent for child, link in self._links.items()}

    def has_moved(self, frame: str) -> bool:
        """Return whether a frame has been seen to move against its parent."""
        return frame in self._links and self._links[frame].has_moved

    def _store(
        self, child: str, parent: str, stamp: float | None, sample: tuple[float, ...]
    ) -> None:
        link = self._links.get(child)
        if link is None or link.parent != parent or link.is_static or stamp is None:
            self._links[child] = _Link(parent, stamp is None, False, [stamp or 0.0], [sample])
            return
        link.has_moved = link.has_moved or link.samples[-1] != sample
        is_late = stamp < link.stamps[-1] - CLOCK_JUMP
        index = bisect_left(link.stamps, stamp)
        end = index + (link.stamps[index : index + 1] == [stamp])
        link.stamps[index:end], link.samples[index:end] = [stamp], [sample]
        link.late = [*link.late, stamp] if is_late else []
        if len(link.late) >= _RESTART:
            kept = sorted(set(link.late))
            link.samples = [link.samples[bisect_left(link.stamps, each)] for each in kept]
            link.stamps, link.late = kept, []
        elif not is_late:
            expired = bisect_left(link.stamps, link.stamps[-1] - _HISTORY)
            expired = max(expired, len(link.stamps) - _MAX_SAMPLES)
            del link.stamps[:expired], link.samples[:expired]

    def ancestry(self, frame: str) -> list[str]:
        """Return a frame and those above it, up to the root of its tree."""
        frames = [frame]
        while frames[-1] in self._links:
            frames.append(self._links[frames[-1]].parent)
            if frames[-1] in frames[:-1]:
                raise TransformError(f"TF has a loop through the frame {frames[-1]!r}")
        return frames

    def _route(self, target: str, source: str) -> tuple[list[str], list[str]]:
        """Return the links from the source, and from the target, up to their common ancestor."""
        above_source, above_target = self.ancestry(source), self.ancestry(target)
        for index, frame in enumerate(above_source):
            if frame in above_target:
                return above_source[:index], above_target[: above_target.index(frame)]
        known = {*self._links, *(link.parent for link in self._links.values())}
        for frame in (source, target):
            if frame not in known:
                listed = ", ".join(sorted(known)[:12]) or "none"
                raise TransformError(f"the frame {frame!r} is not on TF (frames there: {listed})")
        raise TransformError(f"TF does not connect {source!r} to {target!r}")

    def _chain(self, children: list[str], stamp: float, slack: float, mount: bool) -> Floats:
        total = np.eye(4)
        for child in children:
            link = self._links[child]
            is_fixed = link.is_static or (mount and not link.has_moved)
            sample = link.samples[0] if is_fixed else self._sample(child, stamp, slack)
            matrix = np.eye(4)
            matrix[:3, :3], matrix[:3, 3] = quaternion_to_matrix(*sample[3:]), sample[:3]
            total = matrix @ total
        return total

    def _sample(self, child: str, stamp: float, slack: float) -> Sequence[float]:
        link = self._links[child]
        index = bisect_left(link.stamps, stamp - _STAMP_SLACK)
        if index < len(link.stamps) and link.stamps[index] <= stamp + _STAMP_SLACK:
            return link.samples[index]
        if index in (0, len(link.stamps)):
            nearest = min(index, len(link.stamps) - 1)
            if abs(stamp - link.stamps[nearest]) <= slack:
                return link.samples[nearest]
            offset, name = describe_offset(stamp - link.stamps[-1]), f"{link.parent} -> {child}"
            raise TransformError(f"it is stamped {offset} from the newest {name} on TF")
        before, after = np.array(link.samples[index - 1 : index + 1], float)
        if before[3:] @ after[3:] < 0:  # q and -q are one rotation; blend the nearer pair
            after[3:] *= -1
        start, end = link.stamps[index - 1 : index + 1]
        return list((before + (stamp - start) / (end - start) * (after - before)).tolist())
