"""How a replay ends."""

from collections import Counter

from grid_core.estimation.estimate import Confidence
from gridnav.replay.track import Track


def print_shares(counts: Counter[Confidence], track: Track, out: object, reason: str = "") -> None:
    """Say how sure the poses were, and where the last one is."""
    assert track.last
    shares = ", ".join(f"{counts[each] / counts.total():.1%} {each.value}" for each in Confidence)
    x, y, yaw = track.last.pose
    print(f"{counts.total()} poses in {out}: {shares}")
    last = f"The last is {track.last.confidence.value} at {x:.3f} {y:.3f} {yaw:.3f}"
    print(f"{last}: {reason}" if reason else last)
