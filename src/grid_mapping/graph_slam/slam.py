"""Laser SLAM: match each keyframe to the last few, close loops, and solve the pose graph."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from grid_core import Pose
from grid_core.pose_arrays import sizes_of
from grid_localization.odometry.registration import Surface
from grid_mapping.graph_slam.front_end import track
from grid_mapping.graph_slam.keyframes import Keyframe
from grid_mapping.graph_slam.loop_closure import LoopCloser
from grid_mapping.graph_slam.pose_graph import PoseGraph
from grid_mapping.occupancy.inverse_sensor_models import Rays
from grid_mapping.settings import MapperSettings

_STRAIN = 0.08  # m; a new link that is off by less waits for the next optimization


class GraphSlam:
    """The map frame is the odometry frame as it was at the first keyframe."""

    def __init__(self, settings: MapperSettings) -> None:
        self.settings = settings
        self.graph = PoseGraph()
        self.frames: list[Keyframe] = []
        self.odometry = Pose()  # at the last keyframe
        self.unmatched = 0  # keyframes whose step the scans did not confirm
        self._loops = LoopCloser(self.frames, self.graph)

    def add_keyframe(self, rays: Sequence[Rays], odometry: Pose) -> None:
        """Take what the lidars see now."""
        surface = Surface.joined((Pose(), Surface.of(each)) for each in rays)
        frame = Keyframe(rays, surface, odometry)
        if not self.frames:
            self.frames.append(frame)
            self.graph.add_pose(odometry)
        else:
            guess = self.odometry.step_to(odometry)
            link, is_matched = track(self.frames, frame, guess, self.settings)
            self.unmatched += not is_matched
            self.frames.append(replace(frame, tracked=self.frames[-1].tracked.compose(link.step)))
            self.graph.add_pose(self.graph[-1].compose(link.step))
            self.graph.add_link(link)
            self._close_loops(is_last=False)
        self.odometry = odometry

    def finish(self) -> None:
        """Look once more for a loop, and settle the graph. More keyframes may still follow."""
        self._close_loops(is_last=True)
        self.graph.optimize()

    def _close_loops(self, *, is_last: bool) -> None:
        if not self.settings.close_loops:
            return
        graph, strain = self.graph, 0.0
        for link in self._loops.find(self.settings.max_drift, is_last=is_last):
            graph.add_link(link)
            misfit = link.step.step_to(graph[link.first].step_to(graph[link.second]))
            strain = max(strain, float(sizes_of(np.array(misfit))))
        if strain > _STRAIN:
            graph.optimize(has_new_loop=strain > 4 * _STRAIN)
