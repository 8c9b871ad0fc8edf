"""Spike trains whose rate depends on their own past, drawn plainly, a bin at a time."""

from itertools import pairwise

import numpy as np

from spikeboot.arrays import Bools, Floats


def spikes_with_history(
    rng: np.random.Generator, chances: Floats, lags: list[int], coefficients: list[float]
) -> Bools:
    """`chances` is (..., bins), with no recent spike. `lags` are the windows' edges in bins."""
    trace = np.zeros((max(lags, default=0), 1))
    for (near, far), coefficient in zip(pairwise(lags), coefficients, strict=True):
        trace[near:far] = coefficient
    with np.errstate(divide="ignore"):
        margins = np.log(chances / rng.random(chances.shape)).reshape(-1, chances.shape[-1]).T
    margins = np.vstack([margins, np.zeros((len(trace), margins.shape[1]))])
    for step in range(chances.shape[-1]):
        margins[step + 1 : step + 1 + len(trace), margins[step] > 0] += trace
    return (margins[: chances.shape[-1]] > 0).T.reshape(chances.shape)
