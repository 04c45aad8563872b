import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from grid_core import Pose
from grid_localization.odometry._wheel_checks import LagEstimator


def lags_on_gentle_curves(seed, lag, turn_noise):
    """A minute of weaving, as Nav2's MPPI controller drives, with scans at 10 Hz."""
    rng, stamps = np.random.default_rng(seed), np.arange(600) / 10
    turns = gaussian_filter1d(rng.standard_normal(len(stamps)), 7)
    turns *= 0.04 / turns.std()
    noise = turn_noise * rng.standard_normal(len(stamps)) * np.sqrt(abs(turns) + 0.01)
    by_lidar = np.interp(stamps - lag, stamps, np.cumsum(turns))
    estimator = LagEstimator()
    for stamp, counted, seen in zip(stamps, np.cumsum(turns + noise), by_lidar, strict=True):
        estimator.add_odometry(stamp, Pose(0, 0, counted))
        estimator.add_heading(stamp, seen)
        yield estimator.lag


@pytest.mark.parametrize("turn_noise", [0.05, 0.1])
def test_noisy_wheels_on_gentle_curves_are_not_taken_for_a_lag(turn_noise):
    assert not any(any(lags_on_gentle_curves(seed, 0, turn_noise)) for seed in range(10))


@pytest.mark.parametrize("lag", [-0.1, 0.1, 0.35])
def test_gentle_curves_do_show_a_real_one(lag):
    *_, last = lags_on_gentle_curves(0, lag, 0.05)
    assert last == pytest.approx(lag, abs=0.03)
