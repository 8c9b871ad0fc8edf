"""Spike trains."""

import numpy as np

from spikeboot.arrays import Floats


def poisson_spikes(
    rng: np.random.Generator, rates: Floats, dt: float, start: float = 0.0
) -> Floats:
    """Sorted times of a Poisson process whose rate is constant within each step of `dt`."""
    steps = np.repeat(np.arange(len(rates)), rng.poisson(rates * dt))
    return start + np.sort(steps + rng.random(len(steps))) * dt
