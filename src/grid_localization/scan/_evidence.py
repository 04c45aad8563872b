"""What it says of a place that a piece of surface ends on a wall there, or in the open.

How often each outcome comes up at the true place depends on the map's condition thereabouts, which
is not known. So each place carries the probability of each condition, and its evidence is the
log-likelihood, summed over them, against the best that chance finds on a map of somewhere else.
A true map makes small differences decisive. On a poor one they count for little.
"""

import math

import numpy as np

from grid_core import Bools, Floats

# Shares of the surface, rounded from recorded and simulated drives on right maps and wrong ones.
# The conditions are a true map; one that lacks furniture; one that is drawn loosely or written on;
# and all that with things moved. At a settled place the fifth column stands for the fourth: whole
# rows may have moved. The last column is a map of somewhere else.
_SHARES = np.array(
    [
        (0.970, 0.520, 0.670, 0.340, 0.360, 0.195),  # exactly on a wall
        (0.008, 0.055, 0.140, 0.045, 0.040, 0.035),  # on a wall
        (0.004, 0.020, 0.040, 0.050, 0.040, 0.035),  # near one
        (0.008, 0.035, 0.070, 0.035, 0.060, 0.038),  # on ink that does not face the robot
        (0.003, 0.300, 0.010, 0.360, 0.300, 0.245),  # in the open
        (0.001, 0.020, 0.002, 0.035, 0.030, 0.065),  # in the open, and part of a long wall
        (0.001, 0.020, 0.011, 0.030, 0.020, 0.100),  # in unknown space
        (0.002, 0.018, 0.035, 0.060, 0.050, 0.017),  # past a label or a small thing, and on a wall
        (0.001, 0.006, 0.014, 0.025, 0.070, 0.022),  # past one and on none, or inside ink
        (0.001, 0.003, 0.004, 0.012, 0.025, 0.093),  # past a long wall
        (0.001, 0.003, 0.004, 0.008, 0.005, 0.155),  # past one, in unknown space
    ]
)
_PIECE = 0.6  # m of surface that err together
_GAINS = np.log(_SHARES[:, :-1] / _SHARES[:, -1:]) / _PIECE
_SAME_CONDITION = 60.0  # m of surface
ANY_CONDITION = np.full(4, 0.25)
# A poor map is wrong in the same way view after view, so there it pulls less on the pose.
PULLS = np.array((1.0, 0.3, 0.3, 0.05))
PERFECT_FIT = float(_GAINS[0, 0])  # the evidence of a metre


def weigh(
    conditions: Floats, tallies: Floats, surface: float, is_settled: Bools
) -> tuple[Floats, Floats]:
    """Return each place's evidence and new conditions, from its metres of each outcome."""
    change, gains = 1 - math.exp(-surface / _SAME_CONDITION), tallies @ _GAINS
    gains[is_settled, 3] = gains[is_settled, 4]
    gains = gains[:, :4]
    most = gains.max(axis=1, keepdims=True)
    joint = ((1 - change) * conditions + change * ANY_CONDITION) * np.exp(gains - most)
    total = joint.sum(axis=1, keepdims=True)
    return (most + np.log(total))[:, 0], joint / total
