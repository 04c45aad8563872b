"""Recognise places that the robot has seen before.

How far off an old keyframe can be, against the newest, grows with the shortest way between them
in the pose graph. If that is little, the two are simply matched. If it is much, the localizer's
pose search looks through the old part of the map, and its answer counts only if no other place
fits nearly as well and a second search, farther on, agrees.
"""

import math
from collections.abc import Sequence

import numpy as np

from grid_core import Floats, Ints, Pose
from grid_core.pose_arrays import steps_between
from grid_localization.odometry.registration import Alignment, align, softened
from grid_mapping.graph_slam.front_end import RECENT
from grid_mapping.graph_slam.keyframes import Keyframe, Sought, conflict_between, search, surface_of
from grid_mapping.graph_slam.pose_graph import Link, PoseGraph

# In metres:
_REACH = 3.0  # between two poses that see much the same
_CLOSE = 0.75  # of drift, up to which matching finds the right fit unaided
_LIKELY = 2.0  # of drift, up to which a fit right at the guess is no coincidence
_SEARCH_SPACING = 1.5
_AGREEMENT = 0.4
_SAME_CORRIDOR = 1.5  # to the side; farther off, it may be one that runs parallel

_NEIGHBOURS = 4  # keyframes to each side of an old one that are matched with it
_SEARCHED_FRAMES, _SOUGHT_FRAMES = 80, 8
_YAW_SLACK, _YAW_DRIFT = 0.15, 0.04  # rad, and rad for each metre of drift
_LEAST_OVERLAP, _GOOD_OVERLAP = 0.35, 0.6
_LEAST_POINTS = 15
_MOST_CONFLICT = 0.25
_RIVAL, _CHANCE = 1.6, 0.015  # a place fits with this many times the least conflict, plus so much
_NEAR_GUESS = np.diag([0.2, 0.2, 0.05]) ** 2
_SEARCH_INFORMATION = np.diag(1 / np.array([0.1, 0.1, 0.03]) ** 2)


