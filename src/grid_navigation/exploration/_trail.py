"""Where the robot has driven, and the loops in that which SLAM has had no chance to close.

Drift grows with the way along the trail. So if the map shows a short way to a place that is far
back along the trail, going there is a cheap cure (Stachniss, Hähnel and Burgard, 2004).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from grid_core import Floats, Grid, Pose
from grid_navigation.exploration._ways import Ways

# In radii of the robot:
_SPACING = 1.5
_REVISIT = 8.0  # a place so near, and in sight, has been seen again
_DETOUR = 0.12  # of a loop's length, that it is worth driving to close it


@dataclass(frozen=True, eq=False)
class Trail:
    """A graph of places. It never changes, so any thread may read it."""

    points: Floats
    links: tuple[tuple[int, int, float], ...] = ()  # two points, and the metres between them

    def extended(self, robot: Pose, grid: Grid, radius: float) -> "Trail":
        """Return the trail up to where the robot is now."""
        arms, newest = (self.points - robot[:2]) @ (1, 1j), len(self.points)
        if abs(arms[-1]) < _SPACING * radius:
            return self
        near = np.flatnonzero(abs(arms) < _REVISIT * radius)
        near = near[
            grid.cast_rays(Pose(*robot[:2]), np.angle(arms[near]), _REVISIT * radius)
            > abs(arms[near])
        ]
        ends = {newest - 1, *near[np.diff(near, prepend=-2) > 1].tolist()}  # one for each visit
        links = tuple((end, newest, float(abs(arms[end]))) for end in sorted(ends))
        return replace(self, points=np.vstack([self.points, robot[:2]]), links=self.links + links)

    def loop_to_close(self, ways: Ways, metres: Floats, longest: float) -> int | None:
        """Return a stand on the trail that closes a loop over `longest` metres, if one is near."""
        if not self.links or longest == math.inf:
            return None
        first, second, lengths = zip(*self.links, strict=True)
        graph = sparse.csr_matrix((lengths, (first, second)), (len(self.points),) * 2)
        along = dijkstra(graph, directed=False, indices=len(self.points) - 1)
        old = np.flatnonzero(along > longest)
        gaps, stands = cKDTree(ways.stands).query(self.points[old])
        stands = stands[(gaps < ways.spacing) & (metres[stands] < _DETOUR * along[old])]
        return int(stands[metres[stands].argmin()]) if len(stands) else None
