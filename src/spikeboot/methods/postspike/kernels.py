"""Compiled loops over spikes. Callers make sure that every snippet lies inside the signal."""

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import kernel

_SPIKES_PER_PARTIAL_SUM = 64


@kernel
def snippet_sums(values: Floats, samples: Ints, first: int, n_lags: int) -> Floats:
    """Summed snippets for each column of `samples`, (spikes, resamples) -> (resamples, lags).

    Spikes are the outer loop, since one spike's surrogates read the same stretch of signal. Short
    float32 partial sums run at twice the speed of float64 and lose nothing that matters.
    """
    n_spikes, n_resamples = samples.shape
    total = np.zeros((n_resamples, n_lags))
    partial = np.zeros((n_resamples, n_lags), dtype=np.float32)
    for batch in range(0, n_spikes, _SPIKES_PER_PARTIAL_SUM):
        for spike in range(batch, min(n_spikes, batch + _SPIKES_PER_PARTIAL_SUM)):
            for resample in range(n_resamples):
                snippet = values[samples[spike, resample] + first :]
                row = partial[resample]
                for lag in range(n_lags):
                    row[lag] += snippet[lag]
        total += partial
        partial[:] = 0
    return total


@kernel
def contrasts(prefix: Floats, samples: Ints, edges: Ints) -> Floats:
    """Equation 2.4 for each of `samples`, from the prefix sums at the three windows' four edges."""
    a, b, c, d = edges
    result = np.empty(len(samples))
    for index, at in enumerate(samples):
        before = (prefix[at + b] - prefix[at + a]) / (b - a)
        during = (prefix[at + c] - prefix[at + b]) / (c - b)
        after = (prefix[at + d] - prefix[at + c]) / (d - c)
        result[index] = during - (before + after) / 2
    return result


@kernel
def jittered(
    rng: np.random.Generator, samples: Ints, earliest: Ints, latest: Ints, sd: float, size: int
) -> Ints:
    """Gaussian surrogates, (spikes, size), reflected at the ends of their run."""
    result = np.empty((len(samples), size), dtype=np.int64)
    for spike in range(len(samples)):
        room = latest[spike] - earliest[spike] + 1
        for resample in range(size):
            moved = samples[spike] - earliest[spike] + int(np.rint(sd * rng.standard_normal()))
            if not 0 <= moved < room:
                moved %= 2 * room
                moved = min(moved, 2 * room - 1 - moved)
            result[spike, resample] = earliest[spike] + moved
    return result
