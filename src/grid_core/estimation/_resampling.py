"""Low-variance resampling, for any particle filter."""

import numpy as np

from grid_core.geometry import Floats, Ints


def resampled(weights: Floats, rng: np.random.Generator) -> Ints | None:
    """Return the particles that live on, or nothing until the effective sample size has halved.

    One random number places a whole comb, so particles of equal weight all survive.
    """
    count = len(weights)
    if 1 / (weights @ weights) >= count / 2:
        return None
    comb = (rng.random() + np.arange(count)) / count
    return np.asarray(np.searchsorted(np.cumsum(weights), comb).clip(max=count - 1))
