"""A compact picture of a resampled distribution."""

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.compiled import kernel

BINS = 30


@kernel
def histogram(draws: Floats) -> tuple[Floats, Floats]:
    """Centres of equal bins over the finite draws, and the share of all draws in each."""
    low, high = np.inf, -np.inf
    for value in draws:
        if np.isfinite(value):
            low, high = min(low, value), max(high, value)
    bins = 0 if low > high else 1 if high - low <= 1e-12 * max(abs(low), abs(high)) else BINS
    centres, shares = np.empty(bins), np.zeros(bins)
    per_unit, share = (bins / (high - low) if bins > 1 else 0.0), 1 / max(len(draws), 1)
    for value in draws:
        if np.isfinite(value):
            shares[min(int((value - low) * per_unit), bins - 1)] += share
    for index in range(bins):
        centres[index] = low + (index + 0.5) * (high - low) / bins
    return centres, shares
