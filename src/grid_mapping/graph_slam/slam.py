"""Laser SLAM: match each keyframe to the last few, close loops, and solve the pose graph."""

from dataclasses import replace

import numpy as np

from grid_core.pose_arrays import sizes_of
from grid_mapping._keyframe_slam import KeyframeSlam
from grid_mapping.graph_slam.front_end import track
from grid_mapping.graph_slam.keyframes import Keyframe
from grid_mapping.graph_slam.loop_closure import LoopCloser
from grid_mapping.settings import MapperSettings

STRAIN = 0.08  # m; a new link that is off by less waits for the next optimization


class GraphSlam(KeyframeSlam):
    """The map frame is the odometry frame as it was at the first keyframe."""

    def __init__(self, settings: MapperSettings) -> None:
        super().__init__(settings)
        self._loops = LoopCloser(self.frames, self.graph)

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

    def _close_loops(self, *, is_last: bool) -> None:
        if not self.settings.close_loops:
            return
        graph, strain = self.graph, 0.0
        for link in self._loops.find(self.settings.max_drift, is_last=is_last):
            graph.add_link(link)
            misfit = link.step.step_to(graph[link.first].step_to(graph[link.second]))
            strain = max(strain, float(sizes_of(np.array(misfit))))
        if strain > STRAIN:
            graph.optimize(has_new_loop=strain > 4 * STRAIN)
