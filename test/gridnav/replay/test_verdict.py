import numpy as np
import pytest

from grid_core import Confidence, Pose, PoseEstimate
from gridnav.replay._verdict import Verdict

SURE = Confidence.LOCALIZED, "", 0.0
TWINS = Confidence.AMBIGUOUS, "several places fit", 0.0
POOR = Confidence.AMBIGUOUS, "the map fits too poorly to be sure", 0.25
NOWHERE = Confidence.AMBIGUOUS, "many places fit", 1.0


def conclusion(*stretches, was_hinted=False):
    """Each stretch is a hundred scans, given as its metres and the localizer's state."""
    verdict, x = Verdict(), 0.0
    for metres, (confidence, reason, off_map) in stretches:
        for _ in range(100):
            x += metres / 100
            estimate = PoseEstimate(0, Pose(), np.eye(3), confidence, reason=reason)
            verdict.add(estimate, Pose(x), off_map)
    return verdict.conclusion("", was_hinted=was_hinted)


@pytest.mark.parametrize(
    "drive",
    [[(200, POOR), (2, SURE)], [(10, NOWHERE)], [(0, NOWHERE)]],
    ids=["long", "short", "parked"],
)
def test_the_map_is_doubted_when_it_fits_nowhere_or_poorly_for_long(drive):
    text, status = conclusion(*drive)
    assert (text.endswith("Is it the right one?"), status) == (True, 1)


@pytest.mark.parametrize(("metres", "state"), [(30, POOR), (300, TWINS)])
def test_a_short_poor_fit_or_twins_give_the_reason_and_ask_for_a_hint(metres, state):
    text, status = conclusion((1, NOWHERE), (metres, state))
    assert (state[1] in text, "Give the start with --initial-pose" in text, status) == (1, 1, 0)
    assert "Give the start" not in conclusion((metres, state), was_hinted=True)[0]


def test_a_long_wait_in_doubt_does_not_outweigh_a_sure_drive():
    assert conclusion(*[(0, NOWHERE)] * 30, (5, SURE)) == ("", 0)
