"""What RViz shows of a scan's features, and of the landmarks that they are matched to."""

import numpy as np
from visualization_msgs.msg import Marker, MarkerArray

from grid_core import Floats, Pose
from grid_mapping.corners.features import Features
from grid_mapping.corners.map_corners import UNMATCHED, match_corners
from grid_ros.conversions.markers import marker, through

_MATCH_WITHIN = 0.3  # m


def feature_markers(frame: str, features: Features, robot: Pose, known: Floats) -> MarkerArray:
    """Return all of it, so that one array which RViz gets late is enough."""
    matches = match_corners(features.points, robot, known, _MATCH_WITHIN)
    rays = [point for index in matches[matches != UNMATCHED] for point in (robot[:2], known[index])]
    ends = np.reshape(features.lines, (-1, 2))
    drawn = [  # name, kind, size, colour and points
        ("lines", Marker.LINE_LIST, 0.03, (0, 140, 255), robot.transform(ends)),
        ("corners", Marker.SPHERE_LIST, 0.14, (255, 200, 0), robot.transform(features.corners)),
        ("edges", Marker.SPHERE_LIST, 0.14, (255, 90, 200), robot.transform(features.edges)),
        ("landmarks", Marker.CUBE_LIST, 0.08, (130, 130, 130), known),
        ("matches", Marker.LINE_LIST, 0.01, (0, 200, 60), np.reshape(rays, (-1, 2))),
    ]
    markers = [through(marker(frame, *row[:4]), row[4].tolist()) for row in drawn]
    return MarkerArray(markers=markers)
