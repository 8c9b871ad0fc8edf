"""Spike trains."""

import numpy as np

from spikeboot.arrays import Floats


def poisson_spikes(rng: np.random.Generator, rates: Floats, dt: float) -> Floats:
    """Sorted times of a Poisson process whose rate is constant within each step of `dt`."""
    steps = np.repeat(np.arange(len(rates)), rng.poisson(rates * dt))
    return np.sort(steps + rng.random(len(steps))) * dt


def burst_spikes(rng: np.random.Generator, onsets: Floats, size: float) -> Floats:
    """Sorted times of a burst at each onset: `size` spikes on average, 2 to 6 ms apart."""
    counts = rng.geometric(1 / size, len(onsets))
    since = np.cumsum(rng.uniform(0.002, 0.006, counts.sum()))
    return np.sort((onsets - since[np.cumsum(counts) - counts]).repeat(counts) + since)
