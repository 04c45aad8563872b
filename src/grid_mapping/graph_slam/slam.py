"""Laser SLAM: match each keyframe to the last few, close loops, and solve the pose graph."""

from dataclasses import replace

import numpy as np

from grid_core.pose_arrays import sizes_of
from grid_mapping._keyframe_slam import KeyframeSlam
from grid_mapping.graph_slam._wall_directions import WallDirections
from grid_mapping.graph_slam.front_end import track
from grid_mapping.graph_slam.keyframes import Keyframe
from grid_mapping.graph_slam.loop_closure import LoopCloser
from grid_mapping.graph_slam.pose_graph import Link
from grid_mapping.settings import MapperSettings

STRAIN = 0.08  # m; a new link that is off by less waits for the next optimization
_HEADINGS_AT_ONCE = 10  # links; they are so weak that one alone moves nothing


class GraphSlam(KeyframeSlam):
    """The map frame is the odometry frame as it was at the first keyframe."""

    def __init__(self, settings: MapperSettings) -> None:
        super().__init__(settings)
        self._loops = LoopCloser(self.frames, self.graph)
        self._walls, self._unsettled = WallDirections(self.frames), 0

    def finish(self) -> None:
        """Look once more for a loop, and settle the graph. More keyframes may still follow."""
        self._close_loops(is_last=True)
        self.graph.optimize()

    def _place(self, frame: Keyframe) -> None:
        if not self.frames:
            super()._place(frame)
            return
        guess = self.odometry.step_to(frame.tracked)
        link, is_matched = track(self.frames, frame, guess, self.settings)
        self.unmatched += not is_matched
        self.frames.append(replace(frame, tracked=self.frames[-1].tracked.compose(link.step)))
        self.graph.add_pose(self.graph[-1].compose(link.step))
        self.graph.add_link(link)
        self._close_loops(is_last=False)
        if self.settings.straighten_walls and (heading := self._walls.find()):
            self.graph.add_link(heading)
            self._unsettled = (self._unsettled + 1) % _HEADINGS_AT_ONCE
            if not self._unsettled and self._strain_of(heading) > STRAIN / 2:
                self.graph.optimize()

    def _strain_of(self, link: Link) -> float:
        graph = self.graph
        misfit = np.array(link.step.step_to(graph[link.first].step_to(graph[link.second])))
        return float(sizes_of(misfit * link.information.any(axis=0)))

    def _close_loops(self, *, is_last: bool) -> None:
        if not self.settings.close_loops:
            return
        graph, strain = self.graph, 0.0
        for link in self._loops.find(self.settings.max_drift, is_last=is_last):
            graph.add_link(link)
            strain = max(strain, self._strain_of(link))
        if strain > STRAIN:
            graph.optimize(has_new_loop=strain > 4 * STRAIN)