class LoopCloser:
    """Finds links for the newest keyframe of a graph."""

    def __init__(self, frames: Sequence[Keyframe], graph: PoseGraph) -> None:
        self._frames, self._graph = frames, graph
        self._searched_from: Pose | None = None  # as tracked
        self._unconfirmed: Link | None = None

    def find(self, max_drift: float, *, is_last: bool = False) -> list[Link]:
        """Return new links. After the last keyframe no second search can follow, so one will do."""
        graph = self._graph
        if len(graph) <= RECENT + 1:
            return []
        drifts = max_drift * graph.distances_from(len(graph) - 1)[: -RECENT - 1]
        gaps = np.hypot(*(graph.poses[: len(drifts), :2] - graph.poses[-1, :2]).T)
        links = []
        if not is_last:
            close = np.flatnonzero((gaps < _REACH) & (drifts < _CLOSE))
            for old in self._one_of_each_visit(close):
                links += self._link_near(old, graph[-1], _LEAST_OVERLAP, _CLOSE / 2)
        far = np.flatnonzero((gaps < _REACH + drifts) & (drifts >= _CLOSE))
        if len(far):
            old = self._likest(far, graph[-1])
            found = []
            if drifts[old] < _LIKELY and gaps[old] < _REACH:
                found = self._link_near(old, graph[-1], _GOOD_OVERLAP, _AGREEMENT / 2)
            links += found or self._search(old, drifts, is_last=is_last)
        return links

    def _one_of_each_visit(self, frames: Ints) -> list[int]:
        """Return the keyframe most like the newest, and the same from the first visit."""
        if not len(frames):
            return []
        first_visit = frames[frames < frames[0] + 2 * RECENT]
        return sorted({self._likest(some, self._graph[-1]) for some in (first_visit, frames)})

    def _link_near(self, old: int, guess: Pose, least_overlap: float, within: float) -> list[Link]:
        step = self._graph[old].step_to(guess)
        found = self._match(old, step)
        old_frame, new_frame = self._frames[old], self._frames[-1]
        needed = max(least_overlap, _LEAST_POINTS / max(len(new_frame.surface), 1))
        is_poor = found.overlap < needed or step.distance_to(found.pose) > within
        if is_poor or conflict_between(old_frame, new_frame, found.pose) > _MOST_CONFLICT / 2:
            return []
        length = math.hypot(*found.pose[:2]) if found.is_firm else math.inf
        newest = len(self._graph) - 1
        return [Link(old, newest, found.pose, softened(found.information), True, length)]

    def _match(self, old: int, step: Pose) -> Alignment:
        frames = self._frames
        around = frames[max(old - _NEIGHBOURS, 0) : old + _NEIGHBOURS + 1]
        return align(frames[-1].surface, surface_of(around, frames[old].tracked), step, _NEAR_GUESS)

    def _search(self, old: int, drifts: Floats, *, is_last: bool) -> list[Link]:
        graph, frames = self._graph, self._frames
        tracked, before = frames[-1].tracked, self._searched_from
        if before and not is_last and math.hypot(*before.step_to(tracked)) < _SEARCH_SPACING:
            return []
        self._searched_from = tracked
        # Only keyframes that are right against each other make a sharp map.
        ways, drift = graph.distances_from(old)[: len(drifts)], float(drifts[old])
        piece = np.flatnonzero((ways < 4 * _REACH + 2 * drift) & (drifts >= _CLOSE))
        drawn = piece[:: len(piece) // _SEARCHED_FRAMES + 1].tolist()
        places = search(((graph[i], frames[i]) for i in drawn), frames[-_SOUGHT_FRAMES:], graph[-1])
        found = self._choose(places, piece, drift, is_last=is_last)
        earlier, self._unconfirmed = self._unconfirmed, found
        if found and earlier and self._agree(earlier, found):
            self._unconfirmed = None
            return [earlier, found]
        return [found] if found and is_last else []

    def _choose(
        self, places: list[Sought], piece: Ints, drift: float, *, is_last: bool
    ) -> Link | None:
        """Return a link to the only place that fits, or one for what all that fit agree on."""
        guess, turn = self._graph[-1], _YAW_SLACK + _YAW_DRIFT * drift
        places = [each for each in places if abs(guess.step_to(each.pose).yaw) < turn]
        if not places or places[0].conflict > _MOST_CONFLICT:
            return None
        # Rivals count even if they are too far off: they show that the building repeats itself.
        bar = _RIVAL * places[0].conflict + _CHANCE
        fitting = [pose for pose, conflict in places if conflict < bar]
        nearest, *others = sorted(fitting, key=guess.distance_to)
        gap = guess.distance_to(nearest)
        rivals = [each for each in others if math.hypot(*nearest.step_to(each)) > _AGREEMENT]
        if gap > drift:
            return None
        if not rivals or (is_last and guess.distance_to(rivals[0]) > 2 * gap + _AGREEMENT):
            return self._link_to(piece, nearest)
        return self._link_across(piece, nearest, rivals)

    def _link_across(self, piece: Ints, nearest: Pose, rivals: list[Pose]) -> Link | None:
        """In a corridor whose places look alike, link the heading and the side, but not how far."""
        dx, dy = rivals[-1].x - nearest.x, rivals[-1].y - nearest.y
        axis = Pose(nearest.x, nearest.y, math.atan2(dy, dx))
        along, aside, _ = axis.step_to(self._graph[-1])
        if abs(aside) > _SAME_CORRIDOR or any(abs(axis.step_to(r).y) > _AGREEMENT for r in rivals):
            return None
        pose = axis.compose(Pose(along))._replace(yaw=nearest.yaw)
        links = self._link_near(self._likest(piece, pose), pose, _LEAST_OVERLAP, _AGREEMENT)
        if not links:
            return None
        (link,) = links
        # The walls' own direction is truer than the axis.
        free = np.append(np.linalg.eigh(link.information[:2, :2])[1][:, 0], 0)
        keep = np.eye(3) - np.outer(free, free)
        return link._replace(information=keep @ link.information @ keep, length=math.inf)

    def _link_to(self, piece: Ints, pose: Pose) -> Link:
        """The search saw more than the newest keyframe, which may face a bare wall, or new ones."""
        old = self._likest(piece, pose)
        step = self._graph[old].step_to(pose)
        link = Link(old, len(self._graph) - 1, step, np.zeros((3, 3)), is_loop=True)
        link = next(iter(self._link_near(old, pose, _LEAST_OVERLAP, _AGREEMENT)), link)
        information = link.information + _SEARCH_INFORMATION
        return link._replace(information=information, length=math.hypot(*step[:2]))

    def _likest(self, frames: Ints, pose: Pose) -> int:
        """Return which of some keyframes has the view most like that from a pose."""
        steps = steps_between(np.array(pose), self._graph.poses[frames])
        return int(frames[np.linalg.norm(steps, axis=1).argmin()])

    def _agree(self, earlier: Link, later: Link) -> bool:
        graph = self._graph
        by_earlier = graph[earlier.first].compose(earlier.step)
        by_earlier = by_earlier.compose(graph[earlier.second].step_to(graph[later.second]))
        x, y, yaw = by_earlier.step_to(graph[later.first].compose(later.step))
        return math.hypot(x, y, _REACH * yaw) < _AGREEMENT
